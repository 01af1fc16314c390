//! The components and events of chunk entities, and the commands that spawn and despawn them.

use std::ops::Range;

use bevy::{
    camera::{primitives::MeshAabb, visibility::NoAutoAabb},
    ecs::{entity::EntityHashSet, entity_disabling::Disabled, system::SystemParam},
    math::DVec2,
    mesh::MeshTag,
    prelude::*,
};

use super::{
    ValidStreamingSettings,
    layout::{ChunkId, ChunkLayout, MORPH_START_SHARE},
    mesh::{ChunkMesh, ChunkVertexFormat},
};
use crate::{
    lattice::SampleWindow,
    scene::{
        far_roads::TerrainFarRoads,
        shadow_casters::CasterTexels,
        visibility::HiddenWithTerrain,
        water::{SPRAY_REACH, TerrainRivers, TerrainSpray},
    },
    terrain::Terrain,
};

/// One square tile of the ground's mesh, at one level of detail (LOD).
///
/// A chunk is spawned hidden, and shown once all the chunks that must appear with it are ready.
/// Observe `Add` to give it components, such as a material, and [`ChunkArrived`] and
/// [`ChunkLeaving`] to follow what is visible. An edit or a change of LOD spawns a new chunk, and a
/// chunk that the game despawns is built again.
///
/// The entity's `MeshTag` holds `morph.end.to_bits()`, so that a shader can read
/// [`morph`](Self::morph).
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::TerrainChunk};
/// fn count_finest(chunks: Query<&TerrainChunk>) {
///     info!("{}", chunks.iter().filter(|chunk| chunk.window.lod == 0).count());
/// }
/// ```
#[derive(Component, Clone, Debug, PartialEq, Reflect)]
#[type_path = "bevy_diamond_square::streaming::chunk"]
#[reflect(Component)]
#[non_exhaustive]
pub struct TerrainChunk {
    /// The low corner in world metres.
    pub min: DVec2,
    /// The high corner in world metres.
    pub max: DVec2,
    /// The samples at the chunk's vertices. The window's `lod` is the chunk's level of detail.
    pub window: SampleWindow,
    /// The geomorphing range: the distances from the nearest viewer, in metres, over which each
    /// vertex should blend into its morph attributes. For a zoomed or orthographic camera, these
    /// are the distances from which the default camera would see the chunk at the same size.
    pub morph: Range<f32>,
    /// Whether this is a coarse placeholder for a part of an endless world that is still being
    /// eroded. Its heights are not the terrain's, and a query in its area may block. A stand-in is
    /// spawned visible, gets no [`ChunkArrived`] or [`ChunkLeaving`], and stays away if despawned.
    #[reflect(default)]
    pub is_stand_in: bool,
}

/// Triggered on a [`TerrainChunk`] when it is shown.
#[derive(EntityEvent, Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ChunkArrived {
    /// The chunk.
    pub entity: Entity,
}

/// Triggered on a shown [`TerrainChunk`] just before it is despawned.
#[derive(EntityEvent, Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ChunkLeaving {
    /// The chunk.
    pub entity: Entity,
}

/// A query for chunks, their inland water, spray and roads, the entities that streaming gives meshes to.
pub(super) type ChunkQuery<'w, 's> = Query<
    'w,
    's,
    Entity,
    (
        Or<(With<TerrainChunk>, With<TerrainRivers>, With<TerrainSpray>, With<TerrainFarRoads>)>,
        Allow<Disabled>,
    ),
>;

/// The entities of one chunk: its ground, and a child for inland water if it has any.
pub(super) struct SpawnedChunk {
    entity: Entity,
    rivers: Option<Entity>,
    /// Whether [`Self::has_lost_entity`] has yet to check this chunk.
    is_new: bool,
    is_shown: bool,
    pub triangles: usize,
}

impl SpawnedChunk {
    pub fn is_new(&self) -> bool {
        self.is_new
    }

    /// Whether the game has despawned the chunk or its water. Water that is gone at the first check
    /// is taken to be unwanted, and does not count.
    pub fn has_lost_entity(&mut self, existing: &ChunkQuery) -> bool {
        let is_new = std::mem::take(&mut self.is_new);
        self.rivers.take_if(|rivers| is_new && !existing.contains(*rivers));
        !existing.contains(self.entity)
            || self.rivers.is_some_and(|rivers| !existing.contains(rivers))
    }
}

/// Spawns, shows and despawns the entities of chunks.
#[derive(SystemParam)]
pub(super) struct ChunkSpawner<'w, 's> {
    commands: Commands<'w, 's>,
    meshes: ResMut<'w, Assets<Mesh>>,
    terrain: Res<'w, Terrain>,
    pub settings: Res<'w, ValidStreamingSettings>,
    pub format: Res<'w, ChunkVertexFormat>,
    /// The entities that streaming has despawned since [`Self::has_game_despawned`] was last called.
    despawned: Local<'s, EntityHashSet>,
}

