//! Reads the regions of a stored world as viewers, bodies and clients come near, and drops the others.

use std::{
    collections::{BTreeSet, VecDeque},
    sync::Arc,
    time::Duration,
};

use bevy::{
    math::{DVec2, I64Vec2},
    platform::time::Instant,
    prelude::*,
};

use super::{
    DrawLimits, LodViews, PendingPreloads, TerrainStatus, TerrainSystems,
    folder::{TerrainFolder, TerrainStorageFailed},
};
use crate::{
    formats::FileError,
    job::BackgroundTask,
    land::{
        entries::{Entry, EntryGroup, EntryKey},
        region::RegionId,
    },
    lattice::{Extent, LatticeRect},
    terrain::{
        Terrain,
        regions::{Era, RegionSource},
    },
};

/// The metres around a viewer within which regions are loaded in an app without chunks.
const HEADLESS_RADIUS: f32 = 2000.0;
/// The most regions from a viewer's own that are loaded, in each direction.
const MAX_REACH: i64 = 32;
/// How long regions are put in memory, or dropped, in one frame. One region may take longer.
const TIME_PER_FRAME: Duration = Duration::from_millis(2);
/// The time between two looks for regions to drop. A region goes if both find it unwanted. Regions
/// that could not be read are tried again as often.
const SWEEP: Duration = Duration::from_secs(2);
/// The bytes of entries after which a background task hands over what it has read.
const BATCH_BYTES: usize = 4 << 20;

/// Who needs regions in memory. The regions of earlier users are read first.
#[derive(Clone, Copy)]
pub(crate) enum RegionUser {
    #[cfg_attr(
        not(any(feature = "avian", feature = "rapier")),
        expect(dead_code, reason = "it is for physics")
    )]
    Bodies,
    Clients,
    Viewers,
}

/// The regions that each [`RegionUser`] needs, the most urgent first.
#[derive(Resource, Default)]
pub(crate) struct RegionDemand {
    regions: [Vec<RegionId>; 3],
    /// Whether all of them were in memory, and nothing has changed since.
    is_met: bool,
}

impl RegionDemand {
    pub fn want(&mut self, user: RegionUser, regions: Vec<RegionId>) {
        self.is_met &= self.regions[user as usize] == regions;
        self.regions[user as usize] = regions;
    }

    pub(super) fn all(&self) -> impl Iterator<Item = RegionId> {
        self.regions.iter().flatten().copied()
    }
}

/// The regions within `radius` metres of some positions in world metres, each once and the nearest
/// first.
pub(crate) fn regions_around(terrain: &Terrain, positions: &[DVec2], radius: f64) -> Vec<RegionId> {
    let (grid, extent, mut ranked) = (terrain.patch_grid(), terrain.extent(), Vec::new());
    let reach = (radius / terrain.cell_size())
        .as_i64vec2()
        .clamp(I64Vec2::ZERO, I64Vec2::splat(MAX_REACH * RegionId::SIDE));
    for &position in positions {
        let middle = grid.sample_under(position);
        let area: LatticeRect = [middle - reach, middle + reach];
        ranked.extend(RegionId::overlapping(area, extent).map(|region| {
            let way = (region.rect()[0] + RegionId::SIDE / 2 - extent.fold(middle)).abs();
            (
                extent.period().map_or(way, |period| way.min((period - way).abs())).max_element(),
                region,
            )
        }));
    }
    ranked.sort_unstable();
    let mut seen = BTreeSet::new();
    ranked.into_iter().map(|(_, region)| region).filter(|&region| seen.insert(region)).collect()
}

/// Regions as a background task has read them.
type RegionBatch = VecDeque<(RegionId, Result<Vec<(EntryKey, Entry)>, FileError>)>;

#[derive(Default)]
struct RegionPager {
    /// The era in which `task` and `ready` were read.
    era: Era,
    task: Option<BackgroundTask<RegionBatch>>,
    ready: RegionBatch,
    /// The regions whose failure has been reported, and those that wait for the next sweep.
    failed: [BTreeSet<RegionId>; 2],
    /// The resident regions that nobody wanted at the last sweep, and those of them that are to go.
    unwanted: BTreeSet<RegionId>,
    leaving: Vec<RegionId>,
    swept: Duration,
}

pub(super) fn plugin(app: &mut App) {
    let systems = (want_around_viewers, page).chain();
    app.init_resource::<RegionDemand>().add_systems(
        PostUpdate,
        systems.after(TerrainSystems::Sync).before(TerrainSystems::Stream),
    );
}

