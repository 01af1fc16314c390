//! The plant material: `StandardMaterial` extended with vertex pulling, wind animation, impostors
//! and LOD crossfades.

use bevy::{
    asset::embedded_asset,
    mesh::MeshVertexBufferLayoutRef,
    pbr::{
        ExtendedMaterial, MaterialExtension, MaterialExtensionKey, MaterialExtensionPipeline,
        MeshPipelineKey,
    },
    prelude::*,
    render::render_resource::{
        AsBindGroup, RenderPipelineDescriptor, SpecializedMeshPipelineError,
    },
    shader::{ShaderRef, load_shader_library},
};

use super::{
    PlantSystems,
    batch::ATTRIBUTE_POINTER,
    instance_buffer::texture::{InstanceTexture, upload_records},
    lod_plan::{FADE_START, THINNING},
    settings::ValidPlantSettings,
};
use crate::scene::{
    material::{BindingIndexSet, TypeErasableMaterial, TypeErasedMaterial},
    pipelines::{INVARIANT_POSITION, define},
    shared_uniform::{SharedUniform, SharedUniformMaterial},
};

const VERTEX_SHADER: &str = "embedded://bevy_diamond_square/scene/plants/vertex.wgsl";
const FRAGMENT_SHADER: &str = "embedded://bevy_diamond_square/scene/plants/fragment.wgsl";
const PREPASS_SHADER: &str = "embedded://bevy_diamond_square/scene/plants/prepass.wgsl";

/// The binding numbers of [`PlantExtension`]'s texture and its sampler.
const PLANT_TEXTURE: BindingIndexSet = BindingIndexSet::between(101, 102);

pub(super) type PlantMaterial = ExtendedMaterial<SharedUniformMaterial, PlantExtension>;

impl TypeErasableMaterial for PlantMaterial {
    fn unused_bindings(&self) -> BindingIndexSet {
        let unused = self.base.base.unused_bindings();
        let is_custom = self.extension.mode == PlantShaderVariant::Custom;
        if is_custom { unused.with(PLANT_TEXTURE) } else { unused }
    }
}

/// The bindings that [`PlantMaterial`] adds to `StandardMaterial`.
#[derive(Asset, AsBindGroup, TypePath, Clone, Debug)]
#[bind_group_data(PlantShaderVariant)]
pub(super) struct PlantExtension {
    #[uniform(100)]
    thinning: Vec2,
    #[uniform(100)]
    fade_start: f32,
    #[texture(101, dimension = "2d_array", visibility(fragment))]
    #[sampler(102, visibility(fragment))]
    texture: Handle<Image>,
    #[texture(103, dimension = "2d_array", sample_type = "u_int", visibility(vertex))]
    instances: Handle<Image>,
    mode: PlantShaderVariant,
}

impl PlantExtension {
    pub fn new(mode: PlantShaderVariant, texture: Handle<Image>, instances: Handle<Image>) -> Self {
        Self { thinning: THINNING.into(), fade_start: FADE_START, texture, instances, mode }
    }
}

/// What a plant material's texture array holds. Each mode has its own shader variant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum PlantShaderVariant {
    /// The texture atlas of leaves and bark, for built-in meshes.
    Atlas,
    /// The baked views of whole plants, for impostor billboards.
    Impostors,
    /// The texture array is unused, since the game's custom meshes have their own textures.
    Custom,
}

impl From<&PlantExtension> for PlantShaderVariant {
    fn from(material: &PlantExtension) -> Self {
        material.mode
    }
}

pub(super) fn plugin(app: &mut App) {
    load_shader_library!(app, "io.wgsl");
    load_shader_library!(app, "surface.wgsl");
    load_shader_library!(app, "instance_buffer.wgsl");
    embedded_asset!(app, "vertex.wgsl");
    embedded_asset!(app, "fragment.wgsl");
    embedded_asset!(app, "prepass.wgsl");
    let update = update_bindings.after(upload_records).in_set(PlantSystems::Report);
    app.add_systems(PostUpdate, update);
}

