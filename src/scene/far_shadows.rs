//! The shadows of mountains, as far as the land is drawn.
//!
//! Each viewer has a clipmap of *shadow heights*, which a background task sweeps from the land's
//! heights when the light, the viewer or the land moves. Ground, plants and water read the clipmap
//! beyond the fine shadow cascades. It needs no compute shader and no further cascade, so it works
//! on WebGL2.

mod caster;
mod clipmap;
mod level;
mod light;
mod sweep;

use bevy::{
    camera::primitives::Aabb,
    ecs::entity_disabling::Disabled,
    image::ImageSampler,
    light::SimulationLightSystems,
    math::DVec2,
    prelude::*,
    render::render_resource::{TextureFormat, TextureViewDimension},
    shader::load_shader_library,
};

use self::{
    caster::CoarseCaster,
    clipmap::{CASTER_LEVELS, Clipmap, ClipmapRequest, ClipmapUpdate, Staleness},
    level::{HeightLevel, SIDE},
    light::ShadowLights,
};
use super::{
    chunk::ValidStreamingSettings,
    device_loss::GpuDeviceReplaced,
    lifecycle::{
        DrawLimits, LodViews, ShownTerrain, TerrainBuilding, TerrainStatus, TerrainSystems,
    },
    material::{TypeErasedMaterial, rebind_all},
    shared_uniform::{
        FAR_SHADOW_LEVELS as LEVELS, FAR_SHADOW_MAP, FAR_SHADOW_VIEWERS, FarShadowLevel,
        SharedUniform,
    },
    texture::layered,
    uploads::{RowUpload, RowUploader},
};
use crate::{job::BackgroundTask, lattice::SampleWindow, terrain::Terrain};

/// A clipmap is not shown while the light differs from its own by more than this many radians, as
/// when the moon has just taken over from the sun.
const MAX_LIGHT_ERROR: f32 = 0.3;

#[derive(Resource)]
struct FarShadows {
    viewers: [ViewerShadows; FAR_SHADOW_VIEWERS],
    /// The viewer whose clipmap was started last, which `task` is building if there is a task.
    last_viewer: usize,
    task: Option<BackgroundTask<ClipmapUpdate>>,
    streaming_frames: u64,
    last_light: Vec3,
    caster_material: Handle<TypeErasedMaterial>,
}

#[derive(Clone, Default)]
struct ViewerShadows {
    clipmap: Clipmap,
    casters: [Option<SpawnedCaster>; CASTER_LEVELS],
}

#[derive(Clone)]
struct SpawnedCaster {
    mesh: Handle<Mesh>,
    bounds: Aabb,
    entity: Entity,
}

pub(crate) fn plugin(app: &mut App) {
    load_shader_library!(app, "far_shadows/map.wgsl");
    load_shader_library!(app, "far_shadows/lighting.wgsl");
    let world = app.world_mut();
    _ = world.resource_mut::<Assets<Image>>().insert(&FAR_SHADOW_MAP, texture(1));
    let shadows = FarShadows {
        viewers: default(),
        last_viewer: 0,
        task: None,
        streaming_frames: 0,
        last_light: Vec3::ZERO,
        caster_material: world.add_asset(StandardMaterial::default()),
    };
    app.insert_resource(shadows)
        .add_observer(reset_after_device_loss)
        .add_systems(
            PostUpdate,
            (grow_texture, update, keep_casters).chain().in_set(TerrainSystems::Dress),
        )
        .add_systems(
            PostUpdate,
            caster::show_only_to_cascades.after(SimulationLightSystems::CheckLightVisibility),
        );
}

fn reset_after_device_loss(
    _: On<GpuDeviceReplaced>,
    mut commands: Commands,
    mut shadows: ResMut<FarShadows>,
    casters: Query<Entity, AnyCaster>,
) {
    (shadows.viewers, shadows.task) = default();
    casters.iter().for_each(|entity| commands.entity(entity).try_despawn());
}

/// An uninitialised texture array for the clipmaps of this many viewers.
fn texture(viewers: usize) -> Image {
    let size = [SIDE, SIDE, (LEVELS * viewers) as u32];
    let mut image = layered(size, TextureFormat::Rg16Float, TextureViewDimension::D2Array);
    image.texture_descriptor.label = Some("terrain_far_shadows");
    Image { sampler: ImageSampler::linear(), ..image }
}

