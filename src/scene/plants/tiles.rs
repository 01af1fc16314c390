//! The tiles of one band, their entities, and the tasks that fill them.

use std::sync::Arc;

use bevy::{
    camera::visibility::NoAutoAabb,
    light::NotShadowCaster,
    math::{DVec2, I64Vec2},
    mesh::MeshTag,
    platform::collections::{HashMap, HashSet},
    prelude::*,
    tasks::{AsyncComputeTaskPool, Task, futures::check_ready},
};

use super::{
    batch::{PlantBatch, TileBatches},
    instance_buffer::BufferAllocation,
    library::ModelLibrary,
    lod_plan::{LodBand, LodPlan},
    model::MaterialKey,
};
use crate::{
    scene::{
        hiding::PartOfLand, lifecycle::Sight, streaming::TerrainStreaming, tiling::LayerTileGrid,
    },
    terrain::{ScatterChanges, Terrain},
};

/// Tiles from a viewer to the end of a band.
const TILES_AWAY: f64 = 2.5;
/// Metres beyond a band's end within which tiles are built ahead, and the least and the greatest share
/// of that end which this may be.
const LEAD: f64 = 25.0;
const LEAD_SHARES: [f64; 2] = [0.06, 0.35];
/// The share of the lead that a viewer moves before the tiles are chosen again.
const STRIDE: f64 = 0.3;
/// Metres beyond which no band casts shadows, since they would be smaller than a texel of the map.
const SHADOW_REACH: f32 = 1800.0;

/// One merged mesh of plants.
#[derive(Component)]
#[require(PartOfLand, Visibility)]
// Bevy's wireframes need positions, and would log an error for each batch.
#[cfg_attr(feature = "render", require(bevy::pbr::wireframe::NoWireframe))]
pub(super) struct Planted {
    /// In world metres.
    corner: DVec2,
    #[cfg_attr(not(feature = "render"), expect(dead_code))]
    pub finish: MaterialKey,
    /// These keep its plants and their models in the table.
    _records: (Option<BufferAllocation>, Arc<ModelLibrary>),
}

impl Planted {
    pub fn translation(&self, terrain: &Terrain) -> Vec3 {
        terrain.to_local(self.corner).extend(0.0).xzy()
    }
}

#[derive(Default)]
struct Tile {
    entities: Vec<Entity>,
    ids: Vec<u64>,
    triangles: usize,
    is_filled: bool,
    /// Whether its meshes, or those that its task is making, are of the land as it is.
    is_current: bool,
    task: Option<Task<TileBatches>>,
}

impl Tile {
    fn despawn(&mut self, commands: &mut Commands) {
        for entity in self.entities.drain(..) {
            if let Ok(mut entity) = commands.get_entity(entity) {
                entity.try_despawn();
            }
        }
    }
}

/// What gives batches their entities.
pub(super) struct Spawner<'w, 's, 'a> {
    pub commands: Commands<'w, 's>,
    pub meshes: ResMut<'w, Assets<Mesh>>,
    pub streaming: &'a TerrainStreaming,
    pub terrain: &'a Terrain,
    /// No further tile arrives in this frame once so many values of attributes have.
    pub values_left: usize,
}

impl Spawner<'_, '_, '_> {
    fn spawn(
        &mut self,
        batch: PlantBatch,
        corner: DVec2,
        band: &LodBand,
        plan: &LodPlan,
    ) -> Entity {
        let tag = match batch.material_key {
            MaterialKey::Stone => band.far.to_bits(),
            _ => (band.near as u32) << 16 | band.far as u32,
        };
        let values = batch.mesh.count_vertices() * batch.mesh.attributes().count();
        self.values_left = self.values_left.saturating_sub(values);
        let _records = (batch.allocation, plan.library.clone());
        let planted = Planted { corner, finish: batch.material_key, _records };
        let mut entity = self.commands.spawn((
            Transform::from_translation(planted.translation(self.terrain)),
            planted,
            Mesh3d(self.meshes.add(batch.mesh)),
            (MeshTag(tag), batch.bounds, NoAutoAabb),
            self.streaming.render_layers.clone(),
        ));
        if batch.material_key == MaterialKey::Grass || band.far > SHADOW_REACH {
            entity.insert(NotShadowCaster);
        }
        entity.id()
    }
}

pub(super) struct Tiles {
    plan: Arc<LodPlan>,
    /// Which of the plan's bands it is.
    band: usize,
    tiling: LayerTileGrid,
    tiles: HashMap<I64Vec2, Tile>,
    /// What the viewers saw when the tiles were chosen.
    chosen_for: Option<Vec<Sight>>,
    /// Whether every tile is filled and current.
    is_done: bool,
}

impl Tiles {
    pub fn new(plan: Arc<LodPlan>, band: usize) -> Self {
        let distance = f64::from(plan.bands[band].far);
        let side = DVec2::splat((distance / TILES_AWAY).ceil());
        let tiling = LayerTileGrid {
            side,
            distance,
            view_distance: plan.drawn.distance.into(),
            measures_from_peaks: true,
        };
        Self { plan, band, tiling, tiles: HashMap::new(), chosen_for: None, is_done: false }
    }

    /// Shows the tiles of the same band of an earlier plan until its own are ready.
    pub fn inherit(&mut self, earlier: &mut Self) {
        if self.tiling.distance == earlier.tiling.distance {
            self.tiles = std::mem::take(&mut earlier.tiles);
            self.tiles.values_mut().for_each(|tile| (tile.task, tile.is_current) = (None, false));
        }
    }

    pub fn despawn(self, commands: &mut Commands) {
        self.tiles.into_values().for_each(|mut tile| tile.despawn(commands));
    }

