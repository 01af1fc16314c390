//! Prefetching for endless worlds, which are eroded on demand, and the size limits that keep one
//! request from eroding for minutes.

use bevy::{
    math::{DVec2, Vec2},
    tasks::futures_lite::future::block_on,
};

use super::{Terrain, cache::TILE_CELLS};
use crate::{
    error::{Cancelled, SettingsError},
    job::Job,
    land::endless::{EndlessErosion, ErosionPrefetcher, TileKeepAlive},
    lattice::{LatticeRect, SampleWindow},
};

/// How far ahead of viewers and moving bodies land is eroded, in cells of the eroded lattice.
const LOOKAHEAD: f64 = 96.0;
/// The greatest radius of a search in an endless world, in cells of the eroded lattice.
const SEARCH_RADIUS: f64 = 256.0;
const WHY_LIMITED: &str = "in this endless world, which is eroded as it is read";

/// A handle to a part of an endless world that is being eroded in the background. The land stays in
/// memory until the handle is dropped. It comes from [`Terrain::prepare`].
#[derive(Default)]
#[must_use = "the work ends when this is dropped"]
pub struct Preparation(ErosionPrefetcher);

impl Preparation {
    /// Whether all of the requested land is eroded. Where Bevy has no threads, as on the web, each
    /// call does a few milliseconds of the work, so call it in every frame.
    pub fn poll(&mut self) -> bool {
        self.0.work(true);
        self.progress() == 1.0
    }

    /// The fraction of the requested land that is eroded, from 0 to 1.
    pub fn progress(&self) -> f32 {
        self.0.progress()
    }

    /// Keeps exactly the land of `areas` in memory, and erodes missing areas in the order given.
    /// The work takes every thread if `is_awaited`, and otherwise one.
    pub(crate) fn keep(
        &mut self,
        terrain: &Terrain,
        areas: impl IntoIterator<Item = LatticeRect>,
        is_awaited: bool,
    ) {
        let Some(endless) = terrain.land.endless() else { return *self = Self::default() };
        self.0.keep(endless, &mut areas.into_iter());
        self.0.work(is_awaited);
    }

    /// Carries on with the areas that were last given to [`keep`](Self::keep).
    #[cfg(feature = "mesh")]
    pub(crate) fn work(&mut self, is_awaited: bool) {
        self.0.work(is_awaited);
    }

    /// Erodes and keeps the land within `radius` metres of moving objects, whose `positions` are in
    /// world metres.
    pub(crate) fn follow(
        &mut self,
        terrain: &Terrain,
        positions: impl IntoIterator<Item = DVec2>,
        radius: f64,
    ) {
        let positions = positions.into_iter().filter(|position| position.is_finite());
        let areas = positions.map(|position| terrain.samples_around(position, radius));
        self.keep(terrain, areas, false);
    }
}

impl std::fmt::Debug for Preparation {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Preparation").field("progress", &self.progress()).finish()
    }
}

impl Terrain {
    /// Starts to erode the land within `radius` metres of X and Z in `Transform` space, and returns
    /// at once.
    ///
    /// An endless world with erosion is generated part by part. A query in a missing part blocks
    /// while that part is eroded, which can take a second. The plugin prepares the land around
    /// viewers and moving bodies; use this method for anywhere else. In every other kind of world
    /// it does nothing.
    ///
    /// ```
    /// # use {bevy::prelude::*, bevy_diamond_square::{Preparation, prelude::*}};
    /// #[derive(Component)]
    /// struct Outpost(Vec2, Preparation);
    ///
    /// fn plan(mut commands: Commands, terrain: Res<Terrain>) -> Result {
    ///     let place = vec2(400_000.0, 0.0);
    ///     commands.spawn(Outpost(place, terrain.prepare(place, 500.0)?));
    ///     Ok(())
    /// }
    ///
    /// fn found(mut outpost: Single<&mut Outpost>, terrain: Res<Terrain>) {
    ///     if outpost.1.poll() {
    ///         info!("the ground there is at {:?}", terrain.height_at(outpost.0));
    ///     }
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// If the terrain is empty, the position is not finite, or the radius is negative or beyond
    /// 1,024 cells of the eroded lattice.
    pub fn prepare(&self, position: Vec2, radius: f32) -> Result<Preparation, SettingsError> {
        self.check_built()?;
        if !position.is_finite() {
            return Err(SettingsError::new("position", position, "finite", Vec2::ZERO));
        } else if radius.is_nan() || radius < 0.0 {
            return Err(SettingsError::new("radius", radius, "at least 0", 0));
        }
        self.check_radius("radius", radius.into())?;
        let mut preparation = Preparation::default();
        let area = self.samples_around(self.to_world(position), radius.into());
        preparation.keep(self, [self.outcrop_inputs(area)], true);
        Ok(preparation)
    }

    /// Whether a query at X and Z in `Transform` space would answer without waiting for erosion or
    /// for a folder, and on a client, whether the server has sent the edits there.
    pub fn is_prepared_at(&self, position: Vec2) -> bool {
        let area = self.samples_around(self.to_world(position), 0.0);
        self.has_regions(area) && self.is_prepared(self.outcrop_inputs(area))
    }

    pub(crate) fn is_prepared(&self, area: LatticeRect) -> bool {
        self.land.endless().is_none_or(|endless| endless.is_prepared(area))
    }

