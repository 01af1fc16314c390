//! Maps of the land around each viewer, from fine and small to coarse and large.
//!
//! They tell the sea how deep it is and where it cannot reach, and all water what it mirrors, without a depth prepass.

use std::time::Duration;

use bevy::{
    asset::RenderAssetUsages,
    image::ImageSampler,
    math::I64Vec2,
    prelude::*,
    render::render_resource::{
        Extent3d, TextureDimension, TextureFormat, TextureViewDescriptor, TextureViewDimension,
    },
};
use half::f16;

use super::landlocked::landlocked;
use crate::{
    job::BackgroundTask,
    land::biome::TerrainType,
    lattice::SampleWindow,
    scene::{
        appearance::TerrainAppearance,
        device_loss::DeviceReplaced,
        lifecycle::{Drawn, ShownTerrain, TerrainStatus, TerrainSystems, Viewers},
        uploads::{Upload, Uploader},
    },
    terrain::{RawSamples, Terrain, TrackedTerrain},
};

/// The maps of one viewer, and the levels of detail from each to the next. `land.wgsl` has the same.
const SCALES: usize = 5;
const LEVELS_PER_SCALE: usize = 2;
/// Further viewers make do with the maps of the nearest of these.
const MAPPED_VIEWERS: usize = 4;
pub(super) const MAX_MAPS: usize = SCALES * MAPPED_VIEWERS;
const SIDE: u32 = 256;
/// Texels that a viewer may stray from the middle of a map.
const SLACK: i64 = 32;
/// The most cells of the eroded lattice from a viewer to the corner of a map, in an endless world.
const ENDLESS_REACH: u32 = 512;
/// The longest that a map waits for chunks to be built first.
const PATIENCE: Duration = Duration::from_millis(250);
/// The least age at which the finest map follows edits. Each coarser one waits twice as long.
const REFRESH: Duration = Duration::from_millis(100);
/// Metres of sea beyond the border of a bounded world.
const BEYOND_BORDER: f32 = 20.0;
/// How high a forest stands in the mirror, in metres, and what its colour is multiplied by there.
const CANOPY: (f32, f32) = (15.0, 0.75);

#[derive(Resource)]
pub(super) struct LandMaps {
    /// Two slices for each map. The first's colour is the land's, and its alpha the height above the sea. The second is white
    /// where the sea is not drawn. An array of its own would be smaller, but some GPUs have no texture to spare.
    pub array: Handle<Image>,
    held: Vec<Option<Source>>,
    /// The map that was begun last, and its making.
    turn: usize,
    work: Option<(Source, BackgroundTask<[Vec<u8>; 2]>)>,
    last_begun: Duration,
    /// Whether there have ever been plants. They come and go with the view, and the maps should not.
    has_trees: bool,
}

/// What a map shows.
#[derive(Clone)]
struct Source {
    terrain: TrackedTerrain,
    window: SampleWindow,
    has_trees: bool,
    begun: Duration,
}

#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Mapping;

pub(super) fn plugin(app: &mut App) {
    let array = app.world_mut().add_asset(array(SCALES));
    app.insert_resource(LandMaps {
        array,
        held: Vec::new(),
        turn: 0,
        work: None,
        last_begun: default(),
        has_trees: false,
    })
    .add_observer(|_: On<DeviceReplaced>, mut maps: ResMut<LandMaps>| maps.held.fill(None))
    .add_systems(PostUpdate, update.in_set(Mapping).in_set(TerrainSystems::Dress));
}

impl LandMaps {
    /// For each map, its middle in `Transform` space and its size, or zero if it shows nothing of this land.
    pub fn places(&self, terrain: &Terrain) -> [Vec4; MAX_MAPS] {
        std::array::from_fn(|index| {
            let source = self.held.get(index).and_then(Option::as_ref);
            source.filter(|source| !source.terrain.diff(terrain).has_new_land()).map_or(
                Vec4::ZERO,
                |source| {
                    let window = source.window;
                    let middle =
                        terrain.to_local(terrain.metres(window.origin + window.last()) / 2.0);
                    let size = terrain.metres(window.size.as_i64vec2() << window.lod).as_vec2();
                    Vec4::new(middle.x, middle.y, size.x, size.y)
                },
            )
        })
    }
}

