//! Casts rays against outcrops. A ray descends the tiers as a quadtree, and then each family of
//! blocks as a bounding volume hierarchy.

use std::ops::Range;

use bevy::math::{DVec3, Dir3, Ray3d, Vec2, Vec3, Vec3Swizzles};

use super::{Clearing, OutcropTile, Outcrops};
use crate::{
    land::outcrop::{Block, OutcropTier},
    lattice::{HeightRange, LatticeRay},
    terrain::Terrain,
};

/// One ray's search for the first block.
struct OutcropRay<'a> {
    terrain: &'a Terrain,
    outcrops: &'a Outcrops,
    /// In world metres.
    start: DVec3,
    direction: Vec3,
    path: LatticeRay,
    skips_unprepared: bool,
    /// The metres to the nearest hit so far, or else the ray's length.
    length: f64,
    normal: Option<Vec3>,
}

impl Terrain {
    /// The height in metres of the top of the rock [outcrop](crate::TerrainGenerator::outcrops) at X
    /// and Z in `Transform` space, or `None` where none stands above the ground.
    ///
    /// ```
    /// # use {bevy::prelude::*, bevy_diamond_square::prelude::*};
    /// fn footing(terrain: &Terrain, place: Vec2) -> Option<f32> {
    ///     terrain.outcrop_at(place).or(terrain.height_at(place))
    /// }
    /// ```
    pub fn outcrop_at(&self, position: Vec2) -> Option<f32> {
        let rise = self.outcrops.as_ref()?.coarsest().rise(self.cell_size());
        let (top, ground) =
            (self.height_bounds().max + rise, self.height_in_world(self.to_world(position))?);
        let down = Ray3d::new(position.extend(top).xzy(), Dir3::NEG_Y);
        let (distance, _) = self.cast_at_outcrops(down, (top - ground).into(), false)?;
        Some((f64::from(top) - distance) as f32)
    }

    /// The distance and the normal at which a finite ray in `Transform` space first enters a block
    /// above the ground.
    pub(in crate::terrain) fn cast_at_outcrops(
        &self,
        ray: Ray3d,
        length: f64,
        skips_unprepared: bool,
    ) -> Option<(f64, Dir3)> {
        let outcrops = self.outcrops.as_deref()?;
        let rise = HeightRange::new(0.0, outcrops.coarsest().rise(self.cell_size()));
        let (start, path, span) = self.trace(ray, self.height_bounds().plus(rise), length)?;
        let (direction, length, normal) = (*ray.direction, span.end, None);
        let mut search = OutcropRay {
            terrain: self,
            outcrops,
            start,
            direction,
            path,
            skips_unprepared,
            length,
            normal,
        };
        search.traverse(outcrops.coarsest(), span);
        Some((search.length, Dir3::new_unchecked(search.normal?)))
    }
}

impl OutcropRay<'_> {
    /// Tests the blocks of a tier, and of all finer tiers, along a stretch of the ray.
    fn traverse(&mut self, tier: OutcropTier, span: Range<f64>) {
        let (terrain, path) = (self.terrain, self.path);
        let rise = HeightRange::new(0.0, tier.rise(terrain.cell_size()));
        for (_, span) in path.squares(span, OutcropTier::TILE_BITS + tier.lod, terrain.limits()) {
            if span.start > self.length {
                return;
            }
            let [a, b] = [span.start, span.end].map(|it| self.point(it).xz());
            let area = terrain.patch_grid().samples_in([a.min(b), a.max(b)]);
            let [min, max] =
                [area[0] - tier.reach(), area[1] + tier.reach()].map(|it| terrain.metres(it));
            if self.skips_unprepared && !terrain.is_prepared(terrain.outcrop_inputs(area))
                || !path.comes_within(&span, terrain.bounds_between(min, max).plus(rise))
            {
                continue;
            }
            let tiles = self.outcrops.tiles_near(terrain, tier, area);
            tiles.iter().flat_map(OutcropTile::roots).for_each(|root| self.test_family(root));
            if tier.lod > *self.outcrops.lods.start() && tiles.iter().any(OutcropTile::is_rocky) {
                self.traverse(OutcropTier { lod: tier.lod - 1 }, span);
            }
        }
    }

    fn point(&self, distance: f64) -> DVec3 {
        self.start + distance * self.direction.as_dvec3()
    }

    fn test_family(&mut self, root: &Block) {
        let Self { terrain, start, direction, .. } = *self;
        if !root.is_family_on_ray(start, direction, self.length) {
            return;
        }
        let area = terrain.patch_grid().samples_in(root.family_area());
        let (clearing, mut unvisited) =
            (Clearing::around(&terrain.covering(area), root), vec![*root]);
        while let Some(block) = unvisited.pop() {
            if !block.is_family_on_ray(start, direction, self.length) || clearing.clears(&block) {
                continue;
            }
            let is_seen = |&(distance, _): &(f64, Vec3)| {
                let point = self.point(distance);
                (0.0..self.length).contains(&distance)
                    && terrain.height_in_world(point.xz()).is_some_and(|it| f64::from(it) < point.y)
            };
            if let Some((distance, normal)) = block.entry(start, direction).filter(is_seen) {
                (self.length, self.normal) = (distance, Some(normal));
            }
            unvisited.extend(block.children(terrain.least_child()));
        }
    }
}
