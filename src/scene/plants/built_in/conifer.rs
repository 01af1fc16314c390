//! Generates conifers: one trunk to the top, with boughs that spiral around it.

use std::sync::Arc;

use bevy::math::{Vec2, Vec3, Vec3Swizzles, vec3};

use super::{
    builder::{CrownEnvelope, GOLDEN_ANGLE, LeafCard, PlantBuilder, heading, point_at, trunk},
    low_poly,
    sprite::FoliageSpriteKind,
};
use crate::{
    lattice::blend::mix,
    scene::{
        plants::{model::ModelWithLods, species::PlantSpecies},
        rng::SeededRng,
    },
};

/// The parameters of a conifer. Lengths are in metres.
#[derive(Clone, Copy)]
pub(super) struct ConiferSpecies {
    species: PlantSpecies,
    height: f32,
    /// The height below which there are only dead branches, as a fraction of `height`.
    crown_base: f32,
    /// The radius of the crown.
    radius: f32,
    boughs: u16,
    /// How far the lowest boughs hang, as a fraction of their length.
    droop: f32,
    /// The length of one card of needles.
    card_size: f32,
    needles: FoliageSpriteKind,
    color: Vec3,
}

pub(super) const SPRUCE: ConiferSpecies = ConiferSpecies {
    species: PlantSpecies::Spruce,
    height: 22.0,
    crown_base: 0.13,
    radius: 3.9,
    boughs: 130,
    droop: 0.5,
    card_size: 1.35,
    needles: FoliageSpriteKind::Spruce,
    color: Vec3::ONE,
};
pub(super) const OLD_SPRUCE: ConiferSpecies = ConiferSpecies {
    height: 26.0,
    crown_base: 0.27,
    radius: 4.2,
    boughs: 120,
    droop: 0.65,
    card_size: 1.45,
    ..SPRUCE
};
pub(super) const FIR: ConiferSpecies = ConiferSpecies {
    species: PlantSpecies::Fir,
    height: 21.0,
    crown_base: 0.17,
    radius: 3.3,
    droop: 0.22,
    color: vec3(0.8, 0.95, 1.3),
    ..SPRUCE
};
pub(super) const LARCH: ConiferSpecies = ConiferSpecies {
    species: PlantSpecies::Larch,
    crown_base: 0.22,
    boughs: 105,
    droop: 0.3,
    needles: FoliageSpriteKind::Larch,
    ..SPRUCE
};
pub(super) const YOUNG_SPRUCE: ConiferSpecies = ConiferSpecies {
    height: 6.5,
    crown_base: 0.08,
    radius: 1.75,
    boughs: 60,
    droop: 0.2,
    card_size: 0.85,
    color: vec3(1.15, 1.2, 1.0),
    ..SPRUCE
};
pub(super) const SNAG: ConiferSpecies = ConiferSpecies {
    species: PlantSpecies::DeadWood,
    height: 18.0,
    crown_base: 0.25,
    radius: 2.4,
    boughs: 45,
    needles: FoliageSpriteKind::Twigs,
    ..SPRUCE
};

impl ConiferSpecies {
    /// The trunk's radius as a fraction of the tree's height.
    const RADIUS_PER_HEIGHT: f32 = 0.0125;
    /// The spacing of the leaf cards along a bough, as a fraction of a card's length.
    const CARD_GAP: f32 = 0.36;

    pub fn generate(self, is_low_poly: bool, rng: &mut SeededRng) -> Arc<ModelWithLods> {
        let profile = |up: f32| (1.0 - up).powf(0.85) * mix(0.7, 1.0, (6.0 * up).min(1.0));
        let (base, top) = (self.crown_base * self.height, self.height);
        let crown = CrownEnvelope { base, top, radius: self.radius, profile, underside: 0.3 };
        let mut builder = PlantBuilder::new(self.species, crown, is_low_poly);
        let trunk_radius = Self::RADIUS_PER_HEIGHT * self.height;
        let tip =
            (rng.direction_2d() * 0.012 * self.height).extend(top - self.card_size / 2.0).xzy();
        let trunk = trunk(tip, rng.direction_2d() * 0.005 * self.height, [trunk_radius, 0.015]);
        builder.add_limb(&trunk, (FoliageSpriteKind::Bark, Vec3::ONE), [10, 4]);
        builder.add_roots(trunk_radius, (FoliageSpriteKind::Bark, Vec3::ONE));
        if is_low_poly {
            self.add_tiers(&mut builder, &crown, &trunk, rng);
            return builder.build(trunk_radius);
        }

        for bough in 0..self.boughs {
            // The short boughs at the top stand closer together.
            let up = (f32::from(bough) / f32::from(self.boughs)).powf(0.85);
            let root = point_at(&trunk, mix(crown.base, crown.top - self.card_size * 0.6, up));
            let length = crown.radius_at(up) * rng.between(0.65..1.15) + 0.15 * self.card_size;
            let out = heading(GOLDEN_ANGLE * f32::from(bough) + rng.within(0.4));
            let rise = mix(-self.droop, 0.45, up * up) + rng.within(0.1);
            self.add_bough(&mut builder, root, out * length, rise, rng);
        }
        // Four upright cards make the tree's tip.
        let (base, along) = (point_at(&trunk, top - self.card_size), Vec3::Y * self.card_size);
        for side in 0..4u8 {
            let (facing, color) = (heading(GOLDEN_ANGLE * f32::from(side)), self.color);
            let card = LeafCard { base, along, facing, aspect: 0.45, center: base, color };
            builder.add_card(card, self.needles);
        }
        // Dead twigs stand in for the lowest branches, which shade has killed.
        for stub in 0..(crown.base * 3.0) as u8 {
            let base = point_at(&trunk, rng.between(0.45..1.1) * crown.base);
            let out = heading(GOLDEN_ANGLE * f32::from(stub));
            let along = (out - Vec3::Y * rng.between(0.0..0.5)) * rng.between(0.9..2.0);
            let (facing, color) = (rng.direction(), Vec3::ONE);
            let card = LeafCard { base, along, facing, aspect: 0.7, center: base, color };
            builder.add_card(card, FoliageSpriteKind::Twigs);
        }
        builder.build(trunk_radius)
    }

