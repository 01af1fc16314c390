//! `StandardMaterial`, with vertices that sway and hand over from band to band.

use bevy::{
    asset::embedded_asset,
    mesh::MeshVertexBufferLayoutRef,
    pbr::{
        ExtendedMaterial, MaterialExtension, MaterialExtensionKey, MaterialExtensionPipeline,
        MeshPipelineKey,
    },
    prelude::*,
    render::{
        Render, RenderApp,
        erased_render_asset::prepare_erased_assets,
        render_asset::prepare_assets,
        render_resource::{AsBindGroup, RenderPipelineDescriptor, SpecializedMeshPipelineError},
        texture::GpuImage,
    },
    shader::{ShaderRef, load_shader_library},
};

use super::{
    Step,
    batch::ATTRIBUTE_POINTER,
    plan::{HANDOVER, THINNING},
    settings::Accepted,
    table::texture::{TableTexture, Writing},
};
use crate::scene::{
    pipelines::{INVARIANT_POSITION, define},
    shared_uniform::{SharedUniform, SharingMaterial},
    trimmed::{self, Bindings, Trim, Trimmed},
};

const VERTEX_SHADER: &str = "embedded://bevy_diamond_square/scene/plants/vertex.wgsl";
const FRAGMENT_SHADER: &str = "embedded://bevy_diamond_square/scene/plants/fragment.wgsl";
const PREPASS_SHADER: &str = "embedded://bevy_diamond_square/scene/plants/prepass.wgsl";

/// The bindings of the texture and the sampler of [`Swaying`].
const PLANT_TEXTURE: Bindings = Bindings::between(101, 102);

pub(super) type PlantMaterial = Trimmed<SwayingMaterial>;
pub(super) type SwayingMaterial = ExtendedMaterial<SharingMaterial, Swaying>;

impl Trim for SwayingMaterial {
    fn unused_bindings(&self) -> Bindings {
        let unused = self.base.base.unused_bindings();
        if self.extension.showing == Showing::Own { unused.with(PLANT_TEXTURE) } else { unused }
    }
}

/// What [`PlantMaterial`] adds to `StandardMaterial`.
#[derive(Asset, AsBindGroup, TypePath, Clone, Debug)]
#[bind_group_data(Showing)]
pub(super) struct Swaying {
    #[uniform(100)]
    thinning: Vec2,
    #[uniform(100)]
    handover: f32,
    #[texture(101, dimension = "2d_array", visibility(fragment))]
    #[sampler(102, visibility(fragment))]
    texture: Handle<Image>,
    #[texture(103, dimension = "2d_array", sample_type = "u_int", visibility(vertex))]
    table: Handle<Image>,
    showing: Showing,
}

impl Swaying {
    pub fn new(showing: Showing, texture: Handle<Image>, table: Handle<Image>) -> Self {
        Self { thinning: THINNING.into(), handover: HANDOVER, texture, table, showing }
    }
}

/// What a material takes from its texture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Showing {
    /// The leaves and bark of built-in meshes.
    Atlas,
    /// Whole plants, on cards.
    Pictures,
    /// Nothing, since a game's meshes have textures of their own.
    Own,
}

impl From<&Swaying> for Showing {
    fn from(material: &Swaying) -> Self {
        material.showing
    }
}

/// Puts the renderer's work on images before that on these materials, which Bevy leaves in any order. A material
/// would otherwise bind the table as it was before it grew.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct TableGrown;

pub(super) fn plugin(app: &mut App) {
    load_shader_library!(app, "io.wgsl");
    load_shader_library!(app, "surface.wgsl");
    load_shader_library!(app, "table.wgsl");
    embedded_asset!(app, "vertex.wgsl");
    embedded_asset!(app, "fragment.wgsl");
    embedded_asset!(app, "prepass.wgsl");
    app.add_plugins(trimmed::plugin::<SwayingMaterial>)
        .add_systems(PostUpdate, follow_wind.in_set(Step::Stream))
        .add_systems(PostUpdate, follow_table.after(Writing).in_set(Step::Report));
    if let Some(renderer) = app.get_sub_app_mut(RenderApp) {
        let materials = prepare_erased_assets::<MeshMaterial3d<PlantMaterial>>;
        renderer
            .configure_sets(Render, TableGrown.after(prepare_assets::<GpuImage>).before(materials));
    }
}

fn follow_table(table: Res<TableTexture>, mut materials: ResMut<Assets<PlantMaterial>>) {
    if table.is_changed() {
        // This marks each as modified.
        materials.iter_mut().for_each(drop);
    }
}

fn follow_wind(settings: Res<Accepted>, mut uniform: ResMut<SharedUniform>) {
    uniform.wind = settings.wind;
}

impl MaterialExtension for Swaying {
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

        // A prepass has settled which samples are covered, and knows only the hard cutoff.
        let prepasses = MeshPipelineKey::DEPTH_PREPASS
            | MeshPipelineKey::NORMAL_PREPASS
            | MeshPipelineKey::MOTION_VECTOR_PREPASS
            | MeshPipelineKey::DEFERRED_PREPASS;
        let has_soft_edges = descriptor.multisample.count > 1
            && key.mesh_key.contains(MeshPipelineKey::MAY_DISCARD)
            && !key.mesh_key.intersects(prepasses);
        descriptor.multisample.alpha_to_coverage_enabled = has_soft_edges;
        // Bevy goes by a mesh's attributes, and knows nothing of the table. The fragment shader works out
        // tangents for a normal map. Without one, they would keep Bevy from flipping the normals of back faces.
        let normal_map = "STANDARD_MATERIAL_NORMAL_MAP".into();
        let has_normal_map =
            descriptor.fragment.iter().any(|stage| stage.shader_defs.contains(&normal_map));
        let is_picture = key.bind_group_data == Showing::Pictures;
        let names = [
            ("PLANT_PICTURES", is_picture),
            ("PLANT_ATLAS", key.bind_group_data == Showing::Atlas),
            ("PLANT_OWN", key.bind_group_data == Showing::Own),
            ("PLANT_SOFT_EDGES", has_soft_edges),
            ("VERTEX_COLORS", true),
            ("VERTEX_TANGENTS", has_normal_map),
            ("VERTEX_UVS", !is_picture),
            ("VERTEX_UVS_A", !is_picture),
        ];
        for (name, _) in names.into_iter().filter(|(_, holds)| *holds) {
            define(descriptor, name);
        }
        descriptor.vertex.shader_defs.push(INVARIANT_POSITION.into());
        Ok(())
    }
}
