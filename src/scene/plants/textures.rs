//! Bakes the textures of a model library: the foliage atlas and the impostor array.

use std::sync::Arc;

use bevy::{
    asset::RenderAssetUsages,
    image::{ImageSampler, ImageSamplerDescriptor},
    platform::collections::HashMap,
    prelude::*,
    render::render_resource::TextureViewDimension,
    tasks::futures_lite::future::yield_now,
};

use super::{
    built_in::atlas,
    custom::MaterialSnapshot,
    impostors::{self, CpuAlbedoTexture},
    library::ModelLibrary,
    model::MaterialKey,
    model_set::PlantCategory,
};
use crate::scene::texture::{AlphaCoverageMipmaps, array, image};

/// The coarsest mip levels that are sampled. In coarser ones, neighbouring sprites or impostor
/// views bleed into each other.
const ATLAS_MAX_MIP: f32 = 5.0;
const IMPOSTOR_MAX_MIP: f32 = 4.0;

pub(super) struct LibraryTextures {
    pub library: Arc<ModelLibrary>,
    pub atlas: Image,
    pub impostors: Image,
}

impl LibraryTextures {
    /// Bakes the textures, yielding often. `materials` are those of the game's custom models.
    pub async fn new(
        library: Arc<ModelLibrary>,
        materials: Vec<(MaterialKey, MaterialSnapshot)>,
    ) -> Self {
        let mut albedos: HashMap<_, _> =
            materials.iter().map(|(key, material)| (*key, material.albedo())).collect();
        let mut atlas = Image::default();
        if library.sets.iter().any(|set| set.category != PlantCategory::Custom) {
            let texels = atlas::texels(library.is_low_poly).await;
            let cut_out = AlphaCoverageMipmaps::new(texels.clone(), [atlas::SPRITES_PER_SIDE; 2]);
            yield_now().await;
            let bytes = cut_out.with_mipmaps(texels.clone(), AlphaCoverageMipmaps::encode_color);
            yield_now().await;
            atlas = image(bytes, texels.len().isqrt() as u32, 1, TextureViewDimension::D2);
            atlas.asset_usage = RenderAssetUsages::RENDER_WORLD;
            let unpremultiply = |texel: Vec4| (texel / texel.w.max(f32::EPSILON)).with_w(texel.w);
            let texels = texels.into_iter().map(unpremultiply).collect();
            let foliage = CpuAlbedoTexture { texels, cutoff: 0.5, uv_transform: default() };
            albedos.insert(MaterialKey::Foliage, foliage);
        }
        let mut slices = Vec::new();
        let slots = library.impostors.iter().flat_map(|(model, slots)| {
            [(model, slots.leafy, false)]
                .into_iter()
                .chain(slots.bare.map(|slot| (model, slot, true)))
        });
        for (model, slot, is_bare) in slots.collect::<Vec<_>>() {
            let baked = impostors::bake(model, is_bare, &albedos).await;
            for (index, bytes) in (2 * usize::from(slot.pair)..).zip(baked) {
                if index == slices.len() {
                    slices.push(vec![0; bytes.len()]);
                }
                match slot.quarter {
                    Some(quarter) => impostors::shrink_into(&bytes, &mut slices[index], quarter),
                    None => slices[index] = bytes,
                }
            }
        }
        let impostors = with_max_mip(IMPOSTOR_MAX_MIP, array(&slices, impostors::SIDE as u32));
        Self { library, atlas: with_max_mip(ATLAS_MAX_MIP, atlas), impostors }
    }
}

fn with_max_mip(lod_max_clamp: f32, image: Image) -> Image {
    let sampler = ImageSamplerDescriptor { lod_max_clamp, ..ImageSamplerDescriptor::linear() };
    Image { sampler: ImageSampler::Descriptor(sampler), ..image }
}
