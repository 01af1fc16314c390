//! A client's area of interest: the regions that it gets, keeps and may change.

use std::collections::BTreeSet;

use bevy::math::DVec2;

use crate::{
    land::region::RegionId, lattice::LatticeRect, scene::lifecycle::regions_around,
    terrain::Terrain,
};

/// The cells beyond the radius within which a client keeps a region that it has (hysteresis). The land
/// that a change reads lies within as many cells of it.
pub(super) const MARGIN: i64 = 256;

#[derive(Default)]
pub(super) struct Interest {
    /// The positions of the client's viewers, in world metres.
    pub viewers: Vec<DVec2>,
    /// The regions that the client is to get, the nearest first.
    pub wanted: Vec<RegionId>,
    /// Those regions, and the others that it may keep.
    pub kept: BTreeSet<RegionId>,
    /// What it kept before its viewers last moved. A change may come just before a teleport.
    left: BTreeSet<RegionId>,
    /// The radius and the viewers that the regions were listed for.
    pub listed_for: Option<(f32, Vec<DVec2>)>,
}

impl Interest {
    pub fn update(&mut self, terrain: &Terrain, radius: f32) {
        let now = Some((radius, self.viewers.clone()));
        if self.listed_for != now {
            let (radius, margin) =
                (f64::from(radius.max(0.0)), MARGIN as f64 * terrain.cell_size().max_element());
            self.wanted = regions_around(terrain, &self.viewers, radius + margin / 2.0);
            let kept =
                regions_around(terrain, &self.viewers, radius + margin).into_iter().collect();
            (self.left, self.listed_for) = (std::mem::replace(&mut self.kept, kept), now);
        }
    }

    pub fn covers(&self, area: LatticeRect, terrain: &Terrain) -> bool {
        RegionId::overlapping(area, terrain.extent())
            .all(|it| self.kept.contains(&it) || self.left.contains(&it))
    }
}
