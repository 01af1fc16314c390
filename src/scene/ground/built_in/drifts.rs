//! Procedural textures of ground that wind has shaped: sand, snow and dunes. Sizes are in texels.

use bevy::math::{FloatExt, IVec2, Vec3};

use super::{
    canvas::{CanvasTexel, SIDE, TextureCanvas},
    noise::NoiseTextureSet,
};
use crate::lattice::blend::smoothstep;

/// The profile of a ripple: in each unit of `phase`, a long rise from 0 to 1 and a short fall back
/// to 0.
fn ripple(phase: f32) -> f32 {
    const CREST: f32 = 0.68;
    let part = phase - phase.floor();
    smoothstep((part / CREST).min((1.0 - part) / (1.0 - CREST)))
}

/// The phase at a texel of a plane wave that has `across` periods across the canvas and `down`
/// periods down it.
fn waves(at: IVec2, across: i32, down: i32) -> f32 {
    at.dot(IVec2::new(across, down)) as f32 / SIDE as f32
}

pub(super) fn sand(noise: &NoiseTextureSet) -> TextureCanvas {
    TextureCanvas::new(|at| {
        let bend = 0.32 * noise.broad.at(at, 10) + 0.06 * noise.medium.at(at, 20);
        // Blending between two wave trains makes the ripples' crests fork.
        let fork = smoothstep(0.5 + noise.broad.at(at, 11));
        let crest = ripple(waves(at, 17, 6) + bend).lerp(ripple(waves(at, 19, 4) + bend), fork);
        let depth = smoothstep(0.7 + 0.2 * noise.broad.at(at, 12));
        let speck = smoothstep(2.0 * (noise.fine.at(at, 14) - 2.4));
        let tone = 1.0 + 0.07 * depth * crest + 0.045 * noise.fine.at(at * 3, 15) - 0.35 * speck;
        CanvasTexel {
            height: 2.2 * depth * crest
                + 0.4 * noise.medium.at(at, 21)
                + 0.07 * noise.fine.at(at, 16)
                + 0.6 * speck,
            color: Vec3::splat(tone + 0.02 * noise.medium.at(at, 22)),
            roughness: 0.95,
        }
    })
}

pub(super) fn snow(noise: &NoiseTextureSet) -> TextureCanvas {
    TextureCanvas::new(|at| {
        // Wind erodes the snow's crust into shallow steps (sastrugi).
        let crust =
            1.1 * noise.broad.at(at * IVec2::new(1, 2), 13) + 0.12 * noise.medium.at(at, 23);
        let steps = ripple(crust) * smoothstep(0.55 + 0.35 * noise.broad.at(at, 14));
        let grain = noise.fine.at(at, 17);
        CanvasTexel {
            height: 3.5 * crust + 1.4 * steps + 0.35 * noise.medium.at(at, 24) + 0.09 * grain,
            color: Vec3::splat(1.0 + 0.012 * grain),
            roughness: 0.65 - 0.1 * grain,
        }
    })
    .with_bump_and_occlusion(1.1, 0.8)
}

/// The macro texture of sand and snow: dunes and drifts.
pub(super) fn dunes(noise: &NoiseTextureSet) -> TextureCanvas {
    TextureCanvas::new(|at| {
        let bend = 0.5 * noise.broad.at(at, 15) + 0.04 * noise.medium.at(at, 25);
        let crest =
            ripple(waves(at, 9, 3) + bend) * smoothstep(0.5 + 0.35 * noise.broad.at(at, 16));
        let height = 2.5 * crest + 2.0 * noise.broad.at(at, 17) + 0.45 * noise.medium.at(at, 26);
        CanvasTexel::grey(height, 1.0 + 0.04 * crest + 0.025 * noise.medium.at(at, 27))
    })
}
