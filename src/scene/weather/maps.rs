//! The weather's texture array: the clouds' noise, and maps of the climate and the land around the
//! viewers. A map depends on no time, so it is rebuilt only when a viewer leaves its middle.

use bevy::{
    math::{DVec2, I64Vec2},
    prelude::*,
    render::render_resource::{TextureFormat, TextureViewDimension},
    tasks::futures_lite::future::yield_now,
};
use half::f16;

use super::noise::{billows, sky_noise, volume};
use crate::{
    forecast::{LocalClimate, ValleyFloors},
    job::BackgroundTask,
    lattice::SampleWindow,
    scene::{
        device_loss::GpuDeviceReplaced,
        lifecycle::{
            DrawLimits, LodViews, ShownTerrain, TerrainBuilding, TerrainStatus, TerrainSystems,
        },
        material::{TypeErasedMaterial, rebind_all},
        shared_uniform::{SharedUniform, WEATHER_MAPS, WEATHER_TEXTURE},
        texture::{layered, repeating_sampler},
        uploads::{RowUpload, RowUploader},
    },
    terrain::{Terrain, TrackedTerrain, lod_within},
};

/// The width and height of each slice in texels.
const SIDE: u32 = 512;
/// The most metres between a map's texels.
const SPACING: f64 = 128.0;
/// A map serves the viewers within this many texels of its centre.
const MAX_DRIFT: i64 = 48;
/// Land is mapped in square blocks of this many texels a side.
const BLOCK: u32 = 16;
/// The height that stands for unmapped land, in metres above the sea.
const UNMAPPED: f32 = -20_000.0;

#[derive(Resource)]
pub(super) struct WeatherMaps {
    /// The volume of billows, which is blank until it has been baked.
    pub billows: Handle<Image>,
    noise_task: Option<BackgroundTask<(Vec<Vec4>, Image)>>,
    /// The first slice, which is kept in order to upload it again.
    noise: Vec<u8>,
    /// What each further slice shows.
    maps: Vec<Option<MapSource>>,
    /// The task that builds the map of this index.
    task: Option<(usize, BackgroundTask<BuiltMap>)>,
}

type BuiltMap = (MapSource, Vec<u8>);

#[derive(Clone)]
struct MapSource {
    terrain: TrackedTerrain,
    window: SampleWindow,
    /// The frames in which chunks had been pending when the map was begun.
    streaming_frames: u64,
    has_gaps: bool,
}

pub(super) fn plugin(app: &mut App) {
    let billows = app.world_mut().add_asset(volume(1, vec![0]));
    let maps =
        WeatherMaps { billows, noise_task: None, noise: Vec::new(), maps: Vec::new(), task: None };
    app.insert_resource(maps)
        .add_observer(|_: On<GpuDeviceReplaced>, mut maps: ResMut<WeatherMaps>| {
            (maps.maps, maps.task) = (Vec::new(), None);
        })
        .add_systems(PostUpdate, (bake_noise, update).chain().in_set(TerrainSystems::Dress));
}

impl WeatherMaps {
    pub fn has_noise(&self) -> bool {
        !self.noise.is_empty()
    }
}

fn half_floats(texels: impl IntoIterator<Item = Vec4>) -> Vec<u8> {
    let parts = texels.into_iter().flat_map(|texel| texel.to_array());
    parts
        .flat_map(|part| f16::from_f32(part.clamp(f16::MIN.into(), f16::MAX.into())).to_le_bytes())
        .collect()
}

fn upload(uploader: &mut RowUploader, slice: usize, bytes: Vec<u8>) {
    let (array, slice) = (WEATHER_TEXTURE, slice as u32);
    uploader.send(RowUpload { array, slice, first_row: 0, rows: SIDE, bytes });
}

fn bake_noise(
    building: Res<TerrainBuilding>,
    mut maps: ResMut<WeatherMaps>,
    mut images: ResMut<Assets<Image>>,
) {
    if maps.has_noise() {
        return;
    }
    let work = async { (sky_noise(SIDE).await, billows().await) };
    let task =
        maps.noise_task.get_or_insert_with(|| BackgroundTask::start(building.has_threads(), work));
    if let Some((noise, billows)) = task.poll(building.time_per_frame) {
        (maps.noise, maps.noise_task, maps.billows) =
            (half_floats(noise), None, images.add(billows));
    }
}

