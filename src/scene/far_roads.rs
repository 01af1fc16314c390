//! Draws the roads that are narrower than a chunk's cells as ribbons (strips of quads) draped over
//! the ground. Their paint alone would break up into dashes.

#[cfg(feature = "render")]
pub(crate) mod drawing;

use std::ops::Range;

use bevy::{
    asset::RenderAssetUsages,
    math::{DVec2, Vec3Swizzles},
    mesh::{Indices, PrimitiveTopology},
    prelude::*,
};

use crate::{
    land::{
        biome::BiomeId,
        feature::{Feature, LaidFeature},
        road::{Road, chainages, stretch},
    },
    lattice::SampleWindow,
    terrain::Terrain,
};

/// The finest LOD that has ribbons. Nearer ground shows even a footpath by its paint.
const FIRST_LOD: u8 = 2;
/// The road widths that get ribbons, in a chunk's cells. Narrower roads are too far away to see.
const WIDTHS: Range<f64> = 1.0 / 24.0..1.0;
/// The least width of a ribbon, in cells. That is a pixel or two at the chunk's distance.
const LEAST_WIDTH: f64 = 0.3;
/// The length of a ribbon's quads, in cells.
const STEP: f64 = 0.4;
/// How far a ribbon is lifted, in cells, to clear the ground between its vertices.
const LIFT: f32 = 0.06;

/// Marks the child of a distant [`TerrainChunk`](crate::TerrainChunk) that draws its roads as
/// lines, in the colours of their surfaces. It has a `FarShadowMaterial`.
#[derive(Component, Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TerrainFarRoads;

/// The centre line, the width and the surface of a feature, if it is a painted road.
fn painted_road(laid: &LaidFeature) -> Option<(Vec<DVec2>, f32, BiomeId)> {
    match &laid.feature {
        Feature::Road(road) => Some((road.line.clone(), road.style.width, road.style.surface?)),
        Feature::StraightRoad(road) => {
            Some((vec![road.from.xz(), road.to.xz()], road.width, BiomeId::ROAD))
        }
        _ => None,
    }
}

/// The ribbons of a chunk, or `None` if it has none. `height` gives the height of the drawn ground
/// at X and Z in metres from the chunk's corner.
pub(super) fn ribbons(
    terrain: &Terrain,
    window: SampleWindow,
    height: &dyn Fn(Vec2) -> f32,
) -> Option<Mesh> {
    let store = Some(&terrain.edits().features).filter(|_| window.lod >= FIRST_LOD)?;
    let cell = terrain.cell_size().max_element() * window.step() as f64;
    let (mut positions, mut colors) = (Vec::<Vec3>::new(), Vec::new());
    for (id, shift) in store.stacks.repeats_in(window.rect(), terrain.patch_grid()) {
        let Some((line, width, surface)) = painted_road(store.get(id)?) else { continue };
        let Some(biome) = terrain.biomes().find(|biome| biome.id() == surface) else { continue };
        let (chainages, width) = (chainages(&line), f64::from(width) / cell);
        let length = chainages[line.len() - 1];
        // A straight road may run far beyond the border of its world.
        let lengths = 1e-3..=f64::from(Road::MAX_CELLS) * terrain.cell_size().max_element();
        if !WIDTHS.contains(&width) || !lengths.contains(&length) {
            continue;
        }
        let [start, end] = window.rect().map(|point| terrain.metres(point + shift));
        // There is no paint under a span, nor where a brush has covered the road or taken it off.
        let is_painted = |point: DVec2| {
            let paint = terrain.edits().paint.at(terrain.sample_at(point));
            paint
                .biomes
                .iter()
                .zip(paint.shares)
                .any(|(&it, share)| it == surface && share > u16::MAX / 4)
        };
        let points: Vec<DVec2> = stretch(&chainages, [0.0, length], STEP * cell)
            .map(|(_, at, share)| line[at].lerp(line[at + 1], share))
            .collect();
        let edges = |at: usize| {
            let ahead = points[(at + 1).min(points.len() - 1)] - points[at.saturating_sub(1)];
            let across = ahead.normalize_or_zero().perp() * width.max(LEAST_WIDTH) * cell / 2.0;
            [-across, across].map(|side| {
                let edge = (points[at] + side - start).as_vec2();
                edge.extend(height(edge) + LIFT * cell as f32).xzy()
            })
        };
        let [red, green, blue] = biome.color;
        for (at, [from, to]) in points.array_windows().enumerate() {
            let middle = from.midpoint(*to);
            if (middle.cmpge(start) & middle.cmplt(end)).all()
                && [*from, *to].into_iter().any(is_painted)
            {
                positions.extend([at, at + 1].map(edges).as_flattened());
                colors.extend([Color::srgb_u8(red, green, blue).to_linear().to_vec4(); 4]);
            }
        }
    }
    let quads = (0..positions.len() as u32).step_by(4);
    let indices = quads.flat_map(|first| [0, 1, 2, 1, 3, 2].map(|corner| first + corner));
    (!positions.is_empty()).then(|| {
        Mesh::new(PrimitiveTopology::TriangleList, RenderAssetUsages::RENDER_WORLD)
            .with_inserted_indices(Indices::U32(indices.collect()))
            .with_inserted_attribute(Mesh::ATTRIBUTE_NORMAL, vec![Vec3::Y; positions.len()])
            .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, positions)
            .with_inserted_attribute(Mesh::ATTRIBUTE_COLOR, colors)
    })
}
