//! Builds a plant mesh from tubes (trunks and branches) and textured leaf cards, at two LODs at
//! once.

use std::{f32::consts::TAU, sync::Arc};

use bevy::math::{Vec2, Vec3, Vec3Swizzles, Vec4};

use super::sprite::FoliageSpriteKind;
use crate::{
    lattice::blend::{mix, saturate},
    scene::plants::{
        model::{MaterialKey, ModelVertex, ModelWithLods, NaturalColors, Submesh},
        species::PlantSpecies,
    },
};

/// The golden angle in radians. Branches that are spaced by it never line up above each other.
pub(super) const GOLDEN_ANGLE: f32 = 2.399_963;
/// The coarse LOD keeps one leaf card in this many.
const CARDS_PER_COARSE_CARD: usize = 4;
/// The factor by which the coarse LOD enlarges its leaf cards, to keep the crown full.
const COARSE_CARD_SCALE: f32 = 1.7;
/// How far a breeze moves a plant's top, as a fraction of the plant's height.
const TOP_SWAY: f32 = 0.012;
/// How far a breeze moves a branch tip, as a fraction of its distance from the trunk.
const TIP_SWAY: f32 = 0.025;
/// Brightens low-poly foliage, which has no sunlit leaves to liven it.
const LOW_POLY_GAIN: f32 = 1.25;
/// The tint of furrowed bark on which moss grows.
pub(super) const MOSS: Vec3 = Vec3::new(0.7, 1.25, 0.45);
/// The tint of the palest patches of bark, and the most that a limb bulges as a fraction of its radius.
const LICHEN: Vec3 = Vec3::new(1.5, 1.55, 1.4);
const GNARL: f32 = 0.13;
/// A trunk of at least this radius in metres has roots, and moss on its foot.
const ROOTED_FROM: f32 = 0.15;
const ROOTS: u8 = 6;
/// The height in metres up to which moss climbs a trunk, on its shady side.
const MOSS_HEIGHT: f32 = 1.7;
/// The corners of a card in two rows: X from -1 to 1 across it, and Y from 0 to 1 along it.
pub(super) const CARD_CORNERS: [(f32, f32); 4] = [(-1.0, 0.0), (1.0, 0.0), (-1.0, 1.0), (1.0, 1.0)];

/// A sprite of the atlas, and the linear colour that multiplies it.
pub(super) type TintedSprite = (FoliageSpriteKind, Vec3);

/// The outline of a plant's foliage, in metres. Leaf normals and ambient occlusion come from this
/// shape, so that the crown is lit as one soft volume.
#[derive(Clone, Copy)]
pub(super) struct CrownEnvelope {
    pub base: f32,
    pub top: f32,
    pub radius: f32,
    /// Maps a height in the crown, from 0 at the base to 1 at the top, to a fraction of `radius`.
    pub profile: fn(f32) -> f32,
    /// The Y component of the lowest leaves' normals, from -1 (facing down) to 1 (facing up).
    pub underside: f32,
}

impl CrownEnvelope {
    pub fn radius_at(&self, up: f32) -> f32 {
        self.radius * (self.profile)(up)
    }

    /// The crown's outward normal (not normalised) at a point, and the fraction of the sky seen
    /// there.
    fn light_at(&self, point: Vec3) -> (Vec3, f32) {
        let up = saturate((point.y - self.base) / (self.top - self.base));
        let out = (point.xz() / self.radius_at(up).max(0.1 * self.radius)).clamp_length_max(1.0);
        let rim = out.length_squared().max(up * up);
        let normal = Vec3::new(out.x, mix(self.underside, 1.0, up * up), out.y);
        (normal, mix(0.4, 1.0, rim) * mix(0.8, 1.0, up))
    }
}

/// A quad that is textured with a leafy twig.
pub(super) struct LeafCard {
    pub base: Vec3,
    /// The vector from the card's base to its tip.
    pub along: Vec3,
    /// The approximate direction that the card faces.
    pub facing: Vec3,
    /// The card's width divided by its length.
    pub aspect: f32,
    /// The centre of the card's bough or leaf cluster, from which its normals bend away.
    pub center: Vec3,
    pub color: Vec3,
}