/// Makes room for all viewers once there is a second one.
fn grow_texture(
    viewers: Res<LodViews>,
    (mut uploader, mut materials): (RowUploader, ResMut<Assets<TypeErasedMaterial>>),
    shadows: Res<FarShadows>,
    mut has_grown: Local<bool>,
) {
    if viewers.len() > 1 && !std::mem::replace(&mut *has_grown, true) {
        _ = uploader.images.insert(&FAR_SHADOW_MAP, texture(FAR_SHADOW_VIEWERS));
        rebind_all(&mut materials);
        upload(&mut uploader, 0, shadows.viewers[0].clipmap.texels());
    }
}

/// Writes the texels of some levels of a viewer's clipmap, each with the level's index.
fn upload(
    uploader: &mut RowUploader,
    viewer: usize,
    levels: impl IntoIterator<Item = (usize, Vec<u8>)>,
) {
    for (level, bytes) in levels {
        let slice = (viewer * LEVELS + level) as u32;
        uploader.send(RowUpload { array: FAR_SHADOW_MAP, slice, first_row: 0, rows: SIDE, bytes });
    }
}

/// Uploads a finished clipmap, starts the next that is out of date, and tells the shaders where the
/// levels lie.
fn update(
    (terrain, viewers, limits): (Res<ShownTerrain>, Res<LodViews>, Res<DrawLimits>),
    (streaming, building, time): (
        Res<ValidStreamingSettings>,
        Res<TerrainBuilding>,
        Res<Time<Real>>,
    ),
    lights: ShadowLights,
    (mut shadows, mut uniform): (ResMut<FarShadows>, ResMut<SharedUniform>),
    (mut uploader, mut meshes): (RowUploader, ResMut<Assets<Mesh>>),
    mut status: ResMut<TerrainStatus>,
) {
    let shadows = &mut *shadows;
    shadows.finish_task(&building, &mut uploader, &mut meshes);
    shadows.streaming_frames += u64::from(status.pending_chunks > 0);
    let is_drawn = !terrain.is_empty() && limits.has_chunks();
    let light =
        lights.brightest(&streaming.render_layers).filter(|_| streaming.casts_shadows && is_drawn);
    let (to_light, has_casters) = light.unwrap_or_default();
    let count = if light.is_some() { viewers.len().min(FAR_SHADOW_VIEWERS) } else { 0 };
    let focus = |index: usize| viewers[index].position.xz().max(limits.area[0]).min(limits.area[1]);
    let windows: Vec<_> =
        (0..count).map(|index| clipmap::windows(&terrain, focus(index), &limits)).collect();
    for (index, windows) in windows.iter().enumerate() {
        shadows.inherit(index, windows, &mut uploader);
    }
    for (index, viewer) in shadows.viewers.iter_mut().enumerate() {
        if index >= count || viewer.clipmap.shows_other_land(&terrain) {
            // An update holds only what differs from the clipmap that it began with.
            shadows.task.take_if(|_| index == shadows.last_viewer);
            *viewer = default();
        } else if !has_casters {
            viewer.casters = default();
        }
    }

    // A light that never rests must not keep the terrain from being ready.
    let is_light_still = std::mem::replace(&mut shadows.last_light, to_light) == to_light;
    let mut awaits = false;
    (uniform.far_shadows, uniform.far_shadow_viewers) = (default(), count as u32);
    // Take turns, since under a moving sun every clipmap is always stale.
    let first = shadows.last_viewer + 1;
    for index in (0..count).map(|step| (first + step) % count) {
        let request = ClipmapRequest {
            windows: windows[index],
            limits: *limits,
            to_light,
            has_casters,
            streaming_frames: shadows.streaming_frames,
            now: time.elapsed(),
        };
        let clipmap = &mut shadows.viewers[index].clipmap;
        let (staleness, has_other_light) =
            (clipmap.staleness(&terrain, &request), clipmap.has_other_light(&request));
        awaits |= staleness.contains(&Staleness::Unusable) || has_other_light && is_light_still;
        if shadows.task.is_none() && (has_other_light || staleness != [Staleness::Fresh; LEVELS]) {
            let work = clipmap.clone().rebuilt(terrain.0.clone(), request, staleness);
            (shadows.task, shadows.last_viewer) =
                (Some(BackgroundTask::start(building.has_threads(), work)), index);
        }
        if clipmap.to_light.distance(to_light) < MAX_LIGHT_ERROR {
            for (slot, level) in
                uniform.far_shadows[index * LEVELS..].iter_mut().zip(&clipmap.levels)
            {
                *slot = shader_level(&level.heights, focus(index), &terrain);
            }
        }
    }
    status.reborrow().map_unchanged(|status| &mut status.awaits_shadows).set_if_neq(awaits);
}

