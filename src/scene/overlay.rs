//! A game's image and a grid, projected from above onto ground, plants and water alike.

use bevy::{
    asset::RenderAssetUsages,
    image::ImageSampler,
    math::DVec2,
    prelude::*,
    render::{render_resource::*, renderer::RenderDevice},
};

use super::{
    error_log::SettingsErrorLog,
    lifecycle::{ShownTerrain, TerrainSystems},
    material::{MaterialFeatures, TypeErasedMaterial, rebind_all},
    shared_uniform::{OverlayParams, SharedUniform},
};
use crate::{
    builders::builders,
    error::{SettingsError, check_range},
    terrain::Terrain,
};

/// An image that lies over an area of the world, on ground, plants, water, bridges and distant roads
/// alike: for fog of war, territories or an aerial photograph. It can also draw a grid.
///
/// Insert the resource to show it, and remove it to end that. Change the image's pixels as often as
/// you like, or render to the image. The image's sampler decides whether it is smooth or blocky.
///
/// Invalid values are logged once, and the last valid overlay stays.
///
/// ```
/// # use {bevy::{math::DVec2, prelude::*}, bevy_diamond_square::{OverlayBlend, TerrainOverlay}};
/// fn add_fog_of_war(mut commands: Commands, explored: Handle<Image>) {
///     let overlay = TerrainOverlay::new(explored, DVec2::splat(-1000.0), DVec2::splat(1000.0));
///     commands.insert_resource(overlay.with_blend(OverlayBlend::Darken).with_outside(Color::BLACK));
/// }
/// ```
#[derive(Resource, Clone, Debug, PartialEq, Reflect)]
#[type_path = "bevy_diamond_square"]
#[reflect(Resource, Default)]
#[non_exhaustive]
pub struct TerrainOverlay {
    /// The image, whose alpha is its strength. It must be filterable, and be kept in both worlds,
    /// as images are by default. A single channel is taken as grey. Default: none.
    pub image: Option<Handle<Image>>,
    /// The X and Z of the image's top left corner, in world metres. Default: zero.
    pub min: DVec2,
    /// The X and Z of its bottom right corner. Default: 1,000 on both axes.
    pub max: DVec2,
    /// What the image does to the colours under it. Default: `Tint`.
    pub blend: OverlayBlend,
    /// The colour that continues the image beyond its area, and stands in for it while it loads.
    /// Default: transparent.
    pub outside: Color,
    /// Tiles the image without end, in place of [`outside`](Self::outside). Default: false.
    pub repeats: bool,
    /// Lines on ground and water that are sharp at any zoom, and lie under the image. Default: none.
    pub grid: Option<OverlayGrid>,
}

/// How a [`TerrainOverlay`] changes the colours under it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Reflect)]
#[type_path = "bevy_diamond_square"]
#[non_exhaustive]
pub enum OverlayBlend {
    /// Gives surfaces the image's colour but keeps their light and dark, as for territories.
    #[default]
    Tint = 1,
    /// Replaces their colour, as for an aerial photograph. They are still lit and shaded.
    Replace,
    /// Multiplies all their light, reflections included, so that black hides everything, as for fog
    /// of war.
    Darken,
}

/// The square grid of a [`TerrainOverlay`]. Two of its lines cross at the world's zero.
#[derive(Clone, Copy, Debug, PartialEq, Reflect)]
#[type_path = "bevy_diamond_square"]
#[reflect(Default)]
#[non_exhaustive]
pub struct OverlayGrid {
    /// The metres between lines, from 0.01 to a million. Default: 10.
    pub spacing: f32,
    /// A line's width in metres, from 0 to the spacing. Default: 0.3.
    pub width: f32,
    /// The lines' colour, whose alpha is their opacity. Default: half-transparent white.
    pub color: Color,
}

impl Default for TerrainOverlay {
    fn default() -> Self {
        Self {
            image: None,
            min: DVec2::ZERO,
            max: DVec2::splat(1000.0),
            blend: default(),
            outside: Color::NONE,
            repeats: false,
            grid: None,
        }
    }
}

impl Default for OverlayGrid {
    fn default() -> Self {
        Self { spacing: 10.0, width: 0.3, color: Color::WHITE.with_alpha(0.5) }
    }
}

impl OverlayGrid {
    builders! {
        with_spacing(spacing: f32);
        with_width(width: f32);
        with_color(color: impl Into<Color>);
    }
}

impl TerrainOverlay {
    /// An overlay that tints the area between two corners, in world metres, with an image.
    pub fn new(image: Handle<Image>, min: DVec2, max: DVec2) -> Self {
        Self { image: Some(image), min, max, ..default() }
    }

    builders! {
        with_blend(blend: OverlayBlend);
        with_outside(outside: impl Into<Color>);
        with_repeats(repeats: bool);
        with_grid(grid: OverlayGrid);
    }

    /// Checks every setting. The image is checked later, once it has loaded.
    ///
    /// # Errors
    ///
    /// Names the first invalid field, its value and the nearest valid one.
    pub fn validate(&self) -> Result<(), SettingsError> {
        let size = self.max - self.min;
        check_range("max.x - min.x", size.x, 0.001..=1e9)?;
        check_range("max.y - min.y", size.y, 0.001..=1e9)?;
        let grid = self.grid.unwrap_or_default();
        check_range("grid.spacing", grid.spacing, 0.01..=1e6)?;
        check_range("grid.width", grid.width, 0.0..=grid.spacing)
    }