/// Uploads a finished map, starts the next that a viewer lacks, and tells the shaders where they lie.
fn update(
    (terrain, viewers): (Res<ShownTerrain>, Res<LodViews>),
    (building, limits): (Res<TerrainBuilding>, Res<DrawLimits>),
    (mut state, mut uniform): (ResMut<WeatherMaps>, ResMut<SharedUniform>),
    (mut uploader, mut materials): (RowUploader, ResMut<Assets<TypeErasedMaterial>>),
    mut status: ResMut<TerrainStatus>,
    mut streaming_frames: Local<u64>,
) {
    let WeatherMaps { noise, maps, task, .. } = &mut *state;
    let is_drawn = !terrain.is_empty() && limits.has_chunks();
    let viewers = viewers.iter().take(if is_drawn { WEATHER_MAPS } else { 0 });
    let wanted: Vec<_> = viewers.map(|view| window_around(&terrain, view.position.xz())).collect();
    let slots = if wanted.len() > 1 { WEATHER_MAPS } else { 1 };
    if maps.len() < slots && !noise.is_empty() {
        let size = [SIDE, SIDE, 1 + slots as u32];
        let array = layered(size, TextureFormat::Rgba16Float, TextureViewDimension::D2Array);
        _ = uploader
            .images
            .insert(&WEATHER_TEXTURE, Image { sampler: repeating_sampler(1), ..array });
        rebind_all(&mut materials);
        upload(&mut uploader, 0, noise.clone());
        (*maps, *task) = (vec![None; slots], None);
    }
    if let Some((index, running)) = task
        && let Some((source, bytes)) = running.poll(building.time_per_frame / 8)
    {
        upload(&mut uploader, 1 + *index, bytes);
        (maps[*index], *task) = (Some(source), None);
    }
    for map in maps.iter_mut() {
        map.take_if(|map| !is_drawn || map.terrain.diff(&terrain).is_rebuilt());
    }

    let serves = |map: &Option<MapSource>, window: &SampleWindow| {
        let drift = |map: &MapSource| (map.window.origin - window.origin).abs() >> window.lod;
        map.as_ref().is_some_and(|map| drift(map).max_element() <= MAX_DRIFT)
    };
    let missing = wanted.iter().find(|window| !maps.iter().any(|map| serves(map, window)));
    // A map is free unless it is the first that serves some viewer.
    let is_free = |index: &usize| {
        wanted.iter().all(|window| maps.iter().position(|map| serves(map, window)) != Some(*index))
    };
    // In an endless world, streaming may have eroded land that a map lacks.
    let is_streaming = status.pending_chunks > 0;
    *streaming_frames += u64::from(is_streaming);
    let with_gaps = maps.iter().enumerate().find_map(|(index, map)| {
        let is_stale = |map: &&MapSource| map.has_gaps && map.streaming_frames != *streaming_frames;
        map.as_ref().filter(is_stale).filter(|_| !is_streaming).map(|map| (map.window, index))
    });
    let next = missing.copied().zip((0..maps.len()).find(is_free)).or(with_gaps);
    if let Some((window, index)) = next.filter(|_| task.is_none()) {
        let (terrain, streaming_frames) = (TrackedTerrain::new(&terrain), *streaming_frames);
        let source = MapSource { terrain, window, streaming_frames, has_gaps: false };
        *task = Some((index, BackgroundTask::start(building.has_threads(), source.built())));
    }
    let awaits = missing.is_some();
    status.reborrow().map_unchanged(|status| &mut status.awaits_weather).set_if_neq(awaits);

    uniform.weather.map_count = maps.len() as u32;
    for (slot, map) in uniform.weather.maps.iter_mut().zip(&*maps) {
        // A missing map is so far away that no shader picks it.
        *slot = map.as_ref().map_or(vec4(1e12, 1e12, 1.0, 1.0), |MapSource { window, .. }| {
            let centre = terrain.to_local(terrain.metres(window.origin + window.last()) / 2.0);
            let size = terrain.metres(window.size.as_i64vec2() << window.lod).as_vec2();
            vec4(centre.x, centre.y, size.x, size.y)
        });
    }
}

fn window_around(terrain: &Terrain, position: DVec2) -> SampleWindow {
    let lod = lod_within((SPACING / terrain.cell_size().x) as u64).min(SampleWindow::MAX_LOD);
    let [first, last] = terrain.limits();
    let point = (position / terrain.cell_size()).as_i64vec2().clamp(first, last);
    let origin = ((point >> lod) - I64Vec2::splat((SIDE / 2).into())) << lod;
    SampleWindow { origin, size: UVec2::splat(SIDE), lod }
}

impl MapSource {
    /// Builds the map. A texel has the climate's warmth and wetness, and the heights above the sea of
    /// the nearest valley floor and of the unedited land.
    async fn built(mut self) -> BuiltMap {
        let (terrain, window, mut bytes) = (&*self.terrain, self.window, Vec::new());
        for band in window.bands(BLOCK) {
            let block = |column| SampleWindow {
                origin: band.point(column, 0),
                size: UVec2::splat(BLOCK),
                ..band
            };
            let blocks: Vec<_> =
                (0..SIDE).step_by(BLOCK as usize).map(|it| land(terrain, block(it))).collect();
            self.has_gaps |= blocks.contains(&None);
            let texel = |(index, climate): (u32, LocalClimate)| {
                let (column, row) = (index % SIDE, index / SIDE);
                let block = blocks[(column / BLOCK) as usize].as_ref();
                let land = block.map_or(Vec2::splat(UNMAPPED), |it| {
                    it[(row * BLOCK + column % BLOCK) as usize]
                });
                vec4(climate.warmth, climate.wetness, land.x, land.y)
            };
            bytes.extend(half_floats((0..).zip(LocalClimate::of_window(terrain, band)).map(texel)));
            yield_now().await;
        }
        (self, bytes)
    }
}

/// The valley floor and the land at each sample of a block, in metres above the sea. `None` if that
/// would erode land, which is never done for a map alone.
fn land(terrain: &Terrain, block: SampleWindow) -> Option<Vec<Vec2>> {
    terrain.is_prepared(block.grown(BLOCK).rect()).then_some(())?;
    let floors =
        ValleyFloors::new(terrain, [block.origin, block.last()].map(|it| terrain.metres(it)));
    let heights = block.filled(|block, out| terrain.land().fill(block, out));
    let sample = |(point, height): (I64Vec2, f32)| {
        let height = if terrain.extent().clamp(point) == point { height } else { UNMAPPED };
        vec2(floors.at(terrain.metres(point)), height) - terrain.sea_level()
    };
    Some(block.points().zip(heights).map(sample).collect())
}
