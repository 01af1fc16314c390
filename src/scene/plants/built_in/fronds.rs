//! Generates palms and ferns, whose fronds all arch out from one point.

use std::sync::Arc;

use bevy::math::{Vec2, Vec3, Vec3Swizzles};

use super::{
    builder::{CrownEnvelope, GOLDEN_ANGLE, PlantBuilder, heading, trunk},
    sprite::FoliageSpriteKind,
};
use crate::{
    lattice::blend::mix,
    scene::{
        plants::{model::ModelWithLods, species::PlantSpecies},
        rng::SeededRng,
    },
};

/// Generates a palm of `height` metres. `lean` is its top's sideways offset, as a fraction of that.
pub(super) fn palm(
    height: f32,
    lean: f32,
    is_low_poly: bool,
    rng: &mut SeededRng,
) -> Arc<ModelWithLods> {
    const TRUNK_RADIUS: f32 = 0.19;
    const WITHERED: Vec3 = Vec3::new(2.6, 1.1, 0.9);
    let (offset, length) = (rng.direction_2d() * lean * height, (2.2 + 0.18 * height).min(4.6));
    let top = offset.extend(height).xzy();
    let (base, tip) = (height - length, height + length / 2.0);
    let crown = CrownEnvelope { base, top: tip, radius: length, profile: |_| 1.0, underside: 0.3 };
    let mut builder = PlantBuilder::new(PlantSpecies::Palm, crown, is_low_poly);
    let bark = (FoliageSpriteKind::RingedBark, Vec3::new(1.3, 1.2, 1.05));
    builder.add_limb(&trunk(top, offset * 0.25, [TRUNK_RADIUS, 0.11]), bark, [10, 4]);
    let fronds: u8 = if is_low_poly { 10 } else { 26 };
    for frond in 0..fronds {
        let age = f32::from(frond) / f32::from(fronds - 1);
        let rise = mix(1.35, -0.45, age) + rng.within(0.12);
        let out = heading(GOLDEN_ANGLE * f32::from(frond));
        let spine = arch::<7>(top, out, length * rng.between(0.85..1.1), [rise, rise - 1.35]);
        let color = Vec3::ONE.lerp(WITHERED, age.powi(10)) * rng.between(0.85..1.15);
        builder.add_frond(
            &spine,
            0.19 * length,
            0.25 + 0.6 * age,
            (FoliageSpriteKind::Palm, color),
        );
    }
    builder.build(TRUNK_RADIUS)
}

pub(super) fn fern(is_low_poly: bool, rng: &mut SeededRng) -> Arc<ModelWithLods> {
    let crown =
        CrownEnvelope { base: -0.3, top: 0.6, radius: 0.6, profile: |_| 1.0, underside: 1.0 };
    let mut builder = PlantBuilder::new(PlantSpecies::Fern, crown, is_low_poly);
    for frond in 0..if is_low_poly { 5u8 } else { 9 } {
        let (rise, length) = (rng.between(0.8..1.4), rng.between(0.65..1.15));
        let out = heading(GOLDEN_ANGLE * f32::from(frond));
        let spine = arch::<5>(Vec3::ZERO, out, length, [rise, rise - 1.4]);
        let color = Vec3::splat(rng.between(0.85..1.25));
        builder.add_frond(&spine, 0.2 * length, 0.2, (FoliageSpriteKind::Fern, color));
    }
    builder.build(0.05)
}

/// Points along an arc that leaves `point` in the horizontal direction `out`. Its pitch goes from
/// `first` to `last` radians above the horizontal.
fn arch<const POINTS: usize>(
    mut point: Vec3,
    out: Vec3,
    length: f32,
    [first, last]: [f32; 2],
) -> [Vec3; POINTS] {
    std::array::from_fn(|i| {
        let Vec2 { x, y } = Vec2::from_angle(mix(first, last, i as f32 / (POINTS - 2) as f32));
        let next = point + (out * x + Vec3::Y * y) * length / (POINTS - 1) as f32;
        std::mem::replace(&mut point, next)
    })
}
