//! One viewer's nested levels of heights and shadows: which are out of date, and their rebuilding.

use std::{sync::Arc, time::Duration};

use bevy::{
    camera::primitives::Aabb,
    math::{DVec2, I64Vec2},
    prelude::*,
    tasks::futures_lite::future::yield_now,
};

use super::{
    caster,
    level::{HeightLevel, SIDE, ShadowLevel},
};
use crate::{
    lattice::SampleWindow,
    scene::{lifecycle::DrawLimits, shared_uniform::FAR_SHADOW_LEVELS as LEVELS},
    terrain::{Terrain, TrackedTerrain, lod_within},
};

/// How many LODs finer each level is than the one before.
const LODS_PER_LEVEL: u8 = 2;
/// A level is recentred when its viewer is more than this many texels from its centre.
const MAX_DRIFT: i64 = 24;
/// The texels around a viewer within which a level alone is sampled. Must suit `map.wgsl`.
const SOLE_RADIUS: f64 = 132.0;
/// How many of the coarsest levels get a caster mesh.
pub(super) const CASTER_LEVELS: usize = 2;
/// Shadows are swept again when the light has turned by this many radians, which moves them by a
/// tenth of their penumbra.
const ANGLE_THRESHOLD: f32 = 0.001;
/// The least age at which the finest level is sampled again for edits, or for newly eroded land.
/// It doubles for each coarser level.
const REFRESH_INTERVAL: Duration = Duration::from_millis(200);

/// What a clipmap should show.
#[derive(Clone, Copy)]
pub(super) struct ClipmapRequest {
    /// The coarsest level comes first.
    pub windows: [SampleWindow; LEVELS],
    pub limits: DrawLimits,
    pub to_light: Vec3,
    pub has_casters: bool,
    /// Counts the frames in which chunks were streamed, and so more land may have been eroded.
    pub streaming_frames: u64,
    pub now: Duration,
}

/// The windows around a position in world metres, the coarsest of which covers all drawn land.
pub(super) fn windows(
    terrain: &Terrain,
    position: DVec2,
    limits: &DrawLimits,
) -> [SampleWindow; LEVELS] {
    let reach = f64::from(limits.distance).min(limits.area[0].distance(limits.area[1]));
    let texel = reach / terrain.cell_size().min_element() / SOLE_RADIUS;
    let coarsest = lod_within((2.0 * texel) as u64).min(SampleWindow::MAX_LOD);
    let point = (position / terrain.cell_size()).as_i64vec2();
    std::array::from_fn(|level| {
        let lod = coarsest.saturating_sub(LODS_PER_LEVEL * level as u8);
        // Even samples keep the caster's vertices in place when the window moves.
        let first = ((point >> lod) - i64::from(SIDE / 2)) & I64Vec2::splat(!1);
        SampleWindow { origin: first << lod, size: UVec2::splat(SIDE), lod }
    })
}

#[derive(Clone)]
pub(super) struct Level {
    pub heights: Arc<HeightLevel>,
    shadows: Arc<ShadowLevel>,
    terrain: TrackedTerrain,
    sampled_at: Duration,
    streaming_frames: u64,
}

#[derive(Clone, Default)]
pub(super) struct Clipmap {
    /// Empty, or all levels, the coarsest first.
    pub levels: Vec<Level>,
    pub to_light: Vec3,
    has_casters: bool,
    /// The area in world metres outside which the levels have no land.
    area: [DVec2; 2],
}

/// Why a level's heights must be sampled again.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Staleness {
    Fresh,
    /// The level lacks edits, or land that was eroded since, but can stand in for a while.
    Dated,
    /// The level is missing, or shows another place or world.
    Unusable,
}

/// A rebuilt clipmap, with the new texels and caster meshes of the levels that have changed.
pub(super) struct ClipmapUpdate {
    pub clipmap: Clipmap,
    pub texels: Vec<(usize, Vec<u8>)>,
    pub casters: Vec<(usize, (Mesh, Aabb))>,
}

/// How many texels a level lies from where it is wanted, if it has the wanted LOD.
fn drift(level: &Level, wanted: SampleWindow) -> Option<i64> {
    let window = level.heights.window;
    (window.lod == wanted.lod)
        .then(|| ((window.origin - wanted.origin).abs() >> wanted.lod).max_element())
}

