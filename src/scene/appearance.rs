//! The settings of the materials.

mod textures;

use bevy::prelude::*;

pub use self::textures::{ImageChannel, LayerTextures, NormalConvention};
use crate::{
    builders::builders,
    error::{SettingsError, check_power_of_two, check_range},
    terrain::Terrain,
};

/// How the land is drawn.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::TerrainAppearance};
/// let wet = StandardMaterial { perceptual_roughness: 0.4, ..default() };
/// App::new().insert_resource(TerrainAppearance::default().with_ground(wet).with_sea(false));
/// ```
#[derive(Resource, Clone, Debug, Reflect)]
#[type_path = "bevy_diamond_square::render"]
#[reflect(Resource, Default)]
#[non_exhaustive]
pub struct TerrainAppearance {
    /// The material that the ground's extends. Vertex colours multiply its base colour, and its
    /// textures see UVs in metres. With `None`, chunks get no material, and you insert your own
    /// when a [`TerrainChunk`](crate::TerrainChunk) is added. Default: white and matt.
    pub ground: Option<StandardMaterial>,
    /// The strength of the ground's layers, where 0 leaves the vertex colours alone. Flat shading and
    /// palettes without mottling have none anyway. Default: 1.
    pub grain: f32,
    /// How many texture reads the layers may take. Default: high.
    pub layer_quality: LayerQuality,
    /// A game's own images, in place of built-in layers or as custom ones. Default: none.
    pub textures: Vec<LayerTextures>,
    /// Texels on a side that those images are resampled to: a power of two from 16 to 2,048. At 1,024
    /// a layer takes 11 MB on the GPU, and as much in main memory. Default: 1,024.
    pub texture_size: u32,
    /// Draws a sea out to the horizon. Default: true.
    pub sea: bool,
    /// Gives [`TerrainRivers`](crate::TerrainRivers) a material, which draws rivers, lakes and ponds. Default: true.
    pub rivers: bool,
    /// Dims the view of a camera that is under that water. Default: true.
    pub murk: bool,
    /// Tints each level of detail in its own colour. Default: false.
    pub tint_levels: bool,
}

/// How much work the ground's layers take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Reflect)]
#[non_exhaustive]
pub enum LayerQuality {
    /// At most 8 texture reads for a pixel, none of them anisotropic. Two layers meet at a point, and
    /// patches and projections end with a ragged cut.
    Low,
    /// Three layers meet at a point, and patches and projections blend.
    #[default]
    High,
}

impl Default for TerrainAppearance {
    fn default() -> Self {
        let matt = StandardMaterial { perceptual_roughness: 1.0, reflectance: 0.05, ..default() };
        Self {
            ground: Some(matt),
            grain: 1.0,
            layer_quality: default(),
            textures: Vec::new(),
            texture_size: 1024,
            sea: true,
            rivers: true,
            murk: true,
            tint_levels: false,
        }
    }
}

impl TerrainAppearance {
    builders! {
        with_ground(ground: impl Into<Option<StandardMaterial>>);
        with_grain(grain: f32);
        with_layer_quality(layer_quality: LayerQuality);
        with_textures(textures: impl Into<Vec<LayerTextures>>);
        with_texture_size(texture_size: u32);
        with_sea(sea: bool);
        with_rivers(rivers: bool);
        with_murk(murk: bool);
        with_tint_levels(tint_levels: bool);
    }

    /// Checks the settings of the textures. The images themselves are checked when they have loaded.
    ///
    /// # Errors
    ///
    /// Names the first invalid field, its value and the nearest valid one.
    pub fn validate(&self) -> Result<(), SettingsError> {
        check_power_of_two("texture_size", self.texture_size, 16..=2048)?;
        for (index, textures) in self.textures.iter().enumerate() {
            let inside = |error: SettingsError| error.inside(format_args!("textures[{index}]"));
            check_range("size", textures.size, 0.1..=64.0).map_err(inside)?;
            textures.layer.validate().map_err(inside)?;
        }
        Ok(())
    }

    pub(crate) fn shows_layers_on(&self, terrain: &Terrain) -> bool {
        self.ground.is_some() && self.grain > 0.0 && !terrain.generator().is_plain()
    }
}

pub(crate) fn plugin(app: &mut App) {
    app.register_type::<TerrainAppearance>().init_resource::<TerrainAppearance>();
}

/// Gives `material` to every entity with a `C` now, or takes it away.
pub(super) fn set_material<C: Component, M: Material>(
    commands: &mut Commands,
    entities: &Query<(Entity, Has<MeshMaterial3d<M>>), With<C>>,
    material: Option<&Handle<M>>,
) {
    for (entity, is_dressed) in entities {
        match (material, is_dressed) {
            (Some(material), false) => {
                commands.entity(entity).try_insert(MeshMaterial3d(material.clone()))
            }
            (None, true) => commands.entity(entity).try_remove::<MeshMaterial3d<M>>(),
            _ => continue,
        };
    }
}