impl FarShadows {
    /// Gives a viewer that has left its clipmap behind a copy of another's that covers `windows`, as
    /// when a player teleports to a preload.
    fn inherit(
        &mut self,
        index: usize,
        windows: &[SampleWindow; LEVELS],
        uploader: &mut RowUploader,
    ) {
        let covers = |viewer: &ViewerShadows| viewer.clipmap.covers(windows);
        if !covers(&self.viewers[index])
            && let Some(mut copy) = self.viewers.iter().find(|other| covers(other)).cloned()
        {
            copy.casters.iter_mut().flatten().for_each(|it| it.entity = Entity::PLACEHOLDER);
            upload(uploader, index, copy.clipmap.texels());
            self.viewers[index] = copy;
            self.task.take_if(|_| index == self.last_viewer);
        }
    }

    fn finish_task(
        &mut self,
        building: &TerrainBuilding,
        uploader: &mut RowUploader,
        meshes: &mut ResMut<Assets<Mesh>>,
    ) {
        let Some(task) = &mut self.task else { return };
        // A moving sun keeps this task busy, so without threads it gets less time than a new world.
        let Some(update) = task.poll(building.time_per_frame / 8) else { return };
        self.task = None;
        let viewer = &mut self.viewers[self.last_viewer];
        viewer.clipmap = update.clipmap;
        upload(uploader, self.last_viewer, update.texels);
        for (level, (mesh, bounds)) in update.casters {
            let mesh = meshes.add(mesh);
            viewer.casters[level] =
                Some(SpawnedCaster { mesh, bounds, entity: Entity::PLACEHOLDER });
        }
    }
}

fn shader_level(level: &HeightLevel, focus: DVec2, terrain: &Terrain) -> FarShadowLevel {
    FarShadowLevel {
        centre: terrain.to_local(terrain.metres(level.window.origin + level.window.last()) / 2.0),
        size: level.spacing * SIDE as f32,
        focus: terrain.to_local(focus),
        base: level.base(),
    }
}

type AnyCaster = (With<CoarseCaster>, Allow<Disabled>);

/// Gives each caster mesh an entity, even after the game has despawned it, and despawns the rest.
fn keep_casters(
    mut commands: Commands,
    terrain: Res<ShownTerrain>,
    mut shadows: ResMut<FarShadows>,
    mut entities: Query<(Entity, &mut Transform), AnyCaster>,
) {
    let FarShadows { viewers, caster_material, .. } = &mut *shadows;
    let mut unused: Vec<_> = entities.iter().map(|(entity, _)| entity).collect();
    for ViewerShadows { clipmap, casters } in viewers {
        for (caster, level) in casters.iter_mut().zip(&clipmap.levels) {
            let Some(caster) = caster else { continue };
            let corner = terrain.to_local(terrain.metres(level.heights.window.origin));
            let place = Transform::from_xyz(corner.x, 0.0, corner.y);
            if let Ok((entity, mut transform)) = entities.get_mut(caster.entity) {
                transform.set_if_neq(place);
                unused.retain(|&other| other != entity);
            } else {
                let drawn = (Mesh3d(caster.mesh.clone()), MeshMaterial3d(caster_material.clone()));
                caster.entity = commands.spawn((CoarseCaster, drawn, caster.bounds, place)).id();
            }
        }
    }
    unused.into_iter().for_each(|entity| commands.entity(entity).try_despawn());
}
