//! Generates ground cover: fallen logs, stumps, herbs, and tufts of grass or flowers.

use std::sync::Arc;

use bevy::math::{Vec2, Vec3};

use super::{
    builder::{
        CARD_CORNERS, CrownEnvelope, GOLDEN_ANGLE, LeafCard, MOSS, PlantBuilder, heading, trunk,
    },
    low_poly,
    sprite::FoliageSpriteKind,
};
use crate::{
    lattice::blend::saturate,
    scene::{
        plants::{
            model::{MaterialKey, ModelVertex, ModelWithLods, NaturalColors, Submesh},
            species::PlantSpecies,
        },
        rng::SeededRng,
    },
};

/// The tint of dead bark that has weathered.
const WEATHERED: Vec3 = Vec3::new(1.25, 1.25, 1.3);
/// Half the width of a tuft's card, in metres.
const HALF_WIDTH: f32 = 0.3;
const NO_CROWN: CrownEnvelope =
    CrownEnvelope { base: -1.0, top: 0.5, radius: 0.1, profile: |_| 1.0, underside: 1.0 };

pub(super) fn log(length: f32, is_low_poly: bool, rng: &mut SeededRng) -> Arc<ModelWithLods> {
    let (mut builder, radius) =
        (PlantBuilder::new(PlantSpecies::DeadWood, NO_CROWN, is_low_poly), 0.1 + 0.025 * length);
    let at = |t: f32| Vec3::new((t - 0.5) * length, radius * (0.75 - 0.5 * t), 0.0);
    let mut path = vec![(at(-0.02), 0.0)];
    for t in (0..=5u8).map(|ring| f32::from(ring) / 5.0) {
        path.push((at(t) + rng.direction() * 0.15 * radius, radius * (1.0 - 0.35 * t)));
    }
    path.push((at(1.05), 0.0));
    builder.add_limb(&path, (FoliageSpriteKind::Bark, WEATHERED), [10, 6]);
    for _ in 0..length as u8 + 2 {
        let root = at(rng.between(0.25..0.95));
        let direction = Vec3::new(0.4, rng.between(0.1..1.0), rng.within(1.0)).normalize();
        let tip = root + direction * rng.between(0.4..1.1);
        let stub = [(root, 0.2 * radius), (tip, 0.05 * radius)];
        builder.add_limb(&stub, (FoliageSpriteKind::Bark, WEATHERED), [4, 3]);
    }
    decayed(builder, 0.0)
}

pub(super) fn stump(is_low_poly: bool, rng: &mut SeededRng) -> Arc<ModelWithLods> {
    const TRUNK_RADIUS: f32 = 0.27;
    let mut builder = PlantBuilder::new(PlantSpecies::DeadWood, NO_CROWN, is_low_poly);
    let mut path = trunk(Vec3::Y * 0.75, Vec2::ZERO, [TRUNK_RADIUS, 0.9 * TRUNK_RADIUS]);
    path.push((Vec3::Y * 0.82, 0.0));
    builder.add_limb(&path, (FoliageSpriteKind::Bark, WEATHERED), [10, 6]);
    for splinter in 0..7u8 {
        let root = heading(f32::from(splinter) * 0.9) * 0.55 * TRUNK_RADIUS + Vec3::Y * 0.6;
        let path = [(root, 0.36 * TRUNK_RADIUS), (root + Vec3::Y * rng.between(0.3..0.9), 0.0)];
        builder.add_limb(&path, (FoliageSpriteKind::Bark, WEATHERED * 1.3), [4, 3]);
    }
    decayed(builder, TRUNK_RADIUS)
}

/// Finishes a piece of dead wood: adds moss on its upper side, and stops it from swaying.
fn decayed(mut builder: PlantBuilder, footprint: f32) -> Arc<ModelWithLods> {
    let moss =
        MOSS * if builder.is_low_poly { FoliageSpriteKind::Bark.mean_color() } else { Vec3::ONE };
    builder.edit_vertices(|vertex| {
        let patchy = (2.3 * vertex.position.element_sum()).sin();
        vertex.color = vertex.color.lerp(moss, saturate(vertex.normal.y + 0.6 * patchy));
        (vertex.sway, vertex.ambient) = (0.0, 0.7 + 0.3 * vertex.normal.y);
    });
    builder.build(footprint)
}

