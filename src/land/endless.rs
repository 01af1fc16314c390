//! Erosion without end, in parts that are each a pure function of the settings and their place.
//!
//! 1. *Watersheds*, on cells 32 times those of the eroded lattice, say where the water of each cell ends.
//! 2. A *province* is all the land whose water ends in one square. None crosses its border, so it is eroded
//!    alone, down to cells 4 times those of the lattice. That settles its rivers and lakes.
//! 3. A *parcel* is a square of the lattice. It blends the provinces under it across their divides, and
//!    erodes the last two stages with their rivers and lakes held in place.
//!
//! Parcels overlap, and are blended in turn. `docs/endless.md` has the whole story.

mod fields;
mod home;
mod parcel;
mod pins;
mod preparer;
mod province;
mod source;
mod watersheds;

use std::{fmt, sync::Arc};

use bevy::math::{DVec2, I64Vec2};

pub(crate) use self::{fields::Field, preparer::Preparer, source::Source};
use self::{parcel::Parcel, preparer::Pace, province::Provinces};
use crate::{
    error::Cancelled,
    job::{Job, Shared, Store},
    land::{erosion::ErodedLattice, guides::Guides, water::Waters},
    lattice::{Area, SampleWindow, between},
};

/// The levels from the eroded lattice up to the cells of watersheds, and to the finest cells of provinces.
const WATERSHED_LEVELS: usize = 5;
const PROVINCE_LEVELS: usize = 2;
/// The parcels that are kept though nobody holds them.
const RECENT_PARCELS: usize = 12;
/// Cells of the lattice beyond a sample that have a say in its height and its slope.
const READ_MARGIN: i64 = 5;

/// An eroded endless world.
pub(crate) struct Endless {
    source: Arc<Source>,
    provinces: Arc<Provinces>,
    parcels: Store<Parcel>,
    pace: Pace,
}

/// Parcels that stay in memory for as long as this does.
#[derive(Debug, Default)]
pub(crate) struct Held(Vec<Arc<Shared<Parcel>>>);

impl Endless {
    /// The most cells of the lattice from a viewer to the edge of its land, and along a window or a ray.
    pub const MAX_RADIUS: u32 = 1024;
    pub const MAX_SPAN: u32 = 4096;

    /// The most levels from the lattice up to the samples of a window, whose margins are eroded too.
    pub const MAX_STEP_LEVELS: u8 = 6;

    /// Work in the background takes as many threads as `job` does.
    /// `guides` fits them to the source's land, given the sample of that which is the world's zero.
    pub fn new(
        mut source: Source,
        guides: impl FnOnce(I64Vec2) -> Option<Arc<Guides>>,
        job: &Job,
    ) -> Self {
        source.shift = home::shift(&source);
        source.guides = guides(source.shift);
        let source = Arc::new(source);
        let provinces = Arc::new(Provinces::new(source.clone()));
        Self { source, provinces, parcels: Store::new(RECENT_PARCELS), pace: Pace::of(job) }
    }

    /// The lattice of any one parcel.
    pub fn lattice(&self) -> ErodedLattice {
        Parcel::lattice(&self.source, I64Vec2::ZERO, 0)
    }

    /// The finest samples that are there from the start.
    pub fn home(&self) -> Area {
        [I64Vec2::ZERO, I64Vec2::splat(home::SIDE << self.source.levels)]
    }

    fn parcel(&self, index: I64Vec2) -> Arc<Shared<Parcel>> {
        self.parcels.get(index, || Parcel::erode(self.provinces.clone(), index))
    }

    /// The parcel that a finest sample lies in.
    pub fn parcel_at(&self, point: I64Vec2) -> I64Vec2 {
        Parcel::index_at(point >> self.source.levels)
    }

    /// The parcels that have a say in some finest samples.
    fn parcels_under(&self, [first, last]: Area) -> impl Iterator<Item = I64Vec2> + use<> {
        let (levels, margin) = (self.source.levels, Parcel::OVERLAP + READ_MARGIN);
        between([(first >> levels) - margin, (last >> levels) + margin].map(Parcel::index_at))
    }

