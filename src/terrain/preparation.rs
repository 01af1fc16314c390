//! Having an endless world eroded before it is needed, and the limits that keep that from taking minutes.

use bevy::{
    math::{DVec2, Vec2},
    tasks::futures_lite::future::block_on,
};

use super::{Terrain, cache::TILE_CELLS};
use crate::{
    error::{Cancelled, SettingsError},
    job::Job,
    land::endless::{Endless, Held, Preparer},
    lattice::{Area, SampleWindow},
};

/// Cells of the eroded lattice by which land is eroded ahead of whatever moves.
const LOOKAHEAD: f64 = 96.0;
/// Cells of the eroded lattice out to which a search goes.
const SEARCH_RADIUS: f64 = 256.0;
const WHY_LIMITED: &str = "in this endless world, which is eroded as it is read";

/// Land that is being eroded in the background, and that stays in memory until this is dropped. It comes from
/// [`Terrain::prepare`].
#[derive(Default)]
#[must_use = "the work ends when this is dropped"]
pub struct Preparation(Preparer);

impl Preparation {
    /// Whether all of the land is there. Where Bevy has no threads, as on the web, each call does a few
    /// milliseconds of the work, so ask in every frame.
    pub fn poll(&mut self) -> bool {
        self.0.work(true);
        self.progress() == 1.0
    }

    /// How much of the land is there, from 0 to 1.
    pub fn progress(&self) -> f32 {
        self.0.progress()
    }

    /// Keeps the land of some areas and no other, and has what is missing eroded in that order.
    pub(crate) fn keep(
        &mut self,
        terrain: &Terrain,
        areas: impl IntoIterator<Item = Area>,
        is_awaited: bool,
    ) {
        let Some(endless) = terrain.land.endless() else { return *self = Self::default() };
        self.0.keep(endless, areas);
        self.0.work(is_awaited);
    }

    /// Has the land eroded within `radius` of some things that move, at positions in world metres.
    pub(crate) fn follow(
        &mut self,
        terrain: &Terrain,
        positions: impl IntoIterator<Item = DVec2>,
        radius: f64,
    ) {
        let positions = positions.into_iter().filter(|position| position.is_finite());
        self.keep(
            terrain,
            positions.map(|position| terrain.samples_around(position, radius)),
            false,
        );
    }
}

impl std::fmt::Debug for Preparation {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Preparation").field("progress", &self.progress()).finish()
    }
}

impl Terrain {
    /// Starts to erode the land within `radius` metres of X and Z in `Transform` space, and returns at once.
    ///
    /// An endless world with erosion is made part by part. A query in a part that is not there makes it on the
    /// spot, which can take a second. The plugin prepares the land around viewers and moving bodies, and this
    /// is for anywhere else. In every other world it has nothing to do.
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
    /// If the terrain is empty, the position is not finite, or the radius is negative or beyond 1,024 cells of
    /// the eroded lattice.
    pub fn prepare(&self, position: Vec2, radius: f32) -> Result<Preparation, SettingsError> {
        self.check_built()?;
        if !position.is_finite() {
            return Err(SettingsError::new("position", position, "finite", Vec2::ZERO));
        } else if radius.is_nan() || radius < 0.0 {
            return Err(SettingsError::new("radius", radius, "at least 0", 0));
        }
        self.check_radius("radius", radius.into())?;
        let mut preparation = Preparation::default();
        preparation.keep(self, [self.samples_around(self.to_world(position), radius.into())], true);
        Ok(preparation)
    }

    /// Whether a query at X and Z in `Transform` space would answer without eroding anything. That is always so
    /// but in an endless world with erosion.
    pub fn is_prepared_at(&self, position: Vec2) -> bool {
        self.is_prepared(self.samples_around(self.to_world(position), 0.0))
    }

    pub(crate) fn is_prepared(&self, area: Area) -> bool {
        self.land.endless().is_none_or(|endless| endless.is_prepared(area))
    }

    /// The finest samples that queries within `radius` of a position in world metres read.
    pub(crate) fn samples_around(&self, position: DVec2, radius: f64) -> Area {
        let [first, last] = self.limits();
        let sample = |metres: DVec2| (metres / self.cell_size()).as_i64vec2().clamp(first, last);
        [sample(position - radius) - TILE_CELLS - 1, sample(position + radius) + TILE_CELLS + 1]
    }