pub(super) struct PlantBuilder {
    crown: CrownEnvelope,
    levels: [Submesh; 2],
    card_count: usize,
    species: PlantSpecies,
    pub is_low_poly: bool,
    /// The sums of the albedos of the bark's vertices and of the leaves', with their counts in W.
    albedos: [Vec4; 2],
}

impl PlantBuilder {
    pub fn new(species: PlantSpecies, crown: CrownEnvelope, is_low_poly: bool) -> Self {
        let levels = [(); 2].map(|()| Submesh::new(MaterialKey::Foliage));
        Self { crown, levels, card_count: 0, species, is_low_poly, albedos: [Vec4::ZERO; 2] }
    }

    /// Adds a grid of vertices with one sprite to an LOD. A low-poly plant's atlas is white, so its
    /// vertices take the sprite's colour.
    fn add_grid(
        &mut self,
        level: usize,
        width: usize,
        sprite: FoliageSpriteKind,
        mut vertices: Vec<ModelVertex>,
    ) {
        for vertex in &mut vertices {
            let gain = if self.is_low_poly && vertex.is_leaf { LOW_POLY_GAIN } else { 1.0 };
            let albedo = gain * vertex.color * sprite.mean_color();
            if !vertex.is_leaf || sprite != FoliageSpriteKind::Twigs {
                self.albedos[usize::from(vertex.is_leaf)] += albedo.extend(1.0);
            }
            vertex.color = if self.is_low_poly { albedo } else { vertex.color };
        }
        self.levels[level].add_grid(width, vertices);
    }

    /// The fall order of the next leaves. It is never 0 or 1, so all leaves fall, and all return.
    fn next_fall_order(&mut self) -> f32 {
        self.card_count += 1;
        let order = mix(0.05, 0.95, (self.card_count as f32 * GOLDEN_ANGLE / TAU).fract());
        if self.species.sheds_leaves() { order } else { 0.0 }
    }

    fn vertex(&self, position: Vec3, normal: Vec3, uv: Vec2) -> ModelVertex {
        let up = position.y.max(0.0) / self.crown.top;
        let sway = TOP_SWAY * self.crown.top * up * up
            + TIP_SWAY * position.xz().length() * saturate(4.0 * up);
        let ambient = self.crown.light_at(position).1;
        ModelVertex { sway, ambient, ..ModelVertex::new(position, normal, uv) }
    }

    fn leaf(&self, position: Vec3, normal_bias: Vec3, uv: Vec2, color: Vec3) -> ModelVertex {
        let normal = (self.crown.light_at(position).0 + normal_bias).normalize_or(Vec3::Y);
        let vertex = self.vertex(position, normal, uv);
        // Leaves near the ground are shaded by those above, which seats a bush on the ground.
        let seated = mix(0.55, 1.0, saturate(position.y / (0.4 * self.crown.top).min(0.8)));
        ModelVertex {
            color: color * seated * mix(0.45, 1.0, vertex.ambient),
            is_leaf: true,
            ..vertex
        }
    }

