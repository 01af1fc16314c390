//! Bakes the noise that clouds are made of. It is the same in every world.

use bevy::{
    image::{ImageAddressMode, ImageSampler, ImageSamplerDescriptor},
    math::DVec2,
    prelude::*,
    render::render_resource::{Extent3d, TextureDimension, TextureFormat},
    tasks::futures_lite::future::yield_now,
};

use crate::{forecast::CloudField, lattice::blend::saturate, scene::rng::SeededRng};

/// The texels along each side of the volume of billows.
const VOLUME_SIDE: u32 = 64;
/// The octaves of Worley noise in the volume, each as its cells along a side and its weight.
const BILLOW_OCTAVES: [(i32, f32); 3] = [(4, 0.55), (8, 0.3), (16, 0.15)];

/// The cloud field, streaks of cirrus and small patches, on a tiling square of `side` texels.
pub(super) async fn sky_noise(side: u32) -> Vec<Vec4> {
    let (field, mut texels) = (CloudField::new(), Vec::new());
    for row in 0..side {
        texels.extend((0..side).map(|column| {
            let position = (UVec2::new(column, row).as_dvec2() + 0.5) / f64::from(side);
            let noise = |position: DVec2, cells| field.gradient_noise(position, cells);
            // Cirrus is stretched along X, and bent by broader noise.
            let broad = noise(position, 3);
            let bent = position + DVec2::Y * f64::from(0.1 * broad + 0.015 * noise(position, 9));
            let streaks = noise(bent * DVec2::new(1.0, 6.0), 4)
                + 0.6 * noise(bent * DVec2::new(1.0, 8.0), 11);
            let patches =
                noise(position, 17) + 0.6 * noise(position, 43) + 0.3 * noise(position, 97);
            Vec4::new(
                field.at(position),
                saturate(0.5 + broad + 0.7 * streaks),
                saturate(0.5 + patches),
                0.0,
            )
        }));
        yield_now().await;
    }
    texels
}

/// A tiling volume of Worley noise, which is 0 in the middle of a billow and about 1 in a crease.
pub(super) async fn billows() -> Image {
    let mut rng = SeededRng::new(0);
    let octaves = BILLOW_OCTAVES.map(|(cells, weight)| {
        let mut point = || Vec3::from([(); 3].map(|()| rng.between(0.0..1.0)));
        (cells, weight, (0..cells.pow(3)).map(|_| point()).collect::<Vec<_>>())
    });
    let mut bytes = Vec::new();
    for row in 0..VOLUME_SIDE * VOLUME_SIDE {
        bytes.extend((0..VOLUME_SIDE).map(|x| {
            let position =
                uvec3(x, row % VOLUME_SIDE, row / VOLUME_SIDE).as_vec3() / VOLUME_SIDE as f32;
            let octave = |(cells, weight, points): &(i32, f32, Vec<Vec3>)| {
                weight * squared_distance_to_nearest(position * *cells as f32, *cells, points)
            };
            (255.0 * saturate(1.7 * octaves.iter().map(octave).sum::<f32>())) as u8
        }));
        yield_now().await;
    }
    volume(VOLUME_SIDE, bytes)
}

/// `points` has a position within each cell of a tiling cube, whose side of `cells` is a power of two.
fn squared_distance_to_nearest(position: Vec3, cells: i32, points: &[Vec3]) -> f32 {
    let neighbour = |index: i32| {
        let cell = position.as_ivec3() + ivec3(index % 3, index / 3 % 3, index / 9) - 1;
        let point = points[(cell & (cells - 1)).dot(ivec3(1, cells, cells * cells)) as usize];
        position.distance_squared(cell.as_vec3() + point)
    };
    (0..27).map(neighbour).fold(f32::MAX, f32::min)
}

/// A tiling volume with one byte for each texel.
pub(super) fn volume(side: u32, bytes: Vec<u8>) -> Image {
    let size = Extent3d { width: side, height: side, depth_or_array_layers: side };
    let mut sampler = ImageSamplerDescriptor::linear();
    sampler.set_address_mode(ImageAddressMode::Repeat);
    let image = Image::new(size, TextureDimension::D3, bytes, TextureFormat::R8Unorm, default());
    Image { sampler: ImageSampler::Descriptor(sampler), ..image }
}
