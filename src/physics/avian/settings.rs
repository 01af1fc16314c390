//! The settings of ground and scatter colliders, in Avian's types.

use avian3d::prelude::*;
use bevy::prelude::*;

use crate::{builders::builders, physics::scatter::ScatterColliderShapes};

/// How the ground behaves in collisions. Changes also apply to existing colliders.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::TerrainPhysics};
/// # use avian3d::prelude::*;
/// App::new().insert_resource(TerrainPhysics::default().with_friction(Friction::new(0.8)));
/// ```
#[derive(Resource, Clone, Debug, PartialEq, Reflect)]
#[type_path = "bevy_diamond_square::physics"]
#[reflect(Resource, Default)]
#[non_exhaustive]
pub struct TerrainPhysics {
    /// The friction of ground and scatter colliders. Default: Avian's.
    pub friction: Friction,
    /// The restitution of ground and scatter colliders. Default: Avian's.
    pub restitution: Restitution,
    /// The collision layers of ground and scatter colliders. Default: Avian's.
    pub layers: CollisionLayers,
    /// Extra metres of colliders around each body, beyond the distance that it can travel in its
    /// next steps, for the game's spatial queries. Default: 2.
    pub margin: f32,
    /// Pauses the simulation while the first world is being generated, so that nothing falls before
    /// there is ground. Default: true.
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
            layers: default(),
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
        with_layers(layers: CollisionLayers);
        with_margin(margin: f32);
        with_waits_for_ground(waits_for_ground: bool);
        with_lifts_bodies(lifts_bodies: bool);
    }
}

/// The resource that gives scatter instances, such as trees, Avian colliders.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::ScatterShapes};
/// # use avian3d::prelude::*;
/// let post = Collider::capsule_endpoints(0.2, Vec3::ZERO, Vec3::Y * 3.0);
/// App::new().insert_resource(ScatterShapes::trees_and_rocks().with("posts", post));
/// ```
pub type ScatterShapes = ScatterColliderShapes<Collider>;

impl ScatterShapes {
    /// Capsules that fit the trunks and boulders of the built-in layers "trees", "groves", "palms",
    /// "saplings" and "rocks".
    pub fn trees_and_rocks() -> Self {
        Self::built_in(Collider::capsule_endpoints)
    }
}