    /// Keeps whatever is eroded within `radius` of a position in world metres.
    pub(super) fn hold(&self, position: DVec2, radius: f64) -> Option<Held> {
        Some(self.land.endless()?.hold(self.samples_around(position, radius)))
    }

    /// Erodes the land of a window on the job's threads, and keeps it.
    pub(crate) fn prepare_now(&self, window: SampleWindow, job: &Job) -> Result<Held, Cancelled> {
        block_on(self.prepare_in_steps(window, job))
    }

    /// The same, with pauses where there is only this thread.
    pub(crate) async fn prepare_in_steps(
        &self,
        window: SampleWindow,
        job: &Job,
    ) -> Result<Held, Cancelled> {
        let Some(endless) = self.land.endless() else { return Ok(Held::default()) };
        endless.prepare([window.origin, window.last()], job).await
    }

    /// The metres of so many cells of the eroded lattice, in a world that is eroded as it is read.
    pub(crate) fn endless_metres(&self, cells: impl Into<f64>) -> Option<f64> {
        Some(cells.into() * self.land.endless()?.spacing().min_element())
    }

    /// The level of detail that is so many levels coarser than the eroded lattice in such a world, and the
    /// coarsest of all in any other.
    pub(crate) fn endless_lod(&self, levels: u8) -> u8 {
        let own = self.land.endless().map(|endless| endless.lattice().levels as u8 + levels);
        own.map_or(SampleWindow::MAX_LOD, |lod| lod.min(SampleWindow::MAX_LOD))
    }

    /// Checks that a level of detail is at most that one.
    pub(crate) fn check_lod(&self, field: &str, lod: u8, levels: u8) -> Result<(), SettingsError> {
        let most = self.endless_lod(levels);
        if lod > most {
            return Err(SettingsError::new(
                field,
                lod,
                format!("at most {most} {WHY_LIMITED}"),
                most,
            ));
        }
        Ok(())
    }

    /// Metres by which land is eroded ahead of whatever moves.
    pub(crate) fn lookahead(&self) -> f64 {
        self.endless_metres(LOOKAHEAD).unwrap_or_default()
    }

    /// The most metres from a point for which land is kept at once.
    pub(crate) fn max_radius(&self) -> f64 {
        self.endless_metres(Endless::MAX_RADIUS).unwrap_or(f64::INFINITY)
    }

    /// The most metres from a point that a search goes. It has all of that land eroded while its caller waits.
    pub(super) fn max_search_radius(&self) -> f64 {
        self.endless_metres(SEARCH_RADIUS).unwrap_or(f64::INFINITY)
    }

    /// The most metres across anything that is read from end to end.
    pub(crate) fn max_span(&self) -> f64 {
        self.endless_metres(Endless::MAX_SPAN).unwrap_or(f64::INFINITY)
    }

    pub(crate) fn check_radius(&self, field: &str, metres: f64) -> Result<(), SettingsError> {
        check_metres(field, metres, self.max_radius())
    }

    pub(super) fn check_span(&self, field: &str, metres: f64) -> Result<(), SettingsError> {
        check_metres(field, metres, self.max_span())
    }

    /// Checks that the terrain is built, and that it can give the window.
    pub(crate) fn check_window(&self, window: SampleWindow) -> Result<(), SettingsError> {
        self.check_built().and(window.validate())?;
        self.check_lod("window.lod", window.lod, Endless::MAX_STEP_LEVELS)?;
        let most = (self.max_span() / self.cell_size().x / window.step() as f64 + 1.0) as u32;
        if window.size.max_element() <= most {
            return Ok(());
        }
        let expected = format!(
            "at most {most} at lod {}, which is {} m, {WHY_LIMITED}",
            window.lod,
            self.max_span()
        );
        Err(SettingsError::new("window.size", window.size.max_element(), expected, most))
    }
}

pub(crate) fn check_metres(field: &str, metres: f64, most: f64) -> Result<(), SettingsError> {
    if metres > most {
        return Err(SettingsError::new(
            field,
            metres,
            format!("at most {most} m {WHY_LIMITED}"),
            most,
        ));
    }
    Ok(())
}
