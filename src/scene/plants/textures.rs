//! The textures of one stock.

use std::sync::Arc;

use bevy::{
    image::{ImageSampler, ImageSamplerDescriptor},
    platform::collections::HashMap,
    prelude::*,
    tasks::futures_lite::future::yield_now,
};

use super::{
    built_in::atlas,
    kind::Nature,
    model::Finish,
    own::Look,
    pictures::{self, Swatch},
    stock::Stock,
};
use crate::scene::texture::{CutOut, array, blank};

/// The smallest mipmaps that are read. In smaller ones, neighbouring pictures run together.
const LAST_OF_ATLAS: f32 = 5.0;
const LAST_OF_PICTURES: f32 = 4.0;

pub(super) struct Textures {
    pub stock: Arc<Stock>,
    pub atlas: Image,
    pub pictures: Image,
}

impl Textures {
    /// `looks` are those of the game's own materials.
    pub async fn new(stock: Arc<Stock>, looks: Vec<(Finish, Look)>) -> Self {
        let mut swatches: HashMap<_, _> =
            looks.iter().map(|(finish, look)| (*finish, look.swatch())).collect();
        let mut atlas = blank();
        if stock.kinds.iter().any(|kind| kind.nature != Nature::Own) {
            let texels = atlas::texels().await;
            let cut_out = CutOut::new(texels.clone(), [atlas::SQUARES; 2]);
            yield_now().await;
            let bytes = cut_out.with_mipmaps(texels.clone(), CutOut::color);
            yield_now().await;
            atlas = array(&[&bytes], texels.len().isqrt() as u32);
            let straight = |texel: Vec4| (texel / texel.w.max(f32::EPSILON)).with_w(texel.w);
            let texels = texels.into_iter().map(straight).collect();
            swatches
                .insert(Finish::Foliage, Swatch { texels, cutoff: 0.5, uv_transform: default() });
        }
        let mut slices = Vec::new();
        for model in &stock.pictured {
            slices.extend(pictures::slices(model, &swatches).await);
        }
        let slices: Vec<_> = slices.iter().map(Vec::as_slice).collect();
        let pictures =
            if slices.is_empty() { blank() } else { array(&slices, pictures::SIDE as u32) };
        Self {
            stock,
            atlas: read_to(LAST_OF_ATLAS, atlas),
            pictures: read_to(LAST_OF_PICTURES, pictures),
        }
    }
}

fn read_to(lod_max_clamp: f32, image: Image) -> Image {
    let sampler = ImageSamplerDescriptor { lod_max_clamp, ..ImageSamplerDescriptor::linear() };
    Image { sampler: ImageSampler::Descriptor(sampler), ..image }
}
