//! The settings that define a world: [`TerrainGenerator`], its presets, and the shaping, erosion
//! and guides that it applies to diamond-square noise.

mod base_map;
mod custom_offsets;
mod identity;
mod preset;
mod validation;
mod warnings;

use bevy::{
    ecs::{reflect::ReflectResource, resource::Resource},
    math::DVec2,
    reflect::{Reflect, std_traits::ReflectDefault},
};
use serde::{Deserialize, Serialize};

pub use self::{
    base_map::BaseMap,
    preset::{Preset, UnknownPreset},
};
use crate::{
    builders::builders,
    land::{
        biome::{BiomeMask, Climate, Palette, Shading},
        diamond_square::{self, BaseLattice, DiamondSquare},
        edit::WorldResolution,
        scatter::{Flora, ScatterLayer},
        shape::FractalParams,
    },
    lattice::RngKey,
};
pub use crate::{
    land::{
        diamond_square::{Amplitude, Stencil},
        erosion::{Erosion, Geology},
        guides::{Guide, LandMask},
        shape::Shape,
        water::Flow,
    },
    lattice::Extent,
};

/// Everything that defines a world. The same settings give the same heights on every machine.
///
/// As a resource it drives [`TerrainPlugin`](crate::TerrainPlugin): changing the resource
/// regenerates the terrain, and removing the resource removes the terrain. Without an `App`, call
/// [`build`](Self::build).
///
/// ```
/// use bevy_diamond_square::prelude::*;
///
/// let terrain = TerrainGenerator::from_seed(7).with_feature_size(256).build()?;
/// let map = terrain.heightmap(SampleWindow::new(64, 64))?;
/// assert!(map.range().span() > 0.0);
/// # Ok::<(), bevy_diamond_square::TerrainError>(())
/// ```
#[derive(Resource, Clone, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(Resource, Default)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct TerrainGenerator {
    /// The random seed, which picks one world among all that the other settings allow. Default: 0.
    pub seed: u64,
    /// The world's size in cells, and whether it wraps, has a border or is endless. Default:
    /// wrapping, 4,096 cells a side.
    pub extent: Extent,
    /// The distance in cells between the seeded points that diamond-square starts from, which is
    /// about the size of the largest hills. A power of two, no larger than the world's shorter side
    /// or 2²⁴. Default: 512.
    pub feature_size: u32,
    /// The factor by which the random amplitude shrinks from one level of subdivision to the next
    /// (the persistence, or gain), from 0 (smooth) to 1 (jagged). Default: 0.5.
    pub roughness: f32,
    /// How diamond-square interpolates a new point from its neighbours. Default: smooth.
    pub stencil: Stencil,
    /// The vertical scale: the metres that an amplitude of 1 stands for. Default: 60.
    pub height_scale: f32,
    /// The horizontal resolution: the distance between the finest samples, in metres. Default: 1.
    pub cell_size: f32,
    /// The heights of a bounded world's four corners, in units of `height_scale`, in the order (0,
    /// 0), (width, 0), (0, depth), (width, depth). Default: `None`, which draws them from the seed.
    pub corners: Option<[f32; 4]>,
    /// The random amplitude of each level of subdivision (octave), coarsest first, in units of
    /// `height_scale`. Levels past the end of the list continue from its last entry by `roughness`.
    /// Default: empty, which starts from 1.
    pub amplitudes: Vec<Amplitude>,
    /// The height of the sea in metres. Default: 0.
    pub sea_level: f32,
    /// Turns raw heights into plains, ridges, terraces and islands. Default: no change.
    pub shape: Shape,
    /// The erosion that carves valleys and rivers into the land. Default: `None`, for no erosion.
    pub erosion: Option<Erosion>,
    /// A multiplier, from 0 to 4, of the detail that is added between the samples of an eroded or
    /// imported map. Default: 1.
    pub detail: f32,
    /// The biomes, which give the ground its colours and terrain types. Default:
    /// [`Palette::temperate`].
    pub palette: Palette,
    /// Whether the ground is smooth-shaded or flat-shaded. Default: smooth.
    pub shading: Shading,
    /// The game's scatter layers, which add to the built-in plants of `flora` or replace them.
    /// Default: none.
    pub scatter: Vec<ScatterLayer>,
    /// A heightmap to use instead of seeded heights. The world is then bounded and as large as the
    /// map, and `extent`, `feature_size`, `height_scale`, `corners`, `amplitudes` and `shape` do
    /// not apply. Default: `None`.
    pub base_map: Option<BaseMap>,
    /// Images (splat maps) that place biomes, over the palette's rule-based biomes and under any
    /// paint. Default: none.
    pub masks: Vec<BiomeMask>,
    /// Makes temperature and rain vary from region to region. Default: `None`, for a uniform
    /// climate.
    #[reflect(default)]
    pub climate: Option<Climate>,
    /// Summits, plains, bays, valleys and coasts that lie at given places on every seed. Default:
    /// none.
    #[reflect(default)]
    pub guides: Vec<Guide>,
    /// The set of built-in plants, whose layers the world has besides `scatter`. [`Flora::Bare`]
    /// has no plants. Default: `None`, which picks [the plants that suit the
    /// palette](crate::Terrain::flora).
    #[reflect(default)]
    pub flora: Option<Flora>,
    /// A name that tells this world from others with the same seed, so that each keeps its own
    /// edits: see [`is_same_world`](Self::is_same_world). The name does not affect the terrain.
    /// Default: empty, or a preset's name.
    #[reflect(default)]
    pub name: String,
    /// How much rock stands out of steep, bare ground as ledges, buttresses, towers and fallen
    /// stone, from 0 (none) to 1. Raycasts, picking, colliders and navmeshes meet these outcrops, but
    /// heights leave them out. A palette without `mottling` has none. Default: 1.
    #[reflect(default = "full_amount")]
    pub outcrops: f32,
}