impl ChunkSpawner<'_, '_> {
    /// Whether any of the entities `removed` since the last call was not despawned by streaming.
    pub fn has_game_despawned(&mut self, removed: impl Iterator<Item = Entity>) -> bool {
        let by_game = removed.filter(|entity| !self.despawned.contains(entity)).count();
        self.despawned.clear();
        by_game > 0
    }

    /// Spawns a hidden chunk, or a visible stand-in.
    pub fn spawn(
        &mut self,
        id: ChunkId,
        layout: &ChunkLayout,
        mesh: ChunkMesh,
        is_stand_in: bool,
    ) -> SpawnedChunk {
        let visibility = if is_stand_in { Visibility::Inherited } else { Visibility::Hidden };
        let ([min, max], morph_end) = (layout.area(id), layout.morph_end(id.lod));
        let triangles = mesh.triangles;
        let morph = morph_end * MORPH_START_SHARE..morph_end;
        let mut chunk = self.commands.spawn((
            TerrainChunk { min, max, window: layout.window(id), morph, is_stand_in },
            Mesh3d(self.meshes.add(mesh.ground)),
            MeshTag(morph_end.to_bits()),
            (mesh.bounds, NoAutoAabb),
            Transform::from_translation(translation(min, self.terrain.origin())),
            (visibility, HiddenWithTerrain, CasterTexels::FINE),
            self.settings.render_layers.clone(),
        ));
        if !self.settings.casts_shadows || !self.settings.receives_shadows {
            self.settings.apply_to(&mut chunk);
        }
        let entity = chunk.id();
        let rivers = mesh.rivers.map(|rivers| {
            let bounds = (rivers.compute_aabb().unwrap_or_default(), NoAutoAabb);
            let water = (TerrainRivers, Mesh3d(self.meshes.add(rivers)), bounds, ChildOf(entity));
            let mut water = self.commands.spawn((water, MeshTag(morph_end.to_bits())));
            self.settings.apply_to(&mut water);
            water.id()
        });
        if let Some(spray) = mesh.spray {
            let mut bounds = (spray.compute_aabb().unwrap_or_default(), NoAutoAabb);
            bounds.0.half_extents += SPRAY_REACH;
            let spray = (TerrainSpray, Mesh3d(self.meshes.add(spray)), bounds, ChildOf(entity));
            self.settings.apply_to(&mut self.commands.spawn((spray, CasterTexels::NONE)));
        }
        if let Some(roads) = mesh.roads {
            let bounds = (roads.compute_aabb().unwrap_or_default(), NoAutoAabb);
            let roads = (TerrainFarRoads, Mesh3d(self.meshes.add(roads)), bounds, ChildOf(entity));
            self.settings.apply_to(&mut self.commands.spawn((roads, CasterTexels::NONE)));
        }
        SpawnedChunk { entity, rivers, is_new: true, is_shown: false, triangles }
    }

    pub fn show(&mut self, chunk: &mut SpawnedChunk) {
        chunk.is_shown = true;
        self.commands.entity(chunk.entity).try_insert(Visibility::Inherited);
        self.trigger(chunk, |entity| ChunkArrived { entity });
    }

    pub fn despawn(&mut self, chunk: SpawnedChunk) {
        if chunk.is_shown {
            self.trigger(&chunk, |entity| ChunkLeaving { entity });
        }
        self.commands.entity(chunk.entity).try_despawn();
        self.despawned.extend(chunk.rivers.into_iter().chain([chunk.entity]));
    }

    /// Triggers an event on a chunk, unless the game has despawned it.
    fn trigger<E: for<'t> EntityEvent<Trigger<'t>: Default>>(
        &mut self,
        chunk: &SpawnedChunk,
        event: fn(Entity) -> E,
    ) {
        self.commands.entity(chunk.entity).queue_silenced(move |mut chunk: EntityWorldMut| {
            chunk.trigger(event);
        });
    }
}

/// The `Transform` translation of a chunk's low corner, relative to the floating origin.
fn translation(corner: DVec2, origin: DVec2) -> Vec3 {
    (corner - origin).as_vec2().extend(0.0).xzy()
}

/// Moves all chunks when the floating origin has moved.
pub(super) fn follow_origin(
    terrain: Res<Terrain>,
    mut origin: Local<DVec2>,
    mut chunks: Query<(&TerrainChunk, &mut Transform), Allow<Disabled>>,
) {
    if std::mem::replace(&mut *origin, terrain.origin()) != terrain.origin() {
        for (chunk, mut transform) in &mut chunks {
            transform.translation = translation(chunk.min, *origin);
        }
    }
}
