//! Generates trees and shrubs with forking branches: leaf clusters are placed in the crown first,
//! and a branch then grows to each from the nearest suitable point.

use std::sync::Arc;

use bevy::math::{Vec3, Vec3Swizzles, vec3};

use super::{
    builder::{CrownEnvelope, GOLDEN_ANGLE, LeafCard, PlantBuilder, TintedSprite, heading, trunk},
    low_poly,
    sprite::FoliageSpriteKind,
};
use crate::{
    lattice::blend::mix,
    scene::{
        plants::{model::ModelWithLods, species::PlantSpecies},
        rng::SeededRng,
    },
};

/// The parameters of a tree or shrub with forking branches. Lengths are in metres.
#[derive(Clone, Copy)]
pub(super) struct BroadleafSpecies {
    species: PlantSpecies,
    height: f32,
    /// The height at which the crown starts, as a fraction of `height`.
    crown_base: f32,
    /// The radius of the crown.
    radius: f32,
    trunk_radius: f32,
    /// The height up to which there is a single trunk, as a fraction of `height`.
    fork_height: f32,
    /// The number of leaf clusters.
    clusters: u16,
    /// The length of one leaf card.
    card_size: f32,
    /// How much the twigs hang, from -1 (pointing up) to 1 (weeping).
    droop: f32,
    leaves: TintedSprite,
    bark: TintedSprite,
}

const GREY: TintedSprite = (FoliageSpriteKind::RingedBark, vec3(0.75, 0.8, 0.85));

pub(super) const OAK: BroadleafSpecies = BroadleafSpecies {
    species: PlantSpecies::Oak,
    height: 17.0,
    crown_base: 0.24,
    radius: 6.6,
    trunk_radius: 0.42,
    fork_height: 0.36,
    clusters: 60,
    card_size: 1.7,
    droop: 0.0,
    leaves: (FoliageSpriteKind::Oak, Vec3::ONE),
    bark: (FoliageSpriteKind::Bark, Vec3::ONE),
};
pub(super) const BEECH: BroadleafSpecies = BroadleafSpecies {
    species: PlantSpecies::Beech,
    height: 21.0,
    crown_base: 0.27,
    radius: 5.8,
    trunk_radius: 0.33,
    fork_height: 0.55,
    clusters: 64,
    droop: 0.2,
    leaves: (FoliageSpriteKind::Oak, vec3(1.15, 1.2, 0.9)),
    bark: GREY,
    ..OAK
};
pub(super) const BIRCH: BroadleafSpecies = BroadleafSpecies {
    species: PlantSpecies::Birch,
    height: 16.0,
    crown_base: 0.27,
    radius: 3.2,
    trunk_radius: 0.17,
    fork_height: 0.85,
    clusters: 40,
    card_size: 1.35,
    droop: 0.8,
    leaves: (FoliageSpriteKind::Birch, Vec3::ONE),
    bark: (FoliageSpriteKind::PaleBark, Vec3::ONE),
};
pub(super) const PINE: BroadleafSpecies = BroadleafSpecies {
    species: PlantSpecies::Pine,
    height: 21.0,
    crown_base: 0.5,
    radius: 4.0,
    trunk_radius: 0.28,
    fork_height: 0.88,
    clusters: 38,
    card_size: 1.35,
    droop: -0.5,
    leaves: (FoliageSpriteKind::Pine, Vec3::ONE),
    bark: (FoliageSpriteKind::Bark, vec3(1.3, 1.05, 0.9)),
};
pub(super) const COTTONWOOD: BroadleafSpecies = BroadleafSpecies {
    species: PlantSpecies::Cottonwood,
    height: 15.0,
    radius: 5.6,
    clusters: 48,
    leaves: (FoliageSpriteKind::Birch, vec3(1.1, 1.0, 1.0)),
    ..OAK
};
pub(super) const FIG: BroadleafSpecies = BroadleafSpecies {
    species: PlantSpecies::Fig,
    height: 18.0,
    crown_base: 0.35,
    radius: 7.2,
    fork_height: 0.4,
    card_size: 1.9,
    droop: 0.2,
    leaves: (FoliageSpriteKind::Fig, Vec3::ONE),
    bark: GREY,
    ..OAK
};
pub(super) const KAPOK: BroadleafSpecies = BroadleafSpecies {
    species: PlantSpecies::Kapok,
    height: 27.0,
    crown_base: 0.66,
    radius: 8.0,
    trunk_radius: 0.5,
    fork_height: 0.68,
    leaves: (FoliageSpriteKind::Oak, vec3(1.1, 1.15, 0.9)),
    ..FIG
};
pub(super) const JUNIPER: BroadleafSpecies = BroadleafSpecies {
    species: PlantSpecies::Juniper,
    height: 4.4,
    crown_base: 0.05,
    radius: 2.2,
    trunk_radius: 0.17,
    fork_height: 0.2,
    clusters: 22,
    card_size: 0.85,
    leaves: (FoliageSpriteKind::Spruce, vec3(1.5, 1.15, 1.4)),
    bark: (FoliageSpriteKind::Bark, Vec3::splat(1.5)),
    ..PINE
};
pub(super) const YOUNG_BIRCH: BroadleafSpecies = BroadleafSpecies {
    height: 6.0,
    radius: 1.4,
    trunk_radius: 0.05,
    clusters: 14,
    card_size: 0.85,
    droop: 0.3,
    ..BIRCH
};
pub(super) const YOUNG_BEECH: BroadleafSpecies = BroadleafSpecies {
    height: 5.5,
    radius: 2.0,
    trunk_radius: 0.055,
    clusters: 15,
    card_size: 1.0,
    ..BEECH
};
pub(super) const YOUNG_FIG: BroadleafSpecies = BroadleafSpecies {
    species: PlantSpecies::Fig,
    leaves: (FoliageSpriteKind::Fig, vec3(1.2, 1.25, 1.0)),
    card_size: 1.2,
    ..YOUNG_BEECH
};
pub(super) const SHRUB: BroadleafSpecies = BroadleafSpecies {
    species: PlantSpecies::Shrub,
    height: 1.9,
    crown_base: 0.02,
    radius: 1.3,
    trunk_radius: 0.04,
    fork_height: 0.1,
    clusters: 14,
    card_size: 0.7,
    droop: -0.2,
    leaves: (FoliageSpriteKind::Oak, vec3(1.2, 1.1, 1.0)),
    ..OAK
};
pub(super) const BROAD_SHRUB: BroadleafSpecies = BroadleafSpecies {
    species: PlantSpecies::Fig,
    leaves: (FoliageSpriteKind::Fig, vec3(1.3, 1.3, 1.0)),
    card_size: 0.9,
    ..SHRUB
};
pub(super) const SAGE: BroadleafSpecies = BroadleafSpecies {
    species: PlantSpecies::Sage,
    height: 0.95,
    radius: 0.75,
    trunk_radius: 0.025,
    clusters: 8,
    card_size: 0.45,
    droop: -0.7,
    leaves: (FoliageSpriteKind::Larch, vec3(2.0, 1.4, 3.2)),
    ..SHRUB
};

