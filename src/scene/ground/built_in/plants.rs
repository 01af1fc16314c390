//! Procedural textures of vegetated ground: turf, forest floor, hummocks and treetops. Sizes are in
//! texels, and colours are linear RGB.

use bevy::math::{FloatExt, Vec2, Vec3, vec3};

use super::{
    canvas::{CanvasTexel, TextureCanvas},
    noise::NoiseTextureSet,
};
use crate::{lattice::blend::smoothstep, scene::rng::SeededRng};

const THATCH: Vec3 = vec3(0.055, 0.052, 0.022);
const BLADES: [Vec3; 4] = [
    vec3(0.06, 0.13, 0.035),
    vec3(0.1, 0.17, 0.04),
    vec3(0.13, 0.19, 0.045),
    vec3(0.17, 0.2, 0.06),
];
const STRAW: Vec3 = vec3(0.3, 0.26, 0.12);
const CLOVER: [Vec3; 2] = [vec3(0.08, 0.16, 0.045), vec3(0.125, 0.2, 0.055)];
const PETALS: [Vec3; 2] = [vec3(0.5, 0.5, 0.3), vec3(0.5, 0.42, 0.03)];
const HUMUS: Vec3 = vec3(0.04, 0.03, 0.02);
const NEEDLES: [Vec3; 3] =
    [vec3(0.08, 0.05, 0.028), vec3(0.16, 0.095, 0.045), vec3(0.2, 0.15, 0.085)];
const LEAVES: [Vec3; 3] =
    [vec3(0.09, 0.055, 0.03), vec3(0.19, 0.11, 0.045), vec3(0.22, 0.17, 0.07)];
const TWIGS: [Vec3; 2] = [vec3(0.07, 0.05, 0.035), vec3(0.2, 0.17, 0.13)];
const MOSS: Vec3 = vec3(0.085, 0.085, 0.027);

pub(super) fn turf(noise: &NoiseTextureSet) -> TextureCanvas {
    let rng = &mut SeededRng::new(1);
    let mut canvas = TextureCanvas::new(|at| CanvasTexel {
        height: 2.5 * noise.medium.at(at, 0) + 0.5 * noise.fine.at(at, 0),
        color: THATCH * (1.0 + 0.3 * noise.fine.at(at, 1)),
        roughness: 1.0,
    });
    for _ in 0..4200 {
        let root = rng.canvas_point();
        let at = root.as_ivec2();
        let (ground, growth) = (2.5 * noise.medium.at(at, 0), noise.medium.at(at, 1));
        let lean = 0.35 * Vec2::new(noise.broad.at(at, 1), noise.broad.at(at, 2));
        let (tuft, dryness) = (rng.color(&BLADES), 0.1 + 0.05 * noise.medium.at(at, 2));
        let length = rng.between(9.0..20.0) + 2.5 * growth;
        for _ in 0..11 {
            let along = (rng.direction_2d() + lean) * length * rng.between(0.4..1.1);
            let color = if rng.between(0.0..1.0) < dryness { STRAW } else { tuft };
            let (color, rise) = (color * rng.between(0.75..1.25), length * rng.between(0.3..0.7));
            let bend = along.perp() * rng.between(-0.4..0.4);
            canvas.line(root + 2.0 * rng.direction_2d(), along, bend, |share| CanvasTexel {
                height: ground + 1.0 + rise * share * (2.0 - share),
                color: color * 0.6.lerp(1.25, share),
                roughness: 0.8,
            });
        }
    }
    for _ in 0..2400 {
        let place = rng.canvas_point();
        if noise.medium.at(place.as_ivec2(), 3) > rng.between(0.7..2.0) {
            let (color, size) = (rng.color(&CLOVER), rng.between(1.8..2.8));
            rosette(&mut canvas, place, rng.direction_2d() * size, 3, color);
        }
    }
    for _ in 0..36 {
        rosette(&mut canvas, rng.canvas_point(), rng.direction_2d() * 1.2, 5, rng.color(&PETALS));
    }
    canvas.with_bump_and_occlusion(0.22, 0.3)
}

/// Draws round leaves or petals in a ring around `stalk`, above what is already there. `first` is
/// the semi-axis of the first leaf.
fn rosette(canvas: &mut TextureCanvas, stalk: Vec2, first: Vec2, leaves: u8, color: Vec3) {
    let top = canvas.height(stalk) + 5.0;
    for turn in (0..leaves).map(|leaf| std::f32::consts::TAU * f32::from(leaf) / f32::from(leaves))
    {
        let along = Vec2::from_angle(turn).rotate(first);
        canvas.stamp(stalk + along, along, 0.9, |place, _| {
            let color = color * (1.0 + 0.2 * place.x);
            Some(CanvasTexel { height: top + place.x, color, roughness: 0.7 })
        });
    }
}

