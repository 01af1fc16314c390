//! Trees and shrubs whose branches fork their way out to clumps of leaves.

use std::sync::Arc;

use bevy::math::{Vec3, Vec3Swizzles};

use super::{
    sketch::{Crown, Sketch, Spray, TURN, heading, trunk},
    sprite::Sprite,
};
use crate::{
    lattice::blend::mix,
    scene::{dice::Dice, plants::model::Model},
};

/// Lengths are in metres.
#[derive(Clone, Copy)]
pub(super) struct Broadleaf {
    height: f32,
    /// The share of its height that is under its crown.
    bole: f32,
    radius: f32,
    /// The radius of its trunk.
    girth: f32,
    /// The share of its height up to which it has one trunk.
    leader: f32,
    clumps: u16,
    /// The length of one card of leaves.
    spray: f32,
    /// How much its twigs hang, from -1 to 1.
    droop: f32,
    leaves: (Sprite, Vec3),
    bark: (Sprite, Vec3),
}

const GREY: (Sprite, Vec3) = (Sprite::RingedBark, Vec3::new(0.75, 0.8, 0.85));

pub(super) const OAK: Broadleaf = Broadleaf {
    height: 17.0,
    bole: 0.24,
    radius: 6.6,
    girth: 0.42,
    leader: 0.36,
    clumps: 60,
    spray: 1.7,
    droop: 0.0,
    leaves: (Sprite::Oak, Vec3::ONE),
    bark: (Sprite::Bark, Vec3::ONE),
};
pub(super) const BEECH: Broadleaf = Broadleaf {
    height: 21.0,
    bole: 0.27,
    radius: 5.8,
    girth: 0.33,
    leader: 0.55,
    clumps: 64,
    droop: 0.2,
    leaves: (Sprite::Oak, Vec3::new(1.15, 1.2, 0.9)),
    bark: GREY,
    ..OAK
};
pub(super) const BIRCH: Broadleaf = Broadleaf {
    height: 16.0,
    bole: 0.27,
    radius: 3.2,
    girth: 0.17,
    leader: 0.85,
    clumps: 40,
    spray: 1.35,
    droop: 0.8,
    leaves: (Sprite::Birch, Vec3::ONE),
    bark: (Sprite::PaleBark, Vec3::ONE),
};
pub(super) const PINE: Broadleaf = Broadleaf {
    height: 21.0,
    bole: 0.5,
    radius: 4.0,
    girth: 0.28,
    leader: 0.88,
    clumps: 38,
    spray: 1.35,
    droop: -0.5,
    leaves: (Sprite::Pine, Vec3::ONE),
    bark: (Sprite::Bark, Vec3::new(1.3, 1.05, 0.9)),
};
pub(super) const COTTONWOOD: Broadleaf = Broadleaf {
    height: 15.0,
    radius: 5.6,
    clumps: 48,
    leaves: (Sprite::Birch, Vec3::new(1.1, 1.0, 1.0)),
    ..OAK
};
pub(super) const FIG: Broadleaf = Broadleaf {
    height: 18.0,
    bole: 0.35,
    radius: 7.2,
    leader: 0.4,
    spray: 1.9,
    droop: 0.2,
    leaves: (Sprite::Fig, Vec3::ONE),
    bark: GREY,
    ..OAK
};
pub(super) const KAPOK: Broadleaf = Broadleaf {
    height: 27.0,
    bole: 0.66,
    radius: 8.0,
    girth: 0.5,
    leader: 0.68,
    leaves: (Sprite::Oak, Vec3::new(1.1, 1.15, 0.9)),
    ..FIG
};
pub(super) const JUNIPER: Broadleaf = Broadleaf {
    height: 4.4,
    bole: 0.05,
    radius: 2.2,
    girth: 0.17,
    leader: 0.2,
    clumps: 22,
    spray: 0.85,
    leaves: (Sprite::Spruce, Vec3::new(1.5, 1.15, 1.4)),
    bark: (Sprite::Bark, Vec3::splat(1.5)),
    ..PINE
};
pub(super) const YOUNG_BIRCH: Broadleaf = Broadleaf {
    height: 6.0,
    radius: 1.4,
    girth: 0.05,
    clumps: 14,
    spray: 0.85,
    droop: 0.3,
    ..BIRCH
};
pub(super) const YOUNG_BEECH: Broadleaf =
    Broadleaf { height: 5.5, radius: 2.0, girth: 0.055, clumps: 15, spray: 1.0, ..BEECH };
