//! The material of all water surfaces.

use bevy::{
    asset::embedded_asset,
    mesh::MeshVertexBufferLayoutRef,
    pbr::{MaterialPipeline, MaterialPipelineKey, MeshPipelineKey},
    prelude::*,
    render::render_resource::{
        AsBindGroup, FrontFace, RenderPipelineDescriptor, ShaderType, SpecializedMeshPipelineError,
    },
    shader::{ShaderRef, load_shader_library},
};

use super::{
    land_map::{LandMaps, MAX_MAPS, Mapping},
    mesh::{ATTRIBUTE_STREAM, ATTRIBUTE_THREAD},
    ripples,
};
use crate::{
    land::biome::{Biome, Factor, Palette},
    scene::{
        lifecycle::{ShownTerrain, TerrainSystems},
        pipelines::{blend_in_order, define},
    },
    terrain::Terrain,
};

const SHADER: &str = "embedded://bevy_diamond_square/scene/water/surface.wgsl";

/// Puts water before all other transparent things. Bevy sorts those by their middles, which says nothing
/// of a sheet that reaches the horizon, and what a game draws is mostly above it.
pub(super) const DRAWN_FIRST: f32 = -1e9;
/// The linear colours of shallow and of deep water, for a palette that has none.
const USUAL_COLORS: [Vec3; 2] = [Vec3::new(0.04, 0.17, 0.17), Vec3::new(0.004, 0.03, 0.065)];

#[derive(Asset, AsBindGroup, TypePath, Clone, Debug)]
pub(super) struct WaterMaterial {
    #[uniform(0)]
    setting: Setting,
    #[texture(1)]
    #[sampler(2)]
    ripples: Handle<Image>,
    #[texture(3, dimension = "2d_array")]
    #[sampler(4)]
    land_maps: Handle<Image>,
    /// Its place among transparent things.
    order: f32,
}

#[derive(ShaderType, Clone, Debug, Default, PartialEq)]
struct Setting {
    maps: [Vec4; MAX_MAPS],
    shallow: Vec3,
    sea_level: f32,
    deep: Vec3,
    /// Whether the palette colours the bed by its depth.
    has_painted_bed: u32,
}

/// Inland water goes first and writes its depth, which hides the sea under a river's mouth.
#[derive(Resource)]
pub(super) struct WaterMaterials {
    pub inland: Handle<WaterMaterial>,
    pub sea: Handle<WaterMaterial>,
}

impl Material for WaterMaterial {
    fn vertex_shader() -> ShaderRef {
        SHADER.into()
    }

    fn fragment_shader() -> ShaderRef {
        SHADER.into()
    }

    fn alpha_mode(&self) -> AlphaMode {
        AlphaMode::Blend
    }

    fn depth_bias(&self) -> f32 {
        self.order
    }

    fn enable_prepass() -> bool {
        false
    }

    fn enable_shadows() -> bool {
        false
    }

    fn specialize(
        _: &MaterialPipeline,
        descriptor: &mut RenderPipelineDescriptor,
        layout: &MeshVertexBufferLayoutRef,
        key: MaterialPipelineKey<Self>,
    ) -> Result<(), SpecializedMeshPipelineError> {
        let mut attributes =
            vec![Mesh::ATTRIBUTE_POSITION, Mesh::ATTRIBUTE_NORMAL, Mesh::ATTRIBUTE_UV_0];
        if layout.0.contains(ATTRIBUTE_STREAM) {
            attributes.extend([ATTRIBUTE_STREAM, ATTRIBUTE_THREAD]);
            define(descriptor, "INLAND");
            descriptor
                .depth_stencil
                .iter_mut()
                .for_each(|depth| depth.depth_write_enabled = Some(true));
        }
        let attributes: Vec<_> = attributes
            .iter()
            .zip(0..)
            .map(|(attribute, place)| attribute.at_shader_location(place))
            .collect();
        descriptor.vertex.buffers = vec![layout.0.get_layout(&attributes)?];
        descriptor.primitive.cull_mode = None;
        // A mirror's camera turns each triangle round, and would take the surface for its underside.
        if key.mesh_key.contains(MeshPipelineKey::INVERT_CULLING) {
            descriptor.primitive.front_face = FrontFace::Cw;
        }
        blend_in_order(descriptor, key.mesh_key);
        Ok(())
    }
}

pub(super) fn plugin(app: &mut App) {
    load_shader_library!(app, "bindings.wgsl");
    load_shader_library!(app, "land.wgsl");
    load_shader_library!(app, "waves.wgsl");
    load_shader_library!(app, "daylight.wgsl");
    embedded_asset!(app, "surface.wgsl");
    app.add_plugins(MaterialPlugin::<WaterMaterial>::default())
        .add_systems(PostUpdate, update.after(Mapping).in_set(TerrainSystems::Dress));

    let world = app.world_mut();
    let (ripples, land_maps) =
        (world.add_asset(ripples::image()), world.resource::<LandMaps>().array.clone());
    let material = WaterMaterial { setting: default(), ripples, land_maps, order: DRAWN_FIRST };
    let inland = world.add_asset(WaterMaterial { order: 2.0 * DRAWN_FIRST, ..material.clone() });
    let sea = world.add_asset(material);
    world.insert_resource(WaterMaterials { inland, sea });
}

/// The linear colours of shallow and of deep water, if a palette paints its bed by depth.
fn painted_colors(palette: &Palette) -> Option<[Vec3; 2]> {
    let is_by_depth = |biome: &&Biome| {
        biome
            .rules
            .iter()
            .any(|rule| rule.factor == Factor::WaterDepth && rule.to > rule.from.max(0.0))
    };
    let mut beds = palette.biomes.iter().rev().filter(is_by_depth).map(Biome::linear_color);
    let deep = beds.next()?;
    Some([beds.next().unwrap_or(deep), deep].map(Vec3::from))
}

/// The linear colours of shallow and of deep water.
pub(super) fn colors(terrain: &Terrain) -> [Vec3; 2] {
    painted_colors(&terrain.generator().palette).unwrap_or(USUAL_COLORS)
}

fn update(
    (terrain, maps): (Res<ShownTerrain>, Res<LandMaps>),
    handles: Res<WaterMaterials>,
    mut materials: ResMut<Assets<WaterMaterial>>,
) {
    let [shallow, deep] = colors(&terrain);
    let setting = Setting {
        maps: maps.places(&terrain),
        shallow,
        sea_level: terrain.sea_level(),
        deep,
        has_painted_bed: painted_colors(&terrain.generator().palette).is_some().into(),
    };
    for handle in [&handles.inland, &handles.sea] {
        let is_stale = |material: &WaterMaterial| {
            material.setting != setting || material.land_maps != maps.array
        };
        if materials.get(handle).is_some_and(is_stale)
            && let Some(mut material) = materials.get_mut(handle)
        {
            (material.setting, material.land_maps) = (setting.clone(), maps.array.clone());
        }
    }
}
