//! Diamond-square terrain for Bevy.

#[cfg(feature = "assets")]
mod assets;
mod builders;
mod diamond_square;
mod edit;
#[cfg(feature = "egui")]
mod editor;
mod erosion;
mod error;
mod extent;
pub mod formats;
mod generator;
mod heightmap;
mod job;
mod land;
mod lifecycle;
#[cfg(feature = "mesh")]
mod mesh;
mod palette;
#[cfg(feature = "avian")]
mod physics;
#[cfg(feature = "picking")]
mod picking;
mod plugin;
#[cfg(feature = "render")]
mod render;
mod scatter;
mod shape;
mod spawning;
mod storage;
#[cfg(feature = "mesh")]
mod streaming;
mod terrain;
mod triangle;
mod window;

#[cfg(feature = "assets")]
pub use self::assets::{HeightmapAsset, TerrainSettingsAsset, TerrainSource};
#[cfg(feature = "egui")]
pub use self::editor::{TerrainEditor, TerrainEditorPlugin};
#[cfg(feature = "avian")]
pub use self::physics::{
    TerrainCollider, TerrainColliderAnchor, TerrainPhysics, TerrainPhysicsPlugin,
};
#[cfg(feature = "picking")]
pub use self::picking::TerrainSurface;
#[cfg(feature = "render")]
pub use self::render::{TerrainAppearance, TerrainExtension, TerrainMaterial, TerrainSea};
#[cfg(feature = "png")]
pub use self::terrain::Picture;
pub use self::{
    diamond_square::{Amplitude, Stencil},
    edit::{Brush, Edit},
    erosion::{Erosion, Flow},
    error::{Cancelled, SettingsError, TerrainError},
    extent::Extent,
    generator::{BaseMap, Preset, TerrainGenerator, UnknownPreset},
    heightmap::{HeightRange, Heightmap},
    job::Job,
    lifecycle::{
        TerrainGenerated, TerrainReady, TerrainStatus, TerrainSystems, TerrainViewer,
        remove_terrain, terrain_ready,
    },
    palette::{Biome, Factor, Palette, Rule, Shading, TerrainType},
    plugin::TerrainPlugin,
    scatter::ScatterLayer,
    shape::Shape,
    spawning::Scattered,
    storage::SavedWorld,
    terrain::{Ground, Placement, RayHit, Terrain},
    window::SampleWindow,
};
#[cfg(feature = "mesh")]
pub use self::{
    mesh::{ATTRIBUTE_MORPH_COLOR, ATTRIBUTE_MORPH_HEIGHT, ATTRIBUTE_MORPH_NORMAL},
    streaming::{
        ChunkArrived, ChunkLeaving, Coverage, TerrainChunk, TerrainRivers, TerrainStreaming,
    },
};

/// What most games need.
pub mod prelude {
    #[cfg(feature = "mesh")]
    pub use crate::TerrainStreaming;
    pub use crate::{
        Brush, Edit, Extent, Palette, Preset, SampleWindow, Terrain, TerrainGenerated,
        TerrainGenerator, TerrainPlugin, TerrainReady, TerrainStatus, TerrainType, TerrainViewer,
    };
}