pub(super) const YOUNG_FIG: Broadleaf =
    Broadleaf { leaves: (Sprite::Fig, Vec3::new(1.2, 1.25, 1.0)), spray: 1.2, ..YOUNG_BEECH };
pub(super) const SHRUB: Broadleaf = Broadleaf {
    height: 1.9,
    bole: 0.02,
    radius: 1.3,
    girth: 0.04,
    leader: 0.1,
    clumps: 14,
    spray: 0.7,
    droop: -0.2,
    leaves: (Sprite::Oak, Vec3::new(1.2, 1.1, 1.0)),
    ..OAK
};
pub(super) const BROAD_SHRUB: Broadleaf =
    Broadleaf { leaves: (Sprite::Fig, Vec3::new(1.3, 1.3, 1.0)), spray: 0.9, ..SHRUB };
pub(super) const SAGE: Broadleaf = Broadleaf {
    height: 0.95,
    radius: 0.75,
    girth: 0.025,
    clumps: 8,
    spray: 0.45,
    droop: -0.7,
    leaves: (Sprite::Larch, Vec3::new(2.0, 1.4, 3.2)),
    ..SHRUB
};

/// A point of the branches.
struct Node {
    position: Vec3,
    parent: Option<usize>,
    /// The clumps that it carries.
    load: f32,
}

impl Broadleaf {
    const SPRAYS_TO_A_CLUMP: u8 = 14;
    /// Points on a branch, beyond the one that it forks from.
    const JOINTS: u8 = 3;
    /// A branch with fewer clumps is left out of the simpler level.
    const MAIN_LOAD: f32 = 4.0;

    pub fn grow(self, dice: &mut Dice) -> Arc<Model> {
        // An egg, which is widest a little under its middle.
        let profile =
            |up: f32| (1.0 - (2.0 * mix(0.06, 1.0, up).powf(0.8) - 1.0).powi(2)).max(0.0).sqrt();
        let crown = Crown {
            base: self.bole * self.height,
            top: self.height,
            radius: self.radius,
            profile,
            underside: -0.05,
        };
        let fork = self.leader * self.height;
        let stem = trunk(
            (dice.way() * 0.05 * fork).extend(fork).xzy(),
            dice.way() * 0.025 * fork,
            [self.girth; 2],
        );
        let node = |(i, point): (usize, &(Vec3, f32))| Node {
            position: point.0,
            parent: i.checked_sub(1),
            load: 0.0,
        };
        let mut nodes: Vec<Node> = stem.iter().enumerate().map(node).collect();

        let mut clumps: Vec<Vec3> =
            (0..self.clumps).map(|clump| self.place_clump(&crown, clump, dice)).collect();
        clumps.sort_by(|a, b| b.xz().length().total_cmp(&a.xz().length()));
        clumps
            .insert(0, stem[stem.len() - 1].0.with_y((self.height - self.spray).max(1.05 * fork)));
        let branches: Vec<_> =
            clumps.iter().map(|&clump| self.reach_for(clump, &mut nodes, dice)).collect();

        // A limb is as thick as all that it forks into, together.
        let radius = |load: f32| self.girth * (load.max(0.5) / clumps.len() as f32).powf(0.55);
        let mut sketch = Sketch::new(crown);
        let stem: Vec<_> = stem
            .iter()
            .zip(&nodes)
            .map(|(point, node)| (point.0, point.1 * radius(node.load) / self.girth))
            .collect();
        sketch.limb(
            &stem,
            self.bark.0,
            self.bark.1,
            if self.girth > 0.1 { [10, 4] } else { [6, 3] },
        );
        for first in branches {
            let own = &nodes[first..][..Self::JOINTS.into()];
            let start =
                own[0].parent.map(|parent| (nodes[parent].position, 1.15 * radius(own[0].load)));
            let path: Vec<_> = start
                .into_iter()
                .chain(own.iter().map(|node| (node.position, radius(node.load))))
                .collect();
            sketch.limb(
                &path,
                self.bark.0,
                self.bark.1,
                if own[0].load < Self::MAIN_LOAD { [3, 0] } else { [6, 3] },
            );
        }
        clumps.into_iter().for_each(|heart| self.add_leaves(&mut sketch, heart, dice));
        sketch.finish(self.girth)
    }

