//! Seeded, streamed, eroded and editable terrain for Bevy.
//!
//! Add [`TerrainPlugin`], describe a world with the [`TerrainGenerator`] resource, and ask the
//! [`Terrain`] resource about the ground.
//!
//! ```no_run
//! use bevy::prelude::*;
//! use bevy_diamond_square::prelude::*;
//!
//! App::new()
//!     .add_plugins((DefaultPlugins, TerrainPlugin::default()))
//!     .insert_resource(TerrainGenerator::from_preset(Preset::Alpine).with_seed(7))
//!     .add_systems(Startup, spawn_camera_and_sun)
//!     .add_observer(rise_above_the_land)
//!     .run();
//!
//! fn spawn_camera_and_sun(mut commands: Commands) {
//!     commands.spawn(Camera3d::default());
//!     commands.spawn((DirectionalLight::default(), Transform::default().looking_to(-Vec3::ONE, Vec3::Y)));
//! }
//!
//! fn rise_above_the_land(
//!     _: On<TerrainGenerated>,
//!     terrain: Res<Terrain>,
//!     mut camera: Single<&mut Transform, With<Camera3d>>,
//! ) {
//!     camera.translation.y = terrain.height_at(camera.translation.xz()).unwrap_or_default() + 300.0;
//! }
//! ```
//!
//! Change the generator, and the land regenerates. Without an `App`, [`TerrainGenerator::build`]
//! gives the same [`Terrain`]. The same settings always give the same heights, bit for bit.
//!
//! # Where to look
//!
//! | To | Start at | Module | Feature |
//! |---|---|---|---|
//! | choose the world's size and landforms | [`Preset`], [`Extent`], [`Erosion`], [`Guide`], [`BaseMap`] | [`generator`] | |
//! | query heights and water, or raycast | [`Terrain::ground_at`], [`Terrain::water_at`], [`Terrain::raycast`] | [`terrain`] | |
//! | colour the ground by biome | [`Palette`], [`Climate`], [`BiomeMask`] | [`biomes`] | |
//! | place trees, rocks and other objects | [`ScatterLayer`], [`Scattered`] | [`scatter`] | |
//! | sculpt, paint, or cut holes for caves | [`Terrain::edit`], [`Edit`], [`Stamp`] | [`editing`] | |
//! | find and build roads | [`Terrain::find_road`], [`Road`] | [`roads`] | |
//! | show a loading screen | [`TerrainStarted`], [`TerrainStatus`], [`TerrainDrawn`] | [`lifecycle`] | |
//! | save and load a world | [`SavedWorld`], [`TerrainSource`] | [`storage`] | `assets` for the second |
//! | import or export heightmaps and DEMs | [`formats::import`], [`Terrain::heightmap`] | [`formats`] | `formats` for images and archives |
//! | get a mesh for a navmesh or a glTF file | [`Terrain::triangulate`], [`GroundMesh`] | [`meshing`], [`export`] | `glb` for files |
//! | place a camera at a good view | [`Terrain::find_viewpoint`] | [`viewpoints`] | |
//! | set view distance and LOD | [`TerrainStreaming`], [`TerrainViewer`] | [`streaming`] | `mesh` for the first |
//! | change materials, textures or shaders | [`TerrainAppearance`], [`TerrainExtension`] | [`rendering`] | `render` |
//! | add a sky and a time of day | [`TerrainSkyPlugin`] | [`sky`] | `render` |
//! | draw forests, grass or custom plant models | [`TerrainPlantsPlugin`], [`LayerModels`] | [`plants`] | `render` |
//! | click on the ground | [`TerrainSurface`] | [`picking`] | `picking` |
//! | give the ground colliders | [`TerrainPhysicsPlugin`] | [`physics`], [`rapier`] | `avian` or `rapier` (not default) |
//! | edit the terrain in the game | [`TerrainEditorPlugin`] | [`editor`] | `egui` (not default) |
//!
//! The items of these modules, except those of `formats` and `rapier`, can also be imported from the
//! crate's root, as in `use bevy_diamond_square::Erosion`.
//!
//! With `default-features = false` nothing needs a GPU or a window, which suits a server.
//!
//! The [`guide`] is the manual.

// The front page links to items of every feature.
#![cfg_attr(
    not(all(
        feature = "avian",
        feature = "rapier",
        feature = "egui",
        feature = "picking",
        feature = "assets"
    )),
    allow(rustdoc::broken_intra_doc_links)
)]
#![cfg_attr(docsrs, feature(doc_cfg))]
#![cfg_attr(
    not(feature = "mesh"),
    allow(
        dead_code,
        reason = "colours and river courses are part of the land, but only meshes read them"
    )
)]

mod api;
mod builders;
#[cfg(feature = "egui")]
pub mod editor;
pub mod error;
#[cfg(any(feature = "glb", feature = "png"))]
pub mod export;
pub mod formats;
pub mod generator;
#[cfg(any(doc, doctest))]
pub mod guide;
pub mod job;
mod land;
mod lattice;
pub mod meshing;
#[cfg(any(feature = "avian", feature = "rapier"))]
pub mod physics;
mod plugin;
pub mod roads;
mod scene;
pub mod storage;
pub mod terrain;
pub mod viewpoints;

pub use self::{api::*, plugin::TerrainPlugin};

/// Lets each subject's items be imported from the crate's root too, as the manual does.
mod flat {
    #[cfg(feature = "picking")]
    pub use crate::api::picking::*;
    #[cfg(feature = "mesh")]
    pub use crate::api::plants::*;
    #[cfg(feature = "render")]
    pub use crate::api::{rendering::*, sky::*};
    #[cfg(feature = "egui")]
    pub use crate::editor::*;
    #[cfg(feature = "png")]
    pub use crate::export::*;
    #[cfg(any(feature = "avian", feature = "rapier"))]
    pub use crate::physics::*;
    pub use crate::{
        api::{biomes::*, editing::*, lifecycle::*, scatter::*, streaming::*},
        error::*,
        generator::*,
        job::*,
        meshing::*,
        roads::*,
        storage::*,
        terrain::*,
        viewpoints::*,
    };
}

#[doc(hidden)]
pub use self::flat::*;

/// The items that most games need.
pub mod prelude {
    #[cfg(feature = "render")]
    #[doc(no_inline)]
    pub use crate::TerrainSkyPlugin;
    #[doc(no_inline)]
    pub use crate::{
        Brush, Edit, Extent, Ground, Palette, Preset, SampleWindow, Scenery, Terrain, TerrainDrawn,
        TerrainGenerated, TerrainGenerator, TerrainPlugin, TerrainReady, TerrainStarted,
        TerrainStatus, TerrainType, TerrainViewer, terrain_loaded, terrain_ready,
    };
    #[cfg(feature = "mesh")]
    #[doc(no_inline)]
    pub use crate::{TerrainPlantsPlugin, TerrainStreaming};
}

/// Compiles the snippets of the README.
#[cfg(doctest)]
#[doc = include_str!("../README.md")]
mod readme {}
