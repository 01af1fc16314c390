//! Erosion for endless worlds, in tiles that each depend only on the settings and their position.
//!
//! 1. *Watersheds* are found on cells 32 times as wide as the erosion grid's. They record where the
//!    water of each cell ends up.
//! 2. A *drainage region* is all the land whose water ends in one square. No water crosses its
//!    border, so it is eroded on its own, down to cells 4 times as wide as the erosion grid's. That
//!    fixes its rivers and lakes.
//! 3. An *eroded tile* is a square of the erosion grid. It blends the regions under it across their
//!    divides, and runs the last two erosion passes with their rivers and lakes pinned.
//!
//! Neighbouring tiles overlap and are cross-faded. `docs/endless.md` explains the method.

mod drainage_region;
mod eroded_tile;
mod fields;
mod inputs;
mod prefetch;
mod start_area;
mod water_constraints;
mod watersheds;

use std::sync::Arc;

use bevy::math::{I64Vec2, UVec2};

use self::{
    drainage_region::DrainageRegionCache, eroded_tile::ErodedTile, prefetch::PrefetchThrottle,
};
pub(crate) use self::{
    fields::ErodedFieldKind, inputs::EndlessWorldSpec, prefetch::ErosionPrefetcher,
};
use crate::{
    error::Cancelled,
    job::{Job, LazyLruCache, SharedLazy},
    land::{erosion::ErosionDomain, guides::FittedGuides, water::RiversAndLakes},
    lattice::{LatticeRect, SampleWindow, between},
};

/// A cell of the watershed grid is `2^WATERSHED_LEVELS` erosion cells wide.
const WATERSHED_LEVELS: usize = 5;
/// The finest cell of a drainage region is `2^REGION_LEVELS` erosion cells wide.
const REGION_LEVELS: usize = 2;
/// The number of recently used eroded tiles that stay cached when nothing holds them.
const RECENT_TILES: usize = 12;
/// The approximate memory of an eroded tile with its drainage regions, in bytes.
const TILE_BYTES: usize = 2 << 20;
/// A sample's height and slope depend on erosion cells up to this many cells away.
const READ_MARGIN: i64 = 5;

/// Erodes an endless world on demand, and caches the eroded tiles.
pub(crate) struct EndlessErosion {
    inputs: Arc<EndlessWorldSpec>,
    regions: Arc<DrainageRegionCache>,
    tiles: LazyLruCache<ErodedTile>,
    throttle: PrefetchThrottle,
}

/// A guard that keeps some eroded tiles in memory until it is dropped.
#[derive(Default)]
pub(crate) struct TileKeepAlive(Vec<Arc<SharedLazy<ErodedTile>>>);

impl EndlessErosion {
    /// The maximum view radius around a viewer, in erosion cells.
    pub const MAX_RADIUS: u32 = 1024;
    /// The maximum length of a sample window or a ray, in erosion cells.
    pub const MAX_SPAN: u32 = 4096;

    /// A window's samples may be at most `2^MAX_STEP_LEVELS` erosion cells apart, because the
    /// margin of samples around the window must be eroded too.
    pub const MAX_STEP_LEVELS: u8 = 6;

    /// Sets up on-demand erosion, whose background work uses as many threads as `job` does.
    /// `guides` fits the guides to the terrain, given the point of the unshifted terrain that
    /// becomes the world's origin.
    pub fn new(
        mut inputs: EndlessWorldSpec,
        guides: impl FnOnce(I64Vec2) -> Option<Arc<FittedGuides>>,
        job: &Job,
    ) -> Self {
        inputs.shift = start_area::shift(&inputs);
        inputs.guides = guides(inputs.shift);
        let inputs = Arc::new(inputs);
        let regions = Arc::new(DrainageRegionCache::new(inputs.clone()));
        let tiles = LazyLruCache::new(RECENT_TILES);
        Self { inputs, regions, tiles, throttle: PrefetchThrottle::of(job) }
    }

    /// Lets the cache of eroded tiles grow to about this many bytes, if they keep being read.
    pub fn set_cache_limit(&self, bytes: usize) {
        self.tiles.allow(bytes / TILE_BYTES);
    }

    /// The erosion lattice of the tile at the origin. All tiles have the same size and spacing.
    pub fn lattice(&self) -> ErosionDomain {
        ErodedTile::lattice(&self.inputs, I64Vec2::ZERO, 0)
    }

    /// What the tiles are eroded from.
    #[cfg(feature = "mesh")]
    pub fn inputs(&self) -> &Arc<EndlessWorldSpec> {
        &self.inputs
    }

    /// The starting area, in finest samples, which is eroded when the world is built.
    pub fn start_area(&self) -> LatticeRect {
        [I64Vec2::ZERO, I64Vec2::splat(start_area::SIDE << self.inputs.levels)]
    }

    fn tile(&self, index: I64Vec2) -> Arc<SharedLazy<ErodedTile>> {
        self.tiles.get(index, || {
            let regions = self.regions.clone();
            async move { uncancelled(ErodedTile::erode(&regions, index).await) }
        })
    }

    /// The index of the eroded tile that contains a point, given in finest samples.
    pub fn tile_at(&self, point: I64Vec2) -> I64Vec2 {
        ErodedTile::index_at(point >> self.inputs.levels)
    }