    /// Whether reading some finest samples would erode nothing.
    pub fn is_prepared(&self, area: Area) -> bool {
        self.parcels_under(area).all(|index| self.parcels.is_done(index))
    }

    /// Keeps whatever is eroded of an area, now or later.
    pub fn hold(&self, area: Area) -> Held {
        Held(self.parcels_under(area).map(|index| self.parcel(index)).collect())
    }

    /// Erodes an area on the job's threads, and keeps it.
    pub async fn prepare(&self, area: Area, job: &Job) -> Result<Held, Cancelled> {
        self.erode(area, job, || 0.0).await
    }

    /// The same for the [`home`](Self::home) of a new world, which is the job's whole progress.
    pub async fn prepare_home(&self, job: &Job) -> Result<Held, Cancelled> {
        let progress = || {
            let (provinces, parcels) = (self.provinces.store.tally(), self.parcels.tally());
            // Each parcel that is yet to begin may call for a province more.
            let all = provinces[1] + 2 * parcels[1] - parcels[0];
            (provinces[0] + parcels[0]) as f32 / all as f32
        };
        self.erode(self.home(), job, progress).await
    }

    async fn erode(
        &self,
        area: Area,
        job: &Job,
        progress: impl Fn() -> f32 + Sync,
    ) -> Result<Held, Cancelled> {
        let held = self.hold(area);
        let undone = || held.0.iter().filter(|parcel| !parcel.is_done());
        if job.threads() > 1 {
            job.for_each(undone().collect::<Vec<_>>().into_iter(), |parcel| {
                while !parcel.is_done() && job.report(progress()).is_ok() {
                    parcel.step();
                }
            });
        }
        while let Some(parcel) = undone().next() {
            job.report(progress())?;
            job.pause().await?;
            parcel.step();
        }
        Ok(held)
    }

    /// How many of a window's rows lie in about one row of parcels.
    pub fn rows_in_parcel(&self, window: SampleWindow) -> u32 {
        ((Parcel::SIDE << self.source.levels) >> window.lod).max(1) as u32
    }

    /// Calls `work` for each part of a window that lies in one parcel: with its waters, the part as they count
    /// it, and the part's values.
    pub fn for_each_part<T: Copy>(
        &self,
        window: SampleWindow,
        values: &mut [T],
        work: impl Fn(&Waters, SampleWindow, &mut [T]),
    ) {
        let [columns, rows] = [0, 1].map(|axis| window.runs(axis, |point| self.parcel_at(point)));
        let parts = rows.iter().flat_map(|row| columns.iter().map(move |column| (column, row)));
        for ((x, columns), (z, rows)) in parts {
            let parcel = self.parcel(I64Vec2::new(*x, *z));
            let waters = &parcel.value().waters;
            let first =
                window.point(columns.start as u32, rows.start as u32) - waters.lattice.corner();
            let part = SampleWindow::new(columns.len() as u32, rows.len() as u32)
                .at(first.x, first.y)
                .with_lod(window.lod);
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

    /// Calls `visit` with the waters of each parcel in an area, and the part of it that they answer for, as
    /// they count it.
    pub fn for_each_waters(&self, area: Area, mut visit: impl FnMut(&Waters, Area)) {
        let levels = self.source.levels;
        for index in between(area.map(|corner| self.parcel_at(corner))) {
            let [first, end] = [index, index + 1].map(|index| Parcel::start(index) << levels);
            let parcel = self.parcel(index);
            let waters = &parcel.value().waters;
            let part = [area[0].max(first), area[1].min(end - 1)];
            visit(waters, part.map(|point| point - waters.lattice.corner()));
        }
    }

    /// Metres between the points of the lattice.
    pub fn spacing(&self) -> DVec2 {
        self.lattice().spacing()
    }
}

impl fmt::Debug for Endless {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Endless").field("source", &self.source).finish_non_exhaustive()
    }
}

/// The result of work on a [`Source`]'s own job.
fn uncancelled<T>(result: Result<T, Cancelled>) -> T {
    result.expect("nobody else holds the job")
}
