//! The settings of a ground layer that shows a game's own images.

use bevy::prelude::*;

use crate::{builders::builders, formats::Channel, land::biome::GroundLayer};

/// A game's own images for one [`GroundLayer`], to put in
/// [`TerrainAppearance::textures`](crate::TerrainAppearance::textures).
///
/// Load the images as they are: up to 16,384 pixels a side, with 8-bit, 16-bit or float channels,
/// and with no need for mipmaps or loader settings. They are resampled and packed in the
/// background, and again whenever one of them changes. Until then, or if an image is missing or
/// unusable, the built-in layer shows. Images in GPU-compressed formats are rejected.
///
/// ```
/// # use bevy::prelude::*;
/// use bevy_diamond_square::{GroundLayer, LayerTextures, TerrainAppearance, formats::Channel};
///
/// fn load(assets: Res<AssetServer>, mut appearance: ResMut<TerrainAppearance>) {
///     let rock = LayerTextures::new(GroundLayer::Rock, assets.load("rock_color.jpg"))
///         .with_normal(assets.load("rock_normal_gl.png"))
///         .with_roughness((assets.load("rock_arm.jpg"), Channel::Green))
///         .with_height(assets.load("rock_displacement.png"))
///         .with_size(6.0);
///     appearance.textures.push(rock);
/// }
/// ```
#[derive(Clone, Debug, PartialEq, Reflect)]
#[non_exhaustive]
pub struct LayerTextures {
    /// The built-in layer that the images replace, or the custom layer that they define.
    pub layer: GroundLayer,
    /// The colour (albedo) image. It is read as sRGB, or as linear if its channels are floats.
    pub color: Handle<Image>,
    /// A normal map. Default: none, in which case normals are derived from the height.
    pub normal: Option<Handle<Image>>,
    /// Whether the normal map's green channel points up or down. Default: detected from the map.
    pub normal_convention: NormalConvention,
    /// A height map, which decides which layer is on top where two layers blend. Default: none, in
    /// which case the colour's lightness is used.
    pub height: Option<ImageChannel>,
    /// A map of perceptual roughness. Default: none, which gives a matt surface.
    pub roughness: Option<ImageChannel>,
    /// A map of ambient occlusion. Default: none.
    pub occlusion: Option<ImageChannel>,
    /// The width of the images on the ground, in metres from 0.1 to 64. It is rounded so that the
    /// texture repeats a whole number of times in 1,024 m. Default: 4.
    pub size: f32,
    /// Shows the image's own colours, except where a tint is painted. If false, the image only adds
    /// detail to the palette's colour, as the built-in layers do. Default: true.
    pub keeps_color: bool,
    /// Offsets patches of the image randomly, to hide its tiling. Turn this off for a regular
    /// pattern, such as paving. Default: true.
    pub hides_repeats: bool,
}

/// The source of a single-channel texture map: a greyscale image, or one channel of a packed image.
#[derive(Clone, Debug, PartialEq, Reflect)]
#[non_exhaustive]
pub struct ImageChannel {
    /// The image that holds the map.
    pub image: Handle<Image>,
    /// The channel of the image that holds the map.
    pub channel: Channel,
}

/// Uses the red channel, which suits a greyscale image.
impl From<Handle<Image>> for ImageChannel {
    fn from(image: Handle<Image>) -> Self {
        Self { image, channel: Channel::Red }
    }
}

impl From<(Handle<Image>, Channel)> for ImageChannel {
    fn from((image, channel): (Handle<Image>, Channel)) -> Self {
        Self { image, channel }
    }
}

/// Whether the green channel of a normal map points up the image (Y+) or down it (Y-).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Reflect)]
#[non_exhaustive]
pub enum NormalConvention {
    /// Picks the convention under which the map's slopes fit a real surface, or OpenGL's if both
    /// do.
    #[default]
    Detect,
    /// Green points up the image, as in Bevy, Blender, Godot and Unity.
    OpenGl,
    /// Green points down the image, as in Unreal.
    DirectX,
}

impl LayerTextures {
    /// Textures for `layer` that consist of a colour image alone.
    pub fn new(layer: GroundLayer, color: Handle<Image>) -> Self {
        Self {
            layer,
            color,
            normal: None,
            normal_convention: default(),
            height: None,
            roughness: None,
            occlusion: None,
            size: 4.0,
            keeps_color: true,
            hides_repeats: true,
        }
    }

    builders! {
        with_normal(normal: Handle<Image>);
        with_normal_convention(normal_convention: NormalConvention);
        with_size(size: f32);
        with_keeps_color(keeps_color: bool);
        with_hides_repeats(hides_repeats: bool);
    }

    /// Sets [`height`](Self::height).
    #[must_use]
    pub fn with_height(self, height: impl Into<ImageChannel>) -> Self {
        Self { height: Some(height.into()), ..self }
    }

    /// Sets [`roughness`](Self::roughness).
    #[must_use]
    pub fn with_roughness(self, roughness: impl Into<ImageChannel>) -> Self {
        Self { roughness: Some(roughness.into()), ..self }
    }

    /// Sets [`occlusion`](Self::occlusion).
    #[must_use]
    pub fn with_occlusion(self, occlusion: impl Into<ImageChannel>) -> Self {
        Self { occlusion: Some(occlusion.into()), ..self }
    }

    /// All the images that the layer uses. An image that holds several maps appears once for each.
    pub(crate) fn images(&self) -> impl Iterator<Item = &Handle<Image>> {
        let maps = [&self.height, &self.roughness, &self.occlusion].into_iter().flatten();
        [&self.color].into_iter().chain(&self.normal).chain(maps.map(|map| &map.image))
    }

    /// Whether `self` and `other` pack into the same texels, differing at most in how they are
    /// drawn.
    pub(crate) fn packs_like(&self, other: &Self) -> bool {
        let Self { size, keeps_color, hides_repeats, .. } = *other;
        Self { size, keeps_color, hides_repeats, ..self.clone() } == *other
    }
}
