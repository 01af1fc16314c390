//! A small tiling texture of bumps, which ripples the water at several scales.

use bevy::{
    image::{ImageAddressMode, ImageSampler, ImageSamplerDescriptor},
    prelude::*,
    shader::load_shader_library,
};

use crate::{
    generator::TerrainGenerator,
    lattice::{Extent, Heightmap, SampleWindow},
    scene::texture,
};

const SIDE: u32 = 256;
/// Texels across the largest bumps. Each scale in the shaders takes over where the last one ends.
const FEATURE_SIZE: u32 = 16;
const ROUGHNESS: f32 = 0.62;

/// Red and green are the slope along X and Z, and blue is the height, each around a half.
#[derive(Resource)]
pub(super) struct Grain(pub Handle<Image>);

impl FromWorld for Grain {
    fn from_world(world: &mut World) -> Self {
        Self(world.add_asset(image()))
    }
}

pub(super) fn plugin(app: &mut App) {
    load_shader_library!(app, "grain.wgsl");
    app.init_resource::<Grain>();
}

fn bumps() -> Heightmap {
    let generator = TerrainGenerator::default()
        .with_extent(Extent::wrapping(SIDE))
        .with_feature_size(FEATURE_SIZE)
        .with_roughness(ROUGHNESS)
        .with_height_scale(1.0);
    let window = SampleWindow::new(SIDE, SIDE);
    let terrain = generator.build().expect("the settings are constants");
    terrain.heightmap(window).expect("the window is a constant")
}

fn image() -> Image {
    let map = bumps();
    let texel = |index: u32| {
        let at = |x, z| map.get_wrapped(i64::from(index % SIDE) + x, i64::from(index / SIDE) + z);
        Vec4::new(0.6 * (at(1, 0) - at(-1, 0)), 0.6 * (at(0, 1) - at(0, -1)), 0.25 * at(0, 0), 0.5)
            + 0.5
    };

    // Mipmaps fade each scale out with distance, so that it never shimmers.
    let bytes = texture::with_mipmaps((0..SIDE * SIDE).map(texel).collect(), |texel| texel);
    let mut image = texture::image(bytes, SIDE, 1);
    image.sampler = ImageSampler::Descriptor(ImageSamplerDescriptor {
        address_mode_u: ImageAddressMode::Repeat,
        address_mode_v: ImageAddressMode::Repeat,
        ..ImageSamplerDescriptor::linear()
    });
    image
}
