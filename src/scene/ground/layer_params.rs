//! The shader parameters of each ground layer: its texture slices, its scale and its mean colours.

use bevy::{prelude::*, render::render_resource::ShaderType};

use super::{
    built_in::{BuiltInLayerRecipe, HEADROOM},
    loading::UserTextures,
};
use crate::{
    land::biome::{GroundLayer, TerrainType},
    terrain::Terrain,
};

/// UVs jump by multiples of this many metres between chunks, so every texture must repeat a whole
/// number of times within this distance.
const PERIOD: f32 = crate::scene::UV_PERIOD as f32;
/// The lower limit on colours that are used as divisors, which prevents division by zero.
const MIN_COLOR: Vec3 = Vec3::splat(0.002);

#[derive(ShaderType, Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct LayerParams {
    /// The linear colour of the first biome that uses this layer, preferring biomes of dry land.
    biome_color: Vec3,
    /// The index of the layer's colour slice in the texture array. Its surface slice comes next.
    slice: u32,
    /// The layer's mean colour when seen from close by, on the first biome that uses the layer.
    near_color: Vec3,
    /// 1 if the layer's slices are in the array of the game's own textures, and 0 if they are built
    /// in.
    is_user: u32,
    /// The layer's mean colour when seen from far away, on the first biome that uses the layer.
    far_color: Vec3,
    /// 1 if patches of the texture are offset randomly, to hide its tiling.
    hides_repeats: u32,
    /// Multiplying a texel's colour by this gives its ratio to the texture's mean colour.
    to_ratio: Vec3,
    /// 1 if the layer shows the texture's own colours on every biome, and 0 if it takes the
    /// biome's.
    keeps_color: u32,
    relief_slices: UVec3,
    relief_strengths: Vec3,
    /// Repeats of the texture per metre, along U and V.
    repeats: Vec2,
}

impl LayerParams {
    pub fn tint(&self) -> Vec3 {
        if self.keeps_color == 0 { Vec3::ONE } else { self.near_color / self.biome_color }
    }
}

/// The shader parameters of all layers, indexed by `GroundLayer::index`.
pub(super) fn layer_params(
    terrain: &Terrain,
    user: &UserTextures,
) -> [LayerParams; GroundLayer::COUNT] {
    let mut layer_params = [LayerParams::default(); GroundLayer::COUNT];
    let mut biomes: Vec<_> = terrain.rendered_biomes().iter().collect();
    // Water biomes go last, because a sea bed's palette colour is mostly that of the water above
    // it.
    biomes.sort_by_key(|biome| biome.kind == TerrainType::Water);
    for biome in biomes.into_iter().rev() {
        let (layer, biome_color) =
            (biome.ground_layer(), Vec3::from(biome.linear_color()).max(MIN_COLOR));
        let fallback =
            if matches!(layer, GroundLayer::Custom(_)) { biome.kind.layer() } else { layer };
        let built_in = BuiltInLayerRecipe::of(fallback);
        let params = LayerParams {
            biome_color,
            slice: BuiltInLayerRecipe::slice_of(fallback),
            near_color: biome_color * built_in.near_color,
            is_user: 0,
            far_color: biome_color,
            hides_repeats: 1,
            to_ratio: Vec3::splat(HEADROOM),
            keeps_color: 0,
            relief_slices: built_in.relief_slices().into(),
            relief_strengths: built_in.relief_strengths().into(),
            repeats: Vec2::splat(built_in.size.recip()),
        };
        let Some((textures, slice, packed)) = user.find(layer) else {
            layer_params[layer.index()] = params;
            continue;
        };
        let mean = packed.mean_color.max(MIN_COLOR);
        // From far away, treetops hide a forest's floor, so the biome's colour shows there.
        let is_hidden = built_in.near_color != Vec3::ONE;
        let size = textures.size * vec2(1.0, packed.aspect);
        layer_params[layer.index()] = LayerParams {
            slice,
            near_color: if textures.keeps_color { mean } else { params.near_color },
            is_user: 1,
            far_color: if textures.keeps_color && !is_hidden { mean } else { biome_color },
            hides_repeats: textures.hides_repeats.into(),
            to_ratio: mean.recip(),
            keeps_color: textures.keeps_color.into(),
            repeats: (PERIOD / size).round().max(Vec2::ONE) / PERIOD,
            ..params
        };
    }
    layer_params
}
