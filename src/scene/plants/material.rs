//! `StandardMaterial`, with vertices that sway and hand over from band to band.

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
    Step,
    batch::{ATTRIBUTE_COLOR, ATTRIBUTE_GROUND, ATTRIBUTE_NORMAL, ATTRIBUTE_ROOT, ATTRIBUTE_SIZE},
    plan::{HANDOVER, THINNING},
    settings::Accepted,
};
use crate::scene::shared_uniform::{SharedUniform, SharingMaterial};

const VERTEX_SHADER: &str = "embedded://bevy_diamond_square/scene/plants/vertex.wgsl";
const FRAGMENT_SHADER: &str = "embedded://bevy_diamond_square/scene/plants/fragment.wgsl";
const PREPASS_SHADER: &str = "embedded://bevy_diamond_square/scene/plants/prepass.wgsl";

pub(super) type PlantMaterial = ExtendedMaterial<SharingMaterial, Swaying>;

/// What [`PlantMaterial`] adds to `StandardMaterial`.
#[derive(Asset, AsBindGroup, TypePath, Clone, Debug)]
#[bind_group_data(HasAtlas)]
pub(super) struct Swaying {
    #[uniform(100)]
    thinning: Vec2,
    #[uniform(100)]
    handover: f32,
    #[texture(101, dimension = "2d_array", visibility(fragment))]
    #[sampler(102, visibility(fragment))]
    texture: Handle<Image>,
    /// Whether `texture` is the built-in plants' atlas, and not the pictures.
    has_atlas: bool,
}

impl Swaying {
    pub fn new(texture: Handle<Image>, has_atlas: bool) -> Self {
        Self { thinning: THINNING.into(), handover: HANDOVER, texture, has_atlas }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct HasAtlas(bool);

impl From<&Swaying> for HasAtlas {
    fn from(material: &Swaying) -> Self {
        Self(material.has_atlas)
    }
}

pub(super) fn plugin(app: &mut App) {
    load_shader_library!(app, "io.wgsl");
    load_shader_library!(app, "surface.wgsl");
    embedded_asset!(app, "vertex.wgsl");
    embedded_asset!(app, "fragment.wgsl");
    embedded_asset!(app, "prepass.wgsl");
    app.add_plugins(MaterialPlugin::<PlantMaterial>::default())
        .add_systems(PostUpdate, follow_wind.in_set(Step::Stream));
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
        let is_picture = layout.0.contains(ATTRIBUTE_SIZE);
        let own = if is_picture {
            [ATTRIBUTE_SIZE, ATTRIBUTE_GROUND]
        } else {
            [Mesh::ATTRIBUTE_UV_0, ATTRIBUTE_ROOT]
        };
        let attributes = [Mesh::ATTRIBUTE_POSITION, ATTRIBUTE_NORMAL, ATTRIBUTE_COLOR]
            .into_iter()
            .chain(own)
            .zip(0..);
        let attributes: Vec<_> =
            attributes.map(|(attribute, place)| attribute.at_shader_location(place)).collect();
        descriptor.vertex.buffers = vec![layout.0.get_layout(&attributes)?];

        // A prepass has settled which samples are covered, and knows only the hard cutoff.
        let prepasses = MeshPipelineKey::DEPTH_PREPASS
            | MeshPipelineKey::NORMAL_PREPASS
            | MeshPipelineKey::MOTION_VECTOR_PREPASS
            | MeshPipelineKey::DEFERRED_PREPASS;
        let has_soft_edges = descriptor.multisample.count > 1
            && key.mesh_key.contains(MeshPipelineKey::MAY_DISCARD)
            && !key.mesh_key.intersects(prepasses);
        descriptor.multisample.alpha_to_coverage_enabled = has_soft_edges;
        // The fragment shader works out tangents, for the materials that have a normal map.
        let names = [
            ("PLANT_PICTURES", is_picture),
            ("PLANT_ATLAS", key.bind_group_data.0),
            ("PLANT_SOFT_EDGES", has_soft_edges),
            ("VERTEX_TANGENTS", !is_picture),
        ];
        for (name, _) in names.into_iter().filter(|(_, holds)| *holds) {
            descriptor.vertex.shader_defs.push(name.into());
            descriptor.fragment.iter_mut().for_each(|stage| stage.shader_defs.push(name.into()));
        }
        Ok(())
    }
}
