//! Which bindings a material's bind group layout can leave out.
//!
//! Many GPUs allow 16 textures and 16 samplers in a shader stage, of which a camera can take ten.
//! `StandardMaterial` binds six of each even if it has no textures, and fifteen with Bevy's optional
//! material textures. So each of our materials gets its own layout, without the empty slots.

use bevy::{
    asset::VisitAssetDependencies, prelude::*, render::render_resource::BindingResources,
    shader::ShaderDefVal,
};

/// A texture of `StandardMaterial` that Bevy's shader binds even if the material lacks it, as the
/// number of its binding. Its sampler has the next. Must match `overlay.wgsl`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum VacantTexture {
    Emissive = 3,
    DepthMap = 11,
}

impl VacantTexture {
    pub fn of(material: &StandardMaterial) -> Option<Self> {
        let is_bound =
            !BindingIndexSet::unused_by_bevys_shader(material).contains(Self::DepthMap as u32);
        [(Self::DepthMap, &material.depth_map), (Self::Emissive, &material.emissive_texture)]
            .into_iter()
            .find_map(|(slot, texture)| (is_bound && texture.is_none()).then_some(slot))
    }

    /// Moves the overlay's image and sampler into this texture's bindings.
    pub(super) fn lend_to_overlay(self, resources: &mut BindingResources) {
        let own = BindingIndexSet::between(self as u32, self as u32 + 1);
        resources.retain(|(binding, _)| !own.contains(*binding));
        let overlay = resources.iter_mut().filter(|(it, _)| BindingIndexSet::OVERLAY.contains(*it));
        overlay.zip(self as u32..).for_each(|((binding, _), lent)| *binding = lent);
    }
}

/// A set of binding numbers below 128.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct BindingIndexSet(u128);

impl BindingIndexSet {
    pub const NONE: Self = Self(0);
    /// The uniform that all materials share, and the textures beside it with their samplers.
    pub const SHARED_UNIFORM: Self = Self::between(110, 110);
    pub(super) const FAR_SHADOWS: Self = Self::between(111, 112);
    pub(super) const WEATHER: Self = Self::between(113, 114);
    pub(super) const OVERLAY: Self = Self::between(115, 116);
    /// `StandardMaterial`'s base colour, emissive, metallic-roughness and occlusion textures.
    const BASIC: Self = Self::between(1, 8);
    /// Its normal map and its depth map, which are read only where there are tangents.
    pub const TANGENT_SPACE: Self = Self::between(9, 12);
    const DEPTH_MAP: Self = Self::between(11, 12);
    /// The textures of Bevy's `pbr_*_texture` features.
    const OPTIONAL: Self = Self::between(13, 30);

    pub const fn between(first: u32, last: u32) -> Self {
        Self((2 << last) - (1 << first))
    }

    #[must_use]
    pub fn with(self, more: Self) -> Self {
        Self(self.0 | more.0)
    }

    #[must_use]
    fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub(super) fn contains(self, binding: u32) -> bool {
        binding < u128::BITS && self.0 >> binding & 1 == 1
    }

    /// Whether a shader def makes Bevy's shaders read one of these bindings.
    pub(super) fn are_read_under(self, def: &ShaderDefVal) -> bool {
        let ShaderDefVal::Bool(name, _) = def else { return false };
        let read = match name.as_str() {
            "VERTEX_UVS" => Self::BASIC,
            "PBR_ANISOTROPY_TEXTURE_SUPPORTED"
            | "PBR_MULTI_LAYER_MATERIAL_TEXTURES_SUPPORTED"
            | "PBR_SPECULAR_TEXTURES_SUPPORTED"
            | "PBR_TRANSMISSION_TEXTURES_SUPPORTED" => Self::OPTIONAL,
            _ => return false,
        };
        self.0 & read.0 != 0
    }

    /// Like [`unused_by`](Self::unused_by), for Bevy's own shader on a mesh that may have tangents.
    pub fn unused_by_bevys_shader(material: &StandardMaterial) -> Self {
        let mut unused = Self::unused_by(material);
        // The shader computes anisotropy only where it has UVs and the optional textures, and reads
        // the depth map wherever it has UVs.
        if material.anisotropy_strength > 0.0 {
            unused = unused.without(Self::BASIC.with(Self::OPTIONAL));
        }
        if unused.is_superset_of(Self::BASIC) { unused } else { unused.without(Self::DEPTH_MAP) }
    }

    fn is_superset_of(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    /// The texture bindings that a `StandardMaterial` has no textures for.
    pub fn unused_by(material: &StandardMaterial) -> Self {
        // The optional textures have fields only if the game enables their features, so they are
        // detected by counting the material's dependencies.
        let mut all = 0;
        material.visit_dependencies(&mut |_| all += 1);
        let usual = [
            &material.base_color_texture,
            &material.emissive_texture,
            &material.metallic_roughness_texture,
            &material.occlusion_texture,
            &material.normal_map_texture,
            &material.depth_map,
        ];
        let unused = [
            (Self::BASIC, all == 0),
            (Self::TANGENT_SPACE, material.normal_map_texture.is_none()),
            (Self::OPTIONAL, all == usual.into_iter().flatten().count()),
        ];
        let unused = unused.into_iter().filter(|(_, is_unused)| *is_unused);
        unused.fold(default(), |sum, (bindings, _)| bindings.with(sum))
    }
}