pub(super) fn forest_floor(noise: &NoiseTextureSet) -> TextureCanvas {
    let rng = &mut SeededRng::new(2);
    let ground = |at| 2.0 * noise.medium.at(at, 4);
    let mut canvas = TextureCanvas::new(|at| {
        let grain = noise.fine.at(at, 2);
        let growth = 0.35 * noise.broad.at(at, 3) + 0.9 * noise.medium.at(at, 5) + 0.25 * grain;
        let moss = smoothstep(growth + 0.1);
        CanvasTexel {
            height: ground(at) + moss * (5.0 + 0.9 * grain + growth),
            color: HUMUS.lerp(MOSS, smoothstep(3.0 * moss)) * (1.0 + 0.25 * grain),
            roughness: 1.0,
        }
    });
    for _ in 0..26_000 {
        let (from, color) = (rng.canvas_point(), rng.color(&NEEDLES));
        let height = ground(from.as_ivec2()) + rng.between(0.5..4.5);
        let along = rng.direction_2d() * rng.between(6.0..13.0);
        canvas.line(from, along, Vec2::ZERO, |_| CanvasTexel { height, color, roughness: 0.85 });
    }
    for _ in 0..800 {
        let (middle, color, curl) =
            (rng.canvas_point(), rng.color(&LEAVES), rng.between(-1.0..2.5));
        let (height, tilt) =
            (ground(middle.as_ivec2()) + rng.between(2.0..6.5), 1.5 * rng.direction_2d());
        canvas.stamp(middle, rng.direction_2d() * rng.between(5.0..10.0), 0.6, |place, at| {
            let vein = 0.75.lerp(1.0, smoothstep(6.0 * place.y.abs()));
            (place.y.abs() < 1.0 - place.x * place.x).then(|| CanvasTexel {
                height: height + place.dot(tilt) + curl * place.y * place.y,
                color: color * vein * (1.0 + 0.1 * noise.fine.at(at, 3)),
                roughness: 0.75,
            })
        });
    }
    for _ in 0..70 {
        let (mut from, mut way, color) =
            (rng.canvas_point(), rng.direction_2d(), rng.color(&TWIGS));
        let (height, radius) = (ground(from.as_ivec2()) + 6.0, rng.size(0.9..3.0));
        for _ in 0..4 {
            let length = radius * rng.between(6.0..14.0);
            let (middle, along) = (from + way * 0.5 * length, way * 0.8 * length);
            canvas.stamp(middle, along, 1.3 * radius / length, |place, at| {
                let height = height + radius * (1.0 - place.length_squared()).sqrt();
                let color = color * (1.0 + 0.2 * noise.fine.at(at, 4));
                Some(CanvasTexel { height, color, roughness: 0.9 })
            });
            (from, way) = (from + way * length, (way + 0.35 * rng.direction_2d()).normalize());
        }
    }
    canvas.with_bump_and_occlusion(0.45, 0.5)
}

/// The macro texture of grassland and earth: tussocks on uneven ground, with paler and darker
/// patches.
pub(super) fn hummocks(noise: &NoiseTextureSet) -> TextureCanvas {
    let rng = &mut SeededRng::new(3);
    let ground = |at| 3.0 * noise.broad.at(at, 4) + 1.2 * noise.medium.at(at, 6);
    let tone = |at| 1.0 + 0.07 * noise.broad.at(at, 5) + 0.12 * noise.medium.at(at, 7);
    let mut canvas = TextureCanvas::new(|at| {
        let height = ground(at) + 0.22 * noise.fine.at(at, 5);
        CanvasTexel::grey(height, tone(at) + 0.09 * noise.fine.at(at, 6))
    });
    for _ in 0..5000 {
        let middle = rng.canvas_point();
        if noise.medium.at(middle.as_ivec2(), 8) > rng.between(-1.0..2.0) {
            let (radius, shade) = (rng.size(1.8..7.0), rng.between(0.7..1.2));
            canvas.stamp(middle, rng.direction_2d() * radius, 0.85, |place, at| {
                let (grain, dome) = (noise.fine.at(at, 7), 1.0 - place.length_squared());
                let height = ground(at) + radius * (0.45 * dome - 0.1) + 0.3 * grain;
                Some(CanvasTexel::grey(height, tone(at) * shade + 0.1 * grain))
            });
        }
    }
    canvas
}

/// The macro texture of a forest seen from far away: a canopy of treetops.
pub(super) fn crowns(noise: &NoiseTextureSet) -> TextureCanvas {
    let rng = &mut SeededRng::new(4);
    let mut canvas = TextureCanvas::new(|_| CanvasTexel::grey(0.0, 0.6));
    for _ in 0..4200 {
        let middle = rng.canvas_point();
        let age = noise.medium.at(middle.as_ivec2(), 9);
        let (radius, tone) =
            (rng.between(4.0..8.5) + 0.6 * age, rng.between(0.7..1.35) - 0.08 * age);
        let trunk = rng.between(0.0..5.0) + age.max(0.0);
        canvas.stamp(middle, rng.direction_2d() * radius, 0.9, |place, at| {
            let height =
                trunk + radius * (1.0 - place.length_squared()) + 0.7 * noise.fine.at(at, 8);
            Some(CanvasTexel::grey(height, tone))
        });
    }
    canvas.with_bump_and_occlusion(0.55, 0.8)
}
