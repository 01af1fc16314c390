//! The heightfield that water reflects: the land with the crowns of its trees on it.
//!
//! Open water is lowered by its distance from the shore, so that a ray which samples it knows how
//! far it may leap (sphere tracing).

use bevy::{math::I64Vec2, prelude::*};

use crate::{
    land::biome::TerrainType,
    lattice::{SampleWindow, between},
    scene::canopy::{Canopy, Crown},
    terrain::{SurfaceSamples, Terrain},
};

/// A map whose texels are at most this many metres wide has single trees. A coarser map has a
/// forest's mean height.
const WIDEST_TEXEL_FOR_TREES: f64 = 4.0;
const FOREST_HEIGHT: f32 = 19.0;
/// The factors by which a forest's colour, and the colour of leaves, are darkened by their own shade.
const FOREST_SHADE: f32 = 0.75;
const LEAF_SHADE: f32 = 0.5;
/// The fraction of a model's radius that its leaves fill.
const FULLNESS: f32 = 0.85;
/// The ratios of radius to height at which a crown is a cone, and at which it is a dome.
const CONE_TO_DOME: [f32; 2] = [0.18, 0.3];
/// The fraction of a tree's height at which the rim of a cone is, and that of a dome.
const RIMS: [f32; 2] = [0.2, 0.55];

pub(super) fn has_single_trees(terrain: &Terrain, window: SampleWindow) -> bool {
    terrain.cell_size().min_element() * window.step() as f64 <= WIDEST_TEXEL_FOR_TREES
}

/// The linear colour (XYZ) and the height in metres (W) of each sample of a square window.
pub(super) fn skyline(terrain: &Terrain, surface: &SurfaceSamples, canopy: &Canopy) -> Vec<Vec4> {
    let (window, biomes) = (surface.window, surface.biomes(terrain));
    let cell = terrain.cell_size().min_element() * window.step() as f64;
    let is_wet = |index: usize| surface.heights[index] < surface.water_levels[index];
    let has_water = (0..window.samples()).any(is_wet);
    let source = canopy.0.as_ref().filter(|_| has_water && has_single_trees(terrain, window));
    let crowns =
        source.and_then(|it| it(terrain, window.rect().map(|at| terrain.metres(at)), cell));
    let texel = |(index, color): (usize, [f32; 4])| {
        let biome = &terrain.rendered_biomes()[usize::from(biomes[index])];
        let height = surface.heights[index].max(surface.water_levels[index]);
        match biome.kind == TerrainType::Forest && canopy.0.is_some() {
            true => (FOREST_SHADE * Vec3::from(biome.linear_color()))
                .extend(height + if crowns.is_some() { 0.0 } else { FOREST_HEIGHT }),
            false => Vec4::from(color).with_w(height),
        }
    };
    let mut texels: Vec<_> = surface.colors(terrain).into_iter().enumerate().map(texel).collect();
    if !has_water {
        return texels;
    }
    for crown in crowns.into_iter().flatten() {
        add_crown(&mut texels, terrain, surface, &crown);
    }
    let is_open =
        |(index, texel): (usize, &Vec4)| is_wet(index) && texel.w == surface.water_levels[index];
    let distances = distances(texels.iter().enumerate().map(is_open), window.width());
    for (texel, distance) in texels.iter_mut().zip(distances) {
        texel.w -= (distance - 1.0).max(0.0) * cell as f32;
    }
    texels
}

fn add_crown(texels: &mut [Vec4], terrain: &Terrain, surface: &SurfaceSamples, crown: &Crown) {
    let (window, radius) = (surface.window, FULLNESS * crown.radius);
    let spacing = terrain.metres(I64Vec2::splat(window.step())).as_vec2();
    let foot = (crown.foot.xz() - terrain.metres(window.origin)).as_vec2();
    let [cone, dome] = CONE_TO_DOME;
    let roundness = ((crown.radius / crown.height - cone) / (dome - cone)).clamp(0.0, 1.0);
    let corners = [foot - radius, foot + radius].map(|corner| {
        (corner / spacing).round().as_i64vec2().clamp(I64Vec2::ZERO, window.size.as_i64vec2() - 1)
    });
    for point in between(corners) {
        let out = (point.as_vec2() * spacing).distance(foot) / radius;
        let profile = (1.0 - out).lerp((1.0 - out * out).max(0.0).sqrt(), roundness);
        let top = crown.foot.y as f32
            + crown.height * RIMS[0].lerp(RIMS[1], roundness).lerp(1.0, profile);
        let texel = &mut texels[point.y as usize * window.width() + point.x as usize];
        if out < 1.0 && top > texel.w {
            *texel = (LEAF_SHADE * crown.color).extend(top);
        }
    }
}

/// For each cell of a grid, a lower bound on its distance in cells from the nearest cell that is not
/// open, or from the border: the chessboard distance transform.
fn distances(are_open: impl Iterator<Item = bool>, width: usize) -> Vec<f32> {
    let mut distances: Vec<f32> =
        are_open.map(|is_open| if is_open { f32::MAX } else { 0.0 }).collect();
    // The second pass runs over the grid turned half round.
    for _ in 0..2 {
        for at in 0..distances.len() {
            let is_inside = at > width && (1..width - 1).contains(&(at % width));
            let before = || [1, width - 1, width, width + 1].map(|back| distances[at - back]);
            let nearest =
                if is_inside { before().into_iter().fold(f32::MAX, f32::min) } else { 0.0 };
            distances[at] = distances[at].min(nearest + 1.0);
        }
        distances.reverse();
    }
    distances
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distances_are_those_to_the_nearest_shore_or_border() {
        let (side, shores) = (24, [IVec2::new(5, 17), IVec2::new(14, 9)]);
        let points = || (0..side * side).map(|at| IVec2::new(at % side, at / side));
        let found = distances(points().map(|it| !shores.contains(&it)), side as usize);
        for (point, found) in points().zip(found) {
            let to_border = (point + 1).min(side - point).min_element();
            let to_shores = shores.map(|shore| (shore - point).abs().max_element());
            assert_eq!(found as i32, to_border.min(to_shores[0]).min(to_shores[1]), "{point}");
        }
    }
}
