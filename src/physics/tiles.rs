//! The squares that the ground is cut into for colliders.

use bevy::math::{DVec2, I64Vec2, Vec2};

use crate::{
    lattice::{LatticeRect, SampleWindow},
    terrain::Terrain,
};

/// Cells on a side of a tile.
const TILE_CELLS: i64 = 30;
/// The most tiles along one side of the ground under one body, however large or fast it is.
const MAX_TILES_ACROSS: i64 = 48;

/// The ground that a tile answers for.
pub(super) fn area(terrain: &Terrain, tile: I64Vec2) -> LatticeRect {
    [tile * TILE_CELLS, ((tile + 1) * TILE_CELLS).min(terrain.limits()[1])]
}

/// A tile's samples. They reach a cell into each neighbour, which tells how the ground bends at the rim.
pub(super) fn window(terrain: &Terrain, tile: I64Vec2) -> SampleWindow {
    let ([first, last], [low, high]) = (area(terrain, tile), terrain.limits());
    SampleWindow::spanning((first - 1).max(low), (last + 1).min(high), 0)
}

/// The tiles with ground within `reach` of a position along X and Z.
pub(super) fn tiles_around(
    terrain: &Terrain,
    middle: Vec2,
    reach: f32,
) -> impl Iterator<Item = I64Vec2> {
    let side = terrain.metres(I64Vec2::splat(TILE_CELLS));
    let reach = (f64::from(reach) / side).min(DVec2::splat(MAX_TILES_ACROSS as f64 / 2.0));
    let exists = !terrain.is_empty() && middle.is_finite();
    let middle = terrain.to_world(middle) / side;
    let [first, last] = terrain.limits();
    let low = (middle - reach).floor().as_i64vec2().max(first / TILE_CELLS);
    let high = (middle + reach).floor().as_i64vec2().min((last - 1) / TILE_CELLS);
    let rows = (low.y..=high.y).filter(move |_| exists);
    rows.flat_map(move |z| (low.x..=high.x).map(move |x| I64Vec2::new(x, z)))
}
