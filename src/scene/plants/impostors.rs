//! Bakes impostors: a small software rasteriser renders a model from many directions, for the
//! billboards that replace its mesh at a distance.
//!
//! Each model gets two slices of a texture array, each a grid of views. The first slice has colour
//! and alpha. The second has the view-space normal's X and Y, the depth in front of the billboard,
//! and ambient occlusion. `vertex.wgsl` places the billboard to match this projection.

use std::f32::consts::TAU;

use bevy::{
    math::{Affine2, Vec2, Vec3, Vec3Swizzles, Vec4, Vec4Swizzles, VectorSpace},
    platform::collections::HashMap,
    tasks::futures_lite::future::yield_now,
};

use super::{
    built_in::bare_uv,
    model::{MaterialKey, ModelVertex, ModelWithLods},
};
use crate::scene::texture::AlphaCoverageMipmaps;

/// The width and height of a slice of the impostor texture array, in texels.
pub(super) const SIDE: usize = 512;
/// The grid of views: columns of yaw around the model, and rows of pitch from level upwards.
const VIEWS: [usize; 2] = [8, 4];
/// The pitch between two rows of views, in radians.
const PITCH_STEP: f32 = 0.42;
/// The size of a view relative to the model. The padding stops views from bleeding in mipmaps.
const MARGIN: f32 = 1.1;
/// The largest depth in front of or behind the billboard that can be stored, in model radii.
const MAX_DEPTH: f32 = 1.5;
/// Supersampling: the number of samples along each side of a texel.
const SAMPLES: usize = 2;
/// The width and height of one view, in samples.
const VIEW_SIZE: [usize; 2] = [SIDE / VIEWS[0] * SAMPLES, SIDE / VIEWS[1] * SAMPLES];

/// A material's base colour texture, in a form that the software rasteriser can sample.
pub(super) struct CpuAlbedoTexture {
    /// The texels of a square, repeating texture, row by row, in linear colour.
    pub texels: Vec<Vec4>,
    /// The alpha test's threshold: texels with less alpha are discarded.
    pub cutoff: f32,
    pub uv_transform: Affine2,
}

impl CpuAlbedoTexture {
    /// The nearest texel's colour, or `None` if its alpha times `alpha` fails the alpha test.
    /// `side` is the texture's width in texels.
    fn sample(&self, uv: Vec2, side: usize, alpha: f32) -> Option<Vec3> {
        let uv = self.uv_transform.transform_point2(uv);
        let texel = ((uv - uv.floor()) * side as f32).as_usizevec2();
        let color = self.texels[texel.y.min(side - 1) * side + texel.x.min(side - 1)];
        (color.w * alpha >= self.cutoff).then_some(color.xyz())
    }
}

/// The surface nearest to the camera at one sample of an impostor view.
#[derive(Clone, Copy)]
struct GBufferSample {
    color: Vec3,
    /// The normal in view space.
    normal: Vec3,
    depth: f32,
    ambient: f32,
}

/// The base colour texture of each material that models are baked with.
pub(super) type AlbedoByMaterial = HashMap<MaterialKey, CpuAlbedoTexture>;

/// Bakes a model's impostor: the bytes of its colour slice and its normal slice, with mipmaps. If
/// `is_bare`, the leaves that can fall have.
pub(super) async fn bake(
    model: &ModelWithLods,
    is_bare: bool,
    albedos: &AlbedoByMaterial,
) -> [Vec<u8>; 2] {
    let (mut colors, mut surfaces) = (vec![Vec4::ZERO; SIDE * SIDE], vec![Vec4::ZERO; SIDE * SIDE]);
    for view in 0..VIEWS[0] * VIEWS[1] {
        let (column, row) = (view % VIEWS[0], view / VIEWS[0]);
        let (yaw, pitch) = (TAU * column as f32 / VIEWS[0] as f32, PITCH_STEP * row as f32);
        for (i, sample) in render_view(model, is_bare, albedos, yaw, pitch).iter().enumerate() {
            let Some(sample) = sample else { continue };
            let texel = (row * VIEW_SIZE[1] + i / VIEW_SIZE[0]) / SAMPLES * SIDE
                + (column * VIEW_SIZE[0] + i % VIEW_SIZE[0]) / SAMPLES;
            let surface =
                sample.normal.xy().extend(sample.depth / (MAX_DEPTH * model.radius)) / 2.0 + 0.5;
            colors[texel] += sample.color.extend(1.0) / (SAMPLES * SAMPLES) as f32;
            surfaces[texel] += surface.extend(sample.ambient) / (SAMPLES * SAMPLES) as f32;
        }
        yield_now().await;
    }
    let cut_out = AlphaCoverageMipmaps::new(colors.clone(), VIEWS);
    let colors = cut_out.with_mipmaps(colors, AlphaCoverageMipmaps::encode_color);
    yield_now().await;
    [colors, cut_out.with_mipmaps(surfaces, |surface, _| surface)]
}

