//! Finds the nearest ground that meets a condition, by searching outwards in square rings.

use bevy::math::{IVec2, Vec2};

use super::{Ground, Terrain, cache::TILE_CELLS};
use crate::lattice::portable::power;

/// How many rings of cache tiles a long search covers before it widens its step. Most of a search's
/// time goes into generating the tiles that it touches.
const FINE_RINGS: f32 = 64.0;

impl Terrain {
    /// The most steps that [`find_nearest`](Self::find_nearest) takes in each direction.
    pub const MAX_SEARCH_STEPS: u32 = 512;

    /// The nearest ground that `fits`, among the points of a grid around `from` that are `step`
    /// metres apart and within `radius`.
    ///
    /// The step widens if the radius would take more than
    /// [`MAX_SEARCH_STEPS`](Self::MAX_SEARCH_STEPS), and an infinite radius ends after that many
    /// steps. So that a fruitless search ends within seconds, a search whose radius is over both
    /// 128 steps and 2,048 cells also doubles its step as the distance doubles, starting no nearer
    /// than 64 steps and 1,024 cells. In an endless world with erosion, the search ends at 256
    /// cells of the eroded lattice.
    ///
    /// ```
    /// # use {bevy::math::Vec2, bevy_diamond_square::prelude::*};
    /// # let terrain = TerrainGenerator::default().build()?;
    /// let spawn = terrain.find_nearest(Vec2::ZERO, 2000.0, 10.0, |ground| {
    ///     ground.water_depth == 0.0 && ground.slope < 10.0
    /// });
    /// # assert!(spawn.is_some());
    /// # Ok::<(), bevy_diamond_square::TerrainError>(())
    /// ```
    pub fn find_nearest(
        &self,
        from: Vec2,
        radius: f32,
        step: f32,
        mut fits: impl FnMut(&Ground) -> bool,
    ) -> Option<Ground<'_>> {
        if self.empty || !from.is_finite() || radius.is_nan() || radius < 0.0 {
            return None;
        }
        let most = Self::MAX_SEARCH_STEPS as f32;
        let capped = radius.min(self.max_search_radius() as f32);
        let step = if radius.is_finite() { step.max(capped / most) } else { step };
        let radius = capped;
        if step <= 0.0 && radius > 0.0 {
            return None;
        }
        // Successive rings cross the same eroded tiles of an endless world, so keep those in
        // memory.
        let _held = self.hold(self.to_world(from), radius.min(most * step).into());
        let tile = (TILE_CELLS as f64 * self.cell_size().min_element()) as f32;
        let fine_rings = (FINE_RINGS * (tile / step).max(1.0)) as i32;
        // The squared search radius, in steps. Each match shrinks it to just inside that match.
        let mut reach = power((radius / step).min(most), 2) as i32;
        let fine_rings =
            if reach <= 4 * fine_rings.min(1 << 10).pow(2) { i32::MAX } else { fine_rings };
        let mut nearest = None;
        for ring in 0.. {
            if ring * ring > reach {
                break;
            }
            let stride =
                ((ring as u32).div_ceil(fine_rings.max(1) as u32)).next_power_of_two() as i32;
            // Skipping grid points saves time only if it also skips whole cache tiles.
            let stride = if stride as f32 * step > tile { stride } else { 1 };
            if ring % stride != 0 {
                continue;
            }
            for offset in square_ring(ring / stride).map(|offset| offset * stride) {
                if offset.length_squared() <= reach
                    && let Some(ground) = self.ground_at(from + offset.as_vec2() * step)
                    && fits(&ground)
                {
                    reach = offset.length_squared() - 1;
                    nearest = Some(ground);
                }
            }
        }
        nearest
    }
}

/// The grid points on the outline of the square that reaches `ring` steps from zero.
fn square_ring(ring: i32) -> impl Iterator<Item = IVec2> {
    let sides = [IVec2::X, IVec2::Y, IVec2::NEG_X, IVec2::NEG_Y].into_iter();
    let outline =
        sides.flat_map(move |out| (-ring..ring).map(move |i| out * ring + out.perp() * i));
    outline.chain((ring == 0).then_some(IVec2::ZERO))
}