/// A hummock of dwarf shrubs, such as bilberry: leafy twigs that lie nearly flat, highest in its middle.
pub(super) fn herbs(leaf: FoliageSpriteKind, rng: &mut SeededRng) -> Arc<ModelWithLods> {
    const TWIGS: u8 = 15;
    const RADIUS: f32 = 0.7;
    const HEIGHT: f32 = 0.2;
    const TINT: Vec3 = Vec3::new(1.0, 1.02, 0.88);
    let crown =
        CrownEnvelope { base: -0.5, top: 0.3, radius: 0.2, profile: |_| 1.0, underside: 1.0 };
    let mut builder = PlantBuilder::new(PlantSpecies::Shrub, crown, false);
    for twig in 0..TWIGS {
        let out = ((f32::from(twig) + 0.5) / f32::from(TWIGS)).sqrt();
        let (way, turned) = (heading(GOLDEN_ANGLE * f32::from(twig)), heading(rng.within(3.2)));
        let along = (way + 0.8 * turned).normalize_or(way).with_y(rng.between(0.15..0.6))
            * rng.between(0.32..0.5);
        let base =
            way * RADIUS * out - 0.4 * along.with_y(0.0) + Vec3::Y * HEIGHT * (1.0 - out * out);
        let (facing, color) =
            (Vec3::Y + 0.4 * rng.direction(), TINT * rng.between(0.55..1.2) * (1.1 - 0.35 * out));
        builder.add_card(
            LeafCard { base, along, facing, aspect: 1.0, center: Vec3::NEG_Y, color },
            leaf,
        );
    }
    builder.edit_vertices(|vertex| vertex.normal = (0.4 * vertex.normal + Vec3::Y).normalize());
    builder.build(0.0)
}

/// A tuft of grass or flowers.
pub(super) fn tuft(
    sprite: FoliageSpriteKind,
    height: f32,
    is_low_poly: bool,
    rng: &mut SeededRng,
) -> Arc<ModelWithLods> {
    let submesh = if is_low_poly {
        low_poly::tuft(sprite, height, rng)
    } else {
        crossed_cards(sprite, height, rng)
    };
    let is_grass = matches!(sprite, FoliageSpriteKind::Grass | FoliageSpriteKind::Hay);
    let species = if is_grass { PlantSpecies::Grass } else { PlantSpecies::Flowers };
    let natural = Some(NaturalColors { species, leaves: sprite.mean_color(), bark: Vec3::ONE });
    Arc::new(ModelWithLods { natural, ..ModelWithLods::new(vec![vec![submesh]], 0.5 * HALF_WIDTH) })
}

/// Two crossed cards, which lean so that they are visible from above.
fn crossed_cards(sprite: FoliageSpriteKind, height: f32, rng: &mut SeededRng) -> Submesh {
    let mut submesh = Submesh::new(MaterialKey::Grass);
    for turn in [0.0, 1.9] {
        let across = heading(turn);
        let lean = across.cross(Vec3::Y) * rng.between(0.25..0.5) * height;
        let corners = CARD_CORNERS.map(|(x, y)| {
            let offset = across * x * HALF_WIDTH + (Vec3::Y * height + lean) * y;
            let position = offset - 0.5 * lean - Vec3::Y * 0.02;
            let vertex = ModelVertex::new(position, Vec3::Y, sprite.uv(Vec2::new(x, y)));
            ModelVertex {
                sway: 0.2 * height * y,
                ambient: 0.45 + 0.55 * y,
                is_leaf: true,
                ..vertex
            }
        });
        submesh.add_grid(2, corners);
    }
    submesh
}