/// Copies a baked slice, without its finest mip level, into a quarter of another slice.
pub(super) fn shrink_into(baked: &[u8], slice: &mut [u8], quarter: u8) {
    let (mut from, mut to) =
        (&baked.as_chunks::<4>().0[SIDE * SIDE..], slice.as_chunks_mut::<4>().0);
    for half in (0..SIDE.ilog2()).rev().map(|level| 1 << level) {
        let (left, top) = (usize::from(quarter % 2) * half, usize::from(quarter / 2) * half);
        for (row, texels) in (top..).zip(from[..half * half].chunks(half)) {
            to[2 * half * row + left..][..half].copy_from_slice(texels);
        }
        (from, to) = (&from[half * half..], &mut to[4 * half * half..]);
    }
}

/// Renders the model's coarsest LOD orthographically, without the parts below the ground. `yaw` and
/// `pitch` give the camera's direction from the model, in radians.
fn render_view(
    model: &ModelWithLods,
    is_bare: bool,
    albedos: &AlbedoByMaterial,
    yaw: f32,
    pitch: f32,
) -> Vec<Option<GBufferSample>> {
    let ((sin, cos), (pitch_sin, pitch_cos)) = (yaw.sin_cos(), pitch.sin_cos());
    let (right, to_eye) =
        (Vec3::new(cos, 0.0, -sin), Vec3::new(sin * pitch_cos, pitch_sin, cos * pitch_cos));
    let up = to_eye.cross(right);
    let to_view = |vector: Vec3| Vec3::new(vector.dot(right), vector.dot(up), vector.dot(to_eye));
    let half_height = model.height / 2.0;
    let half_size = Vec2::new(model.radius, half_height * pitch_cos + model.radius * pitch_sin);
    let project = |vertex: &ModelVertex| {
        let place = to_view(vertex.position - Vec3::Y * half_height);
        let ndc = place.xy() / half_size;
        let sample = (0.5 + Vec2::new(0.5, -0.5) * ndc / MARGIN)
            * Vec2::from(VIEW_SIZE.map(|side| side as f32));
        let position = sample.extend(place.z - ndc.y * half_height * pitch_sin);
        let uv = if is_bare && vertex.fall_order > 0.0 { bare_uv(vertex.uv) } else { vertex.uv };
        ModelVertex { position, normal: to_view(vertex.normal), uv, ..*vertex }
    };

    let mut samples: Vec<Option<GBufferSample>> = vec![None; VIEW_SIZE[0] * VIEW_SIZE[1]];
    for submesh in model.level(usize::MAX) {
        let Some(albedo) = albedos.get(&submesh.material_key) else { continue };
        let (vertices, side): (Vec<_>, _) =
            (submesh.vertices.iter().map(project).collect(), albedo.texels.len().isqrt());
        for indices in submesh.indices.as_chunks::<3>().0 {
            let triangle = indices.map(|index| &vertices[index as usize]);
            let heights = indices.map(|index| submesh.vertices[index as usize].position.y);
            rasterize(triangle.map(|vertex| vertex.position.xy()), |i, weights| {
                let depth = interpolate(triangle.map(|vertex| vertex.position.z), weights);
                let is_hidden = samples[i].is_some_and(|sample| sample.depth >= depth);
                if is_hidden || interpolate(heights, weights) <= -f32::EPSILON {
                    return;
                }
                let uv = interpolate(triangle.map(|vertex| vertex.uv), weights);
                let alpha = interpolate(triangle.map(|vertex| vertex.alpha), weights);
                let Some(texel) = albedo.sample(uv, side, alpha) else { return };
                let color = texel * interpolate(triangle.map(|vertex| vertex.color), weights);
                let ambient = interpolate(triangle.map(|vertex| vertex.ambient), weights);
                let normal = interpolate(triangle.map(|vertex| vertex.normal), weights);
                // Normals that face away are bent towards the camera, as the shader does to leaves.
                let normal = normal.with_z(normal.z.max(0.3)).normalize();
                samples[i] = Some(GBufferSample { color, normal, depth, ambient });
            });
        }
    }
    samples
}

/// Blends the values at a triangle's corners by barycentric weights.
fn interpolate<T: VectorSpace<Scalar = f32>>([a, b, c]: [T; 3], weights: Vec3) -> T {
    a * weights.x + b * weights.y + c * weights.z
}

/// Calls `visit` with the index and the barycentric weights of each sample inside a triangle.
fn rasterize([a, b, c]: [Vec2; 3], mut visit: impl FnMut(usize, Vec3)) {
    let inverse_area = (b - a).perp_dot(c - a).recip();
    let [low, high] = [a.min(b).min(c), a.max(b).max(c)]
        .map(|corner| corner.round().as_usizevec2().min(VIEW_SIZE.into()));
    for y in low.y..high.y {
        for x in low.x..high.x {
            let point = Vec2::new(x as f32, y as f32) + 0.5;
            let [weight_a, weight_b] = [(b, c), (c, a)]
                .map(|(from, to)| (to - from).perp_dot(point - from) * inverse_area);
            let weights = Vec3::new(weight_a, weight_b, 1.0 - weight_a - weight_b);
            if weights.cmpge(Vec3::ZERO).all() {
                visit(y * VIEW_SIZE[0] + x, weights);
            }
        }
    }
}
