//! The built-in plant models, which are generated procedurally from a fixed seed.

#[cfg(feature = "render")]
pub(super) mod atlas;
mod boulder;
mod broadleaf;
mod builder;
mod conifer;
mod fronds;
mod ground_cover;
mod low_poly;
mod sprite;

use std::sync::Arc;

#[cfg(feature = "render")]
pub(super) use self::sprite::bare_uv;
use super::{
    model::ModelWithLods,
    model_set::{ModelSet, PlantCategory},
};
use crate::{land::scatter::Flora, scene::rng::SeededRng};

/// Generates the models of each scatter layer of a flora. Tree species are picked by noise, so
/// neighbours in a list also grow next to each other.
#[rustfmt::skip] // These are tables.
pub(super) fn model_sets(flora: Flora, is_low_poly: bool) -> Vec<ModelSet> {
    use {PlantCategory::*, broadleaf::*, conifer::*, sprite::FoliageSpriteKind};
    let rng = &mut SeededRng::new(0);
    let set = |layer: &str, category, distance, models: &[&Arc<ModelWithLods>]| {
        ModelSet { layer: layer.into(), category, distance, scales_distance: false, climates: None, models: models.iter().copied().cloned().collect() }
    };
    let mut sets = match flora {
        Flora::Bare => return Vec::new(),
        Flora::Conifer | Flora::Continental => {
            let [spruce, old_spruce, fir, larch, young, snag] = [SPRUCE, OLD_SPRUCE, FIR, LARCH, YOUNG_SPRUCE, SNAG].map(|tree| tree.generate(is_low_poly, rng));
            let [pine, birch, young_birch, shrub] = [PINE, BIRCH, YOUNG_BIRCH, SHRUB].map(|tree| tree.generate(is_low_poly, rng));
            let trees = [&birch, &larch, &larch, &spruce, &old_spruce, &spruce, &fir, &spruce, &old_spruce, &fir, &spruce, &fir, &old_spruce, &spruce, &fir, &snag, &pine, &pine, &pine];
            let mut sets = vec![
                set("trees", Tree, f32::INFINITY, &trees),
                set("groves", Tree, 3500.0, &[&birch, &larch, &spruce, &fir, &spruce]),
                set("saplings", Tree, 800.0, &[&young_birch, &young, &young, &young]),
                set("shrubs", Plant, 320.0, &[&shrub]),
            ];
            if flora == Flora::Continental {
                let [oak, beech, young_beech, juniper, sage] = [OAK, BEECH, YOUNG_BEECH, JUNIPER, SAGE].map(|tree| tree.generate(is_low_poly, rng));
                // The sets above are for cool ground. Each gains models for mild and for dry ground.
                let warmer: [[&[_]; 2]; 4] = [
                    [&[&pine, &birch, &oak, &beech, &oak, &beech, &beech, &birch], &[&pine, &oak]],
                    [&[&birch, &oak, &oak], &[&juniper]],
                    [&[&young_birch, &young_beech, &young_beech], &[&young_birch]],
                    [&[&shrub], &[&sage]],
                ];
                for (set, [mild, dry]) in sets.iter_mut().zip(warmer) {
                    set.climates = Some([set.models.len(), mild.len()]);
                    set.models.extend(mild.iter().chain(dry).copied().cloned());
                }
                sets.push(set("scrub", Plant, 320.0, &[&sage]));
            }
            sets
        }
        Flora::Broadleaf => {
            let [oak, old_oak, beech, birch, pine, young, young_birch, shrub] = [OAK, OAK, BEECH, BIRCH, PINE, YOUNG_BEECH, YOUNG_BIRCH, SHRUB].map(|tree| tree.generate(is_low_poly, rng));
            vec![
                set("trees", Tree, f32::INFINITY, &[&pine, &birch, &oak, &beech, &old_oak, &beech, &oak, &beech, &birch]),
                set("groves", Tree, 3500.0, &[&birch, &oak, &old_oak]),
                set("saplings", Tree, 800.0, &[&young_birch, &young, &young]),
                set("shrubs", Plant, 320.0, &[&shrub]),
            ]
        }
        Flora::Tropical => {
            let [fig, old_fig, kapok, young, shrub] = [FIG, FIG, KAPOK, YOUNG_FIG, BROAD_SHRUB].map(|tree| tree.generate(is_low_poly, rng));
            let [palm, leaning, low] = [(14.0, 0.12), (12.0, 0.4), (3.5, 0.1)].map(|(height, lean)| fronds::palm(height, lean, is_low_poly, rng));
            vec![
                set("trees", Tree, f32::INFINITY, &[&palm, &fig, &old_fig, &kapok, &fig, &old_fig, &kapok]),
                set("palms", Plant, 1800.0, &[&palm, &leaning]),
                set("groves", Tree, 3500.0, &[&palm, &fig, &leaning]),
                set("saplings", Plant, 800.0, &[&young, &young, &low]),
                set("shrubs", Plant, 320.0, &[&shrub]),
            ]
        }
        Flora::Arid => {
            let [cottonwood, other, juniper, old_juniper, sage] = [COTTONWOOD, COTTONWOOD, JUNIPER, JUNIPER, SAGE].map(|tree| tree.generate(is_low_poly, rng));
            vec![
                set("trees", Tree, f32::INFINITY, &[&cottonwood, &other]),
                set("groves", Plant, 1800.0, &[&juniper, &old_juniper]),
                set("shrubs", Plant, 320.0, &[&sage]),
            ]
        }
    };
    let (rocks, stones) = ([2, 5, 3, 0, 4].map(|companions| boulder::boulder(30, companions, is_low_poly, rng)), [(); 3].map(|()| boulder::boulder(14, 0, is_low_poly, rng)));
    let [short, tall, daisies, bells] = [(FoliageSpriteKind::Grass, 0.3), (FoliageSpriteKind::Hay, 0.48), (FoliageSpriteKind::Daisies, 0.42), (FoliageSpriteKind::Bells, 0.5)].map(|(sprite, height)| ground_cover::tuft(sprite, height, is_low_poly, rng));
    sets.extend([
        set("rocks", Stone, 320.0, &rocks.each_ref()),
        set("stones", Stone, 50.0, &stones.each_ref()),
        set("grass", Grass, 120.0, &[&short, &short, &short, &short, &tall]),
    ]);
    if flora != Flora::Arid {
        sets.extend([
            set("flowers", Flower, 50.0, &[&daisies, &daisies, &bells]),
            set("ferns", Plant, 50.0, &[&fronds::fern(is_low_poly, rng), &fronds::fern(is_low_poly, rng)]),
            set("dead wood", Plant, 120.0, &[&ground_cover::log(6.5, is_low_poly, rng), &ground_cover::log(3.5, is_low_poly, rng), &ground_cover::stump(is_low_poly, rng)]),
        ]);
    }
    if flora != Flora::Arid && !is_low_poly {
        sets.push(set("herbs", Herb, 50.0, &[FoliageSpriteKind::Birch, FoliageSpriteKind::Oak].map(|leaf| ground_cover::herbs(leaf, rng)).each_ref()));
    }
    sets
}