/// A joint in the skeleton of the trunk and branches.
struct BranchNode {
    position: Vec3,
    parent: Option<usize>,
    /// The number of leaf clusters that the node carries, which sets its thickness.
    load: f32,
}

impl BroadleafSpecies {
    const CARDS_PER_CLUSTER: u8 = 14;
    /// The number of nodes on a branch, not counting the node that it forks from.
    const JOINTS: u8 = 3;
    /// A branch that carries fewer leaf clusters than this is left out of the coarse LOD.
    const MAIN_LOAD: f32 = 4.0;

    pub fn generate(mut self, is_low_poly: bool, rng: &mut SeededRng) -> Arc<ModelWithLods> {
        if is_low_poly {
            // A few large lumps take the place of the many clusters of leaves.
            (self.clusters, self.card_size) = ((self.clusters / 7).max(2), 0.62 * self.radius);
        }
        // The crown is egg-shaped, and widest a little below its middle.
        let profile =
            |up: f32| (1.0 - (2.0 * mix(0.06, 1.0, up).powf(0.8) - 1.0).powi(2)).max(0.0).sqrt();
        let (base, top) = (self.crown_base * self.height, self.height);
        let crown = CrownEnvelope { base, top, radius: self.radius, profile, underside: -0.05 };
        let fork = self.fork_height * self.height;
        let stem_top = (rng.direction_2d() * 0.05 * fork).extend(fork).xzy();
        let mut stem = trunk(stem_top, rng.direction_2d() * 0.025 * fork, [self.trunk_radius; 2]);
        let mut nodes = Vec::new();
        for (i, &(position, _)) in stem.iter().enumerate() {
            nodes.push(BranchNode { position, parent: i.checked_sub(1), load: 0.0 });
        }

        let mut clusters: Vec<Vec3> =
            (0..self.clusters).map(|cluster| self.place_cluster(&crown, cluster, rng)).collect();
        clusters.sort_by(|a, b| b.xz().length().total_cmp(&a.xz().length()));
        let top_cluster = stem[stem.len() - 1].0.with_y((top - self.card_size).max(1.05 * fork));
        clusters.insert(0, top_cluster);
        let branches: Vec<_> =
            clusters.iter().map(|&cluster| self.grow_branch(cluster, &mut nodes, rng)).collect();

        // Pipe model: a limb's cross-section is about the sum of those of the limbs it forks into.
        let radius =
            |load: f32| self.trunk_radius * (load.max(0.5) / clusters.len() as f32).powf(0.55);
        let mut builder = PlantBuilder::new(self.species, crown, is_low_poly);
        for (point, node) in stem.iter_mut().zip(&nodes) {
            point.1 = point.1 * radius(node.load) / self.trunk_radius;
        }
        builder.add_limb(&stem, self.bark, if self.trunk_radius > 0.1 { [10, 4] } else { [6, 3] });
        builder.add_roots(self.trunk_radius, self.bark);
        for first in branches {
            let joints = &nodes[first..][..Self::JOINTS.into()];
            let BranchNode { parent, load, .. } = joints[0];
            let start = parent.map(|parent| (nodes[parent].position, 1.15 * radius(load)));
            let rest = joints.iter().map(|node| (node.position, radius(node.load)));
            let path: Vec<_> = start.into_iter().chain(rest).collect();
            let sides = if load < Self::MAIN_LOAD { [3, 0] } else { [6, 3] };
            builder.add_limb(&path, self.bark, sides);
        }
        clusters.into_iter().for_each(|center| self.add_leaves(&mut builder, center, rng));
        builder.build(self.trunk_radius)
    }