    pub fn follow_edits(&mut self, changes: &ScatterChanges) {
        let clearances =
            self.plan.bands[self.band].entries.iter().map(|entry| entry.layer.widest_clearance());
        let reach = clearances.fold(0.0, f32::max);
        self.outdate(|area, tile| {
            // One that is being worked on may turn out to hold any id.
            let is_open = tile.task.is_some() && !changes.ids().is_empty();
            let mut lists = [changes.ids(), &tile.ids];
            lists.sort_by_key(|ids| ids.len());
            is_open
                || changes.touch(area, reach)
                || lists[0].iter().any(|id| lists[1].binary_search(id).is_ok())
        });
    }

    /// Has what the game has despawned built again.
    pub fn restore(&mut self, exists: impl Fn(Entity) -> bool) {
        self.outdate(|_, tile| {
            tile.task.is_none() && !tile.entities.iter().all(|&entity| exists(entity))
        });
    }

    fn outdate(&mut self, is_stale: impl Fn([DVec2; 2], &Tile) -> bool) {
        for (&index, tile) in &mut self.tiles {
            if is_stale(area(index, self.tiling), tile) {
                (tile.is_current, self.is_done) = (false, false);
            }
        }
    }

    pub fn choose(&mut self, terrain: &Terrain, viewers: &[Sight], commands: &mut Commands) {
        let LayerTileGrid { distance, .. } = self.tiling;
        let lead = (LEAD / distance).clamp(LEAD_SHARES[0], LEAD_SHARES[1]);
        let have_stayed =
            |then: &[Sight]| Sight::have_stayed(viewers, then, distance, STRIDE * lead * distance);
        if self.chosen_for.as_deref().is_some_and(have_stayed) {
            return;
        }
        (self.chosen_for, self.is_done) = (Some(viewers.to_vec()), false);
        let tiling = self.tiling;
        let seen = |lead| {
            viewers
                .iter()
                .flat_map(move |sight| tiling.seen_by(sight, terrain, 1.0 + lead))
                .map(|(tile, _)| tile)
        };
        // A tile stays a little longer, so that trembling costs nothing.
        let kept: HashSet<_> = seen((1.0 + STRIDE) * lead).collect();
        self.tiles
            .extract_if(|index, _| !kept.contains(index))
            .for_each(|(_, mut tile)| tile.despawn(commands));
        seen(lead).for_each(|index| _ = self.tiles.entry(index).or_default());
    }

    pub fn collect(&mut self, spawner: &mut Spawner) {
        for (&index, tile) in self.tiles.iter_mut().filter(|_| !self.is_done) {
            let task = tile.task.as_mut().filter(|_| spawner.values_left > 0);
            let Some(TileBatches { batches, ids }) = task.and_then(check_ready) else {
                continue;
            };
            tile.despawn(&mut spawner.commands);
            let corners = batches
                .iter()
                .filter_map(|batch| batch.mesh.indices())
                .map(|corners| corners.len());
            (tile.triangles, tile.ids, tile.is_filled, tile.task) =
                (corners.sum::<usize>() / 3, ids, true, None);
            let (corner, band) = (area(index, self.tiling)[0], &self.plan.bands[self.band]);
            tile.entities.extend(
                batches.into_iter().map(|batch| spawner.spawn(batch, corner, band, &self.plan)),
            );
        }
        self.is_done = self.pending() == 0;
    }

    /// The tiles that wait for a task, each with its distance from a viewer in shares of the band's end.
    pub fn waiting(
        &self,
        viewers: &[Sight],
        may_refill: bool,
    ) -> impl Iterator<Item = (I64Vec2, f64)> {
        let is_waiting = move |tile: &Tile| {
            !self.is_done
                && !tile.is_current
                && tile.task.is_none()
                && (may_refill || !tile.is_filled)
        };
        self.tiles.iter().filter(move |(_, tile)| is_waiting(tile)).map(move |(&index, _)| {
            let [min, max] = area(index, self.tiling);
            let away =
                |sight: &Sight| sight.position.xz().distance(sight.position.xz().clamp(min, max));
            (index, viewers.iter().map(away).fold(f64::INFINITY, f64::min) / self.tiling.distance)
        })
    }

    pub fn start(&mut self, index: I64Vec2, terrain: &Terrain) {
        let Some(tile) = self.tiles.get_mut(&index) else { return };
        let (terrain, plan, band, area) =
            (terrain.clone(), self.plan.clone(), self.band, area(index, self.tiling));
        let work = async move { TileBatches::new(&terrain, &plan, &plan.bands[band], area) };
        (tile.task, tile.is_current) = (Some(AsyncComputeTaskPool::get().spawn(work)), true);
    }

    /// Metres to the band's end.
    pub fn distance(&self) -> f64 {
        self.tiling.distance
    }

    pub fn pending(&self) -> usize {
        if self.is_done {
            0
        } else {
            self.tiles.values().filter(|tile| !tile.is_current || tile.task.is_some()).count()
        }
    }

    pub fn tasks(&self) -> usize {
        self.tiles.values().filter(|tile| tile.task.is_some()).count()
    }

    pub fn triangles(&self) -> usize {
        self.tiles.values().map(|tile| tile.triangles).sum()
    }

    /// Whether every tile that a viewer needs has its meshes.
    pub fn is_complete_for(&self, terrain: &Terrain, sight: &Sight) -> bool {
        let is_filled = |(index, _)| self.tiles.get(&index).is_some_and(|tile| tile.is_filled);
        self.is_done || self.tiling.seen_by(sight, terrain, 1.0).into_iter().all(is_filled)
    }
}

/// A tile's corners in world metres.
fn area(index: I64Vec2, tiling: LayerTileGrid) -> [DVec2; 2] {
    [index, index + 1].map(|corner| corner.as_dvec2() * tiling.side)
}
