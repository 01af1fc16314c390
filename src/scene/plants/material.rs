//! The plant material: `StandardMaterial` extended with vertex pulling, wind animation, impostors
//! and LOD crossfades.

use bevy::{
    asset::embedded_asset,
    material::{
        MaterialProperties, OpaqueRendererMethod,
        labels::{DrawFunctionLabel, InternedDrawFunctionLabel, ShaderLabel},
    },
    mesh::{MeshVertexBufferLayoutRef, VertexBufferLayout, VertexFormat},
    pbr::{
        ExtendedMaterial, MainPassOpaqueDrawFunction, MaterialExtension, MaterialExtensionKey,
        MaterialExtensionPipeline, MaterialFragmentShader, MeshPipelineKey,
    },
    prelude::*,
    render::{
        render_phase::DrawFunctionId,
        render_resource::{
            AsBindGroup, ColorWrites, CompareFunction, RenderPipelineDescriptor,
            SpecializedMeshPipelineError, VertexStepMode,
        },
    },
    shader::{ShaderRef, load_shader_library},
};

use super::{
    PlantSystems,
    instance_buffer::texture::{InstanceTexture, upload_records},
    lod_plan::{FADE_START, THINNING},
    settings::ValidPlantSettings,
};
use crate::scene::{
    lifecycle::TerrainStatus,
    material::{
        BindingIndexSet, ExtendableSurface, TypeErasableMaterial, TypeErasedMaterial, rebind_all,
    },
    pipelines::{INVARIANT_POSITION, define},
    shared_uniform::{SharedUniform, SharedUniformMaterial},
};

const VERTEX_SHADER: &str = "embedded://bevy_diamond_square/scene/plants/vertex.wgsl";
const FRAGMENT_SHADER: &str = "embedded://bevy_diamond_square/scene/plants/fragment.wgsl";
const DEPTH_SHADER: &str = "embedded://bevy_diamond_square/scene/plants/depth.wgsl";
const PREPASS_SHADER: &str = "embedded://bevy_diamond_square/scene/plants/prepass.wgsl";

/// The binding numbers of [`PlantExtension`]'s textures, each with its sampler.
const IMPOSTOR_BINDINGS: BindingIndexSet = BindingIndexSet::between(101, 102);
const ATLAS_BINDINGS: BindingIndexSet = BindingIndexSet::between(104, 105);

/// The draw functions of a plant material, in place of Bevy's.
#[derive(Resource)]
pub(super) struct PlantDrawFunctions(pub [(InternedDrawFunctionLabel, DrawFunctionId); 6]);

/// The vertex layout of a `GpuCluster`, which each instance is.
fn instance_layout() -> VertexBufferLayout {
    let formats = [VertexFormat::Float32x2, VertexFormat::Uint32x4];
    VertexBufferLayout::from_vertex_formats(VertexStepMode::Instance, formats)
}

pub(super) type PlantMaterial = ExtendedMaterial<SharedUniformMaterial, PlantExtension>;

impl TypeErasableMaterial for PlantMaterial {
    // WebGL2's fragment stage needs its last uniform buffers for the shared one and a game's extension.
    const VERTEX_ONLY: BindingIndexSet = BindingIndexSet::between(100, 100);

    fn unused_bindings(&self) -> BindingIndexSet {
        BindingIndexSet::unused_by(&self.base.base).with(match self.extension.mode {
            PlantShaderVariant::Atlas => IMPOSTOR_BINDINGS,
            PlantShaderVariant::Impostors => ATLAS_BINDINGS,
            PlantShaderVariant::Custom => IMPOSTOR_BINDINGS.with(ATLAS_BINDINGS),
        })
    }

    // The depth-only material binds an extension too. If that crowds the weather out, both materials
    // then lose it, and their depths still match.
    fn surface(&self) -> Option<ExtendableSurface> {
        Some(ExtendableSurface::Plants)
    }