/// Passes the wind to the shaders. When the instance texture has been resized, also marks every
/// plant material as modified, so that it binds the new texture.
fn update_bindings(
    (settings, instances): (Res<ValidPlantSettings>, Res<InstanceTexture>),
    mut uniform: ResMut<SharedUniform>,
    mut materials: ResMut<Assets<TypeErasedMaterial>>,
) {
    uniform.wind = settings.wind;
    if !instances.is_changed() {
        return;
    }
    let plants = materials.iter().filter(|(_, material)| material.get::<PlantMaterial>().is_some());
    for (id, material) in plants.map(|(id, plant)| (id, plant.clone())).collect::<Vec<_>>() {
        _ = materials.insert(id, material);
    }
}

impl MaterialExtension for PlantExtension {
    fn vertex_shader() -> ShaderRef {
        VERTEX_SHADER.into()
    }

    fn prepass_vertex_shader() -> ShaderRef {
        VERTEX_SHADER.into()
    }

    fn deferred_vertex_shader() -> ShaderRef {
        VERTEX_SHADER.into()
    }

    fn fragment_shader() -> ShaderRef {
        FRAGMENT_SHADER.into()
    }

    fn prepass_fragment_shader() -> ShaderRef {
        PREPASS_SHADER.into()
    }

    fn deferred_fragment_shader() -> ShaderRef {
        FRAGMENT_SHADER.into()
    }

    fn specialize(
        _: &MaterialExtensionPipeline,
        descriptor: &mut RenderPipelineDescriptor,
        layout: &MeshVertexBufferLayoutRef,
        key: MaterialExtensionKey<Self>,
    ) -> Result<(), SpecializedMeshPipelineError> {
        descriptor.vertex.buffers =
            vec![layout.0.get_layout(&[ATTRIBUTE_POINTER.at_shader_location(0)])?];

        // Alpha to coverage needs MSAA and no prepass, because a prepass has already fixed the
        // covered samples with a hard alpha test.
        let prepasses = MeshPipelineKey::DEPTH_PREPASS
            | MeshPipelineKey::NORMAL_PREPASS
            | MeshPipelineKey::MOTION_VECTOR_PREPASS
            | MeshPipelineKey::DEFERRED_PREPASS;
        let alpha_to_coverage = descriptor.multisample.count > 1
            && key.mesh_key.contains(MeshPipelineKey::MAY_DISCARD)
            && !key.mesh_key.intersects(prepasses);
        descriptor.multisample.alpha_to_coverage_enabled = alpha_to_coverage;
        // Bevy derives its `VERTEX_*` defs from mesh attributes, which pulled vertices lack, so
        // they are set here. The fragment shader computes tangents only for a normal map: without a
        // map, tangents would stop Bevy from flipping the normals of back faces.
        let normal_map = "STANDARD_MATERIAL_NORMAL_MAP".into();
        let has_normal_map =
            descriptor.fragment.iter().any(|stage| stage.shader_defs.contains(&normal_map));
        let is_impostor = key.bind_group_data == PlantShaderVariant::Impostors;
        let defs = [
            ("PLANT_IMPOSTOR", is_impostor),
            ("PLANT_ATLAS", key.bind_group_data == PlantShaderVariant::Atlas),
            ("PLANT_CUSTOM", key.bind_group_data == PlantShaderVariant::Custom),
            ("PLANT_ALPHA_TO_COVERAGE", alpha_to_coverage),
            ("VERTEX_COLORS", true),
            ("VERTEX_TANGENTS", has_normal_map),
            ("VERTEX_UVS", !is_impostor),
            ("VERTEX_UVS_A", !is_impostor),
        ];
        for (name, _) in defs.into_iter().filter(|(_, is_set)| *is_set) {
            define(descriptor, name);
        }
        descriptor.vertex.shader_defs.push(INVARIANT_POSITION.into());
        Ok(())
    }
}
