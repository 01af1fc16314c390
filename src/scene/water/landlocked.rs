//! A mask of where the sea is not drawn.
//!
//! The sea is one disc that runs on under the land. It would show in a pit or a cave that goes below sea level.

use bevy::math::I64Vec2;

use crate::{
    land::edit::TILE_SIDE,
    lattice::{Area, SampleWindow, between},
    terrain::{Surface, Terrain},
};

/// Texels from any sea within which it is drawn. A chunk's shore may lie that far from a map's.
const BERTH: usize = 3;

/// Whether the sea is left out at each sample of a surface.
pub(super) fn landlocked(terrain: &Terrain, surface: &Surface) -> Vec<bool> {
    let (window, sea_level) = (surface.window, terrain.sea_level());
    let below_sea = |is_reached: bool| -> Vec<bool> {
        let samples = surface.heights.iter().zip(&surface.water_levels).take(window.samples());
        let samples = samples.zip(window.points()).map(|((&height, &level), point)| {
            match terrain.extent().clamp(point) == point {
                true => height < sea_level && (level >= sea_level) == is_reached,
                false => is_reached,
            }
        });
        samples.collect()
    };
    let sea = below_sea(true);
    let by_pit = dilated(&below_sea(false), window, 1);
    let by_sea = dilated(&sea, window, BERTH);
    // A coarse map may miss an inlet or a canal, so it leaves the sea out only where ground has been opened and has none.
    let may_leave_out = match window.lod {
        0 => vec![true; window.samples()],
        _ => {
            let [opened, canals] =
                terrain.opened_tiles().map(|tiles| texels_on(terrain, window, tiles));
            opened
                .into_iter()
                .zip(canals)
                .map(|(is_opened, is_canal)| is_opened && !is_canal)
                .collect()
        }
    };
    let is_left_out = |i: usize| by_pit[i] && !sea[i] || may_leave_out[i] && !by_sea[i];
    (0..window.samples()).map(is_left_out).collect()
}

/// Whether each sample of a window is a corner of a cell that touches any of some tiles.
fn texels_on(terrain: &Terrain, window: SampleWindow, tiles: Vec<I64Vec2>) -> Vec<bool> {
    let mut are_on = vec![false; window.samples()];
    let period = terrain.extent().period();
    for tile in tiles {
        // In the repeat that is nearest to the viewer. The sea is far away in any other.
        let middle = (window.origin + window.last()) / 2;
        let tile = period
            .map_or(tile, |period| tile + (middle - tile + period / 2).div_euclid(period) * period);
        let [first, last]: Area =
            [tile - 1, tile + TILE_SIDE].map(|corner| (corner - window.origin) >> window.lod);
        for texel in
            between([first.max(I64Vec2::ZERO), (last + 1).min(window.size.as_i64vec2() - 1)])
        {
            are_on[texel.y as usize * window.width() + texel.x as usize] = true;
        }
    }
    are_on
}

/// Whether any sample of a mask is set within `reach` samples along X and Z.
fn dilated(mask: &[bool], window: SampleWindow, reach: usize) -> Vec<bool> {
    // Each pass works along rows, and swaps rows and columns.
    let pass = |mask: &[bool], width: usize| -> Vec<bool> {
        let near = |x: usize| x.saturating_sub(reach)..width.min(x + reach + 1);
        (0..width)
            .flat_map(|x| mask.chunks(width).map(move |row| row[near(x)].contains(&true)))
            .collect()
    };
    pass(&pass(mask, window.width()), window.size.y as usize)
}