    fn adjust(&self, properties: &mut MaterialProperties, world: &World) {
        properties.draw_functions = world.resource::<PlantDrawFunctions>().0.into_iter().collect();
        if self.extension.is_depth_only {
            // Bevy's prepass and shadow maps draw the colour material.
            (properties.prepass_enabled, properties.shadows_enabled) = (false, false);
            let (stage, opaque_phase) =
                (MaterialFragmentShader.intern(), MainPassOpaqueDrawFunction.intern());
            // What is seen through a transmissive material must not be hidden, so it draws nothing.
            properties.draw_functions.retain(|(label, _)| *label == opaque_phase);
            properties.shaders.retain(|(other, _)| *other != stage);
            properties.shaders.push((stage, world.resource::<AssetServer>().load(DEPTH_SHADER)));
        }
    }
}

/// The bindings that [`PlantMaterial`] adds to `StandardMaterial`.
#[derive(Asset, AsBindGroup, TypePath, Clone, Debug)]
#[bind_group_data(PlantPipelineKey)]
pub(super) struct PlantExtension {
    #[uniform(100)]
    thinning: Vec2,
    #[uniform(100)]
    fade_start: f32,
    #[uniform(100)]
    alpha_cutoff: f32,
    #[texture(101, dimension = "2d_array", visibility(fragment))]
    #[sampler(102, visibility(fragment))]
    impostors: Handle<Image>,
    #[texture(103, dimension = "2d_array", sample_type = "u_int", visibility(vertex))]
    instances: Handle<Image>,
    #[texture(104, visibility(fragment))]
    #[sampler(105, visibility(fragment))]
    atlas: Handle<Image>,
    mode: PlantShaderVariant,
    is_depth_only: bool,
}

impl PlantExtension {
    pub fn new(
        mode: PlantShaderVariant,
        [atlas, impostors, instances]: [Handle<Image>; 3],
    ) -> Self {
        let (thinning, fade_start) = (THINNING.into(), FADE_START);
        Self {
            thinning,
            fade_start,
            alpha_cutoff: 0.0,
            impostors,
            atlas,
            instances,
            mode,
            is_depth_only: false,
        }
    }

    /// The colour material and the depth-only material of plants that look like `base`, which must
    /// be alpha-masked.
    pub fn into_materials(mut self, base: StandardMaterial) -> [PlantMaterial; 2] {
        if let AlphaMode::Mask(cutoff) = base.alpha_mode {
            self.alpha_cutoff = cutoff;
        }
        // Only Bevy's opaque phase is drawn before the ground.
        let opaque = StandardMaterial {
            alpha_mode: AlphaMode::Opaque,
            opaque_render_method: OpaqueRendererMethod::Forward,
            ..base.clone()
        };
        [(base, false), (opaque, true)].map(|(base, is_depth_only)| PlantMaterial {
            base: SharedUniformMaterial { base, ..default() },
            extension: Self { is_depth_only, ..self.clone() },
        })
    }
}

/// Which texture a plant material reads. Each mode has its own shader variant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum PlantShaderVariant {
    /// The texture atlas of leaves and bark, for built-in meshes.
    Atlas,
    /// The baked views of whole plants, for impostor billboards.
    Impostors,
    /// Neither, since the game's custom meshes have their own textures.
    Custom,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct PlantPipelineKey {
    mode: PlantShaderVariant,
    is_depth_only: bool,
}

impl From<&PlantExtension> for PlantPipelineKey {
    fn from(material: &PlantExtension) -> Self {
        Self { mode: material.mode, is_depth_only: material.is_depth_only }
    }
}

pub(super) fn plugin(app: &mut App) {
    load_shader_library!(app, "io.wgsl");
    load_shader_library!(app, "sampling.wgsl");
    load_shader_library!(app, "instance_buffer.wgsl");
    load_shader_library!(app, "shading.wgsl");
    load_shader_library!(app, "seasons.wgsl");
    embedded_asset!(app, "vertex.wgsl");
    embedded_asset!(app, "fragment.wgsl");
    embedded_asset!(app, "depth.wgsl");
    embedded_asset!(app, "prepass.wgsl");
    let update = update_bindings.after(upload_records).in_set(PlantSystems::Report);
    app.add_systems(PostUpdate, update);
}

