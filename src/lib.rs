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
//! | place, move and remove plots, rivers, lakes and single plants | [`Terrain::add_feature`], [`Feature`] | [`features`] | |
//! | find and build roads, bridges and tunnels | [`Terrain::find_road`], [`Road`], [`TerrainSpan`] | [`roads`] | |
//! | react to changes, or undo them | [`Change`], [`TerrainEdited`], [`UndoMode`] | [`editing`] | |
//! | share a world in multiplayer | [`TerrainRepliconPlugin`], [`TerrainLink`] | [`sync`] | `replicon` (not default) for the first |
//! | show a loading screen | [`TerrainStarted`], [`TerrainStatus`], [`TerrainDrawn`] | [`lifecycle`] | |
//! | save and load a world | [`TerrainFolder`], [`SaveTerrain`], [`SavedWorld`], [`RegionEdits`] | [`lifecycle`], [`storage`] | |
//! | load settings from an asset | [`TerrainSource`] | [`lifecycle`] | `assets` |
//! | import or export heightmaps and DEMs | [`formats::import`], [`Terrain::heightmap`] | [`formats`] | `formats` for images and archives |
//! | bake a navmesh, or get triangles for a glTF file | [`Terrain::bake_navmesh`], [`Terrain::triangulate`] | [`meshing`], [`export`] | `glb` for files |
//! | place a camera at a good view | [`Terrain::find_viewpoint`] | [`viewpoints`] | |
//! | set view distance and LOD | [`TerrainStreaming`], [`TerrainViewer`] | [`streaming`] | `mesh` for the first |
//! | choose low, medium or high graphics | [`TerrainQuality`] | [`streaming`] | `mesh` |
//! | change materials, textures or shaders | [`TerrainAppearance`], [`TerrainExtension`] | [`rendering`] | `render` |
//! | add a sky and a time of day | [`TerrainSkyPlugin`] | [`sky`] | `render` |
//! | add clouds, rain, snow and seasons | [`TerrainWeatherPlugin`], [`Terrain::weather_at`] | [`weather`] | `weather` (not default) |
//! | lay fog of war, territories or a grid over everything | [`TerrainOverlay`] | [`rendering`] | `render` |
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
        feature = "replicon",
        feature = "weather",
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

mod builders;
#[cfg(feature = "egui")]
pub mod editor;
pub mod error;
#[cfg(any(feature = "glb", feature = "png"))]
pub mod export;
#[cfg(feature = "weather")]
mod forecast;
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
pub mod sync;
pub mod terrain;
pub mod viewpoints;

pub use self::plugin::TerrainPlugin;

// The source is layered by what may import what, so one subject, such as scatter, has its settings in
// `land` and its entities in `scene`. The following modules group such items by subject again.

/// Biomes: the colours and ground textures of the land, chosen by rules, climate and masks.
pub mod biomes {
    pub use crate::land::biome::{
        Biome, BiomeId, BiomeMask, Climate, Factor, GroundLayer, Palette, Rule, Shading,
        TerrainType,
    };
}

/// Terraforming: the brushes and stamps that [`Terrain::edit`](crate::Terrain::edit) applies.
pub mod editing {
    pub use crate::{
        land::{
            edit::{Brush, Edit, Footprint, Stamp, StampMode},
            history::{Author, UndoMode},
        },
        terrain::{
            features::{Change, ChangeError, ChangeKind, ChangeOutcome},
            journal::TerrainEdited,
        },
    };
}

/// Plots, water, plants and other things that a game places, and can later change or remove.
pub mod features {
    pub use crate::land::feature::{
        Feature, FeatureId, Lake, Plant, Plot, Pond, ProtectedArea, River, StraightRoad,
    };
    pub use crate::scene::spans::{TerrainSpan, TerrainSpans};
}

/// The events, status and system sets of a world as it is generated, saved, loaded and removed.
pub mod lifecycle {
    #[cfg(feature = "assets")]
    pub use crate::scene::lifecycle::source::TerrainSource;
    pub use crate::scene::lifecycle::{
        LoadTerrain, SaveTerrain, TerrainBuilding, TerrainChange, TerrainDrawn, TerrainFolder,
        TerrainGenerated, TerrainReady, TerrainSaved, TerrainStarted, TerrainStatus,
        TerrainStorageFailed, TerrainSystems, remove_terrain, terrain_loaded, terrain_ready,
    };
}

