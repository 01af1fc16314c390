//! The plants that come with the crate, all made in code.

#[cfg(feature = "render")]
pub(super) mod atlas;
mod boulder;
mod broadleaf;
mod conifer;
mod fronds;
mod litter;
mod sketch;
mod sprite;

use std::sync::Arc;

use super::{
    kind::{Kind, Nature},
    model::Model,
};
use crate::{land::scatter::Flora, scene::dice::Dice};

/// The models of each layer of a flora. Trees that are listed side by side grow side by side.
#[rustfmt::skip] // These are tables.
pub(super) fn kinds(flora: Flora) -> Vec<Kind> {
    use {Nature::*, broadleaf::*, conifer::*, sprite::Sprite};
    let dice = &mut Dice::new(0);
    let kind = |layer: &str, nature, reach, models: &[&Arc<Model>]| {
        Kind { layer: layer.into(), nature, reach, reach_scales: false, climates: None, models: models.iter().copied().cloned().collect() }
    };
    let mut kinds = match flora {
        Flora::Bare => return Vec::new(),
        Flora::Conifer => {
            let [spruce, old_spruce, fir, larch, young, snag] = [SPRUCE, OLD_SPRUCE, FIR, LARCH, YOUNG_SPRUCE, SNAG].map(|tree| tree.grow(dice));
            let [pine, birch, young_birch, shrub] = [PINE, BIRCH, YOUNG_BIRCH, SHRUB].map(|tree| tree.grow(dice));
            let trees = [&birch, &larch, &larch, &spruce, &old_spruce, &spruce, &fir, &spruce, &old_spruce, &fir, &spruce, &fir, &old_spruce, &spruce, &fir, &snag, &pine, &pine, &pine];
            vec![
                kind("trees", Tree, f32::INFINITY, &trees),
                kind("groves", Tree, 3500.0, &[&birch, &larch, &spruce, &fir, &spruce]),
                kind("saplings", Tree, 800.0, &[&young_birch, &young, &young, &young]),
                kind("shrubs", Plant, 320.0, &[&shrub]),
            ]
        }
        Flora::Broadleaf => {
            let [oak, old_oak, beech, birch, pine, young, young_birch, shrub] = [OAK, OAK, BEECH, BIRCH, PINE, YOUNG_BEECH, YOUNG_BIRCH, SHRUB].map(|tree| tree.grow(dice));
            vec![
                kind("trees", Tree, f32::INFINITY, &[&pine, &birch, &oak, &beech, &old_oak, &beech, &oak, &beech, &birch]),
                kind("groves", Tree, 3500.0, &[&birch, &oak, &old_oak]),
                kind("saplings", Tree, 800.0, &[&young_birch, &young, &young]),
                kind("shrubs", Plant, 320.0, &[&shrub]),
            ]
        }
        Flora::Continental => {
            let [spruce, old_spruce, fir, larch, young, snag] = [SPRUCE, OLD_SPRUCE, FIR, LARCH, YOUNG_SPRUCE, SNAG].map(|tree| tree.grow(dice));
            let [pine, birch, young_birch, shrub, oak, beech, young_beech] = [PINE, BIRCH, YOUNG_BIRCH, SHRUB, OAK, BEECH, YOUNG_BEECH].map(|tree| tree.grow(dice));
            let [juniper, sage] = [JUNIPER, SAGE].map(|tree| tree.grow(dice));
            let by_climate = |layer, nature, reach, lists: [&[&Arc<Model>]; 3]| {
                Kind { climates: Some([lists[0].len(), lists[1].len()]), ..kind(layer, nature, reach, &lists.concat()) }
            };
            let conifers = [&birch, &larch, &larch, &spruce, &old_spruce, &spruce, &fir, &spruce, &old_spruce, &fir, &spruce, &fir, &old_spruce, &spruce, &fir, &snag, &pine, &pine, &pine];
            vec![
                by_climate("trees", Tree, f32::INFINITY, [&conifers, &[&pine, &birch, &oak, &beech, &oak, &beech, &beech, &birch], &[&pine, &oak]]),
                by_climate("groves", Tree, 3500.0, [&[&birch, &larch, &spruce, &fir, &spruce], &[&birch, &oak, &oak], &[&juniper]]),
                by_climate("saplings", Tree, 800.0, [&[&young_birch, &young, &young, &young], &[&young_birch, &young_beech, &young_beech], &[&young_birch]]),
                by_climate("shrubs", Plant, 320.0, [&[&shrub], &[&shrub], &[&sage]]),
                kind("scrub", Plant, 320.0, &[&sage]),
            ]
        }
        Flora::Tropical => {
            let [fig, old_fig, kapok, young, shrub] = [FIG, FIG, KAPOK, YOUNG_FIG, BROAD_SHRUB].map(|tree| tree.grow(dice));
            let [palm, leaning, low] = [(14.0, 0.12), (12.0, 0.4), (3.5, 0.1)].map(|(height, lean)| fronds::palm(height, lean, dice));
            vec![
                kind("trees", Tree, f32::INFINITY, &[&palm, &fig, &old_fig, &kapok, &fig, &old_fig, &kapok]),
                kind("palms", Plant, 1800.0, &[&palm, &leaning]),
                kind("groves", Tree, 3500.0, &[&palm, &fig, &leaning]),
                kind("saplings", Plant, 800.0, &[&young, &young, &low]),
                kind("shrubs", Plant, 320.0, &[&shrub]),
            ]
        }
        Flora::Arid => {
            let [cottonwood, other, juniper, old_juniper, sage] = [COTTONWOOD, COTTONWOOD, JUNIPER, JUNIPER, SAGE].map(|tree| tree.grow(dice));
            vec![
                kind("trees", Tree, f32::INFINITY, &[&cottonwood, &other]),
                kind("groves", Plant, 1800.0, &[&juniper, &old_juniper]),
                kind("shrubs", Plant, 320.0, &[&sage]),
            ]
        }
    };
    let (rocks, stones) = ([(); 5].map(|()| boulder::boulder(40, dice)), [(); 3].map(|()| boulder::boulder(18, dice)));
    let [short, tall, daisies, bells] = [(Sprite::Grass, 0.3), (Sprite::Hay, 0.48), (Sprite::Daisies, 0.42), (Sprite::Bells, 0.5)].map(|(sprite, height)| litter::tuft(sprite, height, dice));
    kinds.extend([
        kind("rocks", Stone, 320.0, &rocks.each_ref()),
        kind("stones", Stone, 50.0, &stones.each_ref()),
        kind("grass", Grass, 120.0, &[&short, &short, &short, &short, &tall]),
    ]);
    if flora != Flora::Arid {
        kinds.extend([
            kind("flowers", Flower, 50.0, &[&daisies, &daisies, &bells]),
            kind("ferns", Plant, 50.0, &[&fronds::fern(dice), &fronds::fern(dice)]),
            kind("dead wood", Plant, 120.0, &[&litter::log(6.5, dice), &litter::log(3.5, dice), &litter::stump(dice)]),
        ]);
    }
    kinds
}