    /// Adds a trunk or a branch: a tube along `path`, a list of points with radii. `sides` is the
    /// number of sides at each LOD, where 0 leaves the tube out.
    pub fn add_limb(&mut self, path: &[(Vec3, f32)], bark: TintedSprite, sides: [usize; 2]) {
        let (bark, color) = bark;
        // Facets would show a change of LOD, so a low-poly plant has only one.
        let sides = if self.is_low_poly { [sides[0].min(5), 0] } else { sides };
        for (level, sides) in sides.into_iter().enumerate().filter(|(_, sides)| *sides > 0) {
            let is_kept = |i: &usize| {
                (level == 0 && !self.is_low_poly) || i.is_multiple_of(2) || i + 1 == path.len()
            };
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
                    // The UVs are mirrored in both directions, since an atlas sprite cannot repeat.
                    let uv = bark.uv(Vec2::new((4.0 * turn - 2.0).abs() - 1.0, (ring % 2) as f32));
                    let [bulge, stain] =
                        if self.is_low_poly { [0.0; 2] } else { gnarl(path[i].0, normal) };
                    let vertex =
                        self.vertex(path[i].0 + normal * path[i].1 * (1.0 + bulge), normal, uv);
                    let color = color * Vec3::ONE.lerp(LICHEN, stain);
                    ModelVertex { color, ambient: vertex.ambient.max(0.6), ..vertex }
                }));
            }
            self.add_grid(level, sides + 1, bark, vertices);
        }
    }

    /// Adds roots that spread from the foot of a trunk, and moss on both. Call it right after the
    /// trunk is added.
    pub fn add_roots(&mut self, radius: f32, bark: TintedSprite) {
        if radius < ROOTED_FROM || self.is_low_poly {
            return;
        }
        for root in (0..ROOTS).map(f32::from) {
            let (turn, vigour) =
                (GOLDEN_ANGLE * root + 9.0 * radius, 0.7 + 0.6 * (0.618 * root).fract());
            // Each row is the distance from the axis, the height and the radius, in trunk radii.
            let path = [
                [0.45, 2.6, 0.5],
                [1.15, 0.85, 0.5],
                [2.1, 0.25, 0.36],
                [3.3, -0.05, 0.26],
                [4.2, -0.7, 0.16],
            ];
            let path = path.map(|[out, up, thickness]: [f32; 3]| {
                let way = heading(turn + 0.09 * out * (2.0 * root).sin());
                ((way * out * vigour + Vec3::Y * up) * radius, thickness * vigour * radius)
            });
            self.add_limb(&path, bark, [5, 0]);
        }
        let moss = 1.15 * MOSS * FoliageSpriteKind::Bark.mean_color() / bark.0.mean_color();
        self.edit_vertices(|vertex| {
            let reach = MOSS_HEIGHT * (0.65 + 0.35 * vertex.normal.x + 0.3 * vertex.normal.y);
            vertex.color = vertex
                .color
                .lerp(moss, saturate(0.85 * (1.0 - vertex.position.y / reach.max(0.1))));
            vertex.sway *= saturate(vertex.position.y - 1.0);
        });
    }

    pub fn add_card(&mut self, card: LeafCard, sprite: FoliageSpriteKind) {
        let LeafCard { base, along, facing, aspect, center, color } = card;
        let across = along.cross(facing).normalize_or(Vec3::X) * along.length() * aspect / 2.0;
        let face = across.cross(along).normalize();
        let fall_order = self.next_fall_order();
        let levels = if self.card_count.is_multiple_of(CARDS_PER_COARSE_CARD) { 2 } else { 1 };
        for (level, size) in [1.0, COARSE_CARD_SCALE].into_iter().enumerate().take(levels) {
            let corners = CARD_CORNERS.map(|(x, y)| {
                // An enlarged card grows mostly inwards, so both LODs have the same silhouette.
                let position = base + along * (0.7 + (y - 0.7) * size) + across * x * size;
                let normal_bias =
                    0.6 * (position - center).normalize_or_zero() + 0.3 * face * face.y.signum();
                let leaf = self.leaf(position, normal_bias, sprite.uv(Vec2::new(x, y)), color);
                ModelVertex { fall_order, ..leaf }
            });
            self.add_grid(level, 2, sprite, corners.into());
        }
    }

    /// Adds a solid mass of low-poly foliage around an upright axis, from rings of points that each
    /// end with their first.
    pub fn add_mass(&mut self, rings: Vec<Vec<Vec3>>, (sprite, color): TintedSprite) {
        let (fall_order, width) = (self.next_fall_order(), rings[0].len());
        let middle = rings.iter().flatten().sum::<Vec3>() / (rings.len() * width) as f32;
        let vertices = rings.into_iter().flatten().map(|position| {
            let vertex = self.vertex(position, position - middle, sprite.uv(Vec2::Y * 0.5));
            ModelVertex {
                color,
                is_leaf: true,
                fall_order,
                ambient: vertex.ambient.max(0.7),
                ..vertex
            }
        });
        self.add_grid(0, width, sprite, vertices.collect());
    }

    /// Adds one long leaf along `spine`. Its edges hang down by `fold` times `half_width`.
    pub fn add_frond(&mut self, spine: &[Vec3], half_width: f32, fold: f32, leaf: TintedSprite) {
        let (sprite, color) = leaf;
        let across = (spine[1] - spine[0]).cross(Vec3::Y).normalize_or(Vec3::X);
        let steps: &[usize] = if self.is_low_poly { &[2] } else { &[1, 2] };
        for (level, &step) in steps.iter().enumerate() {
            let mut vertices = Vec::new();
            for (i, &middle) in spine.iter().enumerate().step_by(step) {
                let t = i as f32 / (spine.len() - 1) as f32;
                // Without a sprite to cut it out, the leaf needs an outline of its own.
                let half_width =
                    half_width * if self.is_low_poly { (0.1 + 2.2 * t) * (1.0 - t) } else { 1.0 };
                for x in [-1.0, 0.0, 1.0f32] {
                    let position = middle + (across * x - Vec3::Y * fold * x.abs()) * half_width;
                    let uv = sprite.uv(Vec2::new(x, t));
                    vertices.push(self.leaf(position, 0.5 * (Vec3::Y + across * x), uv, color));
                }
            }
            self.add_grid(level, 3, sprite, vertices);
        }
    }

    /// Applies `change` to every vertex added so far, at both LODs.
    pub fn edit_vertices(&mut self, change: impl Fn(&mut ModelVertex)) {
        self.levels.iter_mut().flat_map(|submesh| &mut submesh.vertices).for_each(change);
    }

    pub fn build(self, footprint: f32) -> Arc<ModelWithLods> {
        let [fine, coarse] = self.levels;
        let levels = match self.is_low_poly {
            true => vec![vec![fine.faceted()]],
            false => vec![vec![fine], vec![coarse]],
        };
        let [bark, leaves] =
            self.albedos.map(|sum| if sum.w > 0.0 { sum.truncate() / sum.w } else { Vec3::ONE });
        let natural = Some(NaturalColors { species: self.species, leaves, bark });
        Arc::new(ModelWithLods { natural, ..ModelWithLods::new(levels, footprint) })
    }
}