    /// `image` describes the overlay's image, if that has loaded.
    fn params(&self, terrain: &Terrain, image: Option<&ImageTraits>) -> OverlayParams {
        let (size, grid) = (self.max - self.min, self.grid.unwrap_or_default());
        let near_origin =
            |point: DVec2, period: DVec2| (point - terrain.origin()).rem_euclid(period);
        let corner = match self.repeats {
            true => near_origin(self.min, size).as_vec2(),
            false => terrain.to_local(self.min),
        };
        OverlayParams {
            outside: self.outside.to_linear().to_vec4(),
            grid_color: grid.color.to_linear().to_vec4(),
            corner,
            per_metre: if image.is_some() { size.recip().as_vec2() } else { Vec2::ZERO },
            grid_origin: near_origin(DVec2::ZERO, DVec2::splat(grid.spacing.into())).as_vec2(),
            grid_spacing: self.grid.map_or(0.0, |grid| grid.spacing),
            grid_width: grid.width,
            blend: self.blend as u32,
            is_grey: image.is_some_and(|it| it.texture.format.components() == 1).into(),
            has_mipmaps: image.is_some_and(|it| it.texture.mip_level_count > 1).into(),
            repeats: self.repeats.into(),
        }
    }
}

/// All that a bind group keeps of an image. Bevy writes new pixels into the same texture.
#[derive(PartialEq)]
struct ImageTraits {
    id: AssetId<Image>,
    texture: TextureDescriptor<'static>,
    sampler: ImageSampler,
    is_on_gpu: bool,
}

impl ImageTraits {
    fn new(id: AssetId<Image>, image: &Image) -> Self {
        Self {
            id,
            texture: image.texture_descriptor.clone(),
            sampler: image.sampler.clone(),
            is_on_gpu: image.asset_usage.contains(RenderAssetUsages::RENDER_WORLD),
        }
    }

    /// Checks that shaders can sample the image, since the renderer would otherwise stop.
    fn validate(&self, device: Option<&RenderDevice>) -> Result<(), SettingsError> {
        let TextureDescriptor { size, dimension, format, usage, .. } = self.texture;
        let refuse =
            |value: &str, expected: &str| Err(SettingsError::new("image", value, expected, ""));
        let most = device.map_or(u32::MAX, |device| device.limits().max_texture_dimension_2d);
        let texels = format.sample_type(None, device.map(RenderDevice::features));
        if dimension != TextureDimension::D2
            || size.depth_or_array_layers != 1
            || self.texture.sample_count != 1
        {
            refuse("an array, a volume or multisampled", "a single 2D image")
        } else if texels != Some(TextureSampleType::Float { filterable: true }) {
            refuse(&format!("{format:?}"), "filterable on this GPU, as Rgba8UnormSrgb is")
        } else if !self.is_on_gpu {
            refuse("only in the main world", "given `RenderAssetUsages::RENDER_WORLD` too")
        } else if !usage.contains(TextureUsages::TEXTURE_BINDING) {
            refuse("not for shaders", "given `TextureUsages::TEXTURE_BINDING`")
        } else {
            check_range("image.width()", size.width, 1..=most)?;
            check_range("image.height()", size.height, 1..=most)
        }
    }
}

pub(crate) fn plugin(app: &mut App) {
    let update = update.after(TerrainSystems::Stream).before(TerrainSystems::Dress);
    app.register_type::<TerrainOverlay>().add_systems(PostUpdate, update);
}

/// The last valid overlay, and its image as the materials have bound it.
#[derive(Default)]
struct ShownOverlay {
    settings: Option<TerrainOverlay>,
    image: Option<ImageTraits>,
    error_log: SettingsErrorLog,
}

fn update(
    (overlay, terrain): (Option<Res<TerrainOverlay>>, Res<ShownTerrain>),
    (images, device): (Res<Assets<Image>>, Option<Res<RenderDevice>>),
    mut image_events: MessageReader<AssetEvent<Image>>,
    (mut uniform, mut features): (ResMut<SharedUniform>, ResMut<MaterialFeatures>),
    mut materials: ResMut<Assets<TypeErasedMaterial>>,
    mut shown: Local<ShownOverlay>,
) {
    let loaded = |overlay: Option<&TerrainOverlay>| {
        let id = overlay?.image.as_ref()?.id();
        Some(ImageTraits::new(id, images.get(id)?))
    };
    let check = |image: &ImageTraits| image.validate(device.as_deref());
    let overlay = overlay.as_deref();
    let outcome = overlay.map_or(Ok(()), TerrainOverlay::validate);
    let outcome = outcome.and_then(|()| loaded(overlay).as_ref().map_or(Ok(()), check));
    if shown.error_log.accepts(outcome, "the last valid overlay stays") {
        shown.settings = overlay.cloned();
    }

    let image = loaded(shown.settings.as_ref()).filter(|image| check(image).is_ok());
    // Bevy makes a new texture for a changed image that it cannot write to.
    let is_recreated = |event: &&AssetEvent<Image>| {
        let is_fixed =
            |image: &&ImageTraits| !image.texture.usage.contains(TextureUsages::COPY_DST);
        image.as_ref().filter(is_fixed).is_some_and(|image| event.is_modified(image.id))
    };
    if image_events.read().filter(is_recreated).count() > 0 || image != shown.image {
        features.overlay_image = image.as_ref().map(|image| image.id);
        rebind_all(&mut materials);
    }
    let params = |settings: &TerrainOverlay| settings.params(&terrain, image.as_ref());
    uniform.overlay = shown.settings.as_ref().map(params).unwrap_or_default();
    shown.image = image;
}