    /// The centre of leaf cluster number `cluster`. Clusters spiral up the crown, mostly near its
    /// surface.
    fn place_cluster(self, crown: &CrownEnvelope, cluster: u16, rng: &mut SeededRng) -> Vec3 {
        let up = (f32::from(cluster) + 0.5) / f32::from(self.clusters);
        let out = (crown.radius_at(up) - 0.6 * self.card_size).max(0.0)
            * mix(1.15, 0.45, rng.between(0.0..1.0).powi(2));
        let height = mix(crown.base + 0.4 * self.card_size, crown.top - 0.7 * self.card_size, up);
        heading(GOLDEN_ANGLE * f32::from(cluster) + rng.within(0.5)) * out
            + Vec3::Y * (height + rng.within(0.3) * self.card_size)
    }

    /// Grows a branch from the cheapest existing node to a leaf cluster, and returns the index of
    /// the branch's first node.
    fn grow_branch(self, cluster: Vec3, nodes: &mut Vec<BranchNode>, rng: &mut SeededRng) -> usize {
        let cost = |node: &BranchNode| {
            let direction = cluster - node.position;
            let is_too_low = node.position.y < 0.75 * self.crown_base * self.height;
            let is_too_near = direction.length() < 0.2 * self.card_size;
            // Prefer branches that are short, rise, and lead away from the trunk.
            direction.length()
                + 1.2 * (0.5 * direction.xz().length() - direction.y).max(0.0)
                + 0.3 * node.position.xz().length()
                + if is_too_low || is_too_near { self.height } else { 0.0 }
        };
        let by_cost = |&a: &usize, &b: &usize| cost(&nodes[a]).total_cmp(&cost(&nodes[b]));
        let from = (0..nodes.len()).min_by(by_cost).unwrap_or(0);
        let mut carrier = Some(from);
        while let Some(node) = carrier.map(|index| &mut nodes[index]) {
            node.load += 1.0;
            carrier = node.parent;
        }
        let (start, first) = (nodes[from].position, nodes.len());
        for joint in 1..=Self::JOINTS {
            let t = f32::from(joint) / f32::from(Self::JOINTS);
            let bow = rng.direction() * 0.3 + Vec3::Y * 0.3 * self.droop;
            let bend = bow * t * (1.0 - t) * start.distance(cluster);
            let parent = Some(if joint == 1 { from } else { nodes.len() - 1 });
            nodes.push(BranchNode { position: start.lerp(cluster, t) + bend, parent, load: 1.0 });
        }
        first
    }

    fn add_leaves(self, builder: &mut PlantBuilder, center: Vec3, rng: &mut SeededRng) {
        let (out, color) =
            (center.with_y(0.0).normalize_or_zero(), self.leaves.1 * rng.between(0.82..1.18));
        if builder.is_low_poly {
            let lump = low_poly::lump(center, self.card_size * rng.between(0.85..1.1), rng);
            return builder.add_mass(lump, (self.leaves.0, color));
        }
        for _ in 0..Self::CARDS_PER_CLUSTER {
            let outwards = rng.direction() * vec3(1.0, 0.65, 1.0) + 0.35 * out;
            let direction = (outwards - Vec3::Y * 0.6 * self.droop).normalize_or(Vec3::Y);
            let card = LeafCard {
                base: center + (rng.direction() * 0.3 - direction * 0.1) * self.card_size,
                along: direction * self.card_size * rng.between(0.8..1.2),
                facing: Vec3::Y * 0.6 + out * 0.4 + rng.direction(),
                aspect: 0.95,
                center: center - Vec3::Y * 0.25 * self.card_size,
                color,
            };
            builder.add_card(card, self.leaves.0);
        }
    }
}