    /// An unedited terrain on the [stand-in](super::GeneratedLand::stand_in) for this one's land.
    /// It never waits for erosion, and is only for meshing.
    #[cfg(feature = "mesh")]
    pub(crate) fn stand_in(&self, eyes: Vec<bevy::math::DVec3>, lod: u8) -> Option<Self> {
        let (land, cache) = (self.land.stand_in(eyes, lod)?.into(), self.cache.emptied());
        let (edits, floods, backing) = Default::default();
        Some(Self { land, cache, outcrops: None, edits, floods, backing, ..self.clone() })
    }

    /// The rectangle of finest samples that is read by queries within `radius` metres of a position
    /// in world metres. It includes a margin of one cache tile.
    pub(crate) fn samples_around(&self, position: DVec2, radius: f64) -> LatticeRect {
        let [first, last] = self.limits();
        let sample = |metres: DVec2| (metres / self.cell_size()).as_i64vec2().clamp(first, last);
        [sample(position - radius) - TILE_CELLS - 1, sample(position + radius) + TILE_CELLS + 1]
    }

    /// A guard that keeps an endless world's eroded land in memory within `radius` metres of a
    /// position in world metres. It starts no erosion.
    pub(super) fn hold(&self, position: DVec2, radius: f64) -> Option<TileKeepAlive> {
        Some(self.land.endless()?.hold(self.samples_around(position, radius)))
    }

    /// Blocks while the job's threads erode the land under a window. The returned guard keeps that
    /// land in memory.
    pub(crate) fn prepare_now(
        &self,
        window: SampleWindow,
        job: &Job,
    ) -> Result<TileKeepAlive, Cancelled> {
        block_on(self.prepare_in_steps(window, job))
    }

    /// Like [`prepare_now`](Self::prepare_now), as a future that yields often if there are no other
    /// threads.
    pub(crate) async fn prepare_in_steps(
        &self,
        window: SampleWindow,
        job: &Job,
    ) -> Result<TileKeepAlive, Cancelled> {
        let Some(endless) = self.land.endless() else { return Ok(TileKeepAlive::default()) };
        endless.prepare(window.rect(), job).await
    }

    /// Converts cells of the eroded lattice to metres, or gives `None` unless the world is endless
    /// and eroded.
    pub(crate) fn eroded_cells_to_metres(&self, cells: impl Into<f64>) -> Option<f64> {
        Some(cells.into() * self.land.endless()?.lattice().spacing().min_element())
    }

    /// The LOD that is `levels` coarser than the eroded lattice of an endless world. For any other
    /// kind of world, it is the coarsest LOD of all.
    pub(crate) fn lod_above_eroded(&self, levels: u8) -> u8 {
        let own = self.land.endless().map(|endless| endless.lattice().levels as u8 + levels);
        own.map_or(SampleWindow::MAX_LOD, |lod| lod.min(SampleWindow::MAX_LOD))
    }

    /// Refuses a LOD that is more than `levels` coarser than the eroded lattice of an endless
    /// world.
    pub(crate) fn check_lod(&self, field: &str, lod: u8, levels: u8) -> Result<(), SettingsError> {
        check_limit(field, lod.into(), self.lod_above_eroded(levels).into(), "")
    }

    /// How far ahead of viewers and moving bodies land is eroded, in metres. It is 0 unless the
    /// world is endless and eroded.
    pub(crate) fn lookahead(&self) -> f64 {
        self.eroded_cells_to_metres(LOOKAHEAD).unwrap_or_default()
    }

    /// The greatest radius, in metres, within which eroded land may be kept in memory at once.
    pub(crate) fn max_radius(&self) -> f64 {
        self.eroded_cells_to_metres(EndlessErosion::MAX_RADIUS).unwrap_or(f64::INFINITY)
    }

    /// The greatest radius of a search, in metres. The caller waits while all of that land is
    /// eroded.
    pub(super) fn max_search_radius(&self) -> f64 {
        self.eroded_cells_to_metres(SEARCH_RADIUS).unwrap_or(f64::INFINITY)
    }

    /// The greatest length, in metres, of a window, a ray or a road.
    pub(crate) fn max_span(&self) -> f64 {
        self.eroded_cells_to_metres(EndlessErosion::MAX_SPAN).unwrap_or(f64::INFINITY)
    }

    pub(crate) fn check_radius(&self, field: &str, metres: f64) -> Result<(), SettingsError> {
        check_metres(field, metres, self.max_radius())
    }

    pub(crate) fn check_span(&self, field: &str, metres: f64) -> Result<(), SettingsError> {
        check_metres(field, metres, self.max_span())
    }

    /// Checks that the terrain is built, and that the window is valid and within the limits of an
    /// endless world.
    pub(crate) fn check_window(&self, window: SampleWindow) -> Result<(), SettingsError> {
        self.check_built().and(window.validate())?;
        self.check_lod("window.lod", window.lod, EndlessErosion::MAX_STEP_LEVELS)?;
        let (span, lod) = (self.max_span(), window.lod);
        let most = (span / self.cell_size().x / window.step() as f64 + 1.0) as u32;
        if window.size.max_element() <= most {
            return Ok(());
        }
        let expected = format!("at most {most} at lod {lod}, which is {span} m, {WHY_LIMITED}");
        Err(SettingsError::new("window.size", window.size.max_element(), expected, most))
    }
}

/// Refuses a length beyond `most`, a limit that only an endless world with erosion has.
pub(super) fn check_metres(field: &str, metres: f64, most: f64) -> Result<(), SettingsError> {
    check_limit(field, metres, most, " m")
}

fn check_limit(field: &str, value: f64, most: f64, unit: &str) -> Result<(), SettingsError> {
    if value > most {
        let expected = format!("at most {most}{unit} {WHY_LIMITED}");
        return Err(SettingsError::new(field, value, expected, most));
    }
    Ok(())
}
