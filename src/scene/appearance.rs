//! The settings that control how the ground and the water are drawn.

mod textures;

use bevy::prelude::*;

pub use self::textures::{ImageChannel, LayerTextures, NormalConvention};
use crate::{
    builders::builders,
    error::{SettingsError, check_power_of_two, check_range},
    terrain::Terrain,
};

/// How the ground and the water are drawn. None of these settings changes the terrain itself.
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
    /// The base material that the ground's material extends. Vertex colours multiply its base
    /// colour, and its textures get UVs in metres. With `None`, chunks get no material, and you
    /// insert your own when a [`TerrainChunk`](crate::TerrainChunk) is added. Default: white and
    /// matt.
    pub ground: Option<StandardMaterial>,
    /// The strength of the ground's texture layers. At 0 only the vertex colours show. Terrain with
    /// flat shading, or with a palette without mottling, has no layers at any strength. Default: 1.
    pub grain: f32,
    /// The trade-off between the texture layers' quality and their texture reads per pixel.
    /// Default: automatic.
    pub layer_quality: LayerQuality,
    /// A game's own images, which replace built-in ground layers or define custom layers. Default:
    /// none.
    pub textures: Vec<LayerTextures>,
    /// The side, in texels, to which the images in [`textures`](Self::textures) are resampled: a
    /// power of two from 16 to 2,048. At 1,024 a layer takes 11 MB on the GPU, and as much in main
    /// memory. Default: 1,024.
    pub texture_size: u32,
    /// Draws a sea out to the horizon. Default: true.
    pub sea: bool,
    /// Draws rivers, lakes and ponds, by giving [`TerrainRivers`](crate::TerrainRivers) a material.
    /// Default: true.
    pub rivers: bool,
    /// The colours of all water. Default: `None`, which takes them from the palette's sea bed.
    pub water: Option<WaterColors>,
    /// Adds underwater fog to the view of a camera that is under water. Default: true.
    pub murk: bool,
    /// Tints each level of detail in its own colour. Default: false.
    pub tint_levels: bool,
}

/// The colours of the sea, rivers and lakes, from above and from below.
///
/// ```
/// # use {bevy::{color::palettes::css::*, prelude::*}, bevy_diamond_square::{TerrainAppearance, WaterColors}};
/// let swamp = WaterColors::new(OLIVE, DARK_OLIVEGREEN).with_clarity(0.5);
/// App::new().insert_resource(TerrainAppearance::default().with_water(swamp));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Reflect)]
#[type_path = "bevy_diamond_square"]
#[non_exhaustive]
pub struct WaterColors {
    /// The colour of water that is a metre or two deep.
    pub shallow: Color,
    /// The colour of water that is 15 m deep or more.
    pub deep: Color,
    /// The metres of water that hide about two thirds of the bed. Less than 0.01 counts as 0.01.
    /// Default: 3.
    pub clarity: f32,
}

impl WaterColors {
    /// Water of these colours, and of the default clarity.
    pub fn new(shallow: impl Into<Color>, deep: impl Into<Color>) -> Self {
        Self { shallow: shallow.into(), deep: deep.into(), clarity: 3.0 }
    }

    builders! {
        with_clarity(clarity: f32);
    }
}

/// The quality of the ground's texture layers, which sets how many texture reads a pixel takes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Reflect)]
#[non_exhaustive]
pub enum LayerQuality {
    /// Low at low [`TerrainQuality`](crate::TerrainQuality), and otherwise high.
    #[default]
    Auto,
    /// At most 8 texture reads per pixel, none of them anisotropic. Up to two layers blend at a
    /// point. Anti-tiling patches and triplanar projections meet at hard, ragged edges.
    Low,
    /// Up to three layers blend at a point. Anti-tiling patches and triplanar projections blend
    /// smoothly.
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
            water: None,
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
        with_water(water: WaterColors);
        with_murk(murk: bool);
        with_tint_levels(tint_levels: bool);
    }

    /// Checks the settings of the textures. The images are checked later, once they have loaded.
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
