//! Procedural textures of loose stones and earth: scree, soil, pebbles and boulder fields. Sizes
//! are in texels, and colours are linear RGB.

use std::{array::from_fn, f32::consts::TAU, ops::Range};

use bevy::math::{Vec2, Vec3, Vec4, vec3};

use super::{
    canvas::{CanvasTexel, TextureCanvas},
    noise::NoiseTextureSet,
};
use crate::scene::rng::SeededRng;

const EARTH: Vec3 = vec3(0.17, 0.14, 0.11);
const GRIT: Vec3 = vec3(0.17, 0.16, 0.145);
const BROKEN: [Vec3; 4] = [
    vec3(0.205, 0.2, 0.195),
    vec3(0.27, 0.265, 0.255),
    vec3(0.34, 0.33, 0.31),
    vec3(0.27, 0.245, 0.21),
];
const ROUNDED: [Vec3; 5] = [
    vec3(0.12, 0.125, 0.14),
    vec3(0.23, 0.235, 0.25),
    vec3(0.4, 0.39, 0.39),
    vec3(0.27, 0.235, 0.2),
    vec3(0.2, 0.155, 0.13),
];

/// The shape of an angular stone, as the minimum of eight planes: one on top, and seven around it.
pub(super) struct StoneFacets {
    /// The planes in two SIMD groups of four: their heights at the centre, and their slopes along X
    /// and Y.
    planes: [[Vec4; 3]; 2],
}

impl StoneFacets {
    const SIDES: usize = 7;

    pub fn new(rng: &mut SeededRng) -> Self {
        let planes: [Vec3; Self::SIDES + 1] = from_fn(|side| {
            if side == Self::SIDES {
                return (rng.direction_2d() * rng.between(0.05..0.4))
                    .extend(rng.between(0.25..0.5));
            }
            let turn = (side as f32 + rng.between(-0.4..0.4)) * TAU / Self::SIDES as f32;
            (-Vec2::from_angle(turn)).extend(rng.between(0.5..0.85)) * rng.between(0.6..3.5)
        });
        let part =
            |four: usize, part: usize| Vec4::from_array(from_fn(|i| planes[4 * four + i][part]));
        Self { planes: from_fn(|four| [2, 0, 1].map(|which| part(four, which))) }
    }

    /// The stone's height at a point of the unit circle. The height is negative outside the stone.
    #[inline]
    pub fn rise(&self, place: Vec2) -> f32 {
        let heights =
            |[middle, along_x, along_y]: [Vec4; 3]| middle + along_x * place.x + along_y * place.y;
        heights(self.planes[0]).min(heights(self.planes[1])).min_element()
    }
}

/// A canvas of fine, speckled ground to draw stones on. `lumps` is the amplitude of its unevenness.
fn bed(noise: &NoiseTextureSet, color: Vec3, lumps: f32, variant: i32) -> TextureCanvas {
    TextureCanvas::new(|at| {
        let (lump, grain) = (noise.medium.at(at, variant), noise.fine.at(at, variant));
        let (patch, speckle) = (noise.broad.at(at, variant), noise.fine.at(at, variant + 1));
        let tone = 1.0 + 0.06 * lump + 0.05 * patch + 0.11 * speckle;
        CanvasTexel { height: lumps * lump + 0.35 * grain, color: color * tone, roughness: 1.0 }
    })
}

/// Scatters up to `count` angular stones over the canvas. `stony` gives the probability that a
/// stone at a position is kept.
fn scatter_stones(
    canvas: &mut TextureCanvas,
    noise: &NoiseTextureSet,
    rng: &mut SeededRng,
    (count, sizes): (u32, Range<f32>),
    colors: &[Vec3],
    stony: impl Fn(Vec2) -> f32,
) {
    let mut stones: Vec<_> =
        (0..count).map(|_| (rng.canvas_point(), rng.size(sizes.clone()))).collect();
    stones.retain(|&(middle, _)| stony(middle) > rng.between(0.0..1.0));
    let feet: Vec<f32> = stones.iter().map(|&(middle, _)| canvas.height(middle)).collect();
    for ((middle, size), foot) in stones.into_iter().zip(feet) {
        let facets = StoneFacets::new(rng);
        let (color, foot) = (rng.color(colors), foot + size * rng.between(0.0..0.2));
        canvas.stamp(middle, rng.direction_2d() * size, rng.between(0.55..0.95), |place, at| {
            let rise = facets.rise(place);
            (rise > 0.0).then(|| {
                let (stain, grain) = (noise.medium.at(at * 3, 1), noise.fine.at(at, 9));
                CanvasTexel {
                    height: foot + size * rise + 0.3 * stain + 0.1 * grain,
                    color: color * (1.0 + 0.1 * stain + 0.07 * grain),
                    roughness: 0.85,
                }
            })
        });
    }
}

