//! Underwater fog, drawn as a stack of translucent full-screen slices.
//!
//! Each slice lies a little further from the camera, is depth-tested, and dims whatever is behind
//! it. This fogs everything that a game draws, needs no depth prepass, and leaves the camera's own
//! fog settings alone.

use bevy::{
    asset::embedded_asset,
    camera::visibility::NoFrustumCulling,
    light::NotShadowCaster,
    mesh::{Indices, MeshVertexBufferLayoutRef, PrimitiveTopology},
    pbr::{MaterialPipeline, MaterialPipelineKey},
    prelude::*,
    render::render_resource::{
        AsBindGroup, RenderPipelineDescriptor, SpecializedMeshPipelineError,
    },
};

use super::material::water_colors;
use crate::{
    scene::{
        appearance::TerrainAppearance,
        lifecycle::{ShownTerrain, TerrainCameras, TerrainSystems, has_oblique_near_plane},
        material::{TypeErasableMaterial, TypeErasedMaterial, update_material},
        pipelines::{WATER_SORT_BIAS, keep_alpha_blending},
        quality::QualityProfile,
        shared_uniform::MAX_VIEWERS,
        singleton::SingletonEntity,
        visibility::{HiddenWithTerrain, OnTerrainRenderLayers},
    },
    terrain::{Terrain, WaterKind},
};

const SHADER: &str = "embedded://bevy_diamond_square/scene/water/underwater_fog.wgsl";
/// The slices in the mesh. The shader draws as many as the quality level asks for.
const MAX_SLICES: u32 = QualityProfile::HIGH.fog_slices;
/// A camera up to this many metres above the water counts as submerged, since its near plane may
/// be.
const SURFACE_MARGIN: f32 = 0.1;

#[derive(Asset, AsBindGroup, TypePath, Clone, Debug, Default, PartialEq)]
struct UnderwaterFogMaterial {
    /// For each submerged camera: its position in XYZ, and the height of the water's surface in W.
    #[uniform(0)]
    eyes: [Vec4; MAX_VIEWERS],
    #[uniform(0)]
    shallow: Vec3,
    #[uniform(0)]
    eye_count: u32,
    #[uniform(0)]
    deep: Vec3,
    #[uniform(0)]
    slice_count: f32,
}

impl TypeErasableMaterial for UnderwaterFogMaterial {
    const MAIN_PASS_SHADER: Option<&str> = Some(SHADER);
}

impl Material for UnderwaterFogMaterial {
    fn alpha_mode(&self) -> AlphaMode {
        AlphaMode::Blend
    }

    /// Sorts the fog just after the water surfaces, and before all other transparent meshes.
    fn depth_bias(&self) -> f32 {
        WATER_SORT_BIAS / 2.0
    }

    fn specialize(
        _: &MaterialPipeline,
        descriptor: &mut RenderPipelineDescriptor,
        _: &MeshVertexBufferLayoutRef,
        key: MaterialPipelineKey<Self>,
    ) -> Result<(), SpecializedMeshPipelineError> {
        descriptor.primitive.cull_mode = None;
        keep_alpha_blending(descriptor, key.mesh_key);
        Ok(())
    }
}

/// Marks the entity that draws the underwater fog. The entity exists even while no camera is
/// submerged, so that its pipeline is compiled before a camera dives.
#[derive(Component)]
#[require(OnTerrainRenderLayers, NotShadowCaster, NoFrustumCulling, HiddenWithTerrain)]
struct UnderwaterFogMarker;

#[derive(Resource)]
struct UnderwaterFogAssets {
    mesh: Handle<Mesh>,
    material: Handle<TypeErasedMaterial>,
}

pub(super) fn plugin(app: &mut App) {
    embedded_asset!(app, "underwater_fog.wgsl");
    let world = app.world_mut();
    let (mesh, material) =
        (world.add_asset(slice_mesh()), world.add_asset(UnderwaterFogMaterial::default()));
    app.insert_resource(UnderwaterFogAssets { mesh, material })
        .add_systems(PostUpdate, update.in_set(TerrainSystems::Dress));
}

/// Spawns or despawns the fog entity as the settings ask, and tells the fog material which cameras
/// are under water, and the water's colours.
fn update(
    (cameras, transforms): (TerrainCameras, TransformHelper),
    projections: Query<(&Camera, &Projection)>,
    (terrain, appearance, fog): (
        Res<ShownTerrain>,
        Res<TerrainAppearance>,
        Res<UnderwaterFogAssets>,
    ),
    profile: Res<QualityProfile>,
    mut entity: SingletonEntity<UnderwaterFogMarker>,
    mut materials: ResMut<Assets<TypeErasedMaterial>>,
) {
    let is_wanted = appearance.murk && (appearance.sea || appearance.rivers) && terrain.has_water();
    let slices =
        || (UnderwaterFogMarker, Mesh3d(fog.mesh.clone()), MeshMaterial3d(fog.material.clone()));
    entity.keep(is_wanted, slices);

    let [shallow, deep] = water_colors(&terrain, &appearance);
    let mut wanted = UnderwaterFogMaterial {
        shallow,
        deep,
        slice_count: profile.fog_slices as f32,
        ..default()
    };
    // Skip mirror and portal cameras: they stand behind their clip plane, and see nothing there.
    let is_ordinary = |camera: &Entity| {
        projections.get(*camera).is_ok_and(|(camera, projection)| {
            !camera.invert_culling && !has_oblique_near_plane(projection.get_clip_from_view())
        })
    };
    let eyes = cameras.viewing_terrain().filter(is_ordinary);
    let placed = eyes.filter_map(|camera| transforms.compute_global_transform(camera).ok());
    let submerged = placed.filter_map(|at| submerged_eye(&terrain, &appearance, at.translation()));
    for (slot, eye) in wanted.eyes.iter_mut().zip(submerged) {
        *slot = eye;
        wanted.eye_count += 1;
    }
    update_material(&mut materials, &fog.material, |old| (*old != wanted).then_some(wanted));
}

/// If `eye` is in water that is drawn, returns `eye` with the height of the water's surface in W.
fn submerged_eye(terrain: &Terrain, appearance: &TerrainAppearance, eye: Vec3) -> Option<Vec4> {
    let water = terrain.is_prepared_at(eye.xz()).then(|| terrain.water_at(eye.xz()))??;
    let is_drawn = if water.kind == WaterKind::Sea { appearance.sea } else { appearance.rivers };
    // An eye below the water's bed is in a cave or a cellar, and so not submerged.
    let is_submerged =
        (-SURFACE_MARGIN..water.depth + SURFACE_MARGIN).contains(&(water.surface - eye.y));
    (is_drawn && is_submerged).then_some(eye.extend(water.surface))
}

/// One full-screen triangle for each fog slice, furthest first. Z holds the slice's number.
fn slice_mesh() -> Mesh {
    let corners = [Vec2::new(-1.0, -1.0), Vec2::new(3.0, -1.0), Vec2::new(-1.0, 3.0)];
    let positions =
        (0..MAX_SLICES).rev().flat_map(|slice| corners.map(|corner| corner.extend(slice as f32)));
    Mesh::new(PrimitiveTopology::TriangleList, default())
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, positions.collect::<Vec<_>>())
        .with_inserted_indices(Indices::U32((0..3 * MAX_SLICES).collect()))
}
