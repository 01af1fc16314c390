//! Combines painted biomes, painted tints and biome masks into the overlay that is blended over the
//! palette's own biomes.

use std::collections::BTreeMap;

use bevy::math::{UVec2, Vec4};

use super::Terrain;
use crate::{
    land::{
        biome::{BiomeId, PaintOverlay},
        edit::PaintSample,
    },
    lattice::{SampleWindow, blend::saturate},
};

/// A coarse sample averages the paint from this many LODs finer, so that a thin painted path stays
/// a continuous line in the distance.
const FINER_LEVELS: u8 = 2;
/// The water depth in metres at which paint has faded out. Deep water takes its colour from its
/// bed, so paint there would tint the water.
const HIDING_DEPTH: f32 = 8.0;

/// For each biome index, the fraction of each sample that the biome covers.
struct BiomeWeightMaps {
    by_biome: BTreeMap<usize, Vec<f32>>,
    points: usize,
}

impl BiomeWeightMaps {
    fn of(&mut self, biome: usize) -> &mut [f32] {
        self.by_biome.entry(biome).or_insert_with(|| vec![0.0; self.points])
    }

    fn sum(&self, point: usize) -> f32 {
        self.by_biome.values().map(|shares| shares[point]).sum()
    }
}

/// The paint and masks that cover the palette's biomes in a window. `heights` and `water_levels`
/// are padded to whole SIMD batches.
pub(super) fn overlay(
    terrain: &Terrain,
    window: SampleWindow,
    heights: &[f32],
    water_levels: &[f32],
) -> PaintOverlay {
    let mut shares = BiomeWeightMaps { by_biome: BTreeMap::new(), points: heights.len() };
    let mut tints = add_paint(terrain, window, &mut shares);
    add_masks(terrain, window, &mut shares);
    if shares.by_biome.is_empty() && tints.is_empty() {
        return PaintOverlay::default();
    }
    for point in 0..window.samples() {
        let shown = saturate(1.0 - (water_levels[point] - heights[point]) / HIDING_DEPTH);
        tints.get_mut(point).into_iter().flatten().for_each(|part| *part *= shown);
        // Biomes are alpha-blended in order, so each biome's alpha is its weight divided by the
        // total weight so far.
        let mut so_far = saturate(1.0 - shown * shares.sum(point));
        for shares in shares.by_biome.values_mut().filter(|shares| shares[point] > 0.0) {
            let share = shown * shares[point];
            so_far += share;
            shares[point] = share / so_far.max(f32::MIN_POSITIVE);
        }
    }
    PaintOverlay { biomes: shares.by_biome.into_iter().collect(), tints }
}

/// Adds the painted biomes to `shares`. Returns the painted tint of each sample, or an empty list
/// if nothing is tinted.
fn add_paint(
    terrain: &Terrain,
    window: SampleWindow,
    shares: &mut BiomeWeightMaps,
) -> Vec<[f32; 4]> {
    let finer = window.lod.min(FINER_LEVELS);
    let ratio = 1 << finer;
    let fine = SampleWindow::spanning(window.origin, window.last(), window.lod - finer);
    let fine = fine.grown(ratio - 1);
    let mut tints = Vec::new();
    terrain.edits.paint.for_each(fine, terrain.extent(), |index, paint| {
        if paint == PaintSample::NONE {
            return;
        }
        let biomes = paint.biomes.map(|biome| terrain.biome_index(biome));
        // The position in fine samples, counted from one coarse sample before the window's first.
        let place = UVec2::new(index as u32 % fine.size.x, index as u32 / fine.size.x) + 1;
        for corner in [UVec2::ZERO, UVec2::X, UVec2::Y, UVec2::ONE].map(|step| place / ratio + step)
        {
            if corner.min_element() == 0 || corner.cmpgt(window.size).any() {
                continue;
            }
            let away = ((corner * ratio).as_vec2() - place.as_vec2()).abs() / ratio as f32;
            let weight = (1.0 - away).element_product() / (ratio * ratio) as f32;
            let weighed = |part: u16| weight * f32::from(part) / f32::from(u16::MAX);
            let point = ((corner.y - 1) * window.size.x + corner.x - 1) as usize;
            for (biome, share) in biomes.into_iter().zip(paint.shares) {
                biome.into_iter().for_each(|biome| shares.of(biome)[point] += weighed(share));
            }
            if paint.tint[3] > 0 {
                tints.resize(shares.points, [0.0; 4]);
                tints[point] =
                    (Vec4::from(tints[point]) + Vec4::from(paint.tint.map(weighed))).into();
            }
        }
    });
    tints
}

/// Divides the coverage that paint has left among the biome masks. Where the masks add up to more
/// than 1, they are normalised.
fn add_masks(terrain: &Terrain, window: SampleWindow, shares: &mut BiomeWeightMaps) {
    let masks = terrain.generator.masks.iter();
    let masks: Vec<_> = masks
        .filter_map(|mask| Some((terrain.biome_index(BiomeId::of(&mask.biome))?, mask)))
        .collect();
    let Some(cells) = terrain.extent().cells().filter(|_| !masks.is_empty()) else { return };
    let (wraps, mut claims) = (terrain.extent().period().is_some(), Vec::new());
    for (point, place) in window.points().enumerate() {
        let place = place.as_dvec2() / cells.as_dvec2();
        claims.clear();
        claims.extend(masks.iter().map(|(_, mask)| mask.share_at(place, wraps)));
        let scale = saturate(1.0 - shares.sum(point)) / claims.iter().sum::<f32>().max(1.0);
        for (&(biome, _), claim) in masks.iter().zip(&claims).filter(|(_, claim)| **claim > 0.0) {
            shares.of(biome)[point] += claim * scale;
        }
    }
}
