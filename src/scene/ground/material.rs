//! `StandardMaterial`, with vertices that morph between levels of detail, and layers between them.

use bevy::{
    mesh::MeshVertexBufferLayoutRef,
    pbr::{ExtendedMaterial, MaterialExtension, MaterialExtensionKey, MaterialExtensionPipeline},
    prelude::*,
    render::render_resource::{
        AsBindGroup, RenderPipelineDescriptor, SpecializedMeshPipelineError,
    },
    shader::{ShaderDefVal, ShaderRef},
};

use super::{
    loading::{BuiltInTextures, OwnTextures},
    styles::{Style, styles},
};
use crate::{
    land::biome::GroundLayer,
    scene::{
        appearance::{LayerQuality, TerrainAppearance},
        chunk::{
            ATTRIBUTE_CONDITION, ATTRIBUTE_MORPH_COLOR, ATTRIBUTE_MORPH_HEIGHT,
            ATTRIBUTE_MORPH_NORMAL, ATTRIBUTES_OF_LAYERS, MORPH_START_SHARE,
        },
        pipelines::{INVARIANT_POSITION, blend_in_order, define},
        shared_uniform::SharingMaterial,
        trimmed::{Bindings, Trim, Trimmed},
    },
    terrain::Terrain,
};

/// The least and the most metres after which all the reliefs repeat.
const RELIEF_PERIODS: [f64; 2] = [4096.0, 32_768.0];
const VERTEX_SHADER: &str = "embedded://bevy_diamond_square/scene/ground/vertex.wgsl";
const FRAGMENT_SHADER: &str = "embedded://bevy_diamond_square/scene/ground/fragment.wgsl";

/// The material of the chunks. Change it through [`TerrainAppearance`].
pub(crate) type TerrainMaterial = Trimmed<LayeredMaterial>;
pub(crate) type LayeredMaterial = ExtendedMaterial<SharingMaterial, Layered>;

impl Trim for LayeredMaterial {
    fn unused_bindings(&self) -> Bindings {
        // Chunks have no tangents.
        self.base.base.unused_bindings().with(Bindings::TANGENT_SPACE)
    }
}

/// What [`TerrainMaterial`] adds to `StandardMaterial`: morphing, and layers.
#[derive(Asset, AsBindGroup, TypePath, Clone, Debug, Default, PartialEq)]
pub(crate) struct Layered {
    #[uniform(100)]
    styles: [Style; GroundLayer::COUNT],
    /// Where the zero of `Transform` space lies in the reliefs.
    #[uniform(100)]
    origin: Vec2,
    #[uniform(100)]
    relief_period: f32,
    #[uniform(100)]
    is_frugal: u32,
    #[uniform(100)]
    lacks_anisotropy: u32,
    #[uniform(100)]
    morph_start_share: f32,
    #[uniform(100)]
    layer_strength: f32,
    #[uniform(100)]
    level_tint: f32,
    /// Far below all ground if no sea is drawn.
    #[uniform(100)]
    sea_level: f32,
    #[texture(101, dimension = "2d_array")]
    #[sampler(102)]
    built_in: Handle<Image>,
    #[texture(103, dimension = "2d_array")]
    own: Handle<Image>,
}

impl Layered {
    /// What a game's own texture of a layer multiplies the land's colour by, from close by.
    pub(in crate::scene) fn tint_of(&self, layer: GroundLayer) -> Vec3 {
        self.styles[layer.index()].tint()
    }

    pub(super) fn new(
        appearance: &TerrainAppearance,
        terrain: &Terrain,
        built_in: &BuiltInTextures,
        own: &OwnTextures,
    ) -> Self {
        let has_layers = built_in.is_made && appearance.shows_layers_on(terrain);
        let period = relief_period(terrain);
        let origin = terrain.origin() / period;
        Self {
            styles: styles(terrain, own),
            origin: ((origin - origin.round()) * period).as_vec2(),
            relief_period: period as f32,
            is_frugal: (appearance.layer_quality == LayerQuality::Low).into(),
            lacks_anisotropy: built_in.lacks_anisotropy.into(),
            morph_start_share: MORPH_START_SHARE,
            layer_strength: if has_layers { appearance.grain } else { 0.0 },
            level_tint: appearance.tint_levels.into(),
            sea_level: if appearance.sea { terrain.sea_level() } else { -1e30 },
            built_in: built_in.array.clone(),
            own: own.array.clone(),
        }
    }
}

/// That of a wrapping world if it can be, so that a game can move its player round the seam unseen.
fn relief_period(terrain: &Terrain) -> f64 {
    let [least, most] = RELIEF_PERIODS;
    let world = terrain.extent().period().map(|cells| terrain.metres(cells).min_element());
    world.filter(|metres| most % metres == 0.0).map_or(most, |metres| metres.max(least))
}

impl MaterialExtension for Layered {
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

    fn deferred_fragment_shader() -> ShaderRef {
        FRAGMENT_SHADER.into()
    }

    fn specialize(
        _: &MaterialExtensionPipeline,
        descriptor: &mut RenderPipelineDescriptor,
        layout: &MeshVertexBufferLayoutRef,
        key: MaterialExtensionKey<Self>,
    ) -> Result<(), SpecializedMeshPipelineError> {
        // One layout for every pass lets them share one vertex shader.
        let mut attributes = vec![
            Mesh::ATTRIBUTE_POSITION.at_shader_location(0),
            Mesh::ATTRIBUTE_NORMAL.at_shader_location(1),
            Mesh::ATTRIBUTE_UV_0.at_shader_location(2),
            Mesh::ATTRIBUTE_COLOR.at_shader_location(3),
            ATTRIBUTE_MORPH_HEIGHT.at_shader_location(4),
            ATTRIBUTE_MORPH_NORMAL.at_shader_location(5),
            ATTRIBUTE_MORPH_COLOR.at_shader_location(6),
            ATTRIBUTE_CONDITION.at_shader_location(7),
        ];
        let groups = ATTRIBUTES_OF_LAYERS.iter().filter(|group| layout.0.contains(group.id));
        let count =
            ShaderDefVal::UInt("TERRAIN_LAYER_GROUPS".into(), groups.clone().count() as u32);
        attributes.extend(groups.zip(8..).map(|(group, place)| group.at_shader_location(place)));
        descriptor.vertex.buffers = vec![layout.0.get_layout(&attributes)?];
        define(descriptor, count);
        descriptor.vertex.shader_defs.push(INVARIANT_POSITION.into());
        blend_in_order(descriptor, key.mesh_key);
        Ok(())
    }
}
