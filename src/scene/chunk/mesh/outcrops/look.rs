//! The colours and the ground layers of blocks.

use std::array;

use bevy::math::{Vec3, Vec3Swizzles, Vec4};

use crate::{
    land::{
        biome::{Biome, GroundLayer, TerrainType},
        outcrop::Block,
    },
    lattice::{HeightRange, blend::mix},
    terrain::{SurfaceSamples, Terrain},
};

/// The factors on the colour of the darkest and of the palest block.
const SHADES: [f32; 2] = [1.0, 1.3];
/// The greatest splat weight of snow, and of other cover, on a block. The shader gathers all of the
/// cover on the block's ledges.
const COVER: [f32; 2] = [0.55, 0.45];
/// The number of heights at which a chunk's rock has a colour of its own.
const BANDS: usize = 12;

/// The mean colour of a chunk's bare rock in each band of heights, so that the bands of a cliff run on
/// across its blocks.
pub(super) struct RockColors {
    heights: HeightRange,
    /// The sum of each band's linear colours, with their count in W.
    sums: [Vec4; BANDS],
}

impl RockColors {
    pub fn new(terrain: &Terrain, surface: &SurfaceSamples) -> Self {
        let mut colors =
            Self { heights: HeightRange::of(&surface.heights), sums: [Vec4::ZERO; BANDS] };
        let solid = |biome: &Biome| match biome.is_solid_rock() {
            true => Vec3::from(biome.linear_color()).extend(1.0),
            false => Vec4::ZERO,
        };
        let palette: Vec<_> = terrain.rendered_biomes().iter().map(solid).collect();
        for (biome, &height) in surface.biomes(terrain).into_iter().zip(&surface.heights) {
            colors.sums[colors.band(height)] += palette[usize::from(biome)];
        }
        colors
    }

    fn band(&self, height: f32) -> usize {
        (((height - self.heights.min) / self.heights.span() * BANDS as f32) as usize).min(BANDS - 1)
    }

    /// The colour of the rock that is nearest to a height, if the chunk has any.
    pub fn at(&self, height: f32) -> Option<Vec3> {
        let (own, rocky) = (self.band(height), (0..BANDS).filter(|&band| self.sums[band].w > 0.0));
        let sum = self.sums[rocky.min_by_key(|band| band.abs_diff(own))?];
        Some(sum.truncate() / sum.w)
    }
}

/// What one block adds to the colour of the rock.
pub(super) struct BlockLook {
    /// The weight of the rock's colour, and the colour of cover and tint that is added to that.
    weight: f32,
    added: Vec3,
    /// The rock's layer and the cover's, each with its splat weight.
    pub layers: [(GroundLayer, f32); 2],
    /// The strength of painted tint.
    pub tinted: f32,
}

impl BlockLook {
    pub fn new(terrain: &Terrain, block: &Block) -> Self {
        let [shade, luck] = array::from_fn(|byte| f32::from(block.id.to_be_bytes()[byte]) / 255.0);
        let biome = |index: u16| &terrain.rendered_biomes()[usize::from(index)];
        let paint = terrain.edits().paint.at(terrain.sample_at(block.centre.xz()));
        let is_painted = |it: &&Biome| paint.shares[0] > u16::MAX / 2 && it.id() == paint.biomes[0];
        let painted = terrain.biomes().find(is_painted);
        let rock = painted.filter(|it| it.is_solid_rock()).unwrap_or(biome(block.surface.biome));
        let mut cover = painted.unwrap_or(biome(block.surface.cover));
        if cover.kind == TerrainType::Forest {
            cover = terrain.biomes().find(|it| it.kind == TerrainType::Plains).unwrap_or(rock);
        }
        let share = match cover.ground_layer() {
            _ if terrain.generator().is_plain() => 0.0,
            GroundLayer::Snow => COVER[0],
            GroundLayer::Turf | GroundLayer::Soil | GroundLayer::Sand => COVER[1] * luck.sqrt(),
            _ => 0.0,
        };
        let [red, green, blue, tinted] =
            paint.tint.map(|part| f32::from(part) / f32::from(u16::MAX));
        Self {
            weight: mix(SHADES[0], SHADES[1], shade) * (1.0 - share) * (1.0 - tinted),
            added: Vec3::from(cover.linear_color()) * share * (1.0 - tinted)
                + Vec3::new(red, green, blue),
            layers: [(rock.ground_layer(), 1.0 - share), (cover.ground_layer(), share)],
            tinted,
        }
    }

    /// The linear vertex colour where the rock has this colour.
    pub fn color(&self, rock: Vec3) -> Vec3 {
        self.weight * rock + self.added
    }
}
