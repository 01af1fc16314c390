//! An eroded tile: one square of an endless world's erosion grid, with its rivers and lakes.

use bevy::math::I64Vec2;

use super::{
    EndlessWorldSpec, REGION_LEVELS,
    drainage_region::{DrainageRegion, DrainageRegionCache, SharedDrainageRegion},
    water_constraints::WaterConstraints,
};
use crate::{
    error::Cancelled,
    land::{
        erosion::{BoundaryConditions, ErosionDomain, RockDetailNoise},
        water::{LakeIndex, RiverSegmentLods, RiversAndLakes},
    },
    lattice::{LatticeRect, blend::within},
};

/// The erosion cells by which the tile grid is shifted, so that the land around the origin lies in
/// a single tile.
const OFFSET: i64 = 64;
/// The extra erosion cells that are simulated around a tile, so that neighbouring tiles have the
/// same streams where they overlap.
const MARGIN: i64 = 24;
/// A drainage region gets almost no blend weight at cells where its coverage is below this
/// fraction.
const LEAST_SHARE: f32 = 0.15;

/// One eroded tile of an endless world. Its fields are row-major on the grid of `waters.lattice`.
pub(super) struct ErodedTile {
    pub heights: Vec<f32>,
    /// The soil moisture of each cell, from 0 to 255.
    pub wetness: Vec<u8>,
    /// The rock exposure of each cell, from 0 (soil) to 255 (bare rock).
    pub exposure: Vec<u8>,
    pub waters: RiversAndLakes,
    /// Keeps the drainage regions under this tile in memory, since neighbouring tiles will need
    /// them too.
    _regions: Vec<SharedDrainageRegion>,
}

impl ErodedTile {
    /// The width of a tile, in erosion cells.
    pub const SIDE: i64 = 256;
    /// The erosion cells on each side of a tile border over which the two tiles are cross-faded.
    pub const OVERLAP: i64 = 8;

    /// The index of the tile that contains a point of the erosion grid.
    pub fn index_at(point: I64Vec2) -> I64Vec2 {
        (point + OFFSET) >> Self::SIDE.ilog2()
    }

    /// The minimum corner of a tile on the erosion grid, without the margin.
    pub fn start(index: I64Vec2) -> I64Vec2 {
        index * Self::SIDE - OFFSET
    }

    /// The rectangle of the erosion grid that is simulated for a tile, including the margin.
    pub fn area(index: I64Vec2) -> LatticeRect {
        [Self::start(index) - MARGIN, Self::start(index + 1) + MARGIN]
    }

    pub fn lattice(inputs: &EndlessWorldSpec, index: I64Vec2, finer: usize) -> ErosionDomain {
        inputs.lattice(Self::area(index).map(|corner| corner >> finer as u32), finer)
    }

    pub async fn erode(all: &DrainageRegionCache, index: I64Vec2) -> Result<Self, Cancelled> {
        let (inputs, regions) = (&*all.inputs, all.under(Self::area(index)).await);
        let (simulation, job) = (inputs.simulation(), &inputs.job);
        let [coarse, lattice] = [REGION_LEVELS, 0].map(|finer| Self::lattice(inputs, index, finer));
        let mut rivers = RiverSegmentLods::default();
        let (mut lakes, mut finished_lakes) = (LakeIndex::none(coarse), LakeIndex::none(coarse));
        for region in regions.iter().map(|region| region.value()) {
            rivers.gather(&region.rivers, lattice);
            lakes.gather(&region.lakes, &|level| level);
            finished_lakes.gather(&region.lakes, &|level| inputs.finished(level));
        }
        let blended = blend(coarse, &regions);

        let (mut level, mut heights, mut last) = (inputs.level(coarse), blended.clone(), None);
        for finer in (0..REGION_LEVELS).rev() {
            job.pause().await?;
            let lattice = Self::lattice(inputs, index, finer);
            let halvings = (REGION_LEVELS - finer) as u32;
            let smooth = coarse.resample(&blended, lattice.window().size, halvings, job);
            let pinned = WaterConstraints::new(lattice, smooth.heights(), &rivers.coarse, &lakes);
            job.pause().await?;
            let fine = inputs.level(lattice);
            let mut upsampler = simulation.upsampler(&level, &fine);
            upsampler.damp(&pinned.warp_mask(job));
            heights = upsampler.upsample_heights(&heights).await?;
            heights =
                simulation.wear(&fine, heights, BoundaryConditions::Pins(&pinned.pins)).await?;
            (level, last) = (fine, Some(pinned));
        }
        let pinned = last.expect("there is a finer level");
        let limits = inputs.limits();
        let mut drainage =
            simulation.open(&level, &mut heights, BoundaryConditions::Pins(&pinned.pins)).await?;
        pinned.release(&mut heights, &mut drainage);
        for height in &mut heights {
            *height = within(*height, limits.min, limits.max) + inputs.sea_level;
        }

        let wetness = inputs.moisture.drained(lattice, &heights, &drainage, job);
        job.pause().await?;
        // Suppress rock detail near water, where it would obstruct the rivers.
        let exposure = RockDetailNoise::exposure(lattice, &heights, job)
            .into_iter()
            .zip(pinned.warp_mask(job));
        let byte = |share: f32| (255.0 * share).round() as u8;
        job.pause().await?;
        rivers.finish(|level| inputs.finished(level));
        Ok(Self {
            heights,
            wetness: wetness.into_iter().map(byte).collect(),
            exposure: exposure.map(|(exposure, warp_mask)| byte(exposure * warp_mask)).collect(),
            waters: RiversAndLakes::new(
                lattice,
                drainage,
                rivers,
                finished_lakes,
                inputs.sea_level,
            ),
            _regions: regions,
        })
    }
}

/// Blends the heights of overlapping drainage regions onto the lattice `coarse`, weighted by each
/// region's coverage of a cell.
fn blend(coarse: ErosionDomain, regions: &[SharedDrainageRegion]) -> Vec<f32> {
    let ErosionDomain { grid, levels, .. } = coarse;
    let (mut sums, mut weights) = (vec![0.0; grid.len()], vec![0.0; grid.len()]);
    for region in regions {
        let DrainageRegion { lattice, heights, shares, .. } = region.value();
        let shift = (grid.window(0).origin - (lattice.corner() >> levels)).as_ivec2();
        for cell in (0..grid.len()).filter(|&cell| lattice.grid.contains(grid.point(cell) + shift))
        {
            let own = lattice.grid.index(grid.point(cell) + shift);
            let coverage = (shares[own] - LEAST_SHARE).max(0.0);
            // The epsilon avoids 0 / 0 where many regions meet and none reaches `LEAST_SHARE`.
            let weight = coverage * coverage + f32::EPSILON;
            sums[cell] += weight * heights[own];
            weights[cell] += weight;
        }
    }
    sums.into_iter().zip(weights).map(|(sum, weight)| sum / weight).collect()
}