fn want_around_viewers(
    (terrain, folder): (Res<Terrain>, Option<Res<TerrainFolder>>),
    (views, limits): (Res<LodViews>, Res<DrawLimits>),
    mut demand: ResMut<RegionDemand>,
    mut last: Local<(Vec<DVec2>, f32, Option<Extent>)>,
) {
    if folder.is_none() && terrain.backing.as_stored().is_none() {
        return;
    }
    let drawn = if limits.has_chunks() { limits.distance } else { HEADLESS_RADIUS };
    // Positions snap to a grid, so that the list is made again only now and then.
    let step = terrain.cell_size() * (RegionId::SIDE / 8) as f64;
    let positions = views
        .iter()
        .map(|view| view.position.xz())
        .chain(views.is_empty().then_some(terrain.origin()));
    let now = (
        positions.map(|it| (it / step).round() * step).collect(),
        folder.and_then(|it| it.radius).unwrap_or(drawn),
        Some(terrain.extent()),
    );
    if *last != now {
        demand.want(
            RegionUser::Viewers,
            regions_around(&terrain, &now.0, f64::from(now.1.max(0.0)) + step.max_element()),
        );
        *last = now;
    }
}

fn page(
    mut commands: Commands,
    (mut terrain, time): (ResMut<Terrain>, Option<Res<Time<Real>>>),
    (mut demand, mut preloads): (ResMut<RegionDemand>, ResMut<PendingPreloads>),
    status: ResMut<TerrainStatus>,
    mut pager: Local<RegionPager>,
) {
    let mut awaits = status.map_unchanged(|status| &mut status.awaits_regions);
    let Some(stored) = terrain.backing.as_stored().cloned() else {
        *pager = RegionPager::default();
        awaits.set_if_neq(terrain.replica().is_some_and(|it| it.is_connected && !it.is_complete));
        return;
    };
    if !Arc::ptr_eq(&pager.era, &stored.era) {
        (pager.era, pager.task, pager.ready) = (stored.era.clone(), None, RegionBatch::new());
    }
    let now = time.map_or(Duration::ZERO, |time| time.elapsed());
    if now.saturating_sub(pager.swept) >= SWEEP {
        pager.sweep(&terrain, &demand);
        (pager.swept, demand.is_met) = (now, false);
    }
    if demand.is_met && !terrain.is_changed() && pager.leaving.is_empty() {
        return;
    }
    let start = Instant::now();
    if let Some(batch) = pager.task.as_mut().and_then(|task| task.poll(TIME_PER_FRAME)) {
        let (unedited, edited): (RegionBatch, _) =
            batch.into_iter().partition(|(_, it)| it.as_ref().is_ok_and(Vec::is_empty));
        terrain.insert_unedited_regions(unedited.into_iter().map(|(region, _)| region));
        (pager.task, pager.ready) = (None, edited);
    }
    while start.elapsed() < TIME_PER_FRAME
        && let Some((region, entries)) = pager.ready.pop_front()
    {
        if let Err(error) = entries.and_then(|entries| Ok(terrain.insert_region(region, entries)?))
        {
            pager.failed[1].insert(region);
            if pager.failed[0].insert(region) {
                TerrainStorageFailed::report(&mut commands, error);
            }
        }
    }
    if !pager.leaving.is_empty() && pager.task.is_none() && pager.ready.is_empty() {
        let wanted: BTreeSet<_> = demand.all().collect();
        while start.elapsed() < TIME_PER_FRAME && !pager.leaving.is_empty() {
            // The more regions there are in memory, the dearer each call is.
            let rest = pager.leaving.len() - pager.leaving.len().div_ceil(256);
            terrain.unload_regions(pager.leaving.drain(rest..).filter(|it| !wanted.contains(it)));
        }
    }

    let resident = terrain.loaded_regions().expect("the terrain is stored");
    let missing: Vec<_> =
        demand.all().filter(|it| !resident.contains(it) && !pager.failed[1].contains(it)).collect();
    demand.is_met = missing.is_empty() && pager.task.is_none() && pager.ready.is_empty();
    awaits.set_if_neq(!missing.is_empty());
    if !missing.is_empty() {
        preloads.clear();
        if pager.task.is_none() && pager.ready.is_empty() {
            let stored = terrain.backing.as_stored().expect("the terrain is stored");
            let source = stored.source.clone();
            pager.era = stored.era.clone();
            pager.task = Some(BackgroundTask::start(true, async move { read(&*source, missing) }));
        }
    }
}

impl RegionPager {
    fn sweep(&mut self, terrain: &Terrain, demand: &RegionDemand) {
        let wanted: BTreeSet<_> = demand.all().collect();
        let unwanted =
            terrain.loaded_regions().map(|resident| resident - &wanted).unwrap_or_default();
        self.leaving = unwanted.intersection(&self.unwanted).copied().collect();
        self.unwanted = unwanted;
        self.failed[1].clear();
    }
}

/// Reads the first of some regions, as many as make a batch.
fn read(source: &dyn RegionSource, regions: Vec<RegionId>) -> RegionBatch {
    let (mut batch, mut bytes, mut seen) = (RegionBatch::new(), 0, BTreeSet::new());
    for region in regions.into_iter().filter(|&region| seen.insert(region)).take(1024) {
        let entries = source.read(EntryGroup::Region(region));
        bytes += entries.iter().flatten().map(|(_, entry)| entry.size()).sum::<usize>();
        batch.push_back((region, entries));
        if bytes > BATCH_BYTES {
            break;
        }
    }
    batch
}
