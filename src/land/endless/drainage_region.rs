//! A drainage region: all the land whose water ends in one square. Each is eroded independently.
//! Heights are relative to sea level.

use std::sync::Arc;

use bevy::math::I64Vec2;

use super::{
    EndlessWorldSpec, REGION_LEVELS, WATERSHED_LEVELS, uncancelled, watersheds::WatershedMap,
};
use crate::{
    error::Cancelled,
    job::{LazyLruCache, SharedLazy, finish_all},
    land::{
        erosion::{
            BoundaryConditions, COARSE_KINDS, DrainageDivide, Erosion, ErosionDomain, ErosionLevel,
            LakeCarver,
        },
        water::{LakeIndex, RiverGraph, RiverProfiles},
    },
    lattice::{LatticeRect, blend::within},
};

/// The most that the domain warp can move a drainage region's border, in watershed cells.
const MAX_WARP: i64 = 3;
/// The extra watershed cells that are simulated around a drainage region.
const MARGIN: i64 = MAX_WARP + 1;
/// The number of recently used drainage regions that stay cached when no tile holds them.
const RECENT: usize = 4;
/// A river within this many erosion cells of a lake takes the lake's water level. Otherwise the
/// river's valley would cut into the lake's side.
const LAKE_CLEARANCE: f32 = 1.5;

/// One drainage region of an endless world, eroded at a coarse resolution, with its rivers and
/// lakes.
pub(super) struct DrainageRegion {
    pub lattice: ErosionDomain,
    pub heights: Vec<f32>,
    /// The region's coverage of each cell: 1 inside, 0.5 on the divide and 0 outside. The coverages
    /// of all regions add up to 1.
    pub shares: Vec<f32>,
    pub rivers: RiverProfiles,
    pub lakes: LakeIndex,
}

/// A handle to a drainage region that is eroded once and shared by all the tiles that overlap it.
pub(super) type SharedDrainageRegion = Arc<SharedLazy<DrainageRegion>>;

/// Erodes drainage regions on demand, and caches them.
pub(super) struct DrainageRegionCache {
    pub inputs: Arc<EndlessWorldSpec>,
    watersheds: Arc<WatershedMap>,
    pub cache: LazyLruCache<DrainageRegion>,
}

impl DrainageRegionCache {
    pub fn new(inputs: Arc<EndlessWorldSpec>) -> Self {
        let watersheds = Arc::new(WatershedMap::new(inputs.clone()));
        Self { inputs, watersheds, cache: LazyLruCache::new(RECENT) }
    }

    /// Erodes all drainage regions that cover any part of a rectangle of erosion cells, and returns
    /// them in a deterministic order.
    pub async fn under(&self, area: LatticeRect) -> Vec<SharedDrainageRegion> {
        let [first, last] = area.map(|corner| corner >> WATERSHED_LEVELS as u32);
        let cells = self.watersheds.over([first + 1 - MAX_WARP, last + MAX_WARP]).await;
        let mut ids: Vec<I64Vec2> = cells.into_iter().map(|(_, id)| id).collect();
        ids.sort_unstable_by_key(I64Vec2::to_array);
        ids.dedup();
        let region = |id| {
            let (inputs, watersheds) = (self.inputs.clone(), self.watersheds.clone());
            self.cache.get(id, || async move {
                let cells = watersheds.over(WatershedMap::range_of(id)).await.into_iter();
                let own: Vec<I64Vec2> =
                    cells.filter(|&(_, owner)| owner == id).map(|(cell, _)| cell).collect();
                uncancelled(DrainageRegion::erode(&inputs, &own).await)
            })
        };
        let regions: Vec<_> = ids.into_iter().map(region).collect();
        finish_all(&regions).await;
        regions
    }
}

impl DrainageRegion {
    /// Erodes the drainage region that consists of the given watershed `cells`.
    async fn erode(inputs: &EndlessWorldSpec, cells: &[I64Vec2]) -> Result<Self, Cancelled> {
        let (simulation, job) = (inputs.simulation(), &inputs.job);
        let first = cells.iter().copied().fold(I64Vec2::MAX, I64Vec2::min);
        let last = cells.iter().copied().fold(I64Vec2::MIN, I64Vec2::max);
        let area = [first - MARGIN, last + MARGIN];
        let lattice = |finer: usize| {
            inputs.lattice(area.map(|corner| corner << (WATERSHED_LEVELS - finer) as u32), finer)
        };

        let mut level = inputs.level(lattice(WATERSHED_LEVELS));
        let mut shares = vec![0.0; level.grid.len()];
        cells.iter().for_each(|&cell| shares[level.grid.index((cell - area[0]).as_ivec2())] = 1.0);
        let mut divide = DrainageDivide::new(level.grid, &shares, job);
        let boundary = BoundaryConditions::Divide(&divide);
        let mut heights = simulation.wear(&level, level.uneroded.clone(), boundary).await?;
        for finer in (REGION_LEVELS..WATERSHED_LEVELS).rev() {
            let fine = inputs.level(lattice(finer));
            // Every region warps its divide with the same noise, so neighbouring regions still fit
            // together.
            let upsampler = simulation.upsampler(&level, &fine);
            shares = upsampler.upsample(&shares);
            heights = upsampler.upsample_heights(&heights).await?;
            divide = DrainageDivide::new(fine.grid, &shares, job);
            heights = simulation.wear(&fine, heights, BoundaryConditions::Divide(&divide)).await?;
            level = fine;
        }
        let limits = inputs.limits();
        heights.iter_mut().for_each(|height| *height = within(*height, limits.min, limits.max));

        let lattice = lattice(REGION_LEVELS);
        let (rivers, lakes) = water(inputs, (lattice, &level), &mut heights, &divide).await?;
        Ok(Self { lattice, heights, shares, rivers, lakes })
    }
}

/// Carves the lake basins inside a drainage divide, and traces the region's rivers and lakes.
async fn water(
    inputs: &EndlessWorldSpec,
    (lattice, level): (ErosionDomain, &ErosionLevel),
    heights: &mut [f32],
    divide: &DrainageDivide,
) -> Result<(RiverProfiles, LakeIndex), Cancelled> {
    let (EndlessWorldSpec { settings, job, .. }, grid) = (inputs, lattice.grid);
    let (simulation, inside, divide) =
        (inputs.simulation(), &divide.is_inside, BoundaryConditions::Divide(divide));
    let basins = |drainage| LakeCarver { drainage, scale: 1.0, summit: inputs.relief.max, job };

    let mut drainage = simulation.open(level, heights, divide).await?;
    drainage.keep(inside);
    let seed = inputs.seed ^ (lattice.corner().x ^ lattice.corner().y.rotate_left(32)) as u64;
    basins(&drainage).dig(heights, &level.constraints, &COARSE_KINDS, settings.lakes, seed).await?;
    let mut drainage = simulation.drain(grid, heights, divide).await?;
    drainage.keep(inside);

    let least = Erosion::MIN_ENDLESS_CATCHMENT_CELLS / (1 << (2 * REGION_LEVELS)) as f32;
    let threshold = (settings.river_catchment / grid.spacing.element_product()).max(least);
    let brims = basins(&drainage).terminal(heights, threshold);
    let mut lakes = LakeIndex::new(lattice, (heights, &drainage), &brims, 0.0, &|height| height);
    job.pause().await?;
    let finest = grid.cell() / (1 << REGION_LEVELS) as f32;
    let graph = RiverGraph::trace_coarse(lattice, (heights, &drainage), threshold, finest, &lakes);
    job.pause().await?;
    Ok((graph.into_profile(&mut lakes, LAKE_CLEARANCE * finest), lakes))
}
