//! Finds the tiles of scatter or plants that a viewer needs. These are pure functions, without
//! state.

use std::{cmp::Reverse, collections::BinaryHeap};

use bevy::math::{DVec2, I64Vec2, Vec3Swizzles};

use crate::{lattice::between, scene::lifecycle::LodView, terrain::Terrain};

/// The most tiles that are loaded for one view cone (`FrustumCone`). It is about the number that
/// the largest allowed layer distance gives around an ordinary viewer.
const MAX_TILES_IN_BEAM: usize = 1400;
/// Below this fraction of the draw distance, a viewer's altitude shortens its reach by at most 2%,
/// which is not worth a search for the peaks.
const LOW_ALTITUDE: f64 = 0.2;

/// The tile grid of one scatter or plant layer, and the distances within which its tiles are
/// needed.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct LayerTileGrid {
    /// The size of a tile along X and Z, in metres.
    pub side: DVec2,
    /// The layer's draw distance in metres. It is an apparent distance, so zooming in extends its
    /// reach.
    pub distance: f64,
    /// The real distance, in metres, beyond which no terrain is drawn for instances to stand on.
    pub view_distance: f64,
    /// Whether a viewer's altitude is measured from the highest ground within the draw distance,
    /// rather than from the ground directly below the viewer.
    pub measures_from_peaks: bool,
}

impl LayerTileGrid {
    /// The tiles within `scale` times the draw distance of a viewer. Each comes with its distance
    /// from the viewer, as a loading priority. A tile may be listed twice.
    pub fn seen_by(self, view: &LodView, terrain: &Terrain, scale: f64) -> Vec<(I64Vec2, f64)> {
        let mut tiles = Vec::new();
        if view.beam.is_some() {
            tiles = self.in_beam(view, terrain, scale);
        }
        if view.is_eye() {
            tiles.extend(self.around(view, terrain, scale));
        }
        tiles
    }

    /// The tiles within the draw distance in all directions around a viewer.
    fn around(
        self,
        view: &LodView,
        terrain: &Terrain,
        scale: f64,
    ) -> impl Iterator<Item = (I64Vec2, f64)> {
        let distance = self.distance.min(self.view_distance) * scale;
        let [first, last] = terrain.limits().map(|point| terrain.metres(point));
        let below = view.position.xz().clamp(first, last);
        let above = |ground: f32| (view.position.y - f64::from(ground)).max(0.0);
        let altitude = above(terrain.height_in_world(below).unwrap_or_default());
        let altitude = match self.measures_from_peaks {
            true if altitude < LOW_ALTITUDE * distance => 0.0,
            true => above(terrain.bounds_between(below - distance, below + distance).max),
            false => altitude,
        };
        let eye = view.position.with_y(altitude);

        let reach = if altitude < distance { distance } else { 0.0 };
        between(self.corners(view, terrain, reach)).filter_map(move |tile| {
            let [min, max] =
                [tile, tile + 1].map(|corner| (corner.as_dvec2() * self.side).extend(0.0).xzy());
            let gap = eye.distance(eye.clamp(min, max));
            (gap <= distance).then_some((tile, gap))
        })
    }

    /// The tiles in a viewer's view cone. The cone may be long and thin, so this searches a
    /// quadtree of tiles, nearest block first.
    fn in_beam(self, view: &LodView, terrain: &Terrain, scale: f64) -> Vec<(I64Vec2, f64)> {
        let (distance, view_distance) = (self.distance * scale, self.view_distance * scale);
        let [low, high] = self.corners(view, terrain, view.range(distance).min(view_distance));
        let flat_distance = |first: I64Vec2, bits: u32| {
            let [min, max] =
                [first, first + (1 << bits)].map(|corner| corner.as_dvec2() * self.side);
            (view.position.xz().distance(view.position.xz().clamp(min, max)), min, max)
        };
        // Align the blocks to a fixed grid, so that the terrain's cache can reuse their height
        // bounds.
        let bits = ((high - low).max_element() + 1).ilog2() + 1;
        let quarters = [I64Vec2::ZERO, I64Vec2::X, I64Vec2::Y, I64Vec2::ONE];
        let block = |first: I64Vec2, bits: u32| {
            (Reverse(flat_distance(first, bits).0.to_bits()), first.to_array(), bits)
        };
        let mut blocks =
            BinaryHeap::from(quarters.map(|step| block(((low >> bits) + step) << bits, bits)));
        let mut tiles = Vec::new();
        while tiles.len() < (MAX_TILES_IN_BEAM as f64 * scale * scale) as usize
            && let Some((_, first, bits)) = blocks.pop()
        {
            let first = I64Vec2::from(first);
            let (gap, min, max) = flat_distance(first, bits);
            if gap > view_distance || (first.cmpgt(high) | (first + (1 << bits)).cmple(low)).any() {
                continue;
            }
            let heights = terrain.bounds_between(min, max);
            let [min, max] =
                [min.extend(heights.min.into()).xzy(), max.extend(heights.max.into()).xzy()];
            if view.distance_to(min, max) > distance {
                continue;
            }
            match bits.checked_sub(1) {
                None => tiles.push((first, gap)),
                Some(bits) => {
                    blocks.extend(quarters.map(|step| block(first + (step << bits), bits)))
                }
            }
        }
        tiles
    }

    /// The minimum and the maximum index of the tiles within `reach` metres of the viewer along X
    /// and Z, clamped to the world.
    fn corners(self, view: &LodView, terrain: &Terrain, reach: f64) -> [I64Vec2; 2] {
        let [first, last] = terrain.limits().map(|point| terrain.metres(point));
        [-reach, reach].map(|offset| {
            ((view.position.xz() + offset).clamp(first, last) / self.side).floor().as_i64vec2()
        })
    }
}