/// Passes the wind and the canopy to the shaders. When the instance texture has been resized, also marks every
/// plant material as modified, so that it binds the new texture.
fn update_bindings(
    (settings, instances): (Res<ValidPlantSettings>, Res<InstanceTexture>),
    status: Res<TerrainStatus>,
    mut uniform: ResMut<SharedUniform>,
    mut materials: ResMut<Assets<TypeErasedMaterial>>,
) {
    uniform.wind = settings.wind;
    let has_trees =
        status.plant_triangles > 0 && settings.omitted.iter().all(|layer| layer != "trees");
    uniform.has_canopy = has_trees.into();
    if instances.is_changed() {
        rebind_all(&mut materials);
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
        _: &MeshVertexBufferLayoutRef,
        key: MaterialExtensionKey<Self>,
    ) -> Result<(), SpecializedMeshPipelineError> {
        let PlantPipelineKey { mode, is_depth_only } = key.bind_group_data;
        descriptor.vertex.buffers = vec![instance_layout()];

        // In the main pass, the depth-only material or Bevy's prepass has done the alpha test, so
        // colour goes exactly where the depth matches. A transmissive material has neither.
        let is_prepass = descriptor.vertex.shader_defs.contains(&"PREPASS_PIPELINE".into());
        let is_transmissive =
            key.mesh_key.contains(MeshPipelineKey::READS_VIEW_TRANSMISSION_TEXTURE);
        let matches_depth = !(is_depth_only || is_prepass || is_transmissive);
        if let Some(depth) = descriptor.depth_stencil.as_mut().filter(|_| matches_depth) {
            (depth.depth_compare, depth.depth_write_enabled) =
                (Some(CompareFunction::Equal), Some(false));
        }
        if is_depth_only {
            let targets = descriptor.fragment.iter_mut().flat_map(|stage| &mut stage.targets);
            targets.flatten().for_each(|target| target.write_mask = ColorWrites::empty());
        }
        let alpha_to_coverage = is_depth_only && descriptor.multisample.count > 1;
        descriptor.multisample.alpha_to_coverage_enabled = alpha_to_coverage;

        // Bevy derives its `VERTEX_*` defs from mesh attributes, which pulled vertices lack, so
        // they are set here. The fragment shader computes tangents only for a normal map: without a
        // map, tangents would stop Bevy from flipping the normals of back faces.
        let normal_map = "STANDARD_MATERIAL_NORMAL_MAP".into();
        let has_normal_map =
            descriptor.fragment.iter().any(|stage| stage.shader_defs.contains(&normal_map));
        let is_deferred = key.mesh_key.contains(MeshPipelineKey::DEFERRED_PREPASS);
        let is_impostor = mode == PlantShaderVariant::Impostors;
        let defs = [
            ("PLANT_IMPOSTOR", is_impostor),
            ("PLANT_ATLAS", mode == PlantShaderVariant::Atlas),
            ("PLANT_CUSTOM", mode == PlantShaderVariant::Custom),
            ("PLANT_ALPHA_TO_COVERAGE", alpha_to_coverage),
            ("PLANT_LIT", !is_depth_only && !is_prepass),
            ("PLANT_COLORED", !is_depth_only && !is_prepass || is_prepass && is_deferred),
            ("PLANT_TESTS_ALPHA", !matches_depth),
            ("PLANT_SHADOW", key.mesh_key.contains(MeshPipelineKey::UNCLIPPED_DEPTH_ORTHO)),
            ("VERTEX_COLORS", true),
            ("VERTEX_TANGENTS", has_normal_map),
            ("VERTEX_UVS", !is_impostor),
            ("VERTEX_UVS_A", !is_impostor),
        ];
        for (name, _) in defs.into_iter().filter(|(_, is_set)| *is_set) {
            define(descriptor, name);
        }
        // Leaves are too small to show the shadow filter, which takes nine texture reads.
        if let Some(fragment) =
            descriptor.fragment.as_mut().filter(|_| mode != PlantShaderVariant::Custom)
        {
            let filters = fragment
                .shader_defs
                .iter_mut()
                .filter(|def| **def == "SHADOW_FILTER_METHOD_GAUSSIAN".into());
            filters.for_each(|def| *def = "SHADOW_FILTER_METHOD_HARDWARE_2X2".into());
        }
        descriptor.vertex.shader_defs.push(INVARIANT_POSITION.into());
        Ok(())
    }
}