/// Pointer events on the ground, through Bevy's picking.
#[cfg(feature = "picking")]
pub mod picking {
    pub use crate::scene::picking::TerrainSurface;
}

/// Drawing forests, grass and rocks, with LODs and impostors, from built-in or custom models.
#[cfg(feature = "mesh")]
pub mod plants {
    #[cfg(feature = "render")]
    pub use crate::scene::plants::{DrawCount, LayerModels, PlantDrawCounts, PlantModel};
    #[doc(hidden)]
    pub use crate::scene::plants::{PlantCluster, PlantTile};
    pub use crate::scene::plants::{
        PlantColors, PlantQuality, PlantSpecies, PlantStyle, TerrainPlants, TerrainPlantsPlugin,
    };
}

/// The materials of ground and water, their textures, and custom shaders.
#[cfg(feature = "render")]
pub mod rendering {
    pub use crate::scene::{
        appearance::{
            ImageChannel, LayerQuality, LayerTextures, NormalConvention, TerrainAppearance,
            WaterColors,
        },
        far_shadow_material::FarShadowMaterial,
        ground::{TerrainExtension, TerrainExtensionPlugin},
        interaction::TerrainInteractor,
        overlay::{OverlayBlend, OverlayGrid, TerrainOverlay},
        water::TerrainSea,
    };
}

/// Scatter: where trees, rocks and other objects stand, and their entities.
pub mod scatter {
    pub use crate::{
        land::scatter::{Clearance, Flora, Placement, ScatterLayer, ScatterLayerId},
        scene::scatter::Scattered,
    };
}

/// The sky, the sun and moon, and the time of day.
#[cfg(feature = "render")]
pub mod sky {
    pub use crate::scene::sky::{TerrainSky, TerrainSkyPlugin, TerrainSun};
}

/// Streaming chunk meshes around viewers: view distance, levels of detail (LOD) and preloading.
pub mod streaming {
    pub use crate::scene::lifecycle::{TerrainPreload, TerrainPreloaded, TerrainViewer};
    #[cfg(feature = "mesh")]
    pub use crate::scene::{
        chunk::{
            ATTRIBUTE_MORPH_COLOR, ATTRIBUTE_MORPH_HEIGHT, ATTRIBUTE_MORPH_NORMAL, ChunkArrived,
            ChunkLeaving, TerrainChunk,
        },
        far_roads::TerrainFarRoads,
        quality::TerrainQuality,
        streaming::{Coverage, TerrainStreaming},
        water::{TerrainRivers, TerrainSpray},
    };
}

/// Weather and seasons: clouds, rain, fog, wind, snow and ice, and the query for them.
#[cfg(feature = "weather")]
pub mod weather {
    #[cfg(feature = "render")]
    pub use crate::scene::weather::Sheltered;
    pub use crate::{
        forecast::{Season, TerrainWeather, Weather, WeatherClock, WeatherConditions},
        scene::weather::TerrainWeatherPlugin,
    };
}

// Each subject's items can be imported from the crate's root too, as the manual does.

#[cfg(feature = "egui")]
#[doc(hidden)]
pub use self::editor::*;
#[cfg(feature = "png")]
#[doc(hidden)]
pub use self::export::*;
#[cfg(any(feature = "avian", feature = "rapier"))]
#[doc(hidden)]
pub use self::physics::*;
#[cfg(feature = "picking")]
#[doc(hidden)]
pub use self::picking::*;
#[cfg(feature = "mesh")]
#[doc(hidden)]
pub use self::plants::*;
#[cfg(feature = "weather")]
#[doc(hidden)]
pub use self::weather::*;
#[doc(hidden)]
pub use self::{
    biomes::*, editing::*, error::*, features::*, generator::*, job::*, lifecycle::*, meshing::*,
    roads::*, scatter::*, storage::*, streaming::*, sync::*, terrain::*, viewpoints::*,
};
#[cfg(feature = "render")]
#[doc(hidden)]
pub use self::{rendering::*, sky::*};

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