pub(super) fn scree(noise: &NoiseTextureSet) -> TextureCanvas {
    let (mut canvas, rng) = (bed(noise, GRIT, 1.0, 10), &mut SeededRng::new(5));
    scatter_stones(&mut canvas, noise, rng, (9000, 3.0..9.0), &BROKEN, |_| 1.0);
    let stony = |place: Vec2| 0.7 + 0.3 * noise.broad.at(place.as_ivec2(), 6);
    scatter_stones(&mut canvas, noise, rng, (1500, 9.0..48.0), &BROKEN, stony);
    canvas.with_bump_and_occlusion(0.9, 1.2)
}

pub(super) fn soil(noise: &NoiseTextureSet) -> TextureCanvas {
    let (mut canvas, rng) = (bed(noise, EARTH, 1.5, 12), &mut SeededRng::new(6));
    let stony = |place: Vec2| 0.45 + 0.3 * noise.medium.at(place.as_ivec2(), 14);
    let colors = [EARTH, 1.2 * EARTH, 1.3 * GRIT];
    scatter_stones(&mut canvas, noise, rng, (7000, 1.8..7.0), &colors, stony);
    scatter_stones(&mut canvas, noise, rng, (260, 5.0..20.0), &[1.1 * EARTH, 1.5 * GRIT], stony);
    canvas.with_bump_and_occlusion(0.8, 1.2)
}

pub(super) fn pebbles(noise: &NoiseTextureSet) -> TextureCanvas {
    let (mut canvas, rng) = (bed(noise, GRIT, 0.8, 15), &mut SeededRng::new(7));
    for (count, sizes, lift) in [(6000, 2.5..6.0, 0.0..2.0), (1500, 6.5..30.0, 1.0..4.5)] {
        for _ in 0..count {
            let (middle, size) = (rng.canvas_point(), rng.size(sizes.clone()));
            let (color, foot) = (rng.color(&ROUNDED), rng.between(lift.clone()));
            let (skew, tilt) = (0.22 * rng.direction_2d(), 0.12 * rng.direction_2d());
            canvas.stamp(middle, rng.direction_2d() * size, rng.between(0.6..0.95), |place, at| {
                // Add three lobes to the outline, so that no pebble is a perfect ellipse.
                let lobes = place.rotate(place).rotate(place).dot(skew);
                let inside = 0.8 + lobes - place.length_squared();
                (inside > 0.0).then(|| CanvasTexel {
                    height: foot + size * (0.5 * inside.sqrt() + place.dot(tilt)),
                    color: color
                        * (1.0 + 0.07 * noise.fine.at(at, 10) + 0.07 * noise.medium.at(at * 3, 2)),
                    roughness: 0.7,
                })
            });
        }
    }
    canvas.with_bump_and_occlusion(0.9, 1.2)
}

/// The macro texture of a stony slope: fields of boulders.
pub(super) fn boulders(noise: &NoiseTextureSet) -> TextureCanvas {
    let (mut canvas, rng) = (bed(noise, 1.4 * GRIT, 1.8, 17), &mut SeededRng::new(8));
    let stony = |place: Vec2| {
        0.4 + 0.25 * (noise.medium.at(place.as_ivec2(), 19) + noise.broad.at(place.as_ivec2(), 7))
    };
    scatter_stones(&mut canvas, noise, rng, (11_000, 2.2..14.0), &BROKEN, stony);
    canvas.with_bump_and_occlusion(0.8, 1.2)
}