    /// They spiral up the crown, most of them near its outline.
    fn place_clump(self, crown: &Crown, clump: u16, dice: &mut Dice) -> Vec3 {
        let up = (f32::from(clump) + 0.5) / f32::from(self.clumps);
        let out = (crown.radius_at(up) - 0.6 * self.spray).max(0.0)
            * mix(1.15, 0.45, dice.between(0.0..1.0).powi(2));
        let height = mix(crown.base + 0.4 * self.spray, crown.top - 0.7 * self.spray, up);
        heading(TURN * f32::from(clump) + dice.within(0.5)) * out
            + Vec3::Y * (height + dice.within(0.3) * self.spray)
    }

    /// Grows a branch to a clump from the node that suits best, and gives the index of its first.
    fn reach_for(self, clump: Vec3, nodes: &mut Vec<Node>, dice: &mut Dice) -> usize {
        let cost = |node: &Node| {
            let way = clump - node.position;
            let is_too_low = node.position.y < 0.75 * self.bole * self.height;
            // Branches are short, rise, and lead away from the trunk.
            way.length()
                + 1.2 * (0.5 * way.xz().length() - way.y).max(0.0)
                + 0.3 * node.position.xz().length()
                + if is_too_low || way.length() < 0.2 * self.spray { self.height } else { 0.0 }
        };
        let from = (0..nodes.len())
            .min_by(|&a, &b| cost(&nodes[a]).total_cmp(&cost(&nodes[b])))
            .unwrap_or(0);
        let mut carrier = Some(from);
        while let Some(node) = carrier.map(|index| &mut nodes[index]) {
            node.load += 1.0;
            carrier = node.parent;
        }
        let (start, first) = (nodes[from].position, nodes.len());
        for joint in 1..=Self::JOINTS {
            let share = f32::from(joint) / f32::from(Self::JOINTS);
            let bend = (dice.direction() * 0.3 + Vec3::Y * 0.3 * self.droop)
                * share
                * (1.0 - share)
                * start.distance(clump);
            let parent = Some(if joint == 1 { from } else { nodes.len() - 1 });
            nodes.push(Node { position: start.lerp(clump, share) + bend, parent, load: 1.0 });
        }
        first
    }

    fn add_leaves(self, sketch: &mut Sketch, heart: Vec3, dice: &mut Dice) {
        let (out, color) =
            (heart.with_y(0.0).normalize_or_zero(), self.leaves.1 * dice.between(0.82..1.18));
        for _ in 0..Self::SPRAYS_TO_A_CLUMP {
            let way = (dice.direction() * Vec3::new(1.0, 0.65, 1.0) + 0.35 * out
                - Vec3::Y * 0.6 * self.droop)
                .normalize_or(Vec3::Y);
            let spray = Spray {
                base: heart + (dice.direction() * 0.3 - way * 0.1) * self.spray,
                along: way * self.spray * dice.between(0.8..1.2),
                facing: Vec3::Y * 0.6 + out * 0.4 + dice.direction(),
                breadth: 0.95,
                heart: heart - Vec3::Y * 0.25 * self.spray,
                color,
            };
            sketch.spray(spray, self.leaves.0);
        }
    }
}
