//! Puts a plant together from limbs and cards of leaves, at two levels of detail.

use std::{f32::consts::TAU, sync::Arc};

use bevy::math::{Vec2, Vec3, Vec3Swizzles};

use super::sprite::Sprite;
use crate::{
    lattice::blend::{mix, saturate},
    scene::plants::model::{Finish, Model, Part, Vertex},
};

/// The golden angle, which never puts one branch right over another.
pub(super) const TURN: f32 = 2.399_963;
/// The simpler level has one spray in this many, each this much larger.
const FEWER: usize = 4;
const LARGER: f32 = 1.7;
/// What a breeze moves the top by, and the tip of a branch, in shares of their lengths.
const TOP_SWAY: f32 = 0.012;
const TIP_SWAY: f32 = 0.025;

/// The outline of a plant's leaves, which is lit as one soft shape.
#[derive(Clone, Copy)]
pub(super) struct Crown {
    pub base: f32,
    pub top: f32,
    pub radius: f32,
    /// The share of the radius at each share of the way up.
    pub profile: fn(f32) -> f32,
    /// How far its lowest leaves face upwards, from -1 to 1.
    pub underside: f32,
}

impl Crown {
    pub fn radius_at(&self, up: f32) -> f32 {
        self.radius * (self.profile)(up)
    }

    /// The way out of it at a point, and the share of the sky that the point sees.
    fn light_at(&self, point: Vec3) -> (Vec3, f32) {
        let up = saturate((point.y - self.base) / (self.top - self.base));
        let out = (point.xz() / self.radius_at(up).max(0.1 * self.radius)).clamp_length_max(1.0);
        let rim = out.length_squared().max(up * up);
        (
            Vec3::new(out.x, mix(self.underside, 1.0, up * up), out.y),
            mix(0.4, 1.0, rim) * mix(0.8, 1.0, up),
        )
    }
}

/// A card with a twig on it.
pub(super) struct Spray {
    pub base: Vec3,
    /// From its base to its tip.
    pub along: Vec3,
    /// About the way that it faces.
    pub facing: Vec3,
    /// Its width over its length.
    pub breadth: f32,
    /// The middle of the bough or the clump that it belongs to.
    pub heart: Vec3,
    pub color: Vec3,
}

pub(super) struct Sketch {
    crown: Crown,
    levels: [Part; 2],
    sprays: usize,
}

impl Sketch {
    pub fn new(crown: Crown) -> Self {
        Self { crown, levels: [(); 2].map(|()| Part::new(Finish::Foliage)), sprays: 0 }
    }

    fn vertex(&self, position: Vec3, normal: Vec3, uv: Vec2) -> Vertex {
        let up = position.y.max(0.0) / self.crown.top;
        let sway = TOP_SWAY * self.crown.top * up * up
            + TIP_SWAY * position.xz().length() * saturate(4.0 * up);
        Vertex {
            sway,
            openness: self.crown.light_at(position).1,
            ..Vertex::new(position, normal, uv)
        }
    }

    fn leaf(&self, position: Vec3, bent: Vec3, uv: Vec2, color: Vec3) -> Vertex {
        let normal = (self.crown.light_at(position).0 + bent).normalize_or(Vec3::Y);
        let vertex = self.vertex(position, normal, uv);
        Vertex { color: color * mix(0.45, 1.0, vertex.openness), is_leaf: true, ..vertex }
    }

    /// A tube through points with their radii, which has so many `sides` at each level, or none.
    pub fn limb(&mut self, path: &[(Vec3, f32)], bark: Sprite, color: Vec3, sides: [usize; 2]) {
        for (level, sides) in sides.into_iter().enumerate().filter(|(_, sides)| *sides > 0) {
            let is_kept = |i: &usize| level == 0 || i.is_multiple_of(2) || i + 1 == path.len();
            let mut across = (path[1].0 - path[0].0).normalize().any_orthonormal_vector();
            let mut vertices = Vec::new();
            for (ring, i) in (0..path.len()).filter(is_kept).enumerate() {
                let along =
                    (path[(i + 1).min(path.len() - 1)].0 - path[i.saturating_sub(1)].0).normalize();
                across = across.reject_from_normalized(along).normalize();
                vertices.extend((0..=sides).map(|side| {
                    let turn = side as f32 / sides as f32;
                    let Vec2 { x, y } = Vec2::from_angle(TAU * turn);
                    let normal = across * x + along.cross(across) * y;
                    // Bark is mirrored both ways, since a square of the texture cannot repeat.
                    let uv = bark.uv(Vec2::new((4.0 * turn - 2.0).abs() - 1.0, (ring % 2) as f32));
                    let vertex = self.vertex(path[i].0 + normal * path[i].1, normal, uv);
                    Vertex { color, openness: vertex.openness.max(0.6), ..vertex }
                }));
            }
            self.levels[level].add_sheet(sides + 1, vertices);
        }
    }

