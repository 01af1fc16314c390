//! The settings of ground and scatter colliders, in Rapier's types.

use bevy::prelude::*;
use bevy_rapier3d::prelude::*;

use crate::{builders::builders, physics::scatter::ScatterColliderShapes};

/// How the ground behaves in collisions. Changes also apply to existing colliders.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::rapier::TerrainPhysics};
/// # use bevy_rapier3d::prelude::*;
/// App::new().insert_resource(TerrainPhysics::default().with_friction(Friction::new(0.8)));
/// ```
#[derive(Resource, Clone, Debug, PartialEq, Reflect)]
#[type_path = "bevy_diamond_square::rapier"]
#[reflect(Resource, Default)]
#[non_exhaustive]
pub struct TerrainPhysics {
    /// The friction of ground and scatter colliders. Default: Rapier's.
    pub friction: Friction,
    /// The restitution of ground and scatter colliders. Default: Rapier's.
    pub restitution: Restitution,
    /// The collision groups of ground and scatter colliders. Default: Rapier's.
    pub groups: CollisionGroups,
    /// Extra metres of colliders around each body, beyond the distance that it can travel in its
    /// next steps, for the game's spatial queries. Default: 2.
    pub margin: f32,
    /// Pauses the simulation while the first world is being generated, so that nothing falls before
    /// there is ground. It pauses every Rapier context. Default: true.
    pub waits_for_ground: bool,
    /// Lifts the bodies that an edit or a new world buries, and stops fast bodies from tunnelling
    /// through the ground. [`TerrainCanBury`](crate::TerrainCanBury) exempts a single body.
    /// Default: true.
    pub lifts_bodies: bool,
}

impl Default for TerrainPhysics {
    fn default() -> Self {
        Self {
            friction: default(),
            restitution: default(),
            groups: default(),
            margin: 2.0,
            waits_for_ground: true,
            lifts_bodies: true,
        }
    }
}

impl TerrainPhysics {
    builders! {
        with_friction(friction: Friction);
        with_restitution(restitution: Restitution);
        with_groups(groups: CollisionGroups);
        with_margin(margin: f32);
        with_waits_for_ground(waits_for_ground: bool);
        with_lifts_bodies(lifts_bodies: bool);
    }
}

/// The resource that gives scatter instances, such as trees, Rapier colliders.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::rapier::ScatterShapes};
/// # use bevy_rapier3d::prelude::*;
/// let post = Collider::capsule(Vec3::ZERO, Vec3::Y * 3.0, 0.2);
/// App::new().insert_resource(ScatterShapes::trees_and_rocks().with("posts", post));
/// ```
pub type ScatterShapes = ScatterColliderShapes<Collider>;

impl ScatterShapes {
    /// Capsules that fit the trunks and boulders of the built-in layers "trees", "groves", "palms",
    /// "saplings" and "rocks".
    pub fn trees_and_rocks() -> Self {
        Self::built_in(|radius, from, to| Collider::capsule(from, to, radius))
    }
}
