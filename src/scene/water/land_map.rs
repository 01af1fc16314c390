//! The land maps: a clipmap of the land's height and colour around each viewer. Its levels are
//! nested textures of equal resolution, from fine and small to coarse and large.
//!
//! Water shaders read the maps for the sea's depth, for where the sea cannot reach, and for ray
//! marched reflections, so water needs no depth prepass.

use std::time::Duration;

use bevy::{
    image::ImageSampler,
    math::I64Vec2,
    prelude::*,
    render::render_resource::{TextureFormat, TextureViewDimension},
};
use half::f16;

use super::{
    landlocked::landlocked,
    skyline::{has_single_trees, skyline},
};
use crate::{
    job::BackgroundTask,
    lattice::SampleWindow,
    scene::{
        appearance::TerrainAppearance,
        canopy::Canopy,
        device_loss::GpuDeviceReplaced,
        lifecycle::{DrawLimits, LodViews, ShownTerrain, TerrainStatus, TerrainSystems},
        texture::layered,
        uploads::{RowUpload, RowUploader},
    },
    terrain::{BaseSurfaceSamples, Terrain, TrackedTerrain, lod_within},
};

/// The number of clipmap levels (maps) per viewer. Must match `land.wgsl`.
const SCALES: usize = 5;
/// How many LODs coarser each map is than the one before.
const LEVELS_PER_SCALE: usize = 2;
/// The most viewers with their own clipmap. Any others use the nearest. Must match `land.wgsl`.
const MAPPED_VIEWERS: usize = 4;
pub(super) const MAX_MAPS: usize = SCALES * MAPPED_VIEWERS;
/// The width and height of each map in texels.
const SIDE: u32 = 256;
/// A map is recentred when its viewer is more than this many texels from its centre.
const MAX_DRIFT: i64 = 32;
/// In an endless world, the greatest distance from a viewer to a map's corner, in cells of the
/// eroded lattice.
const MAX_ENDLESS_RADIUS: u32 = 512;
/// While chunks are pending, they take priority, and at most one map is started in this time.
const MAX_WAIT: Duration = Duration::from_millis(250);
/// The least age at which the finest map is rebuilt for edits. It doubles for each coarser map.
const REFRESH_INTERVAL: Duration = Duration::from_millis(100);
/// The sea's depth in metres beyond the border of a bounded world.
const DEPTH_BEYOND_BORDER: f32 = 20.0;

/// The clipmap textures of all viewers, and the task that rebuilds one map at a time.
#[derive(Resource, Default)]
pub(super) struct LandClipmaps {
    /// A texture array with two slices per map. The first is the [`skyline`]. The second is white
    /// where the sea is not drawn, and has the bare ground. Alpha is the height above sea level. A
    /// separate texture would be smaller, but some GPUs have no texture binding to spare.
    pub array: Handle<Image>,
    /// What each map in the array was built from, or `None` if it holds nothing valid.
    sources: Vec<Option<LandClipmapInputs>>,
    /// The index of the map that was started last, which `task` is building if there is a task.
    last_index: usize,
    task: Option<BackgroundTask<([Vec<u8>; 2], LandClipmapInputs)>>,
    last_begun: Duration,
}

/// The inputs that one land map was built from, and when its build began.
#[derive(Clone)]
struct LandClipmapInputs {
    terrain: TrackedTerrain,
    window: SampleWindow,
    canopy: Canopy,
    begun: Duration,
}

pub(super) fn plugin(app: &mut App) {
    let array = app.world_mut().add_asset(array(SCALES));
    app.insert_resource(LandClipmaps { array, ..default() })
        .init_resource::<Canopy>()
        .add_observer(|_: On<GpuDeviceReplaced>, mut maps: ResMut<LandClipmaps>| {
            maps.sources.fill(None)
        })
        .add_systems(PostUpdate, update.in_set(TerrainSystems::Dress));
}

impl LandClipmaps {
    /// Each map's centre in `Transform` space (XY) and size in metres (ZW). The vector is zero for
    /// a map that is missing or shows another world.
    pub fn bounds(&self, terrain: &Terrain) -> [Vec4; MAX_MAPS] {
        std::array::from_fn(|index| match self.sources.get(index) {
            Some(Some(source)) if !source.terrain.diff(terrain).has_new_land() => {
                let window = source.window;
                let centre = terrain.to_local(terrain.metres(window.origin + window.last()) / 2.0);
                let size = terrain.metres(window.size.as_i64vec2() << window.lod).as_vec2();
                Vec4::new(centre.x, centre.y, size.x, size.y)
            }
            _ => Vec4::ZERO,
        })
    }
}

