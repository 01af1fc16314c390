//! Queries for holes: cells that edits have cut out of the ground.

use bevy::math::{DVec2, Vec2};

use super::Terrain;
use crate::{
    land::edit::HoleCoverage,
    lattice::{LatticeRect, SampleWindow},
};

impl Terrain {
    /// The height that the ground would have at X and Z in `Transform` space if that position is in
    /// a [hole](crate::Edit::Hole), and otherwise `None`. In a hole, [`height_at`](Self::height_at)
    /// and the other queries give `None`.
    ///
    /// ```
    /// # use {bevy::{math::dvec2, prelude::*}, bevy_diamond_square::{Footprint, prelude::*}};
    /// # let mut terrain = TerrainGenerator::default().build()?;
    /// let (well, height) = (vec2(40.0, 12.0), terrain.height_at(vec2(40.0, 12.0)));
    /// terrain.edit(Edit::Hole { footprint: Footprint::circle(terrain.to_world(well), 1.5) })?;
    /// assert_eq!((terrain.height_at(well), terrain.hole_at(well)), (None, height));
    /// # Ok::<(), BevyError>(())
    /// ```
    pub fn hole_at(&self, position: Vec2) -> Option<f32> {
        let position = self.to_world(position);
        self.is_hole(position).then(|| self.height_in_world(position))?
    }

    /// Whether a position in world metres lies in a hole. It generates no land.
    pub(crate) fn is_hole(&self, position: DVec2) -> bool {
        let is_cut = |cell| self.covering([cell; 2]).edits.holes.at(self.extent().fold(cell));
        self.locate(position).is_some_and(|place| is_cut(place.cell))
    }

    /// Whether the cell that starts at each sample of a LOD 0 window is a hole. The list is empty
    /// if the window has no holes.
    pub(crate) fn holes_in(&self, window: SampleWindow) -> Vec<bool> {
        self.edits.holes.in_window(window, self.extent())
    }

    /// Whether none, some or all of the cells between two corner samples are holes.
    pub(crate) fn hole_coverage(&self, corners: LatticeRect) -> HoleCoverage {
        self.edits.holes.between(corners, self.extent())
    }
}