fn update(
    (terrain, viewers, appearance): (Res<ShownTerrain>, Res<Viewers>, Res<TerrainAppearance>),
    (time, drawn): (Res<Time<Real>>, Res<Drawn>),
    mut maps: ResMut<LandMaps>,
    mut uploader: Uploader,
    mut status: ResMut<TerrainStatus>,
) {
    let is_needed = (appearance.sea || appearance.rivers) && terrain.has_water();
    let count = if is_needed { SCALES * viewers.len().min(MAPPED_VIEWERS) } else { 0 };
    if count > maps.held.len().max(SCALES) {
        maps.array = uploader.images.add(array(count));
        maps.held.clear();
    }
    let room = maps.held.len().max(count);
    maps.held.resize(room, None);
    maps.held[count..].fill(None);

    if let Some(bytes) = maps.work.as_mut().and_then(|(_, task)| task.poll(Duration::ZERO))
        && let Some((source, _)) = maps.work.take()
    {
        let index = maps.turn;
        maps.held[index] = Some(source);
        for (slice, bytes) in (2 * index as u32..).zip(bytes) {
            let array = maps.array.clone();
            uploader.send(Upload { array, slice, first_row: 0, rows: SIDE, bytes });
        }
    }

    // No map has land eroded for its own sake.
    let coarsest = terrain.eroded_cells_to_metres(ENDLESS_REACH).map_or(u8::MAX, |most| {
        let cells = most.min(drawn.distance.into()) / terrain.cell_size().x;
        (cells as u64 / u64::from(SIDE * 3 / 4)).max(1).ilog2() as u8
    });
    let wanted = |index: usize| {
        let [first, last] = terrain.limits();
        let point = (viewers[index / SCALES].position.xz() / terrain.cell_size()).as_i64vec2();
        let lod = coarsest.min((index % SCALES * LEVELS_PER_SCALE) as u8);
        let origin = ((point.clamp(first, last) >> lod) - I64Vec2::splat((SIDE / 2).into())) << lod;
        SampleWindow { origin, size: UVec2::splat(SIDE), lod }
    };
    maps.has_trees |= status.plant_triangles > 0;
    let (has_trees, turn, now) = (maps.has_trees, maps.turn, time.elapsed());
    let is_missing = |maps: &LandMaps, index: usize| {
        !maps.held[index]
            .as_ref()
            .is_some_and(|held| held.shows(&terrain, wanted(index), has_trees))
    };
    // Edits hold nothing up, since they may never end.
    let awaits = (0..count).any(|index| is_missing(&maps, index));
    status.reborrow().map_unchanged(|status| &mut status.awaits_water).set_if_neq(awaits);

    let is_stale = |&index: &usize| {
        let is_old = |held: &Source| now - held.begun > REFRESH * (1 << (index % SCALES));
        is_missing(&maps, index)
            || maps.held[index]
                .as_mut()
                .is_some_and(|held| is_old(held) && held.is_outdated(&terrain))
    };
    // They take turns, since in a fast flight or under a brush some are always stale.
    let stale = (1..=count).map(|step| (turn + step) % count).find(is_stale);
    let is_due = |&index: &usize| {
        let window = wanted(index).grown(1);
        status.pending_chunks == 0
            || now - maps.last_begun > PATIENCE
                && terrain.is_prepared([window.origin, window.last()])
    };
    if let Some(index) = stale.filter(|_| maps.work.is_none()).filter(is_due) {
        let source = Source {
            terrain: TrackedTerrain::new(&terrain),
            window: wanted(index),
            has_trees,
            begun: now,
        };
        let own = source.clone();
        let task = BackgroundTask::start_short(move || own.texels());
        (maps.turn, maps.work, maps.last_begun) = (index, Some((source, task)), now);
    }
}

impl Source {
    /// Whether it is as good as a map of these, edits aside.
    fn shows(&self, terrain: &Terrain, window: SampleWindow, has_trees: bool) -> bool {
        ((self.window.origin - window.origin).abs() >> window.lod).max_element() <= SLACK
            && self.window.lod == window.lod
            && self.has_trees == has_trees
            && !self.terrain.diff(terrain).is_rebuilt()
    }

    /// Whether edits have touched it. If not, it need not look at the same ones again.
    fn is_outdated(&mut self, terrain: &Terrain) -> bool {
        let Some(changes) = self.terrain.diff(terrain).surface_edits() else { return false };
        let is_touched = changes.touch(self.window);
        if !is_touched {
            self.terrain.catch_up(terrain);
        }
        is_touched
    }

    /// Its two slices.
    fn texels(&self) -> [Vec<u8>; 2] {
        let terrain = &*self.terrain;
        let surface = RawSamples::new(terrain, self.window, 1).into_surface(terrain);
        let (colors, biomes) = (surface.colors(terrain), surface.biomes(terrain));
        let texel = |(index, point): (usize, I64Vec2)| {
            let biome = &terrain.rendered_biomes()[usize::from(biomes[index])];
            let (trees, color) = match biome.kind == TerrainType::Forest && self.has_trees {
                true => (CANOPY.0, CANOPY.1 * Vec3::from(biome.linear_color())),
                false => (0.0, Vec4::from(colors[index]).truncate()),
            };
            let height = match terrain.extent().clamp(point) == point {
                true => surface.heights[index] + trees - terrain.sea_level(),
                false => -BEYOND_BORDER,
            };
            let texel = color.extend(height.clamp(f16::MIN.into(), f16::MAX.into()));
            texel.to_array().map(|part| f16::from_f32(part).to_le_bytes())
        };
        let land: Vec<_> = self.window.points().enumerate().map(texel).collect();
        let white = |is_white: bool| [f16::from(u8::from(is_white)).to_le_bytes(); 4];
        let mask = landlocked(terrain, &surface).into_iter().map(white).collect();
        [land, mask].map(|slice| slice.into_flattened().into_flattened())
    }
}

fn array(maps: usize) -> Image {
    let size = Extent3d { width: SIDE, height: SIDE, depth_or_array_layers: 2 * maps as u32 };
    let (dimension, format) = (Some(TextureViewDimension::D2Array), TextureFormat::Rgba16Float);
    Image {
        texture_view_descriptor: Some(TextureViewDescriptor { dimension, ..default() }),
        sampler: ImageSampler::linear(),
        ..Image::new_uninit(size, TextureDimension::D2, format, RenderAssetUsages::default())
    }
}
