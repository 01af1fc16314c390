//! Computes a mask of where the sea's surface must not be drawn.
//!
//! The sea is one disc that continues under the land. Without the mask it would show in any dry pit
//! or cave that goes below sea level.

use std::iter::zip;

use bevy::math::I64Vec2;

use crate::{
    land::edit::TILE_SIDE,
    lattice::{LatticeRect, SampleWindow, between},
    terrain::{SurfaceSamples, Terrain},
};

/// The sea is still drawn within this many texels of real sea, since a chunk's shoreline may lie
/// that far from the shoreline in a land map.
const SEA_MARGIN: usize = 3;

/// For each sample of `surface`, whether the sea is hidden there.
pub(super) fn landlocked(terrain: &Terrain, surface: &SurfaceSamples) -> Vec<bool> {
    let (window, sea_level) = (surface.window, terrain.sea_level());
    // Marks the samples below sea level that the sea reaches, or those that it does not reach.
    // Everything beyond the world's border counts as sea.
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
    let near_pit = dilated(&below_sea(false), window, 1);
    let near_sea = dilated(&sea, window, SEA_MARGIN);
    // A coarse map may miss an inlet or a canal, so it hides the sea only in edit tiles that have
    // been dug or holed, and that the sea has not flooded.
    let may_hide = match window.lod {
        0 => vec![true; window.samples()],
        _ => {
            let [opened, canals] =
                terrain.dug_and_flooded_tiles().map(|tiles| tile_mask(terrain, window, tiles));
            zip(opened, canals).map(|(is_opened, is_canal)| is_opened && !is_canal).collect()
        }
    };
    let is_hidden = |i: usize| near_pit[i] && !sea[i] || may_hide[i] && !near_sea[i];
    (0..window.samples()).map(is_hidden).collect()
}

/// For each sample of a window, whether it is a corner of a cell that touches one of the edit
/// `tiles`, which are given by their first lattice points.
fn tile_mask(terrain: &Terrain, window: SampleWindow, tiles: Vec<I64Vec2>) -> Vec<bool> {
    let mut mask = vec![false; window.samples()];
    let period = terrain.extent().period();
    for tile in tiles {
        // In a wrapping world, use the copy of the tile that is nearest to the window's centre.
        let middle = (window.origin + window.last()) / 2;
        let tile = period
            .map_or(tile, |period| tile + (middle - tile + period / 2).div_euclid(period) * period);
        let [first, last]: LatticeRect =
            [tile - 1, tile + TILE_SIDE].map(|corner| (corner - window.origin) >> window.lod);
        let area = [first.max(I64Vec2::ZERO), (last + 1).min(window.size.as_i64vec2() - 1)];
        for texel in between(area) {
            mask[texel.y as usize * window.width() + texel.x as usize] = true;
        }
    }
    mask
}

/// Morphological dilation: sets each sample that has a set one within `reach` along both X and Z.
fn dilated(mask: &[bool], window: SampleWindow, reach: usize) -> Vec<bool> {
    // The filter is separable: each pass dilates along rows, and transposes the result.
    let pass = |mask: &[bool], width: usize| -> Vec<bool> {
        let near = |x: usize| x.saturating_sub(reach)..width.min(x + reach + 1);
        (0..width)
            .flat_map(|x| mask.chunks(width).map(move |row| row[near(x)].contains(&true)))
            .collect()
    };
    pass(&pass(mask, window.width()), window.size.y as usize)
}
