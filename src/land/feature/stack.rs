//! Replays the stack of features on one patch, so that each spares the level surfaces and the
//! protected ground of the others.

use bevy::math::{DVec2, FloatExt};

use super::{
    FeatureEffect, FeatureId, GroundUnderFeature, LaidFeature, LevelSurface, Precedence,
    junction_height,
};
use crate::land::edit::Edit;

/// The metres by which two plots may differ in height and still overlap.
const LEVEL_TOLERANCE: f64 = 0.001;

/// One feature in the stack of a patch.
pub(crate) struct StackLayer<'a> {
    pub id: FeatureId,
    pub feature: &'a LaidFeature,
    /// The positions of the patch's samples in world metres, in the feature's own repeat.
    pub points: Vec<DVec2>,
    /// The metres by which brushes have raised each sample after this feature, and before the next.
    pub later_strokes: Option<Vec<f32>>,
}

/// What one feature of a stack did to a patch, once it had made way for the others.
pub(crate) struct ReplayedLayer {
    pub effects: Vec<FeatureEffect>,
    /// A protected area that the feature needs to lie on, and where.
    pub protected_by: Option<(FeatureId, DVec2)>,
}

/// Applies `layers[start..]` to the `offsets` of a patch whose generated heights are `land`, and
/// returns every layer's effects. The layers before `start` are already in the offsets. `water` has
/// the level of the water that lies under the stack.
pub(crate) fn replay(
    layers: &[StackLayer],
    start: usize,
    (land, offsets): (&[f32], &mut [f32]),
    mut water: Vec<f32>,
    cell_size: DVec2,
) -> Vec<ReplayedLayer> {
    let protection =
        |layer: &StackLayer| Some((layer.id, layer.feature.protection(&layer.points)?));
    let protections: Vec<_> = layers.iter().filter_map(protection).collect();
    let (mut replayed, mut surfaces) = (Vec::<ReplayedLayer>::new(), Vec::new());
    for (position, layer) in layers.iter().enumerate() {
        let is_wet: Vec<_> = (0..land.len()).map(|at| water[at] > land[at] + offsets[at]).collect();
        let ground =
            GroundUnderFeature { points: &layer.points, land, offsets, is_wet: &is_wet, cell_size };
        let (mut effects, mut protected_by) = (layer.feature.effects(layer.id, &ground), None);
        for (index, effect) in effects.iter_mut().enumerate().filter(|_| position >= start) {
            surfaces.clear();
            surfaces.extend(replayed.iter().filter_map(|under| under.effects[index].surface));
            let height = f64::from(land[index]) + f64::from(offsets[index]);
            effect.rise = spared(effect, height, &mut surfaces);
            for (area, shares) in protections.iter().filter(|(area, _)| *area < layer.id) {
                if protect(effect, shares[index]) {
                    protected_by = Some((*area, layer.points[index]));
                }
            }
            let later = layer.later_strokes.as_ref().map_or(0.0, |strokes| strokes[index]);
            let offset = (f64::from(offsets[index]) + effect.rise) as f32 + later;
            offsets[index] = offset.clamp(-Edit::MAX_OFFSET, Edit::MAX_OFFSET);
            let level = effect.pond.or(effect.river.map(|river| river.level));
            water[index] = level.map_or(water[index], |level| level.max(water[index]));
        }
        replayed.push(ReplayedLayer { effects, protected_by });
    }
    replayed
}

/// The rise of a sample at `height` metres, once the effect has made way for the level surfaces
/// under it. A bank leaves those surfaces alone, and another surface joins them.
fn spared(effect: &FeatureEffect, height: f64, under: &mut Vec<LevelSurface>) -> f64 {
    let held = under.iter().map(LevelSurface::hold).fold(0.0, f64::max);
    if held == 0.0 {
        return effect.rise;
    }
    let joined = effect.surface.map_or(0.0, |own| {
        under.push(own);
        own.hold() * junction_height(under, 0.0).map_or(0.0, |junction| junction - height)
    });
    effect.rise.lerp(joined, held)
}

/// Weakens an effect on ground that is protected by `share`, from 0 to 1. Returns whether that has
/// taken away a part of the feature's own surface or water.
fn protect(effect: &mut FeatureEffect, share: f64) -> bool {
    if share == 1.0 {
        let FeatureEffect { surface, pond, river, is_hole, .. } = std::mem::take(effect);
        return surface.is_some_and(|surface| surface.outside == 0.0)
            || pond.is_some()
            || river.is_some()
            || is_hole;
    }
    // The feature's own surface is laid in full, right up to the protected ground.
    let share = share * (1.0 - effect.surface.map_or(0.0, |surface| surface.hold()));
    let has_water = effect.pond.is_some() || effect.river.is_some();
    effect.rise *= if has_water { 1.0 } else { 1.0 - share };
    false
}

impl ReplayedLayer {
    /// The index of a sample that lies on the surfaces of both layers, if the game has given both
    /// their heights and these disagree.
    pub fn clash_with(&self, other: &Self) -> Option<usize> {
        let given = |effect: &FeatureEffect| {
            effect.surface.filter(|surface| {
                surface.outside == 0.0 && matches!(surface.precedence, Precedence::Given(_))
            })
        };
        self.effects.iter().zip(&other.effects).position(|(own, other)| {
            given(own).zip(given(other)).is_some_and(|(a, b)| {
                let is_plot = a.heading == DVec2::ZERO || b.heading == DVec2::ZERO;
                let tolerance = if is_plot { 0.0 } else { a.tolerance + b.tolerance };
                (a.height - b.height).abs() > tolerance + LEVEL_TOLERANCE
            })
        })
    }
}