    /// The indices of all eroded tiles that affect a rectangle of finest samples.
    fn tiles_under(&self, [first, last]: LatticeRect) -> impl Iterator<Item = I64Vec2> + use<> {
        let (levels, margin) = (self.inputs.levels, ErodedTile::OVERLAP + READ_MARGIN);
        between([(first >> levels) - margin, (last >> levels) + margin].map(ErodedTile::index_at))
    }

    /// Whether all the tiles under a rectangle of finest samples are already eroded, so that
    /// reading it is fast.
    pub fn is_prepared(&self, area: LatticeRect) -> bool {
        self.tiles_under(area).all(|index| self.tiles.is_done(index))
    }

    /// Returns a guard that keeps the tiles under `area` in memory, including tiles that are eroded
    /// later.
    pub fn hold(&self, area: LatticeRect) -> TileKeepAlive {
        TileKeepAlive(self.tiles_under(area).map(|index| self.tile(index)).collect())
    }

    /// Erodes the tiles under `area` on the job's threads, and returns a guard that keeps them in
    /// memory.
    pub async fn prepare(&self, area: LatticeRect, job: &Job) -> Result<TileKeepAlive, Cancelled> {
        self.erode(area, job, &|| 0.0).await
    }

    /// Erodes the [starting area](Self::start_area) of a new world, and reports that work as the job's
    /// whole progress.
    pub async fn prepare_start_area(&self, job: &Job) -> Result<TileKeepAlive, Cancelled> {
        let progress = || {
            let (regions, tiles) = (self.regions.cache.tally(), self.tiles.tally());
            // Assume that each unfinished tile needs one more drainage region to be eroded.
            let all = regions[1] + 2 * tiles[1] - tiles[0];
            (regions[0] + tiles[0]) as f32 / all as f32
        };
        self.erode(self.start_area(), job, &progress).await
    }

    async fn erode(
        &self,
        area: LatticeRect,
        job: &Job,
        progress: &(dyn Fn() -> f32 + Sync),
    ) -> Result<TileKeepAlive, Cancelled> {
        let held = self.hold(area);
        let undone = || held.0.iter().filter(|tile| !tile.is_done());
        if job.threads() > 1 {
            job.for_each(undone().collect::<Vec<_>>().into_iter(), |tile| {
                while !tile.is_done() && job.report(progress()).is_ok() {
                    tile.step();
                }
            });
        }
        while let Some(tile) = undone().next() {
            job.report(progress())?;
            job.pause().await?;
            tile.step();
        }
        Ok(held)
    }

    /// The number of the window's rows that span one eroded tile, and at least 1.
    pub fn rows_in_tile(&self, window: SampleWindow) -> u32 {
        ((ErodedTile::SIDE << self.inputs.levels) >> window.lod).max(1) as u32
    }

    /// Splits a window at the borders between eroded tiles. For each part, calls `work` with the
    /// tile's rivers and lakes, the part in the tile's own coordinates, and the part's `values`.
    pub fn for_each_part<T: Copy>(
        &self,
        window: SampleWindow,
        values: &mut [T],
        work: &dyn Fn(&RiversAndLakes, SampleWindow, &mut [T]),
    ) {
        let [columns, rows] = [0, 1].map(|axis| window.runs(axis, |point| self.tile_at(point)));
        let parts = rows.iter().flat_map(|row| columns.iter().map(move |column| (column, row)));
        for ((x, columns), (z, rows)) in parts {
            let tile = self.tile(I64Vec2::new(*x, *z));
            let waters = &tile.value().waters;
            let first =
                window.point(columns.start as u32, rows.start as u32) - waters.lattice.corner();
            let size = UVec2::new(columns.len() as u32, rows.len() as u32);
            let part = SampleWindow { origin: first, size, ..window };
            let values = &mut values[rows.start * window.width()..rows.end * window.width()];
            if columns.len() == window.width() {
                work(waters, part, values);
                continue;
            }
            let own = values.chunks(window.width()).flat_map(|row| &row[columns.clone()]);
            let mut own: Vec<T> = own.copied().collect();
            work(waters, part, &mut own);
            for (row, own) in values.chunks_mut(window.width()).zip(own.chunks(columns.len())) {
                row[columns.clone()].copy_from_slice(own);
            }
        }
    }

    /// For each eroded tile that overlaps `area`, calls `visit` with the tile's rivers and lakes,
    /// and with the overlap in the tile's own coordinates.
    pub fn for_each_waters(
        &self,
        area: LatticeRect,
        visit: &mut dyn FnMut(&RiversAndLakes, LatticeRect),
    ) {
        let levels = self.inputs.levels;
        for index in between(area.map(|corner| self.tile_at(corner))) {
            let [first, end] = [index, index + 1].map(|index| ErodedTile::start(index) << levels);
            let tile = self.tile(index);
            let waters = &tile.value().waters;
            let part = [area[0].max(first), area[1].min(end - 1)];
            visit(waters, part.map(|point| point - waters.lattice.corner()));
        }
    }
}

/// Unwraps the result of work that ran on the private job of an [`EndlessWorldSpec`], which nothing
/// can cancel.
fn uncancelled<T>(result: Result<T, Cancelled>) -> T {
    result.expect("a private job is never cancelled")
}
