//! Finds a good camera position in any world, by scoring many candidate views.

mod close_up;
mod overview;
mod vista;
mod waterside;

use std::fmt;

use bevy::{
    math::{DVec2, DVec3, Quat, Vec2, Vec3, Vec3Swizzles},
    transform::components::Transform,
};

use self::{close_up::ViewpointFinder, overview::CoarseHeights};
use crate::{land::biome::TerrainType, terrain::Terrain};

/// The direction to the sun that views are scored for: in the south (+Z), where the palettes expect
/// it, and a little to the west.
const TO_SUN: Vec3 = Vec3::new(-0.35, 0.52, 0.78);
/// The height of a standing viewer's eye above the ground, in metres.
const EYE_HEIGHT: f32 = 1.8;
/// The distance in metres that tall scatter instances must keep from the eye and its line of sight.
const CLEAR_RADIUS: f32 = 3.0;
/// The length in metres of the line of sight that must be clear of tall scatter instances.
const CLEAR_AHEAD: f32 = 9.0;
/// The built-in scatter layers that are low enough not to block a view.
const LOW_LAYERS: [&str; 3] = ["stones", "ferns", "dead wood"];

/// A kind of view, for [`Terrain::find_viewpoint`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scenery {
    /// The most scenic view of the world, from the air. Every world has one.
    Vista,
    /// A hillside, from 150 m up.
    Slope,
    /// Open grass with a view. This view and all later kinds are at eye height.
    Meadow,
    /// A view among the trees of a forest.
    Forest,
    /// A rock face, from its foot.
    Cliff,
    /// A view up a river, from its bank.
    River,
    /// A view along the edge of the sea.
    Shore,
    /// A view across a snowfield.
    Snow,
    /// A view over a lake, from its shore.
    Lake,
    /// A view up the steepest fall of a river, from below it.
    Waterfall,
    /// A dry place and a heading, both by chance, to judge a world where nobody chose to look. Each
    /// number gives another place.
    Anywhere(u32),
}

impl Scenery {
    /// Every kind of view but [`Anywhere`](Self::Anywhere).
    pub const ALL: &[Self] = &[
        Self::Vista,
        Self::Slope,
        Self::Meadow,
        Self::Forest,
        Self::Cliff,
        Self::River,
        Self::Shore,
        Self::Snow,
        Self::Lake,
        Self::Waterfall,
    ];
}

/// Writes the variant's name in lower case, as `vista` or `anywhere-2`.
impl fmt::Display for Scenery {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Anywhere(number) => write!(f, "anywhere-{number}"),
            _ => f.write_str(&format!("{self:?}").to_lowercase()),
        }
    }
}

/// A camera's position and rotation, from [`Terrain::find_viewpoint`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Viewpoint {
    /// The camera's position, in world metres.
    pub position: DVec3,
    /// The camera's rotation.
    pub rotation: Quat,
}

impl Viewpoint {
    fn new(eye: Vec3, direction: Vec3) -> Self {
        Self {
            position: eye.as_dvec3(),
            rotation: Transform::default().looking_to(direction, Vec3::Y).rotation,
        }
    }

    /// The camera's position and rotation in `Transform` space.
    pub fn transform(&self, terrain: &Terrain) -> Transform {
        let local = terrain.to_local(self.position.xz());
        Transform::from_xyz(local.x, self.position.y as f32, local.y).with_rotation(self.rotation)
    }
}

impl Terrain {
    /// A good view of one kind, for an opening shot or a spawn point, or `None` if the search finds
    /// no such place. The same world always gives the same view.
    ///
    /// It tries thousands of places, so it is for a loading screen, not for every frame. Views are
    /// chosen to be lit from the side by a sun in the south (+Z).
    ///
    /// ```
    /// # use {bevy::prelude::*, bevy_diamond_square::prelude::*};
    /// fn spawn_camera(_: On<TerrainStarted>, mut commands: Commands, terrain: Res<Terrain>) {
    ///     if let Some(view) = terrain.find_viewpoint(Scenery::Vista) {
    ///         commands.spawn((Camera3d::default(), view.transform(&terrain)));
    ///     }
    /// }
    /// ```
    pub fn find_viewpoint(&self, scenery: Scenery) -> Option<Viewpoint> {
        if self.is_empty() {
            return None;
        }
        let mut terrain = self.clone();
        // With the origin at zero, `Transform` space and world metres are the same.
        terrain.set_origin(DVec2::ZERO);
        let (terrain, overview) = (&terrain, &CoarseHeights::new(&terrain));
        let finder = ViewpointFinder { terrain, overview };
        match scenery {
            Scenery::Vista => vista::from_the_air(terrain, overview),
            Scenery::Slope => finder.slope(),
            Scenery::Meadow => vista::from_a_meadow(terrain, overview)
                .or_else(|| finder.across(TerrainType::Plains, 12.0)),
            Scenery::Forest => finder.across(TerrainType::Forest, 25.0),
            Scenery::Cliff => finder.cliff(),
            Scenery::River => finder.river(),
            Scenery::Shore => finder.shore(),
            Scenery::Snow => finder.across(TerrainType::Snow, 15.0),
            Scenery::Lake => finder.lake(),
            Scenery::Waterfall => finder.waterfall(),
            Scenery::Anywhere(number) => finder.anywhere(number),
        }
    }
}

/// Whether no tall scatter instance blocks the first few metres of the view from `eye` along the
/// horizontal direction `direction`.
fn is_clear(terrain: &Terrain, eye: Vec3, direction: Vec2) -> bool {
    let (eye, direction) = (eye.xz().as_dvec2(), direction.normalize_or_zero().as_dvec2());
    let (room, reach) = (f64::from(CLEAR_RADIUS), f64::from(CLEAR_RADIUS + CLEAR_AHEAD));
    let is_aside = |place: DVec2| {
        place
            .distance(eye + direction * (place - eye).dot(direction).clamp(0.0, CLEAR_AHEAD.into()))
            > room
    };
    terrain.layers().iter().filter(|layer| !LOW_LAYERS.contains(&&*layer.name)).all(|layer| {
        let instances = terrain.scatter(layer, eye - reach, eye + reach);
        instances.is_ok_and(|instances| {
            instances.iter().all(|instance| is_aside(instance.position.xz()))
        })
    })
}
