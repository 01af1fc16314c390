//! The material of all water surfaces.

use bevy::{
    asset::embedded_asset,
    mesh::MeshVertexBufferLayoutRef,
    pbr::{ExtendedMaterial, MaterialPipeline, MaterialPipelineKey, MeshPipelineKey},
    prelude::*,
    render::render_resource::{
        AsBindGroup, FrontFace, RenderPipelineDescriptor, ShaderType, SpecializedMeshPipelineError,
    },
    shader::load_shader_library,
};

use super::{
    land_map::{self, LandClipmaps, MAX_MAPS},
    mesh::{ATTRIBUTE_DRIFT, ATTRIBUTE_FLOW, ATTRIBUTE_RIBBON},
    ripples,
};
use crate::{
    land::biome::{Biome, Factor, Palette, Rule, Shading},
    scene::{
        appearance::TerrainAppearance,
        lifecycle::{ShownTerrain, TerrainSystems},
        material::{ExtendableSurface, TypeErasableMaterial, TypeErasedMaterial, update_material},
        pipelines::{WATER_SORT_BIAS, define, keep_alpha_blending},
        quality::QualityProfile,
        shared_uniform::SharedUniformExtension,
    },
    terrain::Terrain,
};

const SHADER: &str = "embedded://bevy_diamond_square/scene/water/surface.wgsl";

/// The factor by which the stride of a reflection's ray march grows, if all its steps are over land.
const REFLECTION_SPAN: f32 = 600.0;
/// The linear colours of shallow and deep water, for a palette without water biomes.
const DEFAULT_COLORS: [Vec3; 2] = [Vec3::new(0.04, 0.17, 0.17), Vec3::new(0.004, 0.03, 0.065)];
/// The metres in which water of the palette's colours absorbs all but 1/e of the light.
const CLARITY: f32 = 7.0;
/// The largest opacity over a bed that the palette has coloured already, which lets swimmers show,
/// and over any other bed.
const PAINTED_OPACITY: f32 = 0.5;
const UNPAINTED_OPACITY: f32 = 0.85;

#[derive(Asset, AsBindGroup, TypePath, Clone, Debug)]
struct WaterMaterial {
    #[uniform(0)]
    params: WaterUniform,
    #[texture(1)]
    #[sampler(2)]
    ripples: Handle<Image>,
    #[texture(3, dimension = "2d_array")]
    #[sampler(4)]
    land_maps: Handle<Image>,
    /// The depth bias, which sets the material's place in the transparent draw order.
    sort_bias: f32,
}

#[derive(ShaderType, Clone, Debug, Default, PartialEq)]
struct WaterUniform {
    /// For each land map: its centre (XY) and its size (ZW) in metres, or zero if it is unused.
    maps: [Vec4; MAX_MAPS],
    shallow: Vec3,
    sea_level: f32,
    deep: Vec3,
    /// The metres in which water absorbs all but 1/e of the light.
    clarity: f32,
    /// The largest fraction of the bed that inland water (X) and the sea (Y) hide from near by.
    max_opacity: Vec2,
    /// The steps of the reflection's ray march (X), and the ratio of each step's distance to the one
    /// before (Y).
    reflection_march: Vec2,
    /// 1 for the flat facets of a low-poly world, or else 0.
    is_faceted: u32,
}

/// The materials of inland water and of the sea. Inland water is drawn first and writes depth,
/// which hides the sea under a river's mouth. Spray is sorted as any transparent mesh is.
#[derive(Resource)]
pub(super) struct WaterMaterials {
    pub inland: Handle<TypeErasedMaterial>,
    pub sea: Handle<TypeErasedMaterial>,
    pub spray: Handle<TypeErasedMaterial>,
}

/// The water's material, which can read the far shadows for each pixel.
type ShadedWaterMaterial = ExtendedMaterial<WaterMaterial, SharedUniformExtension<true>>;

impl TypeErasableMaterial for ShadedWaterMaterial {
    const MAIN_PASS_SHADER: Option<&str> = Some(SHADER);

    fn surface(&self) -> Option<ExtendableSurface> {
        Some(ExtendableSurface::Water)
    }
}

impl Material for WaterMaterial {
    fn alpha_mode(&self) -> AlphaMode {
        AlphaMode::Blend
    }

    fn depth_bias(&self) -> f32 {
        self.sort_bias
    }

