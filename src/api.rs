//! The public modules whose items are implemented in several layers of the source.
//!
//! The source is layered by what may import what, so one subject, such as scatter, has its settings
//! in `land`, its queries in `terrain` and its entities in `scene`. These modules group it again.

/// Biomes: the colours and ground textures of the land, chosen by rules, climate and masks.
pub mod biomes {
    pub use crate::land::biome::{
        Biome, BiomeId, BiomeMask, Climate, Factor, GroundLayer, Palette, Rule, Shading,
        TerrainType,
    };
}

/// Terraforming: the brushes and stamps that [`Terrain::edit`](crate::Terrain::edit) applies.
pub mod editing {
    pub use crate::land::edit::{Brush, Edit, Footprint, Stamp, StampMode};
}

/// The events, status and system sets of a world as it is generated, loaded and removed.
pub mod lifecycle {
    #[cfg(feature = "assets")]
    pub use crate::scene::lifecycle::source::TerrainSource;
    pub use crate::scene::lifecycle::{
        TerrainBuilding, TerrainChange, TerrainDrawn, TerrainGenerated, TerrainReady,
        TerrainStarted, TerrainStatus, TerrainSystems, remove_terrain, terrain_loaded,
        terrain_ready,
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
    pub use crate::scene::plants::{LayerModels, PlantModel};
    pub use crate::scene::plants::{PlantQuality, TerrainPlants, TerrainPlantsPlugin};
}

/// The materials of ground and water, their textures, and custom shaders.
#[cfg(feature = "render")]
pub mod rendering {
    pub use crate::scene::{
        appearance::{
            ImageChannel, LayerQuality, LayerTextures, NormalConvention, TerrainAppearance,
        },
        ground::{TerrainExtension, TerrainExtensionPlugin},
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
        streaming::{Coverage, TerrainStreaming},
        water::TerrainRivers,
    };
}
