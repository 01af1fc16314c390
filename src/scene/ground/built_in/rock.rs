//! Procedural textures of solid rock and cliffs. Sizes are in texels, and colours are linear RGB.

use bevy::math::{FloatExt, IVec2, Vec2, Vec3, vec2, vec3};

use super::{
    canvas::{CanvasTexel, TextureCanvas},
    noise::{NoiseTexture, NoiseTextureSet},
    stones::StoneFacets,
    voronoi::VoronoiPattern,
};
use crate::{
    lattice::blend::{saturate, smoothstep},
    scene::rng::SeededRng,
};

const STONE: Vec3 = vec3(0.24, 0.24, 0.24);
const RUST: Vec3 = vec3(0.27, 0.21, 0.15);
const LICHEN: Vec3 = vec3(0.4, 0.42, 0.35);

/// A pattern of weathered rock: faceted blocks, cut by large cracks (joints) and thin strata
/// (beds).
struct FracturedRock {
    blocks: TextureCanvas,
    joints: VoronoiPattern,
    beds: VoronoiPattern,
}

/// The height, lightness and crack depth at one texel of a rock face.
struct RockFaceSample {
    height: f32,
    /// A lightness factor, around 1.
    tone: f32,
    /// How deep the texel lies in a crack, from 0 outside any crack to 1 at its centre.
    crack: f32,
}

impl FracturedRock {
    /// `blocks` holds the count and the size of the blocks in each of three passes. The blocks'
    /// long axes point roughly along `grain`.
    fn new(seed: u64, grain: Vec2, blocks: [(u32, f32); 3]) -> Self {
        let rng = &mut SeededRng::new(seed);
        let mut canvas = TextureCanvas::new(|_| CanvasTexel::grey(0.0, 1.0));
        for (count, size) in blocks {
            let middles: Vec<_> = (0..count).map(|_| rng.canvas_point()).collect();
            let feet: Vec<_> = middles.iter().map(|&middle| canvas.height(middle)).collect();
            for (middle, foot) in middles.into_iter().zip(feet) {
                let (size, facets) = (size * rng.between(0.6..1.3), StoneFacets::new(rng));
                let (along, tone) = (
                    (grain + 0.3 * rng.direction_2d()).normalize() * size,
                    rng.between(0.85..1.15),
                );
                // Sink each block so that only its upper facets stand out of the surface.
                canvas.stamp(middle, along, rng.between(0.4..0.7), |place, _| {
                    let height = foot + size * (0.5 * facets.rise(place) - 0.1);
                    Some(CanvasTexel::grey(height, tone))
                });
            }
        }
        Self {
            blocks: canvas,
            joints: VoronoiPattern::new(3, 4, rng),
            beds: VoronoiPattern::new(6, 26, rng),
        }
    }

    fn at(&self, noise: &NoiseTextureSet, at: IVec2, variant: i32) -> RockFaceSample {
        let field = |field: &NoiseTexture, own: i32| field.at(at, variant + own);
        let bent = at.as_vec2() + 5.0 * vec2(field(&noise.broad, 0), field(&noise.broad, 1));
        let ragged = bent + 1.1 * vec2(field(&noise.medium, 0), field(&noise.medium, 1));
        let (block, joint) = (self.blocks.sample(ragged), self.joints.find(ragged));
        // Offset and tilt the strata in each joint cell, as at a fault, and bend them over the
        // blocks.
        let slip = 0.15 * joint.cell.tone * joint.offset.x + 0.6 * block.height;
        let bed = self.beds.find(ragged + 200.0 * joint.cell.tilt + Vec2::Y * slip);

        let weathering = saturate(0.5 + 0.4 * field(&noise.broad, 2));
        let opening = |edge: f32| smoothstep(5.0 * (edge - 0.5) + 0.5 * field(&noise.medium, 2));
        let (split, parted) = (opening(joint.edge), opening(bed.edge) * weathering);
        let rim = |to_edge: f32, width: f32| (1.0 - saturate(to_edge / width)).powi(2);
        // Each stratum slopes back towards its top, so that its foot overhangs the stratum below.
        let ledge = 1.5 * bed.cell.lift + bed.offset.dot(0.12 * bed.cell.tilt + 0.22 * Vec2::Y);
        RockFaceSample {
            height: block.height + ledge * weathering * smoothstep(0.3 + bed.to_edge / 3.0)
                - 5.0 * split * rim(joint.to_edge, 9.0)
                - 1.5 * parted * rim(bed.to_edge, 3.0)
                + 0.8 * field(&noise.medium, 3),
            tone: block.color.x * (1.0 + 0.08 * bed.cell.tone),
            crack: (split * rim(joint.to_edge, 2.5)).max(0.6 * parted * rim(bed.to_edge, 2.0)),
        }
    }
}

pub(super) fn rock(noise: &NoiseTextureSet) -> TextureCanvas {
    let fractures = FracturedRock::new(9, Vec2::X, [(34, 150.0), (70, 60.0), (160, 22.0)]);
    TextureCanvas::new(|at| {
        let face = fractures.at(noise, at, 20);
        let (grain, blotch) = (noise.fine.at(at, 11), noise.medium.at(at * 3, 3));
        let streak = noise.medium.at(at * IVec2::new(5, 1), 4);
        let rust = smoothstep(0.4 * noise.broad.at(at, 8) + 0.25 * streak - 0.1);
        let lichen = smoothstep(3.0 * (blotch + 0.6 * noise.broad.at(at, 9) + 0.35 * grain - 1.7));
        let color =
            STONE.lerp(RUST, 0.6 * rust) * face.tone * (1.0 + 0.07 * streak + 0.07 * blotch);
        CanvasTexel {
            height: face.height + 0.13 * grain + 0.2 * blotch,
            color: color.lerp(LICHEN, 0.6 * lichen)
                * (1.0 + 0.09 * noise.fine.at(at, 12))
                * (1.0 - 0.75 * face.crack),
            roughness: 0.8.lerp(1.0, lichen),
        }
    })
}

/// The macro texture of cliffs.
pub(super) fn crags(noise: &NoiseTextureSet) -> TextureCanvas {
    let fractures = FracturedRock::new(10, Vec2::Y, [(50, 120.0), (170, 48.0), (600, 16.0)]);
    TextureCanvas::new(|at| {
        let face = fractures.at(noise, at, 30);
        let streak = noise.medium.at(at * IVec2::new(5, 1), 5);
        let warp = IVec2::Y * (30.0 * noise.broad.at(at, 31)) as i32;
        let beds = noise.medium.at(at * IVec2::new(1, 7) + warp, 6);
        let tone = face.tone * (1.0 + 0.08 * streak + 0.06 * beds + 0.05 * noise.fine.at(at, 13));
        CanvasTexel::grey(face.height + 0.3 * beds, tone * (1.0 - 0.6 * face.crack))
    })
}
