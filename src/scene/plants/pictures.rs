//! Draws a model from all round, on the CPU, for the cards that stand in for it from afar.
//!
//! A model gets two slices of an array. One has colour and alpha. The other has the normal across and up
//! the view, the depth in front of the card, and the openness. `vertex.wgsl` puts the card in the same place.

use std::f32::consts::TAU;

use bevy::{
    math::{Affine2, Vec2, Vec3, Vec3Swizzles, Vec4, Vec4Swizzles},
    platform::collections::HashMap,
    tasks::futures_lite::future::yield_now,
};

use super::model::{Finish, Model, Vertex};
use crate::scene::texture::CutOut;

/// Texels on a side of a slice.
pub(super) const SIDE: usize = 512;
/// Views round the model, and rows of them from the level upwards, with the radians between rows.
const VIEWS: [usize; 2] = [8, 4];
const RISE: f32 = 0.42;
/// A view's size over the model's, so that mipmaps keep neighbours apart.
const MARGIN: f32 = 1.1;
/// The depth at either end of the range, in radii.
const DEEPEST: f32 = 1.5;
/// Samples along a side of a texel.
const SAMPLES: usize = 2;
const VIEW: [usize; 2] = [SIDE / VIEWS[0] * SAMPLES, SIDE / VIEWS[1] * SAMPLES];

/// The colour of a material.
pub(super) struct Swatch {
    /// A square that repeats, row by row, in linear colour.
    pub texels: Vec<Vec4>,
    /// The alpha under which it is cut out.
    pub cutoff: f32,
    pub uv_transform: Affine2,
}

impl Swatch {
    fn at(&self, uv: Vec2, side: usize, alpha: f32) -> Option<Vec3> {
        let uv = self.uv_transform.transform_point2(uv);
        let texel =
            ((uv - uv.floor()) * side as f32).as_usizevec2().min((side - 1, side - 1).into());
        Some(self.texels[texel.y * side + texel.x])
            .filter(|color| color.w * alpha >= self.cutoff)
            .map(Vec4::xyz)
    }
}

/// The nearest thing that one sample sees.
#[derive(Clone, Copy)]
struct Seen {
    color: Vec3,
    /// In the view's space.
    normal: Vec3,
    depth: f32,
    openness: f32,
}

/// The two slices of a model, with their mipmaps.
pub(super) async fn slices(model: &Model, swatches: &HashMap<Finish, Swatch>) -> [Vec<u8>; 2] {
    let (mut colors, mut surfaces) = (vec![Vec4::ZERO; SIDE * SIDE], vec![Vec4::ZERO; SIDE * SIDE]);
    for (column, row) in
        (0..VIEWS[1]).flat_map(|row| (0..VIEWS[0]).map(move |column| (column, row)))
    {
        let samples =
            view(model, swatches, TAU * column as f32 / VIEWS[0] as f32, RISE * row as f32);
        for (i, seen) in
            samples.iter().enumerate().filter_map(|(i, seen)| Some((i, seen.as_ref()?)))
        {
            let texel = (row * VIEW[1] + i / VIEW[0]) / SAMPLES * SIDE
                + (column * VIEW[0] + i % VIEW[0]) / SAMPLES;
            let surface =
                seen.normal.xy().extend(seen.depth / (DEEPEST * model.radius)) / 2.0 + 0.5;
            colors[texel] += seen.color.extend(1.0) / (SAMPLES * SAMPLES) as f32;
            surfaces[texel] += surface.extend(seen.openness) / (SAMPLES * SAMPLES) as f32;
        }
        yield_now().await;
    }
    let cut_out = CutOut::new(colors.clone(), VIEWS);
    let colors = cut_out.with_mipmaps(colors, CutOut::color);
    yield_now().await;
    [colors, cut_out.with_mipmaps(surfaces, |surface, _| surface)]
}

