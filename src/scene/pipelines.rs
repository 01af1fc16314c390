//! Pipeline specialisation that several of this crate's materials share.

use bevy::{
    pbr::MeshPipelineKey,
    render::render_resource::{BlendState, RenderPipelineDescriptor},
    shader::ShaderDefVal,
};

/// The shader def that makes a vertex shader's position `@invariant`, so that the prepass and the
/// main pass compute exactly the same depth. Define it for the vertex stage only, since OpenGL ES
/// rejects the attribute on a fragment input.
pub(super) const INVARIANT_POSITION: &str = "TERRAIN_INVARIANT_POSITION";

/// A depth bias that sorts water before all other transparent meshes. Bevy sorts by mesh centre,
/// which means nothing for a surface that reaches the horizon, and a game's own transparent meshes
/// are mostly above the water.
pub(super) const WATER_SORT_BIAS: f32 = -1e9;

/// Adds a shader def to the vertex and the fragment stage.
pub(super) fn define(descriptor: &mut RenderPipelineDescriptor, def: impl Into<ShaderDefVal>) {
    let def = def.into();
    descriptor.fragment.iter_mut().for_each(|stage| stage.shader_defs.push(def.clone()));
    descriptor.vertex.shader_defs.push(def);
}

/// Restores ordinary alpha blending, which Bevy turns off under order-independent transparency
/// (OIT). The terrain's surfaces are blended first, and Bevy then resolves the game's transparent
/// objects on top of them.
pub(super) fn keep_alpha_blending(descriptor: &mut RenderPipelineDescriptor, key: MeshPipelineKey) {
    let blending = key.intersection(MeshPipelineKey::BLEND_RESERVED_BITS);
    if key.contains(MeshPipelineKey::OIT_ENABLED) && blending == MeshPipelineKey::BLEND_ALPHA {
        let targets = descriptor.fragment.iter_mut().flat_map(|stage| &mut stage.targets);
        targets.flatten().for_each(|target| target.blend = Some(BlendState::ALPHA_BLENDING));
    }
}
