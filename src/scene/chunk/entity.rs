//! The entities of chunks.

use std::ops::Range;

use bevy::{
    camera::{primitives::MeshAabb, visibility::NoAutoAabb},
    math::DVec2,
    mesh::MeshTag,
    prelude::*,
};

use super::{
    layout::{ChunkId, Layout, MORPH_START_SHARE},
    mesh::{ChunkFormat, ChunkMesh},
};
use crate::{
    lattice::SampleWindow,
    scene::{hiding::PartOfLand, streaming::TerrainStreaming, water::TerrainRivers},
    terrain::Terrain,
};

/// One square of the ground's mesh.
///
/// A chunk is spawned hidden, and shown once everything that changes with it is there too. Observe
/// `Add` to give it components, such as a material, and [`ChunkArrived`] and [`ChunkLeaving`] to
/// follow what is visible. An edit or another level of detail makes a new chunk, and one that the
/// game despawns is built again.
///
/// Its `MeshTag` holds the bits of the end of [`morph`](Self::morph).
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
    /// The samples under its vertices, whose `lod` is the chunk's level of detail.
    pub window: SampleWindow,
    /// The distances from the nearest viewer, in metres, over which each vertex should blend into
    /// its morph attributes. For a zoomed or orthographic camera they are the distances from which
    /// the default camera would see it as large.
    pub morph: Range<f32>,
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

/// The entities that streaming gives meshes to.
pub(super) type Meshed = Or<(With<TerrainChunk>, With<TerrainRivers>)>;

/// A spawned chunk.
pub(super) struct Chunk {
    entity: Entity,
    rivers: Option<Entity>,
    is_new: bool,
    is_shown: bool,
    pub triangles: usize,
}

impl Chunk {
    /// Whether the game has despawned a part of it. Rivers that go at once are not wanted.
    pub fn is_damaged(&mut self, exists: impl Fn(Entity) -> bool) -> bool {
        let is_new = std::mem::take(&mut self.is_new);
        self.rivers.take_if(|rivers| is_new && !exists(*rivers));
        !exists(self.entity) || self.rivers.is_some_and(|rivers| !exists(rivers))
    }
}

/// Spawns, shows and despawns the entities of chunks.
pub(super) struct Spawner<'w, 's, 'a> {
    pub commands: Commands<'w, 's>,
    pub meshes: ResMut<'w, Assets<Mesh>>,
    pub settings: &'a TerrainStreaming,
    pub format: ChunkFormat,
    pub origin: DVec2,
}

impl Spawner<'_, '_, '_> {
    /// Spawns a hidden chunk.
    pub fn spawn(&mut self, id: ChunkId, layout: &Layout, mesh: ChunkMesh) -> Chunk {
        let ([min, max], morph_end) = (layout.area(id), layout.morph_end(id.lod));
        let triangles = mesh.triangles();
        let morph = morph_end * MORPH_START_SHARE..morph_end;
        let mut chunk = self.commands.spawn((
            TerrainChunk { min, max, window: layout.window(id), morph },
            Mesh3d(self.meshes.add(mesh.ground)),
            MeshTag(morph_end.to_bits()),
            (mesh.bounds, NoAutoAabb),
            Transform::from_translation(translation(min, self.origin)),
            (Visibility::Hidden, PartOfLand),
            self.settings.render_layers.clone(),
        ));
        let is_plain = self.settings.casts_shadows && self.settings.receives_shadows;
        if !is_plain {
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
        Chunk { entity, rivers, is_new: true, is_shown: false, triangles }
    }

    pub fn show(&mut self, chunk: &mut Chunk) {
        chunk.is_shown = true;
        self.commands.entity(chunk.entity).try_insert(Visibility::Inherited);
        self.announce(chunk, |entity| ChunkArrived { entity });
    }

    pub fn despawn(&mut self, chunk: Chunk) {
        if chunk.is_shown {
            self.announce(&chunk, |entity| ChunkLeaving { entity });
        }
        self.commands.entity(chunk.entity).try_despawn();
    }

    /// Triggers an event on a chunk, unless the game has despawned it.
    fn announce<E: for<'t> EntityEvent<Trigger<'t>: Default>>(
        &mut self,
        chunk: &Chunk,
        event: fn(Entity) -> E,
    ) {
        self.commands.entity(chunk.entity).queue_silenced(move |mut chunk: EntityWorldMut| {
            chunk.trigger(event);
        });
    }
}

fn translation(corner: DVec2, origin: DVec2) -> Vec3 {
    (corner - origin).as_vec2().extend(0.0).xzy()
}

pub(super) fn follow_origin(
    terrain: Res<Terrain>,
    mut origin: Local<DVec2>,
    mut chunks: Query<(&TerrainChunk, &mut Transform)>,
) {
    if std::mem::replace(&mut *origin, terrain.origin()) != terrain.origin() {
        for (chunk, mut transform) in &mut chunks {
            transform.translation = translation(chunk.min, *origin);
        }
    }
}