    pub fn spray(&mut self, spray: Spray, sprite: Sprite) {
        let Spray { base, along, facing, breadth, heart, color } = spray;
        let across = along.cross(facing).normalize_or(Vec3::X) * along.length() * breadth / 2.0;
        let face = across.cross(along).normalize();
        self.sprays += 1;
        let levels = if self.sprays.is_multiple_of(FEWER) { 2 } else { 1 };
        for (level, size) in [1.0, LARGER].into_iter().enumerate().take(levels) {
            let corners = [(-1.0, 0.0), (1.0, 0.0), (-1.0, 1.0), (1.0, 1.0)].map(|(x, y)| {
                // It grows mostly inwards, so that both levels have one outline.
                let position = base + along * (0.7 + (y - 0.7) * size) + across * x * size;
                let bent =
                    0.6 * (position - heart).normalize_or_zero() + 0.3 * face * face.y.signum();
                self.leaf(position, bent, sprite.uv(Vec2::new(x, y)), color)
            });
            self.levels[level].add_sheet(2, corners);
        }
    }

    /// One long leaf along a spine, with its edges hanging by `fold` times its half width.
    pub fn frond(
        &mut self,
        spine: &[Vec3],
        half_width: f32,
        fold: f32,
        sprite: Sprite,
        color: Vec3,
    ) {
        let across = (spine[1] - spine[0]).cross(Vec3::Y).normalize_or(Vec3::X);
        for (level, step) in [1, 2].into_iter().enumerate() {
            let rows = spine.iter().enumerate().step_by(step).flat_map(|(i, &middle)| {
                let sketch = &*self;
                [-1.0, 0.0, 1.0f32].map(|x| {
                    let position = middle + (across * x - Vec3::Y * fold * x.abs()) * half_width;
                    let uv = sprite.uv(Vec2::new(x, i as f32 / (spine.len() - 1) as f32));
                    sketch.leaf(position, 0.5 * (Vec3::Y + across * x), uv, color)
                })
            });
            let rows: Vec<_> = rows.collect();
            self.levels[level].add_sheet(3, rows);
        }
    }

    /// Changes every vertex so far.
    pub fn retouch(&mut self, change: impl Fn(&mut Vertex)) {
        self.levels.iter_mut().flat_map(|part| &mut part.vertices).for_each(change);
    }

    pub fn finish(self, footing: f32) -> Arc<Model> {
        Arc::new(Model::new(self.levels.map(|part| vec![part]).into(), footing))
    }
}

/// The points of a trunk from a little under the ground to `top`, with their radii. It flares at its foot.
pub(super) fn trunk(top: Vec3, bow: Vec2, [radius, at_top]: [f32; 2]) -> Vec<(Vec3, f32)> {
    /// Metres from one point to the next, which is what one square of bark covers, and how much that grows.
    const STEP: f32 = 1.1;
    const GROWTH: f32 = 1.14;
    let mut heights = vec![-radius - 0.2, 0.1 * radius, 1.6 * radius];
    let steps =
        (0..).map(|i| STEP.min(top.y / 3.0) * GROWTH.powi(i)).scan(1.6 * radius, |height, step| {
            *height += step;
            Some(*height)
        });
    heights.extend(steps.take_while(|&height| height < 0.95 * top.y).chain([top.y]));
    let point = |height: f32| {
        let up = height.max(0.0) / top.y;
        let aside = top.xz() * up + bow * 4.0 * up * (1.0 - up);
        let flare = 1.0 + 0.5 * (-height.max(-radius / 2.0) / radius).exp();
        (Vec3::new(aside.x, height, aside.y), mix(radius, at_top, up) * flare)
    };
    heights.into_iter().map(point).collect()
}

/// The point of a trunk's middle at a height.
pub(super) fn point_at(trunk: &[(Vec3, f32)], height: f32) -> Vec3 {
    let above = trunk.partition_point(|point| point.0.y < height).clamp(1, trunk.len() - 1);
    let [low, high] = [trunk[above - 1].0, trunk[above].0];
    low.lerp(high, (height - low.y) / (high.y - low.y))
}

/// A level unit vector.
pub(super) fn heading(radians: f32) -> Vec3 {
    Vec2::from_angle(radians).extend(0.0).xzy()
}
