//! What our materials change in the render pipelines that Bevy describes for them.

use bevy::{
    pbr::MeshPipelineKey,
    render::render_resource::{BlendState, RenderPipelineDescriptor},
    shader::ShaderDefVal,
};

/// Makes a vertex shader's position `@invariant`, so that the prepass and the main pass agree on depth to
/// the bit. It is for the vertex stage alone, since OpenGL ES refuses the attribute on a fragment's input.
pub(super) const INVARIANT_POSITION: &str = "TERRAIN_INVARIANT_POSITION";

/// Adds a shader def to both stages.
pub(super) fn define(descriptor: &mut RenderPipelineDescriptor, def: impl Into<ShaderDefVal>) {
    let def = def.into();
    descriptor.fragment.iter_mut().for_each(|stage| stage.shader_defs.push(def.clone()));
    descriptor.vertex.shader_defs.push(def);
}

/// Keeps ordinary alpha blending, which Bevy turns off under order-independent transparency. Our
/// surfaces lie under a game's transparent things, which Bevy then resolves on top of them.
pub(super) fn blend_in_order(descriptor: &mut RenderPipelineDescriptor, key: MeshPipelineKey) {
    let blending = key.intersection(MeshPipelineKey::BLEND_RESERVED_BITS);
    if key.contains(MeshPipelineKey::OIT_ENABLED) && blending == MeshPipelineKey::BLEND_ALPHA {
        let targets = descriptor.fragment.iter_mut().flat_map(|stage| &mut stage.targets);
        targets.flatten().for_each(|target| target.blend = Some(BlendState::ALPHA_BLENDING));
    }
}
