//! What the shaders know of each layer.

use bevy::{prelude::*, render::render_resource::ShaderType};

use super::{
    built_in::{BuiltIn, HEADROOM},
    loading::OwnTextures,
};
use crate::{
    land::biome::{GroundLayer, TerrainType},
    terrain::Terrain,
};

/// A whole number of every texture fits into this many metres, which the UVs jump by.
const PERIOD: f32 = crate::scene::UV_PERIOD as f32;
/// Keeps the darkest colours from being divided by.
const DARKEST: Vec3 = Vec3::splat(0.002);

#[derive(ShaderType, Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Style {
    /// The colour of the first biome that names the layer.
    land: Vec3,
    /// The slice of its colour. That of its surface is the next.
    slice: u32,
    /// Its mean colour on that biome from close by.
    nearby: Vec3,
    /// 1 if the slices are in the array of the game's own textures.
    is_own: u32,
    /// Its mean colour on that biome from afar.
    afar: Vec3,
    hides_repeats: u32,
    /// Turns a texel's colour into its ratio to the mean.
    to_ratio: Vec3,
    /// 1 if it has these colours on every biome.
    keeps_color: u32,
    relief_slices: UVec3,
    relief_strengths: Vec3,
    /// Repeats for each metre along U and V.
    repeats: Vec2,
}

impl Style {
    pub fn tint(&self) -> Vec3 {
        if self.keeps_color == 0 { Vec3::ONE } else { self.nearby / self.land }
    }
}

/// By the index of each layer.
pub(super) fn styles(terrain: &Terrain, own: &OwnTextures) -> [Style; GroundLayer::COUNT] {
    let mut styles = [Style::default(); GroundLayer::COUNT];
    let mut biomes: Vec<_> = terrain.shown_biomes().iter().collect();
    // A sea bed's colour is mostly that of its water.
    biomes.sort_by_key(|biome| biome.kind == TerrainType::Water);
    for biome in biomes.into_iter().rev() {
        let (layer, land) = (biome.ground_layer(), Vec3::from(biome.linear_color()).max(DARKEST));
        let stand_in =
            if matches!(layer, GroundLayer::Custom(_)) { biome.kind.layer() } else { layer };
        let built_in = BuiltIn::of(stand_in);
        let style = Style {
            land,
            slice: BuiltIn::slice_of(stand_in),
            nearby: land * built_in.nearby,
            is_own: 0,
            afar: land,
            hides_repeats: 1,
            to_ratio: Vec3::splat(HEADROOM),
            keeps_color: 0,
            relief_slices: built_in.relief_slices().into(),
            relief_strengths: built_in.relief_strengths().into(),
            repeats: Vec2::splat(built_in.size.recip()),
        };
        styles[layer.index()] = own.find(layer).map_or(style, |(textures, slice, packed)| {
            let mean = packed.mean_color.max(DARKEST);
            // The crowns of a forest hide its floor from afar.
            let is_hidden = built_in.nearby != Vec3::ONE;
            let size = textures.size * vec2(1.0, packed.aspect);
            Style {
                slice,
                nearby: if textures.keeps_color { mean } else { style.nearby },
                is_own: 1,
                afar: if textures.keeps_color && !is_hidden { mean } else { land },
                hides_repeats: textures.hides_repeats.into(),
                to_ratio: mean.recip(),
                keeps_color: textures.keeps_color.into(),
                repeats: (PERIOD / size).round().max(Vec2::ONE) / PERIOD,
                ..style
            }
        });
    }
    styles
}
