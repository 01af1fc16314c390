//! The ground's material: `StandardMaterial`, extended with CDLOD geomorphing between levels of
//! detail and with splat-mapped texture layers.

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
    layer_params::{LayerParams, layer_params},
    loading::GroundTextures,
};
use crate::{
    land::biome::GroundLayer,
    scene::{
        appearance::{LayerQuality, TerrainAppearance},
        chunk::{
            ATTRIBUTE_CONDITION, ATTRIBUTE_MORPH_COLOR, ATTRIBUTE_MORPH_HEIGHT,
            ATTRIBUTE_MORPH_NORMAL, ATTRIBUTES_OF_LAYERS, MORPH_START_SHARE,
        },
        material::{BindingIndexSet, TypeErasableMaterial},
        pipelines::{INVARIANT_POSITION, define, keep_alpha_blending},
        quality::QualityProfile,
        shared_uniform::{OverlayParams, SharedUniformMaterial},
    },
    terrain::Terrain,
};

/// The shortest and the longest distance, in metres, after which all the macro textures repeat
/// together.
const RELIEF_PERIODS: [f64; 2] = [4096.0, 32_768.0];
const VERTEX_SHADER: &str = "embedded://bevy_diamond_square/scene/ground/vertex.wgsl";
const FRAGMENT_SHADER: &str = "embedded://bevy_diamond_square/scene/ground/fragment.wgsl";

/// The material of the chunks. Change it through [`TerrainAppearance`].
pub(crate) type LayeredMaterial = ExtendedMaterial<SharedUniformMaterial, GroundExtension>;

impl TypeErasableMaterial for LayeredMaterial {
    // WebGL2's fragment stage has one more uniform buffer, which is left to a game's extension.
    const VERTEX_ONLY: BindingIndexSet = BindingIndexSet::SHARED_UNIFORM;

    fn unused_bindings(&self) -> BindingIndexSet {
        // Chunk meshes have no tangents, so the textures that need tangent space are never read.
        BindingIndexSet::unused_by(&self.base.base).with(BindingIndexSet::TANGENT_SPACE)
    }
}

/// The uniforms, textures and shaders that [`LayeredMaterial`] adds to `StandardMaterial`, for
/// geomorphing and texture layers.
#[derive(Asset, AsBindGroup, TypePath, Clone, Debug, Default, PartialEq)]
pub(crate) struct GroundExtension {
    #[uniform(100)]
    layer_params: [LayerParams; GroundLayer::COUNT],
    /// A copy of the shared uniform's, which the fragment shader cannot read.
    #[uniform(100)]
    pub(super) overlay: OverlayParams,
    /// The position of the `Transform` origin within the repeating macro textures, in metres.
    #[uniform(100)]
    origin: Vec2,
    #[uniform(100)]
    relief_period: f32,
    #[uniform(100)]
    is_low_quality: u32,
    #[uniform(100)]
    lacks_anisotropy: u32,
    #[uniform(100)]
    morph_start_share: f32,
    #[uniform(100)]
    layer_strength: f32,
    #[uniform(100)]
    level_tint: f32,
    /// The sea level in metres, or a value far below all ground if no sea is drawn.
    #[uniform(100)]
    sea_level: f32,
    #[texture(101, dimension = "2d_array")]
    #[sampler(102)]
    built_in: Handle<Image>,
    #[texture(103, dimension = "2d_array")]
    user: Handle<Image>,
}

impl GroundExtension {
    /// The factor by which a game's own texture for `layer` changes the biome's colour, seen from
    /// close by.
    pub(in crate::scene) fn tint_of(&self, layer: GroundLayer) -> Vec3 {
        self.layer_params[layer.index()].tint()
    }

    pub(super) fn new(
        appearance: &TerrainAppearance,
        terrain: &Terrain,
        textures: &GroundTextures,
        profile: &QualityProfile,
        overlay: OverlayParams,
    ) -> Self {
        let GroundTextures { built_in, user } = textures;
        let has_layers = built_in.is_ready && appearance.shows_layers_on(terrain);
        let period = relief_period(terrain);
        let origin = terrain.origin() / period;
        Self {
            layer_params: layer_params(terrain, user),
            overlay,
            origin: ((origin - origin.round()) * period).as_vec2(),
            relief_period: period as f32,
            is_low_quality: match appearance.layer_quality {
                LayerQuality::Auto => profile.is_low_detail.into(),
                chosen => (chosen == LayerQuality::Low).into(),
            },
            lacks_anisotropy: built_in.lacks_anisotropy.into(),
            morph_start_share: MORPH_START_SHARE,
            layer_strength: if has_layers { appearance.grain } else { 0.0 },
            level_tint: appearance.tint_levels.into(),
            sea_level: if appearance.sea { terrain.sea_level() } else { -1e30 },
            built_in: built_in.array.clone(),
            user: user.array.clone(),
        }
    }
}

/// The distance in metres after which the macro textures repeat. In a wrapping world it is the
/// world's size if possible, so that moving the player across the seam causes no visible jump.
fn relief_period(terrain: &Terrain) -> f64 {
    let [least, most] = RELIEF_PERIODS;
    let world = terrain.extent().period().map(|cells| terrain.metres(cells).min_element());
    world.filter(|metres| most % metres == 0.0).map_or(most, |metres| metres.max(least))
}

impl MaterialExtension for GroundExtension {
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
        // Using the same vertex layout in every pass lets all passes share one vertex shader.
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
        keep_alpha_blending(descriptor, key.mesh_key);
        Ok(())
    }
}
