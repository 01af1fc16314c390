//! Adapts the game's `StandardMaterial`s for plant batches and for impostor baking.

use bevy::{mesh::UvChannel, prelude::*};

use crate::scene::{plants::impostors::CpuAlbedoTexture, texture::ImagePixels};

/// A copy of a material that a batch can use: alpha-tested, and without textures on other UV
/// channels than the base colour's, since a batch has one set of UVs.
pub(in crate::scene::plants) fn for_batching(custom: &StandardMaterial) -> StandardMaterial {
    let mut material = StandardMaterial {
        alpha_mode: AlphaMode::Mask(alpha_cutoff(custom)),
        base_color_channel: UvChannel::Uv0,
        ..custom.clone()
    };
    for (texture, channel) in [
        (&mut material.emissive_texture, &custom.emissive_channel),
        (&mut material.metallic_roughness_texture, &custom.metallic_roughness_channel),
        (&mut material.normal_map_texture, &custom.normal_map_channel),
        (&mut material.occlusion_texture, &custom.occlusion_channel),
    ] {
        texture.take_if(|_| *channel != custom.base_color_channel);
    }
    material
}

/// The alpha test threshold for a material. Plants in a batch cannot be depth-sorted, so blended
/// materials are alpha-tested too.
pub(super) fn alpha_cutoff(material: &StandardMaterial) -> f32 {
    match material.alpha_mode {
        AlphaMode::Opaque => 0.0,
        AlphaMode::Mask(cutoff) => cutoff,
        _ => 0.5,
    }
}

/// A copy of a material and its base colour pixels, which a background thread can bake from.
pub(in crate::scene::plants) struct MaterialSnapshot {
    material: StandardMaterial,
    /// The base colour texture's pixels. `None` if there is no texture or it cannot be decoded.
    pixels: Option<ImagePixels>,
}

impl MaterialSnapshot {
    /// The width and height in texels to which the base colour texture is resampled for baking.
    const ALBEDO_SIDE: u32 = 256;

    pub fn new(material: &StandardMaterial, images: &Assets<Image>) -> Self {
        let pixels = material.base_color_texture.as_ref().and_then(|handle| {
            let name = handle.path().map_or("an image".into(), |path| format!("`{path}`"));
            let warn = |cause: &String| warn!("impostors go without a texture: {cause}");
            ImagePixels::new(name, images.get(handle)?).inspect_err(warn).ok()
        });
        Self { material: material.clone(), pixels }
    }

    pub fn albedo(&self) -> CpuAlbedoTexture {
        let texels = self.pixels.as_ref().map_or(vec![Vec4::ONE], |pixels| {
            let texels = pixels.resampled(Self::ALBEDO_SIDE);
            texels.into_iter().map(|texel| pixels.linear_color(texel)).collect()
        });
        let color = self.material.base_color.to_linear().to_vec4();
        let texels = texels.into_iter().map(|texel| texel * color).collect();
        let uv_transform = self.material.uv_transform;
        CpuAlbedoTexture { texels, cutoff: alpha_cutoff(&self.material), uv_transform }
    }
}
