//! Landscape evolution on a coarse grid: fluvial erosion by the stream power law, thermal erosion,
//! sediment deposition and uplift.

mod basins;
mod boundary;
mod constraints;
mod drainage;
mod eroded_lattice;
mod geology;
mod grid;
mod parameters;
mod pass;
mod pyramid;
mod rock_detail;
mod sediment;
mod simulation;
mod wear;

use std::ops::RangeInclusive;

use bevy::{
    math::UVec2,
    reflect::{Reflect, std_traits::ReflectDefault},
};
use serde::{Deserialize, Serialize};

pub use self::geology::Geology;
pub(crate) use self::{
    basins::{COARSE_KINDS, LakeCarver},
    boundary::{BoundaryConditions, DrainageDivide, WaterHeightLimits},
    constraints::GuideConstraintGrid,
    drainage::FlowGraph,
    eroded_lattice::ErosionDomain,
    geology::{Beds, BedsInArea},
    grid::ErosionGridDims,
    pyramid::ErosionLevel,
    rock_detail::RockDetailNoise,
    simulation::ErosionSimulation,
};
use crate::{
    builders::builders,
    error::{SettingsError, check_power_of_two, check_range},
    lattice::SampleWindow,
};

/// Settings for hydraulic erosion, which carves branching valleys into a world and runs rivers down
/// them.
///
/// Erosion runs on a coarse lattice, and diamond-square then adds the detail between its points. A
/// wrapping or bounded world is eroded once, as a whole. An endless world is eroded tile by tile,
/// as the tiles are [needed](crate::Terrain::prepare).
///
/// ```
/// use bevy_diamond_square::{Erosion, prelude::*};
///
/// let erosion = Erosion::default().with_resolution(128).with_lakes(1.0);
/// let terrain = TerrainGenerator::from_seed(7).with_erosion(erosion).build()?;
/// # Ok::<(), bevy_diamond_square::TerrainError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(Default)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Erosion {
    /// The number of erosion cells along the world's longer side: a power of two from 64 to 4,096.
    /// In an endless world, it is the number of cells in 65,536 m. Time and memory grow with the
    /// square of the resolution. Default: 1,024.
    pub resolution: u32,
    /// How fast running water cuts into the ground, from 0 to 4. Default: 1.
    pub strength: f32,
    /// The steepest stable slope of average rock (the talus angle), in degrees from 5 to 80. Hard
    /// rock stands steeper, and soft rock less steep. Default: 40.
    pub slope_limit: f32,
    /// How much sediment is deposited on valley floors and alluvial fans, from 0 to 4. Default: 1.
    pub sediment: f32,
    /// The area, in square metres, that must drain through a point for a river to start there.
    /// Values under 64 erosion cells (256 in an endless world) are raised to that. Default:
    /// 1,000,000, one square kilometre.
    pub river_catchment: f32,
    /// A multiplier on the number of lakes, from 0 to 4. At 1, valley lakes, mountain lakes and
    /// ponds cover up to about 1% of the land. Default: 0.
    pub lakes: f32,
    /// Adds rock strata, glacial valleys, flood plains and sea cliffs. Without a geology, all rock
    /// is much alike. Default: none.
    pub geology: Option<Geology>,
    /// In an endless world, allows cells under 5 cm and guides over 262 km wide, which take several
    /// times as long to erode. Default: false, which rejects such settings.
    #[reflect(default)]
    pub allows_slow: bool,
}

impl Default for Erosion {
    fn default() -> Self {
        Self {
            resolution: 1024,
            strength: 1.0,
            slope_limit: 40.0,
            sediment: 1.0,
            river_catchment: 1e6,
            lakes: 0.0,
            geology: None,
            allows_slow: false,
        }
    }
}

impl Erosion {
    pub(crate) const RESOLUTION: RangeInclusive<u32> = 64..=4096;
    pub(crate) const STRENGTH: RangeInclusive<f32> = 0.0..=4.0;
    pub(crate) const SLOPE_LIMIT: RangeInclusive<f32> = 5.0..=80.0;
    pub(crate) const SEDIMENT: RangeInclusive<f32> = 0.0..=4.0;
    pub(crate) const RIVER_CATCHMENT: RangeInclusive<f32> = 1.0..=1e15;
    pub(crate) const LAKES: RangeInclusive<f32> = 0.0..=4.0;
    /// The smallest catchment of a river, in erosion cells. It keeps rivers to a small fraction of
    /// the grid.
    pub(crate) const MIN_CATCHMENT_CELLS: f32 = 64.0;

    /// The smallest catchment of a river in an endless world, in erosion cells.
    pub(crate) const MIN_ENDLESS_CATCHMENT_CELLS: f32 = 256.0;
    /// In an endless world, `resolution` is the number of erosion cells in this many metres.
    const ENDLESS_METRES: f32 = 65_536.0;
    /// The most erosion cells across one terrain feature of an endless world. The limit keeps the
    /// distance that water travels to a sea or sink short.
    const MAX_FEATURE_CELLS: u32 = 1024;
    const MAX_ENDLESS_LEVELS: u32 = 16;

    builders! {
        with_resolution(resolution: u32);
        with_strength(strength: f32);
        with_slope_limit(slope_limit: f32);
        with_sediment(sediment: f32);
        with_river_catchment(river_catchment: f32);
        with_lakes(lakes: f32);
        with_allows_slow(allows_slow: bool);
        with_geology(geology: impl Into<Option<Geology>>);
    }

    /// The base-2 logarithm of the erosion grid's spacing in finest cells, for a finite world of
    /// `cells`.
    pub(crate) fn levels(&self, cells: UVec2) -> u32 {
        // Allow up to 1.5 times `resolution`, since an imported map's sides are rarely powers of
        // two.
        SampleWindow::lod_to_fit(cells.max_element(), self.resolution * 3 / 2).into()
    }

    /// The base-2 logarithm of the erosion grid's spacing in finest cells, for an endless world
    /// whose finest cells are `cell_size` metres wide.
    pub(crate) fn endless_levels(&self, cell_size: f32, feature_size: u32) -> u32 {
        let cells =
            Self::ENDLESS_METRES / self.resolution as f32 / cell_size * std::f32::consts::SQRT_2;
        let fewest = (feature_size / Self::MAX_FEATURE_CELLS).max(1);
        (cells as u32).max(fewest).ilog2().min(Self::MAX_ENDLESS_LEVELS)
    }

    pub(crate) fn validate(&self) -> Result<(), SettingsError> {
        check_power_of_two("resolution", self.resolution, Self::RESOLUTION)?;
        check_range("strength", self.strength, Self::STRENGTH)?;
        check_range("slope_limit", self.slope_limit, Self::SLOPE_LIMIT)?;
        check_range("sediment", self.sediment, Self::SEDIMENT)?;
        check_range("lakes", self.lakes, Self::LAKES)?;
        if let Some(geology) = &self.geology {
            geology.validate().map_err(|error| error.inside("geology"))?;
        }
        check_range("river_catchment", self.river_catchment, Self::RIVER_CATCHMENT)
    }
}