const fn full_amount() -> f32 {
    1.0
}

impl Default for TerrainGenerator {
    fn default() -> Self {
        Self {
            seed: 0,
            extent: Extent::wrapping(4096),
            feature_size: 512,
            roughness: 0.5,
            stencil: Stencil::default(),
            height_scale: 60.0,
            cell_size: 1.0,
            corners: None,
            amplitudes: Vec::new(),
            sea_level: 0.0,
            shape: Shape::default(),
            erosion: None,
            detail: 1.0,
            palette: Palette::default(),
            shading: Shading::default(),
            scatter: Vec::new(),
            base_map: None,
            masks: Vec::new(),
            climate: None,
            guides: Vec::new(),
            flora: None,
            name: String::new(),
            outcrops: full_amount(),
        }
    }
}

impl TerrainGenerator {
    /// The default settings with this seed.
    pub fn from_seed(seed: u64) -> Self {
        Self { seed, ..Self::default() }
    }

    builders! {
        with_seed(seed: u64);
        with_extent(extent: Extent);
        with_feature_size(feature_size: u32);
        with_roughness(roughness: f32);
        with_stencil(stencil: Stencil);
        with_height_scale(height_scale: f32);
        with_cell_size(cell_size: f32);
        with_corners(corners: [f32; 4]);
        with_amplitudes(amplitudes: impl Into<Vec<Amplitude>>);
        with_sea_level(sea_level: f32);
        with_shape(shape: Shape);
        with_erosion(erosion: impl Into<Option<Erosion>>);
        with_detail(detail: f32);
        with_palette(palette: Palette);
        with_shading(shading: Shading);
        with_scatter(scatter: impl Into<Vec<ScatterLayer>>);
        with_base_map(base_map: BaseMap);
        with_masks(masks: impl Into<Vec<BiomeMask>>);
        with_climate(climate: impl Into<Option<Climate>>);
        with_guides(guides: impl Into<Vec<Guide>>);
        with_flora(flora: impl Into<Option<Flora>>);
        with_name(name: impl Into<String>);
        with_outcrops(outcrops: f32);
    }

    /// The diamond-square kernel for these settings, which gives heights in metres before shaping
    /// and erosion.
    pub(crate) fn kernel(&self) -> DiamondSquare {
        let levels = self.feature_size.ilog2();
        let mut amplitudes = self.amplitudes.clone();
        if amplitudes.is_empty() {
            amplitudes = diamond_square::amplitudes(self.stencil, levels, 1.0, self.roughness);
        }
        let times = |level: &Amplitude, factor: f32| Amplitude {
            centre: level.centre * factor,
            edge: level.edge * factor,
        };
        while let Some(last) = amplitudes.last().filter(|_| amplitudes.len() < levels as usize) {
            amplitudes.push(times(last, self.roughness));
        }
        amplitudes.truncate(levels as usize);

        let scale = self.height_scale;
        let corners = self.corners.map(|corners| corners.map(|corner| corner * scale));
        DiamondSquare {
            key: RngKey::new(self.seed, 0),
            extent: self.extent,
            stencil: self.stencil,
            base: BaseLattice::Seeded { amplitude: scale, corners },
            amplitudes: amplitudes.iter().map(|level| times(level, scale)).collect(),
            damping: None,
        }
    }

    pub(crate) fn raw_terrain(&self) -> FractalParams {
        let Self { seed, extent, feature_size, height_scale, sea_level, .. } = *self;
        FractalParams { seed, extent, feature_size, height_scale, sea_level }
    }

    /// The base-2 logarithm of the erosion grid's spacing in finest cells, for a world of this
    /// `extent`. `None` without erosion.
    pub(crate) fn erosion_levels(&self, extent: Extent) -> Option<u32> {
        let erosion = self.erosion.as_ref()?;
        let endless = || erosion.endless_levels(self.cell_size, self.feature_size);
        Some(extent.cells().map_or_else(endless, |cells| erosion.levels(cells)))
    }

    /// How many times the cells of the base map are halved to come nearest to `cell_size`, or 0
    /// without a base map.
    pub(crate) fn base_levels(&self) -> u32 {
        self.base_map.as_ref().map_or(0, |map| map.levels(self.cell_size))
    }

    /// The extent and the cell size of the world's finest samples. A base map overrides both
    /// settings.
    pub(crate) fn sample_grid(&self) -> WorldResolution {
        let Some(map) = &self.base_map else {
            let cell_size = DVec2::splat(self.cell_size.into());
            return WorldResolution { extent: self.extent, cell_size };
        };
        let levels = self.base_levels();
        let cells = (map.heights.size() - 1) << levels;
        WorldResolution {
            extent: Extent::Bounded { width: cells.x, depth: cells.y },
            cell_size: map.spacing.as_dvec2() / f64::from(1 << levels),
        }
    }

    /// Whether the ground is drawn in plain colours, with no texture layers.
    pub(crate) fn is_plain(&self) -> bool {
        self.shading == Shading::Flat || self.palette.mottling == 0.0
    }

    /// [`outcrops`](Self::outcrops), or 0 if the palette allows none.
    pub(crate) fn outcrop_amount(&self) -> f32 {
        if self.palette.mottling == 0.0 { 0.0 } else { self.outcrops }
    }

    /// A copy with every setting that does not affect heights cleared.
    pub(crate) fn heights_only(&self) -> Self {
        Self {
            palette: Palette::new([]),
            shading: Shading::default(),
            scatter: Vec::new(),
            masks: Vec::new(),
            climate: None,
            flora: None,
            name: String::new(),
            outcrops: 0.0,
            ..self.clone()
        }
    }
}