    fn specialize(
        _: &MaterialPipeline,
        descriptor: &mut RenderPipelineDescriptor,
        layout: &MeshVertexBufferLayoutRef,
        key: MaterialPipelineKey<Self>,
    ) -> Result<(), SpecializedMeshPipelineError> {
        let mut attributes =
            vec![Mesh::ATTRIBUTE_POSITION, Mesh::ATTRIBUTE_NORMAL, Mesh::ATTRIBUTE_UV_0];
        if layout.0.contains(ATTRIBUTE_RIBBON) {
            let is_spray = layout.0.contains(ATTRIBUTE_DRIFT);
            attributes.extend([
                if is_spray { ATTRIBUTE_DRIFT } else { ATTRIBUTE_FLOW },
                ATTRIBUTE_RIBBON,
            ]);
            define(descriptor, "INLAND");
            if let Some(depth) = &mut descriptor.depth_stencil {
                depth.depth_write_enabled = Some(!is_spray);
            }
        }
        let located = (0..).zip(attributes).map(|(i, attribute)| attribute.at_shader_location(i));
        let attributes: Vec<_> = located.collect();
        descriptor.vertex.buffers = vec![layout.0.get_layout(&attributes)?];
        descriptor.primitive.cull_mode = None;
        // A mirror camera flips the winding, and would mistake the surface for its underside.
        if key.mesh_key.contains(MeshPipelineKey::INVERT_CULLING) {
            descriptor.primitive.front_face = FrontFace::Cw;
        }
        keep_alpha_blending(descriptor, key.mesh_key);
        Ok(())
    }
}

pub(super) fn plugin(app: &mut App) {
    load_shader_library!(app, "bindings.wgsl");
    load_shader_library!(app, "land.wgsl");
    load_shader_library!(app, "waves.wgsl");
    load_shader_library!(app, "daylight.wgsl");
    load_shader_library!(app, "io.wgsl");
    load_shader_library!(app, "shading.wgsl");
    embedded_asset!(app, "surface.wgsl");
    app.add_systems(PostUpdate, update.after(land_map::update).in_set(TerrainSystems::Dress));

    let world = app.world_mut();
    let (ripples, land_maps) =
        (world.add_asset(ripples::image()), world.resource::<LandClipmaps>().array.clone());
    let [inland, sea, spray] = [2.0 * WATER_SORT_BIAS, WATER_SORT_BIAS, 0.0].map(|sort_bias| {
        let (ripples, land_maps) = (ripples.clone(), land_maps.clone());
        let base = WaterMaterial { params: default(), ripples, land_maps, sort_bias };
        world.add_asset(ShadedWaterMaterial { base, extension: default() })
    });
    world.insert_resource(WaterMaterials { inland, sea, spray });
}

/// The linear colours of shallow and deep water, from the palette's last two biomes that have a
/// water depth rule. `None` if there is no such biome.
fn painted_colors(palette: &Palette) -> Option<[Vec3; 2]> {
    let is_by_depth =
        |rule: &Rule| rule.factor == Factor::WaterDepth && rule.to > rule.from.max(0.0);
    let is_bed = |biome: &&Biome| biome.rules.iter().any(is_by_depth);
    let mut beds = palette.biomes.iter().rev().filter(is_bed).map(Biome::linear_color);
    let deep = beds.next()?;
    Some([beds.next().unwrap_or(deep), deep].map(Vec3::from))
}

/// The linear colours of shallow and deep water.
pub(super) fn water_colors(terrain: &Terrain, appearance: &TerrainAppearance) -> [Vec3; 2] {
    let chosen =
        appearance.water.map(|it| [it.shallow, it.deep].map(|it| it.to_linear().to_vec3()));
    chosen.or_else(|| painted_colors(&terrain.generator().palette)).unwrap_or(DEFAULT_COLORS)
}

fn update(
    (terrain, maps, profile): (Res<ShownTerrain>, Res<LandClipmaps>, Res<QualityProfile>),
    (handles, appearance): (Res<WaterMaterials>, Res<TerrainAppearance>),
    mut materials: ResMut<Assets<TypeErasedMaterial>>,
) {
    let [shallow, deep] = water_colors(&terrain, &appearance);
    let steps = profile.reflection_steps as f32;
    let params = WaterUniform {
        maps: maps.bounds(&terrain),
        shallow,
        sea_level: terrain.sea_level(),
        deep,
        // Light crosses the water twice.
        clarity: appearance.water.map_or(CLARITY, |water| 2.0 * water.clarity.max(0.01)),
        max_opacity: match (appearance.water, painted_colors(&terrain.generator().palette)) {
            (Some(_), _) => Vec2::ONE,
            (None, Some(_)) => Vec2::splat(PAINTED_OPACITY),
            (None, None) => vec2(UNPAINTED_OPACITY, PAINTED_OPACITY),
        },
        reflection_march: vec2(steps, REFLECTION_SPAN.powf(1.0 / (steps - 1.0))),
        is_faceted: (terrain.generator().shading == Shading::Flat).into(),
    };
    for handle in [&handles.inland, &handles.sea, &handles.spray] {
        update_material(&mut materials, handle, |ShadedWaterMaterial { base: old, .. }| {
            let is_stale = old.params != params || old.land_maps != maps.array;
            let (params, land_maps) = (params.clone(), maps.array.clone());
            let base = is_stale.then(|| WaterMaterial { params, land_maps, ..old.clone() })?;
            Some(ShadedWaterMaterial { base, extension: default() })
        });
    }
}