    /// Adds the stacked cones of a low-poly crown, and a few branches that show when it is bare.
    fn add_tiers(
        self,
        tree: &mut PlantBuilder,
        crown: &CrownEnvelope,
        trunk: &[(Vec3, f32)],
        rng: &mut SeededRng,
    ) {
        const TIERS: u8 = 4;
        let length = crown.top - crown.base;
        for tier in 0..TIERS {
            let up = 0.9 * f32::from(tier) / f32::from(TIERS);
            let (base, radius) =
                (point_at(trunk, crown.base + up * length), crown.radius * (1.0 - up));
            let height = (0.42 * length).min((1.0 - up) * length);
            if self.species != PlantSpecies::DeadWood {
                let color = self.color * rng.between(0.9..1.15);
                tree.add_mass(low_poly::cone(base, radius, height, rng), (self.needles, color));
            }
            if self.species == PlantSpecies::DeadWood || self.species.sheds_leaves() {
                for branch in 0..2 {
                    let root = base + Vec3::Y * 0.2 * height;
                    let out = heading(GOLDEN_ANGLE * f32::from(2 * tier + branch)) * 0.6 * radius;
                    let path = [(root, 0.03 * radius), (root + out, 0.0)];
                    tree.add_limb(&path, (FoliageSpriteKind::Bark, Vec3::ONE), [3, 0]);
                }
            }
        }
    }

    /// Adds a bough and its leaf cards. `span` is the horizontal vector from `root` to the tip,
    /// and `rise` is the bough's gradient at the trunk. The bough curves up towards its tip.
    fn add_bough(
        self,
        tree: &mut PlantBuilder,
        root: Vec3,
        span: Vec3,
        rise: f32,
        rng: &mut SeededRng,
    ) {
        let (length, out) = (span.length(), span.normalize());
        let at = |t: f32| root + span * t + Vec3::Y * length * t * (rise + 0.22 * t * t);
        if length > self.card_size {
            let path = [0.0, 0.4, 0.8].map(|t| (at(t), 0.014 * length * (1.0 - t)));
            tree.add_limb(&path, (FoliageSpriteKind::Bark, Vec3::splat(0.7)), [3, 0]);
        }
        let size = self.card_size.min(length + 0.2 * self.card_size);
        let (center, color) = (at(0.45) - Vec3::Y * 0.3 * size, self.color * rng.between(0.8..1.2));
        let last = (1.0 - 0.8 * size / length).max(0.0);
        let count = 2 + (last * length / (Self::CARD_GAP * size)) as u8;
        for step in 0..count {
            // The first card is the bough's tip. The others in turn hang down or spread sideways.
            let t = last * mix(1.0, 0.2, f32::from(step) / f32::from(count));
            let ahead = (at(t + 0.3) - at(t)).normalize();
            let side = out.cross(Vec3::Y) * if rng.within(1.0) < 0.0 { -1.0 } else { 1.0 };
            let Vec2 { x: outward, y: hang } = match step % 3 {
                _ if step == 0 => Vec2::ZERO,
                1 => Vec2::new(0.1, 0.2 + self.droop),
                _ => Vec2::new(0.8, 0.3),
            };
            let facing =
                if step % 3 == 1 { side } else { Vec3::Y + side * 0.5 } + rng.direction() * 0.3;
            let direction = (ahead + side * outward - Vec3::Y * hang).normalize();
            let along = direction * size * rng.between(0.85..1.15);
            let card = LeafCard { base: at(t), along, facing, aspect: 0.9, center, color };
            tree.add_card(card, self.needles);
        }
    }
}
