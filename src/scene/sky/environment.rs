//! Image-based lighting from the sky: the diffuse and specular cubemaps of an
//! `EnvironmentMapLight`.
//!
//! The cubemaps are computed on the CPU when the sky changes, so one pair serves every camera on
//! any GPU. Bevy's `AtmosphereEnvironmentMapLight` needs compute shaders, and filters its maps
//! again for each camera in each frame.

use std::f32::consts::{PI, SQRT_2};

use bevy::{
    image::ImageSampler,
    prelude::*,
    render::render_resource::{TextureFormat, TextureUsages, TextureViewDimension},
};
use half::f16;

use super::{cloud_cover::CloudCover, sky_view::SkyViewLut};
use crate::scene::texture::layered;

/// Multiplies the light of the sky, so that shadowed slopes stay readable.
const INTENSITY: f32 = 1.4;
/// Texels along a face's side in the specular cubemap and in the diffuse cubemap.
const SPECULAR_SIDE: u32 = 32;
const DIFFUSE_SIDE: u32 = 8;
/// Samples along the side of each cube face when the sky is integrated into spherical harmonics.
const SAMPLED_SIDE: u32 = 16;

/// The environment light that every camera which sees the land is given a copy of.
#[derive(Resource, Deref)]
pub(super) struct SharedEnvironmentLight(EnvironmentMapLight);

impl FromWorld for SharedEnvironmentLight {
    fn from_world(world: &mut World) -> Self {
        let [diffuse_map, specular_map] =
            [(); 2].map(|()| world.add_asset(cubemap(1, 1, |_, _| Vec3::ZERO)));
        Self(EnvironmentMapLight { diffuse_map, specular_map, intensity: INTENSITY, ..default() })
    }
}

/// Computes both cubemaps again when the sky or its cover of cloud has changed.
pub(super) fn update(
    sky: If<Res<SkyViewLut>>,
    light: Res<SharedEnvironmentLight>,
    cover: Option<Res<CloudCover>>,
    mut images: ResMut<Assets<Image>>,
    mut last_cover: Local<CloudCover>,
) {
    let cover = cover.as_deref().copied().unwrap_or_default();
    if !sky.is_changed() && cover.is_like(*last_cover) {
        return;
    }
    *last_cover = cover;
    let radiance = |direction| cover.radiance(direction, sky.radiance(direction));
    let irradiance = IrradianceHarmonics::new(radiance);
    let diffuse = cubemap(DIFFUSE_SIDE, 1, |normal, _| irradiance.at(normal));
    // Each mip level serves a rougher surface. Blending towards the irradiance approximates the
    // blur, since the roughest surface reflects the same part of the sky that lights it diffusely.
    let last = SPECULAR_SIDE.ilog2();
    let specular = cubemap(SPECULAR_SIDE, last + 1, |direction, level| match level {
        0 => radiance(direction),
        _ => {
            let roughness = (level as f32 / last as f32).powi(2);
            radiance(direction).lerp(irradiance.at(direction), roughness)
        }
    });
    _ = images.insert(&light.diffuse_map, diffuse);
    _ = images.insert(&light.specular_map, specular);
}

/// The sky's irradiance divided by π, by surface normal, as second-order spherical harmonics.
struct IrradianceHarmonics([Vec3; 10]);

impl IrradianceHarmonics {
    fn new(radiance: impl Fn(Vec3) -> Vec3) -> Self {
        let mut sums = [Vec3::ZERO; 10];
        for point in (0..6).flat_map(|face| texel_centres(face, SAMPLED_SIDE)) {
            let solid_angle = (2.0 / SAMPLED_SIDE as f32).powi(2) / point.length().powi(3);
            let light = radiance(point.normalize()) * solid_angle / (4.0 * PI);
            for (sum, term) in sums.iter_mut().zip(Self::basis(point.normalize())) {
                *sum += light * term;
            }
        }
        Self(sums)
    }

    fn at(&self, normal: Vec3) -> Vec3 {
        let terms = self.0.iter().zip(Self::basis(normal));
        terms.map(|(sum, term)| sum * term).sum::<Vec3>().max(Vec3::ZERO)
    }

    /// The polynomial basis functions, evaluated at `direction`. They are scaled so that, for two
    /// directions with cosine c between them, the dot product of their bases is 3/8 + 2c + 15c²/8.
    /// That is the best quadratic fit to 4 max(c, 0), so the cosine convolution is built in.
    fn basis(direction: Vec3) -> [f32; 10] {
        let linear = SQRT_2 * direction;
        let squares = (15.0f32 / 8.0).sqrt() * direction * direction;
        let mixed = (15.0f32 / 4.0).sqrt() * direction * direction.yzx();
        let ([a, b, c], [d, e, f], [g, h, i]) = (linear.into(), squares.into(), mixed.into());
        [(3.0f32 / 8.0).sqrt(), a, b, c, d, e, f, g, h, i]
    }
}

/// The texel centres of one cubemap face, row by row, as world-space points on a cube from -1 to 1.
fn texel_centres(face: usize, side: u32) -> impl Iterator<Item = Vec3> {
    (0..side * side).map(move |index| {
        let [u, v] = [index % side, index / side].map(|at| (2 * at + 1) as f32 / side as f32 - 1.0);
        // Cubemaps are left-handed, so Bevy samples them with Z negated.
        Vec3::from(match face {
            0 => [1.0, -v, u],
            1 => [-1.0, -v, -u],
            2 => [u, 1.0, -v],
            3 => [u, -1.0, v],
            4 => [u, -v, -1.0],
            _ => [-u, -v, 1.0],
        })
    })
}

/// Builds a half-float cubemap with `levels` mip levels. `color` gets a texel's direction and mip
/// level.
fn cubemap(side: u32, levels: u32, color: impl Fn(Vec3, u32) -> Vec3) -> Image {
    let mut bytes = Vec::new();
    for (face, level) in (0..6).flat_map(|face| (0..levels).map(move |level| (face, level))) {
        for point in texel_centres(face, side >> level) {
            let texel = color(point.normalize(), level).min(Vec3::splat(f16::MAX.into()));
            let parts = texel.extend(1.0).to_array().map(|part| f16::from_f32(part).to_le_bytes());
            bytes.extend_from_slice(parts.as_flattened());
        }
    }
    let mut image =
        layered([side, side, 6], TextureFormat::Rgba16Float, TextureViewDimension::Cube);
    (image.data, image.sampler) = (Some(bytes), ImageSampler::linear());
    image.texture_descriptor.mip_level_count = levels;
    // Bevy would update a writable texture in place, and then mistakes mip levels for faces.
    image.texture_descriptor.usage = TextureUsages::TEXTURE_BINDING;
    image
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_uniform_sky_lights_a_slope_by_the_fraction_of_sky_that_it_faces() {
        let irradiance =
            IrradianceHarmonics::new(|direction| Vec3::splat((direction.y > 0.0).into()));
        for normal in (0..6).flat_map(|face| texel_centres(face, 3)).map(Vec3::normalize) {
            assert!((irradiance.at(normal).x - (0.5 + 0.5 * normal.y)).abs() < 0.01, "{normal}");
        }
    }
}
