//! Computes a shadow height map: for each sample, the height below which the land hides the light.
//!
//! Parallel rays sweep across the heights, away from the light. Each ray sinks at the light's slope,
//! and is lifted to the ground wherever that is higher.

use bevy::math::{FloatExt, Vec2, Vec2Swizzles, Vec3, Vec3Swizzles};

/// The steepest slope of light that is swept, as rise over run. Steeper light casts no shadow.
const MAX_SLOPE: f32 = 20.0;

/// The top of the shadow over one point.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ShadowTop {
    /// In metres. Where this is below the ground, the ground is lit.
    pub height: f32,
    /// The horizontal metres to the land that casts the shadow, with which the penumbra widens.
    pub distance: f32,
}

impl ShadowTop {
    pub fn lerp(self, other: Self, share: f32) -> Self {
        Self {
            height: self.height.lerp(other.height, share),
            distance: self.distance.lerp(other.distance, share),
        }
    }
}

/// The shadow tops over a square of `heights`, row by row, whose samples are `spacing` metres apart.
/// `incoming` gives the shadow of the land outside the square, at a column and a row on its border.
pub(super) fn sweep(
    heights: &[f32],
    spacing: Vec2,
    to_light: Vec3,
    incoming: impl Fn(Vec2) -> ShadowTop,
) -> Vec<ShadowTop> {
    let side = heights.len().isqrt();
    // Rays advance by one line of samples along the major axis, and by less along the other.
    let away = -to_light.xz().normalize_or(Vec2::X) / spacing;
    let major = away.abs().max_position();
    let step = away / away[major].abs();
    let metres = (step * spacing).length();
    let fall = metres * (to_light.y / to_light.xz().length()).min(MAX_SLOPE);
    let strides = if major == 0 { [1, side] } else { [side, 1] };

    let mut tops = vec![ShadowTop::default(); heights.len()];
    // A ray is `None` until it enters the square. At most `side` enter from either flank.
    let mut rays = vec![None::<ShadowTop>; 3 * side + 1];
    for taken in 0..side {
        let line = if step[major] > 0.0 { taken } else { side - 1 - taken };
        let index = |across: usize| line * strides[0] + across.min(side - 1) * strides[1];
        let drift = taken as f32 * step[1 - major];
        let share = drift - drift.floor();
        // Ray number `i` of this line passes between samples `i - 1` and `i`.
        let rays = &mut rays[(side as f32 - drift.floor()) as usize..][..=side];
        let mut previous = ShadowTop::default();
        for (i, ray) in rays.iter_mut().enumerate() {
            let top = match *ray {
                Some(top) => {
                    ShadowTop { height: top.height - fall, distance: top.distance + metres }
                }
                None => {
                    let place = Vec2::new(line as f32, i as f32 - 1.0 + share);
                    incoming(if major == 0 { place } else { place.yx() })
                }
            };
            if i > 0 {
                tops[index(i - 1)] = top.lerp(previous, share);
            }
            let ground = heights[index(i.saturating_sub(1))].lerp(heights[index(i)], share);
            *ray = Some(if ground > top.height {
                ShadowTop { height: ground, distance: 0.0 }
            } else {
                top
            });
            previous = top;
        }
    }
    tops
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    const SIDE: usize = 96;
    const NO_SHADOW: ShadowTop = ShadowTop { height: -1000.0, distance: 0.0 };

    /// A smooth hill, in metres.
    fn hill(place: Vec2) -> f32 {
        120.0 * (-place.distance_squared(Vec2::new(450.0, 330.0)) / 9000.0).exp()
    }

    #[test]
    fn shadows_agree_with_a_ray_march_for_light_from_any_side() {
        let (mut rng, spacing) = (ChaCha8Rng::seed_from_u64(1), Vec2::new(10.0, 7.0));
        let place =
            |index: usize| Vec2::new((index % SIDE) as f32, (index / SIDE) as f32) * spacing;
        let heights: Vec<_> = (0..SIDE * SIDE).map(|index| hill(place(index))).collect();
        let along_axes = [Vec2::X, Vec2::NEG_X, Vec2::Y, Vec2::NEG_Y, spacing.normalize()];
        let random: Vec<_> =
            (0..12).map(|_| Vec2::from_angle(rng.random_range(0.0..6.3))).collect();
        for way in along_axes.into_iter().chain(random) {
            let slope = rng.random_range(0.05..0.4);
            let tops = sweep(&heights, spacing, way.extend(slope).xzy().normalize(), |_| NO_SHADOW);
            let mut shaded = 0;
            for (index, (top, &ground)) in tops.iter().zip(&heights).enumerate().step_by(7) {
                let over = |step: u16| {
                    let metres = 2.0 * f32::from(step);
                    hill(place(index) + way * metres) - slope * metres
                };
                let depth = (1..400).map(over).fold(f32::MIN, f32::max) - ground;
                assert!(
                    depth.max(0.0) - 2.0 < (top.height - ground).max(0.0),
                    "{way}: lit at {index}"
                );
                assert!(top.height - ground < depth.max(0.0) + 2.0, "{way}: shaded at {index}");
                shaded += usize::from(depth > 5.0);
            }
            assert!(shaded > 20, "{way}");
        }
    }

    #[test]
    fn a_shadow_from_outside_sinks_at_the_slope_of_the_light() {
        let to_light = Vec3::new(-2.0, 0.5, 1.0);
        let plane =
            |place: Vec2| 100.0 + 0.5 * place.dot(to_light.xz()) / to_light.xz().length_squared();
        let incoming = |place| ShadowTop { height: plane(place), distance: 0.0 };
        let tops = sweep(&[0.0; SIDE * SIDE], Vec2::ONE, to_light.normalize(), incoming);
        for (index, top) in tops.iter().enumerate() {
            let place = Vec2::new((index % SIDE) as f32, (index / SIDE) as f32);
            assert!((top.height - plane(place)).abs() < 0.01, "{place}");
        }
    }
}