/// The model's coarsest level, from so many radians round it and above it.
fn view(
    model: &Model,
    swatches: &HashMap<Finish, Swatch>,
    turn: f32,
    rise: f32,
) -> Vec<Option<Seen>> {
    let ((sin, cos), (rise_sin, rise_cos)) = (turn.sin_cos(), rise.sin_cos());
    let (right, to_eye) =
        (Vec3::new(cos, 0.0, -sin), Vec3::new(sin * rise_cos, rise_sin, cos * rise_cos));
    let turned =
        |way: Vec3| Vec3::new(way.dot(right), way.dot(to_eye.cross(right)), way.dot(to_eye));
    let half_height = model.height / 2.0;
    let half_size = Vec2::new(model.radius, half_height * rise_cos + model.radius * rise_sin);
    let in_view = |vertex: &Vertex| {
        let place = turned(vertex.position - Vec3::Y * half_height);
        let share = place.xy() / half_size;
        let sample = (0.5 + Vec2::new(0.5, -0.5) * share / MARGIN)
            * Vec2::from(VIEW.map(|side| side as f32));
        Vertex {
            position: sample.extend(place.z - share.y * half_height * rise_sin),
            normal: turned(vertex.normal),
            ..*vertex
        }
    };

    let mut samples: Vec<Option<Seen>> = vec![None; VIEW[0] * VIEW[1]];
    for part in model.level(usize::MAX) {
        let Some(swatch) = swatches.get(&part.finish) else { continue };
        let (vertices, side): (Vec<_>, _) =
            (part.vertices.iter().map(in_view).collect(), swatch.texels.len().isqrt());
        for corners in part.corners.as_chunks::<3>().0 {
            let [a, b, c] = corners.map(|corner| &vertices[corner as usize]);
            let height =
                Vec3::from(corners.map(|corner| part.vertices[corner as usize].position.y));
            fill([a, b, c].map(|vertex| vertex.position.xy()), |i, weights| {
                let depth = weights.dot(Vec3::new(a.position.z, b.position.z, c.position.z));
                if samples[i].is_none_or(|seen| seen.depth < depth)
                    && weights.dot(height) > -f32::EPSILON
                    && let Some(color) = swatch.at(
                        a.uv * weights.x + b.uv * weights.y + c.uv * weights.z,
                        side,
                        weights.dot(Vec3::new(a.alpha, b.alpha, c.alpha)),
                    )
                {
                    let blend = |part: fn(&Vertex) -> Vec3| {
                        part(a) * weights.x + part(b) * weights.y + part(c) * weights.z
                    };
                    let openness = weights.dot(Vec3::new(a.openness, b.openness, c.openness));
                    let normal = blend(|vertex| vertex.normal);
                    // What faces away is seen as its leaves are: turned towards the eye.
                    let normal = normal.with_z(normal.z.max(0.3)).normalize();
                    samples[i] = Some(Seen {
                        color: color * blend(|vertex| vertex.color),
                        normal,
                        depth,
                        openness,
                    });
                }
            });
        }
    }
    samples
}

/// Calls `visit` with the index of each sample within a triangle, and the weights of its corners there.
fn fill([a, b, c]: [Vec2; 3], mut visit: impl FnMut(usize, Vec3)) {
    let per_area = (b - a).perp_dot(c - a).recip();
    let [low, high] = [a.min(b).min(c), a.max(b).max(c)]
        .map(|corner| corner.round().as_usizevec2().min(VIEW.into()));
    for y in low.y..high.y {
        for x in low.x..high.x {
            let point = Vec2::new(x as f32, y as f32) + 0.5;
            let [of_a, of_b] =
                [(b, c), (c, a)].map(|(from, to)| (to - from).perp_dot(point - from) * per_area);
            let weights = Vec3::new(of_a, of_b, 1.0 - of_a - of_b);
            if weights.cmpge(Vec3::ZERO).all() {
                visit(y * VIEW[0] + x, weights);
            }
        }
    }
}