impl Clipmap {
    /// Whether even the finest level reaches the viewer that wants these windows.
    pub fn covers(&self, windows: &[SampleWindow; LEVELS]) -> bool {
        let drift = self.levels.last().and_then(|finest| drift(finest, windows[LEVELS - 1]));
        drift.is_some_and(|drift| drift < i64::from(SIDE / 2))
    }

    /// The texels of each level, with the level's index.
    pub fn texels(&self) -> impl Iterator<Item = (usize, Vec<u8>)> {
        self.levels.iter().map(|level| level.shadows.texels(level.heights.base())).enumerate()
    }

    pub fn shows_other_land(&self, terrain: &Terrain) -> bool {
        self.levels.first().is_some_and(|level| level.terrain.diff(terrain).has_new_land())
    }

    pub fn has_other_light(&self, request: &ClipmapRequest) -> bool {
        !self.to_light.abs_diff_eq(request.to_light, ANGLE_THRESHOLD)
            || self.has_casters != request.has_casters
    }

    pub fn staleness(
        &mut self,
        terrain: &Terrain,
        request: &ClipmapRequest,
    ) -> [Staleness; LEVELS] {
        std::array::from_fn(|index| {
            let Some(level) = self.levels.get_mut(index) else { return Staleness::Unusable };
            let window = level.heights.window;
            if drift(level, request.windows[index]).is_none_or(|drift| drift > MAX_DRIFT)
                || self.area != request.limits.area
                || level.terrain.diff(terrain).is_rebuilt()
            {
                return Staleness::Unusable;
            }
            if request.now - level.sampled_at < REFRESH_INTERVAL * (1 << (LEVELS - 1 - index)) {
                return Staleness::Fresh;
            }
            let edits = level.terrain.diff(terrain).height_edits();
            let may_have_more =
                level.heights.has_gaps && level.streaming_frames != request.streaming_frames;
            match edits {
                Some(edits) if edits.touch(window) => return Staleness::Dated,
                // Or the same edits would be checked in every frame.
                Some(_) => _ = level.terrain.catch_up(terrain),
                None => {}
            }
            if may_have_more { Staleness::Dated } else { Staleness::Fresh }
        })
    }

    /// Samples the stale levels, and sweeps those whose heights, light or coarser level have changed.
    pub async fn rebuilt(
        self,
        terrain: Terrain,
        request: ClipmapRequest,
        staleness: [Staleness; LEVELS],
    ) -> ClipmapUpdate {
        let mut must_sweep = self.has_other_light(&request);
        let to_light = if must_sweep { request.to_light } else { self.to_light };
        let (has_casters, area) = (request.has_casters, request.limits.area);
        let clipmap = Self { levels: Vec::new(), to_light, has_casters, area };
        let has_moved = staleness.map(|staleness| staleness == Staleness::Unusable);
        let window = |index: usize| match has_moved[index] {
            true => request.windows[index],
            false => self.levels[index].heights.window,
        };
        let mut update = ClipmapUpdate { clipmap, texels: Vec::new(), casters: Vec::new() };
        for (index, staleness) in staleness.into_iter().enumerate() {
            let old = self.levels.get(index);
            let kept = old.filter(|_| staleness == Staleness::Fresh);
            let heights = kept.map_or_else(
                || Arc::new(HeightLevel::new(&terrain, window(index), &request.limits)),
                |it| it.heights.clone(),
            );
            let has_changed = kept.is_none() && old.is_none_or(|old| old.heights != heights);
            let finer = Some(index + 1).filter(|&finer| finer < CASTER_LEVELS);
            let is_caster_stale =
                has_changed || !self.has_casters || finer.is_some_and(|it| has_moved[it]);
            if has_casters && index < CASTER_LEVELS && is_caster_stale {
                update.casters.push((index, caster::mesh(&heights, finer.map(window))));
            }
            yield_now().await;

            must_sweep |= has_changed;
            let shadows =
                old.filter(|_| !must_sweep).map(|old| old.shadows.clone()).unwrap_or_else(|| {
                    let coarser = update.clipmap.levels.last().map(|level| &*level.shadows);
                    let shadows = ShadowLevel::new(&heights, to_light, coarser);
                    update.texels.push((index, shadows.texels(heights.base())));
                    Arc::new(shadows)
                });
            update.clipmap.levels.push(match kept {
                Some(kept) => Level { shadows, ..kept.clone() },
                None => Level {
                    heights,
                    shadows,
                    terrain: TrackedTerrain::new(&terrain),
                    sampled_at: request.now,
                    streaming_frames: request.streaming_frames,
                },
            });
            yield_now().await;
        }
        update
    }
}
