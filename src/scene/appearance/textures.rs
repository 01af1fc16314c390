//! The settings of a layer that shows a game's own images.

use bevy::prelude::*;

use crate::{builders::builders, formats::Channel, land::biome::GroundLayer};

/// A game's own images for one [`GroundLayer`], to put in
/// [`TerrainAppearance::textures`](crate::TerrainAppearance::textures).
///
/// Load them as they are: up to 16,384 pixels a side, 8 or 16 bits or floats, without mipmaps or loader
/// settings. They are resampled and packed in the background, and again whenever one changes. Until then, and if one
/// is missing or wrong, the built-in layer shows. Images that are compressed for the GPU are refused.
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
    /// The layer that they replace or, for a custom one, make.
    pub layer: GroundLayer,
    /// The colour: sRGB, or linear if it is floats.
    pub color: Handle<Image>,
    /// A normal map. Default: none, which takes slopes from the height.
    pub normal: Option<Handle<Image>>,
    /// Which way the normal map's green points. Default: found from the map itself.
    pub normal_convention: NormalConvention,
    /// Decides which layer is on top where two meet. Default: none, which is the colour's lightness.
    pub height: Option<ImageChannel>,
    /// Perceptual roughness. Default: none, which is matt.
    pub roughness: Option<ImageChannel>,
    /// Ambient occlusion. Default: none.
    pub occlusion: Option<ImageChannel>,
    /// Metres across the images, from 0.1 to 64. They are drawn so to within a few in a thousand. Default: 4.
    pub size: f32,
    /// Shows the image's own colours, wherever no tint is painted. If false, the image is detail on the
    /// palette's colour, as built-in layers are. Default: true.
    pub keeps_color: bool,
    /// Shifts patches of the image about, so that no repeat shows. Turn it off for a regular pattern,
    /// such as paving. Default: true.
    pub hides_repeats: bool,
}

/// Where a map lies: an image of its own, or one channel of a packed one.
#[derive(Clone, Debug, PartialEq, Reflect)]
#[non_exhaustive]
pub struct ImageChannel {
    /// The image.
    pub image: Handle<Image>,
    /// Its channel.
    pub channel: Channel,
}

/// A grey image.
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

/// Which way the green of a normal map points.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Reflect)]
#[non_exhaustive]
pub enum NormalConvention {
    /// Whichever makes the map's slopes those of a real surface, or OpenGL's if both do.
    #[default]
    Detect,
    /// Up the picture, as in Bevy, Blender, Godot and Unity.
    OpenGl,
    /// Down the picture, as in Unreal.
    DirectX,
}

impl LayerTextures {
    /// A layer with nothing but a colour.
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

    /// Its images, some perhaps twice.
    pub(crate) fn images(&self) -> impl Iterator<Item = &Handle<Image>> {
        let maps = [&self.height, &self.roughness, &self.occlusion].into_iter().flatten();
        [&self.color].into_iter().chain(&self.normal).chain(maps.map(|map| &map.image))
    }

    /// Whether both pack into the same texels.
    pub(crate) fn packs_like(&self, other: &Self) -> bool {
        let Self { size, keeps_color, hides_repeats, .. } = *other;
        Self { size, keeps_color, hides_repeats, ..self.clone() } == *other
    }
}