/// Uploads a finished map, and starts rebuilding the next map that is missing or stale.
pub(super) fn update(
    (terrain, viewers, appearance): (Res<ShownTerrain>, Res<LodViews>, Res<TerrainAppearance>),
    (time, draw_limits, canopy): (Res<Time<Real>>, Res<DrawLimits>, Res<Canopy>),
    mut maps: ResMut<LandClipmaps>,
    mut uploader: RowUploader,
    mut status: ResMut<TerrainStatus>,
) {
    let is_needed = (appearance.sea || appearance.rivers) && terrain.has_water();
    let count = if is_needed { SCALES * viewers.len().min(MAPPED_VIEWERS) } else { 0 };
    if count > maps.sources.len().max(SCALES) {
        maps.array = uploader.images.add(array(count));
        maps.sources.clear();
    }
    let slots = maps.sources.len().max(count);
    maps.sources.resize(slots, None);
    maps.sources[count..].fill(None);

    if let Some((bytes, source)) = maps.task.as_mut().and_then(|task| task.poll(Duration::ZERO)) {
        maps.task = None;
        let index = maps.last_index;
        maps.sources[index] = Some(source);
        for (slice, bytes) in (2 * index as u32..).zip(bytes) {
            let array = maps.array.clone();
            uploader.send(RowUpload { array, slice, first_row: 0, rows: SIDE, bytes });
        }
    }

    // Limit the maps' size in an endless world, so that no land is eroded only for a map.
    let coarsest = terrain.eroded_cells_to_metres(MAX_ENDLESS_RADIUS).map_or(u8::MAX, |most| {
        let cells = most.min(draw_limits.distance.into()) / terrain.cell_size().x;
        lod_within(cells as u64 / u64::from(SIDE * 3 / 4))
    });
    let wanted = |index: usize| {
        let [first, last] = terrain.limits();
        let point = (viewers[index / SCALES].position.xz() / terrain.cell_size()).as_i64vec2();
        let lod = coarsest.min((index % SCALES * LEVELS_PER_SCALE) as u8);
        let origin = ((point.clamp(first, last) >> lod) - I64Vec2::splat((SIDE / 2).into())) << lod;
        SampleWindow { origin, size: UVec2::splat(SIDE), lod }
    };
    let (last_index, now) = (maps.last_index, time.elapsed());
    let is_usable = |index, map: &LandClipmapInputs| map.shows(&terrain, wanted(index), &canopy);
    let is_missing =
        |index: usize| !maps.sources[index].as_ref().is_some_and(|map| is_usable(index, map));
    // Maps that only lack edits do not delay readiness, since editing may never stop.
    let awaits = (0..count).any(is_missing);
    status.reborrow().map_unchanged(|status| &mut status.awaits_water).set_if_neq(awaits);

    let is_stale = |&index: &usize| {
        let is_old =
            |map: &LandClipmapInputs| now - map.begun > REFRESH_INTERVAL * (1 << (index % SCALES));
        let Some(map) = &mut maps.sources[index] else { return true };
        !is_usable(index, map) || is_old(map) && map.is_outdated(&terrain)
    };
    // Rebuild round-robin, since in a fast flight or under a brush some maps are always stale.
    let stale = (1..=count).map(|step| (last_index + step) % count).find(is_stale);
    let is_due = |&index: &usize| {
        status.pending_chunks == 0
            || now - maps.last_begun > MAX_WAIT
                && terrain.is_prepared(wanted(index).grown(1).rect())
    };
    if let Some(index) = stale.filter(|_| maps.task.is_none()).filter(is_due) {
        let terrain = TrackedTerrain::new(&terrain);
        let source = LandClipmapInputs {
            terrain,
            window: wanted(index),
            canopy: canopy.clone(),
            begun: now,
        };
        let task = BackgroundTask::start_short(move || (source.texels(), source));
        (maps.last_index, maps.task, maps.last_begun) = (index, Some(task), now);
    }
}

impl LandClipmapInputs {
    /// Whether this map can stand in for a map built from the given inputs, ignoring edits.
    fn shows(&self, terrain: &Terrain, window: SampleWindow, canopy: &Canopy) -> bool {
        ((self.window.origin - window.origin).abs() >> window.lod).max_element() <= MAX_DRIFT
            && self.window.lod == window.lod
            && self.canopy == *canopy
            && !self.terrain.diff(terrain).is_rebuilt()
    }

    /// Whether edits have touched the map. If none has, the snapshot advances, so that the same
    /// edits are not checked again.
    fn is_outdated(&mut self, terrain: &Terrain) -> bool {
        let Some(changes) = self.terrain.diff(terrain).scatter_edits() else { return false };
        // An id does not tell where a felled tree stood.
        let is_touched = changes.touch(self.window.rect().map(|it| terrain.metres(it)), 0.0)
            || has_single_trees(terrain, self.window) && !changes.ids().is_empty();
        if !is_touched {
            self.terrain.catch_up(terrain);
        }
        is_touched
    }

    /// The `Rgba16Float` bytes of the map's two slices.
    fn texels(&self) -> [Vec<u8>; 2] {
        let terrain = &*self.terrain;
        let surface = BaseSurfaceSamples::new(terrain, self.window, 1).into_surface(terrain);
        let bed = landlocked(terrain, &surface).into_iter().zip(&surface.heights);
        let bed =
            bed.map(|(is_landlocked, &height)| Vec3::splat(is_landlocked.into()).extend(height));
        let encode = |(texel, point): (Vec4, I64Vec2)| {
            let height = match terrain.extent().clamp(point) == point {
                true => texel.w - terrain.sea_level(),
                false => -DEPTH_BEYOND_BORDER,
            };
            let texel = texel.with_w(height.clamp(f16::MIN.into(), f16::MAX.into()));
            texel.to_array().map(|part| f16::from_f32(part).to_le_bytes())
        };
        [skyline(terrain, &surface, &self.canopy), bed.collect()].map(|slice| {
            let texels: Vec<_> = slice.into_iter().zip(self.window.points()).map(encode).collect();
            texels.into_flattened().into_flattened()
        })
    }
}

/// An uninitialised texture array for this many maps.
fn array(maps: usize) -> Image {
    let size = [SIDE, SIDE, 2 * maps as u32];
    let image = layered(size, TextureFormat::Rgba16Float, TextureViewDimension::D2Array);
    Image { sampler: ImageSampler::linear(), ..image }
}
