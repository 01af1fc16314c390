//! What a camera sees under water.
//!
//! Veils across the view, each a little further off, dim whatever lies behind them. That works on all
//! that a game draws, needs no depth prepass, and leaves the camera's own fog alone.

use bevy::{
    asset::embedded_asset,
    camera::visibility::NoFrustumCulling,
    ecs::entity_disabling::Disabled,
    light::NotShadowCaster,
    mesh::{Indices, MeshVertexBufferLayoutRef, PrimitiveTopology},
    pbr::{MaterialPipeline, MaterialPipelineKey},
    prelude::*,
    render::render_resource::{
        AsBindGroup, RenderPipelineDescriptor, SpecializedMeshPipelineError,
    },
    shader::ShaderRef,
};

use super::material::{DRAWN_FIRST, colors};
use crate::{
    scene::{
        appearance::TerrainAppearance,
        hiding::PartOfLand,
        lifecycle::{Cameras, ShownTerrain, TerrainSystems, has_oblique_near_plane},
        pipelines::blend_in_order,
        shared_uniform::MAX_VIEWERS,
        streaming::TerrainStreaming,
    },
    terrain::{Terrain, WaterKind},
};

const SHADER: &str = "embedded://bevy_diamond_square/scene/water/murk.wgsl";
const VEILS: u32 = 24;
/// Metres above the surface from which a camera counts as in the water, since its near plane may be.
const AWASH: f32 = 0.1;

#[derive(Asset, AsBindGroup, TypePath, Clone, Debug, Default, PartialEq)]
struct MurkMaterial {
    /// Each camera that is in the water, and the height of the surface there.
    #[uniform(0)]
    eyes: [Vec4; MAX_VIEWERS],
    #[uniform(0)]
    shallow: Vec3,
    #[uniform(0)]
    eye_count: u32,
    #[uniform(0)]
    deep: Vec3,
    #[uniform(0)]
    veil_count: f32,
}

impl Material for MurkMaterial {
    fn vertex_shader() -> ShaderRef {
        SHADER.into()
    }

    fn fragment_shader() -> ShaderRef {
        SHADER.into()
    }

    fn alpha_mode(&self) -> AlphaMode {
        AlphaMode::Blend
    }

    /// Just after the surfaces.
    fn depth_bias(&self) -> f32 {
        DRAWN_FIRST / 2.0
    }

    fn enable_prepass() -> bool {
        false
    }

    fn enable_shadows() -> bool {
        false
    }

    fn specialize(
        _: &MaterialPipeline,
        descriptor: &mut RenderPipelineDescriptor,
        _: &MeshVertexBufferLayoutRef,
        key: MaterialPipelineKey<Self>,
    ) -> Result<(), SpecializedMeshPipelineError> {
        descriptor.primitive.cull_mode = None;
        blend_in_order(descriptor, key.mesh_key);
        Ok(())
    }
}

/// The entity of the veils. It stays while no camera dives, so that its pipeline is ready when one does.
#[derive(Component)]
struct Veils;

#[derive(Resource)]
struct Murk {
    veils: Handle<Mesh>,
    material: Handle<MurkMaterial>,
}

pub(super) fn plugin(app: &mut App) {
    embedded_asset!(app, "murk.wgsl");
    app.add_plugins(MaterialPlugin::<MurkMaterial>::default());
    let world = app.world_mut();
    let murk = Murk {
        veils: world.add_asset(veils()),
        material: world.add_asset(MurkMaterial::default()),
    };
    app.insert_resource(murk)
        .add_systems(PostUpdate, (keep_veils, find_divers).in_set(TerrainSystems::Dress));
}

fn keep_veils(
    mut commands: Commands,
    (appearance, streaming): (Res<TerrainAppearance>, Res<TerrainStreaming>),
    (terrain, murk): (Res<ShownTerrain>, Res<Murk>),
    veils: Query<Entity, (With<Veils>, Allow<Disabled>)>,
) {
    let is_wanted = appearance.murk && (appearance.sea || appearance.rivers) && terrain.has_water();
    let layers = || streaming.render_layers.clone();
    match veils.iter().next() {
        Some(entity) if !is_wanted => commands.entity(entity).try_despawn(),
        Some(entity) if streaming.is_changed() => _ = commands.entity(entity).try_insert(layers()),
        None if is_wanted => {
            let look = (Mesh3d(murk.veils.clone()), MeshMaterial3d(murk.material.clone()));
            commands.spawn((Veils, look, layers(), NotShadowCaster, NoFrustumCulling, PartOfLand));
        }
        _ => {}
    }
}

fn find_divers(
    (cameras, transforms, lenses): (Cameras, TransformHelper, Query<(&Camera, &Projection)>),
    (terrain, appearance, murk): (Res<ShownTerrain>, Res<TerrainAppearance>, Res<Murk>),
    mut materials: ResMut<Assets<MurkMaterial>>,
) {
    let [shallow, deep] = colors(&terrain);
    let mut wanted = MurkMaterial { shallow, deep, veil_count: VEILS as f32, ..default() };
    // The camera of a mirror or a portal stands behind its glass, where it sees nothing.
    let is_at_its_eye = |camera: &Entity| {
        lenses.get(*camera).is_ok_and(|(camera, projection)| {
            !camera.invert_culling && !has_oblique_near_plane(projection.get_clip_from_view())
        })
    };
    let eyes = cameras.seeing_land().filter(is_at_its_eye);
    let places = eyes.filter_map(|camera| transforms.compute_global_transform(camera).ok());
    let divers = places.filter_map(|place| diver(&terrain, &appearance, place.translation()));
    for (eye, diver) in wanted.eyes.iter_mut().zip(divers) {
        *eye = diver;
        wanted.eye_count += 1;
    }
    if materials.get(&murk.material) != Some(&wanted)
        && let Some(mut material) = materials.get_mut(&murk.material)
    {
        *material = wanted;
    }
}

/// An eye and the height of the surface over it, if it is in water that is drawn.
fn diver(terrain: &Terrain, appearance: &TerrainAppearance, eye: Vec3) -> Option<Vec4> {
    let water = terrain.is_prepared_at(eye.xz()).then(|| terrain.water_at(eye.xz()))??;
    let is_drawn = if water.kind == WaterKind::Sea { appearance.sea } else { appearance.rivers };
    // One that is under the bed is in a cave or a cellar.
    let is_in_it = (-AWASH..water.depth + AWASH).contains(&(water.surface - eye.y));
    (is_drawn && is_in_it).then_some(eye.extend(water.surface))
}

/// Triangles that each cover the screen, from the furthest to the nearest. Z numbers them.
fn veils() -> Mesh {
    let corners = [Vec2::new(-1.0, -1.0), Vec2::new(3.0, -1.0), Vec2::new(-1.0, 3.0)];
    let positions =
        (0..VEILS).rev().flat_map(|veil| corners.map(|corner| corner.extend(veil as f32)));
    Mesh::new(PrimitiveTopology::TriangleList, default())
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, positions.collect::<Vec<_>>())
        .with_inserted_indices(Indices::U32((0..3 * VEILS).collect()))
}
