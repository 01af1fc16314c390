//! The settings that define a world.

mod base_map;
mod custom_offsets;
mod identity;
mod idle;
mod preset;
mod validation;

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
        diamond_square::{self, Amplitude, Base, Kernel, Stencil},
        edit::SampleGrid,
        erosion::Erosion,
        guides::Guide,
        scatter::{Flora, ScatterLayer},
        shape::{RawLand, Shape},
    },
    lattice::{Extent, Key},
};

/// Everything that defines a world. The same settings give the same heights on every machine.
///
/// As a resource it drives [`TerrainPlugin`](crate::TerrainPlugin): change it and the land
/// regenerates, remove it and the land goes. Without an `App`, call [`build`](Self::build).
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
    /// Chooses one world among those that the other settings allow. Default: 0.
    pub seed: u64,
    /// How far the world reaches. Default: wrapping, 4,096 cells a side.
    pub extent: Extent,
    /// Cells between seeded points, which is about the size of the largest hills. A power of two,
    /// no larger than the world's shorter side or 2²⁴. Default: 512.
    pub feature_size: u32,
    /// What the amplitude is multiplied by from one level to the next, from 0 (smooth) to 1
    /// (jagged). Default: 0.5.
    pub roughness: f32,
    /// How a new point is interpolated from its neighbours. Default: smooth.
    pub stencil: Stencil,
    /// Metres that an amplitude of 1 stands for. Default: 60.
    pub height_scale: f32,
    /// Metres between the finest samples. Default: 1.
    pub cell_size: f32,
    /// The corners of a bounded world, in units of `height_scale`, in the order (0, 0),
    /// (width, 0), (0, depth), (width, depth). Default: seeded.
    pub corners: Option<[f32; 4]>,
    /// The amplitude of each level, coarsest first, in units of `height_scale`. Levels past the
    /// end of the list continue from its last entry by `roughness`. Default: empty, which starts
    /// from 1.
    pub amplitudes: Vec<Amplitude>,
    /// The height of the sea in metres. Default: 0.
    pub sea_level: f32,
    /// Turns raw heights into plains, ridges, terraces and islands. Default: no change.
    pub shape: Shape,
    /// Carves valleys and rivers into the land. Default: none.
    pub erosion: Option<Erosion>,
    /// Multiplies the detail that is added between the samples of an eroded or imported map.
    /// Default: 1.
    pub detail: f32,
    /// The colours and the terrain types. Default: [`Palette::temperate`].
    pub palette: Palette,
    /// Smooth or faceted lighting. Default: smooth.
    pub shading: Shading,
    /// Where things stand, besides the built-in plants of `flora` or in their place. Default: nothing.
    pub scatter: Vec<ScatterLayer>,
    /// Given heights to use instead of seeded ones. The world is then bounded and as large as the
    /// map, and `extent`, `feature_size`, `height_scale`, `corners`, `amplitudes` and `shape` do
    /// not apply. Default: none.
    pub base_map: Option<BaseMap>,
    /// Pictures of where biomes lie, over the palette's own ground and under any paint. Default: none.
    pub masks: Vec<BiomeMask>,
    /// Makes temperature and rain vary from region to region. Default: none.
    #[reflect(default)]
    pub climate: Option<Climate>,
    /// Summits, plains, bays, valleys and coasts that lie at given places on every seed. Default: none.
    #[reflect(default)]
    pub guides: Vec<Guide>,
    /// The built-in plants, whose layers the world has besides `scatter`. [`Flora::Bare`] has none. Default: none, which is
    /// [those that suit the palette](crate::Terrain::flora).
    #[reflect(default)]
    pub flora: Option<Flora>,
    /// Tells this world from others with the same seed, so that each keeps its own edits: see
    /// [`is_same_world`](Self::is_same_world). It changes nothing in the land. Default: empty, or a preset's name.
    #[reflect(default)]
    pub name: String,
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
    }

    /// Plain seeded diamond-square in metres, before shaping and erosion.
    pub(crate) fn kernel(&self) -> Kernel {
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
        Kernel {
            key: Key::new(self.seed, 0),
            extent: self.extent,
            stencil: self.stencil,
            base: Base::Seeded { amplitude: scale, corners },
            amplitudes: amplitudes.iter().map(|level| times(level, scale)).collect(),
            relief: None,
        }
    }

    pub(crate) fn raw_land(&self) -> RawLand {
        let Self { seed, extent, feature_size, height_scale, sea_level, .. } = *self;
        RawLand { seed, extent, feature_size, height_scale, sea_level }
    }

    /// How many times the cells of the base map are halved to come nearest to `cell_size`, or 0
    /// without a base map.
    pub(crate) fn base_levels(&self) -> u32 {
        self.base_map.as_ref().map_or(0, |map| map.levels(self.cell_size))
    }

    /// The finest samples of the world.
    pub(crate) fn sample_grid(&self) -> SampleGrid {
        let Some(map) = &self.base_map else {
            let cell_size = DVec2::splat(self.cell_size.into());
            return SampleGrid { extent: self.extent, cell_size };
        };
        let levels = self.base_levels();
        let cells = (map.heights.size() - 1) << levels;
        SampleGrid {
            extent: Extent::Bounded { width: cells.x, depth: cells.y },
            cell_size: map.spacing.as_dvec2() / f64::from(1 << levels),
        }
    }

    /// Whether the ground is meant to look plain, with no layers.
    pub(crate) fn is_plain(&self) -> bool {
        self.shading == Shading::Flat || self.palette.mottling == 0.0
    }

    /// The settings without those that leave heights alone.
    pub(crate) fn heights_only(&self) -> Self {
        Self {
            palette: Palette::new([]),
            shading: Shading::default(),
            scatter: Vec::new(),
            masks: Vec::new(),
            climate: None,
            flora: None,
            name: String::new(),
            ..self.clone()
        }
    }
}
