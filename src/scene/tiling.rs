//! Which tiles of scatter or plants a viewer needs. No state lives here.

use std::{cmp::Reverse, collections::BinaryHeap};

use bevy::math::{DVec2, I64Vec2, Vec3Swizzles};

use crate::{scene::lifecycle::Sight, terrain::Terrain};

/// The most tiles in one beam: about as many as the limit on a layer's distance allows around an eye.
const MAX_TILES_IN_BEAM: usize = 1400;

/// The tiles of one layer.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Tiling {
    /// Metres along a tile's sides.
    pub side: DVec2,
    /// The apparent distance within which things are shown.
    pub distance: f64,
    /// The real distance beyond which there is no land to stand on.
    pub view_distance: f64,
    /// Whether a viewer's altitude counts from the highest ground in reach, and not from that under it.
    pub minds_peaks: bool,
}

impl Tiling {
    /// The tiles within `stretch` times the layer's distance, each with how late it may come. Some
    /// may come twice.
    pub fn seen_by(self, sight: &Sight, terrain: &Terrain, stretch: f64) -> Vec<(I64Vec2, f64)> {
        let mut tiles = Vec::new();
        if sight.beam.is_some() {
            tiles = self.in_beam(sight, terrain, stretch);
        }
        if sight.is_eye() {
            tiles.extend(self.around(sight, terrain, stretch));
        }
        tiles
    }

    fn around(
        self,
        sight: &Sight,
        terrain: &Terrain,
        stretch: f64,
    ) -> impl Iterator<Item = (I64Vec2, f64)> {
        let distance = self.distance.min(self.view_distance) * stretch;
        let [first, last] = terrain.limits().map(|point| terrain.metres(point));
        let below = sight.position.xz().clamp(first, last);
        let ground = match self.minds_peaks {
            true => terrain.bounds_between(below - distance, below + distance).max,
            false => terrain.height_in_world(below).unwrap_or_default(),
        };
        let altitude = (sight.position.y - f64::from(ground)).max(0.0);
        let eye = sight.position.with_y(altitude);

        let [low, high] =
            self.corners(sight, terrain, if altitude < distance { distance } else { 0.0 });
        let tiles =
            (low.y..=high.y).flat_map(move |z| (low.x..=high.x).map(move |x| I64Vec2::new(x, z)));
        tiles.filter_map(move |tile| {
            let [min, max] =
                [tile, tile + 1].map(|corner| (corner.as_dvec2() * self.side).extend(0.0).xzy());
            let away = eye.distance(eye.clamp(min, max));
            (away <= distance).then_some((tile, away))
        })
    }

    /// A beam may be long and thin, so ever smaller blocks of tiles are tried against it, nearest first.
    fn in_beam(self, sight: &Sight, terrain: &Terrain, stretch: f64) -> Vec<(I64Vec2, f64)> {
        let (distance, view_distance) = (self.distance * stretch, self.view_distance * stretch);
        let [low, high] = self.corners(sight, terrain, sight.range(distance).min(view_distance));
        let level_distance = |first: I64Vec2, bits: u32| {
            let [min, max] =
                [first, first + (1 << bits)].map(|corner| corner.as_dvec2() * self.side);
            (sight.position.xz().distance(sight.position.xz().clamp(min, max)), min, max)
        };
        // The blocks lie on a fixed grid, so that the terrain's cache has their heights.
        let bits = ((high - low).max_element() + 1).ilog2() + 1;
        let quarters = [I64Vec2::ZERO, I64Vec2::X, I64Vec2::Y, I64Vec2::ONE];
        let block = |first: I64Vec2, bits: u32| {
            (Reverse(level_distance(first, bits).0.to_bits()), first.to_array(), bits)
        };
        let mut blocks =
            BinaryHeap::from(quarters.map(|step| block(((low >> bits) + step) << bits, bits)));
        let mut tiles = Vec::new();
        while tiles.len() < (MAX_TILES_IN_BEAM as f64 * stretch * stretch) as usize
            && let Some((_, first, bits)) = blocks.pop()
        {
            let first = I64Vec2::from(first);
            let (away, min, max) = level_distance(first, bits);
            if away > view_distance || (first.cmpgt(high) | (first + (1 << bits)).cmple(low)).any()
            {
                continue;
            }
            let heights = terrain.bounds_between(min, max);
            let [min, max] =
                [min.extend(heights.min.into()).xzy(), max.extend(heights.max.into()).xzy()];
            if sight.distance_to(min, max) > distance {
                continue;
            }
            match bits.checked_sub(1) {
                None => tiles.push((first, away)),
                Some(bits) => {
                    blocks.extend(quarters.map(|step| block(first + (step << bits), bits)))
                }
            }
        }
        tiles
    }

    /// The first and the last tile of the world that lie within `reach` metres along X and Z.
    fn corners(self, sight: &Sight, terrain: &Terrain, reach: f64) -> [I64Vec2; 2] {
        let [first, last] = terrain.limits().map(|point| terrain.metres(point));
        [-reach, reach].map(|way| {
            ((sight.position.xz() + way).clamp(first, last) / self.side).floor().as_i64vec2()
        })
    }
}