/// How a limb differs from a clean tube at a point of its centre line, on the side that `normal` faces:
/// the fraction by which it bulges, and how pale its bark is, from -1 to 1.
fn gnarl(centre: Vec3, normal: Vec3) -> [f32; 2] {
    let wave = |turns: Vec3, along: f32| (normal.dot(turns) + along * centre.element_sum()).sin();
    let bulge = wave(Vec3::new(3.1, 0.0, 1.7), 0.9) + wave(Vec3::new(-2.3, 1.0, 4.4), 2.3);
    let stain = wave(Vec3::new(1.9, 0.0, -2.2), 1.3) + wave(Vec3::new(4.0, 2.0, 1.1), 3.1);
    [GNARL * bulge / 2.0, stain / 2.0]
}

/// The centre line of a trunk, as points with radii, from just below the ground up to `top`. `bow`
/// displaces the trunk's middle sideways, and the base flares out.
pub(super) fn trunk(top: Vec3, bow: Vec2, [radius, at_top]: [f32; 2]) -> Vec<(Vec3, f32)> {
    /// The distance in metres between the lowest rings. One bark sprite spans each gap.
    const STEP: f32 = 1.1;
    /// The ratio of each gap between rings to the gap below it.
    const GROWTH: f32 = 1.14;
    let mut heights = vec![-radius - 0.2, 0.1 * radius, 1.6 * radius];
    let steps = (0..).map(|i| STEP.min(top.y / 3.0) * GROWTH.powi(i));
    let rings = steps.scan(1.6 * radius, |height, step| {
        *height += step;
        Some(*height)
    });
    heights.extend(rings.take_while(|&height| height < 0.95 * top.y).chain([top.y]));
    let point = |height: f32| {
        let up = height.max(0.0) / top.y;
        let offset = top.xz() * up + bow * 4.0 * up * (1.0 - up);
        let flare = 1.0 + 0.5 * (-height.max(-radius / 2.0) / radius).exp();
        (Vec3::new(offset.x, height, offset.y), mix(radius, at_top, up) * flare)
    };
    heights.into_iter().map(point).collect()
}

/// The point on a trunk's centre line at a given height.
pub(super) fn point_at(trunk: &[(Vec3, f32)], height: f32) -> Vec3 {
    let above = trunk.partition_point(|point| point.0.y < height).clamp(1, trunk.len() - 1);
    let [low, high] = [trunk[above - 1].0, trunk[above].0];
    low.lerp(high, (height - low.y) / (high.y - low.y))
}

/// The horizontal unit vector at an angle from +X towards +Z.
pub(super) fn heading(radians: f32) -> Vec3 {
    Vec2::from_angle(radians).extend(0.0).xzy()
}
