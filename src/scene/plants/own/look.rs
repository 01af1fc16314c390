//! A game's material, as batches and pictures can use it.

use bevy::{mesh::UvChannel, prelude::*};

use crate::scene::{plants::pictures::Swatch, texture::Pixels};

/// The material for a batch, which has only the UVs of the base colour.
pub(in crate::scene::plants) fn fitted(own: &StandardMaterial) -> StandardMaterial {
    let mut material = StandardMaterial {
        alpha_mode: AlphaMode::Mask(cutoff(own)),
        base_color_channel: UvChannel::Uv0,
        ..own.clone()
    };
    for (texture, channel) in [
        (&mut material.emissive_texture, &own.emissive_channel),
        (&mut material.metallic_roughness_texture, &own.metallic_roughness_channel),
        (&mut material.normal_map_texture, &own.normal_map_channel),
        (&mut material.occlusion_texture, &own.occlusion_channel),
    ] {
        texture.take_if(|_| *channel != own.base_color_channel);
    }
    material
}

/// The alpha under which a material is cut out. Batches cannot be sorted, so none is blended.
pub(super) fn cutoff(material: &StandardMaterial) -> f32 {
    match material.alpha_mode {
        AlphaMode::Opaque => 0.0,
        AlphaMode::Mask(cutoff) => cutoff,
        _ => 0.5,
    }
}

/// A copy of a material, which a thread can take along.
pub(in crate::scene::plants) struct Look {
    material: StandardMaterial,
    /// Of its base colour, unless it has none or they cannot be read.
    pixels: Option<Pixels>,
}

impl Look {
    /// Texels on a side of the copy that pictures are drawn with.
    const SWATCH: u32 = 256;

    pub fn new(material: &StandardMaterial, images: &Assets<Image>) -> Self {
        let pixels = material.base_color_texture.as_ref().and_then(|handle| {
            let name = handle.path().map_or("an image".into(), |path| format!("`{path}`"));
            let warn = |cause: &String| warn!("distant pictures go without a texture: {cause}");
            Pixels::new(name, images.get(handle)?).inspect_err(warn).ok()
        });
        Self { material: material.clone(), pixels }
    }

    pub fn swatch(&self) -> Swatch {
        let texels = self.pixels.as_ref().map_or(vec![Vec4::ONE], |pixels| {
            let decode = |texel| {
                if pixels.is_linear() {
                    texel
                } else {
                    LinearRgba::from(Srgba::from_vec4(texel)).to_vec4()
                }
            };
            pixels.resampled(Self::SWATCH).into_iter().map(decode).collect()
        });
        let color = self.material.base_color.to_linear().to_vec4();
        let texels = texels.into_iter().map(|texel| texel * color).collect();
        Swatch { texels, cutoff: cutoff(&self.material), uv_transform: self.material.uv_transform }
    }
}
