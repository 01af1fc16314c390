//! The three entities that draw the weather in the air: the backdrop with its stars and cirrus, the
//! clouds, and the falling rain and snow.

use bevy::{
    asset::embedded_asset,
    camera::visibility::NoFrustumCulling,
    light::NotShadowCaster,
    material::{MaterialProperties, labels::ShaderLabel},
    mesh::{
        Indices, MeshVertexAttribute, MeshVertexBufferLayoutRef, PrimitiveTopology, VertexFormat,
    },
    pbr::{self, ExtendedMaterial, MaterialPipeline, MaterialPipelineKey, wireframe::NoWireframe},
    prelude::*,
    render::{
        render_resource::{AsBindGroup, RenderPipelineDescriptor, SpecializedMeshPipelineError},
        renderer::RenderAdapter,
    },
    shader::load_shader_library,
};

use super::{
    cloud_march::{self, CloudMarch},
    maps::WeatherMaps,
    time::ValidWeatherSettings,
};
use crate::scene::{
    FIRST_ATTRIBUTE_ID,
    lifecycle::{ShownTerrain, TerrainSystems},
    material::{TypeErasableMaterial, TypeErasedMaterial},
    pipelines::{WATER_SORT_BIAS, keep_alpha_blending},
    quality::QualityProfile,
    rng::SeededRng,
    shared_uniform::SharedUniformExtension,
    singleton::SingletonEntity,
    sky::SkyBackground,
    texture::placeholder_array,
    visibility::{HiddenWithTerrain, OnTerrainRenderLayers},
};

/// The drops or flakes around a camera in the heaviest precipitation.
const DROPS: u32 = 15_000;
/// Four numbers from which a vertex shader places a vertex. The meshes' positions are all zero, so a
/// game's ray casts and navigation meshes never hit them.
const ATTRIBUTE_SEED: MeshVertexAttribute = MeshVertexAttribute::new(
    "Terrain_WeatherSeed",
    FIRST_ATTRIBUTE_ID + 48,
    VertexFormat::Float32x4,
);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum WeatherPart {
    Backdrop,
    Clouds,
    Precipitation,
}

#[derive(Asset, AsBindGroup, TypePath, Clone, Debug)]
#[bind_group_data(WeatherPart)]
struct PartMaterial {
    /// The target of the clouds' ray march.
    #[texture(0, dimension = "2d_array")]
    #[sampler(1)]
    marched: Handle<Image>,
    part: WeatherPart,
}

impl From<&PartMaterial> for WeatherPart {
    fn from(material: &PartMaterial) -> Self {
        material.part
    }
}

type WeatherMaterial = ExtendedMaterial<PartMaterial, SharedUniformExtension<true>>;

impl TypeErasableMaterial for WeatherMaterial {
    fn adjust(&self, properties: &mut MaterialProperties, world: &World) {
        let file = match self.base.part {
            WeatherPart::Backdrop => "backdrop",
            WeatherPart::Clouds => "clouds",
            WeatherPart::Precipitation => "precipitation",
        };
        let path = format!("embedded://bevy_diamond_square/scene/weather/{file}.wgsl");
        let shader = world.resource::<AssetServer>().load(path);
        let stages = [pbr::MaterialVertexShader.intern(), pbr::MaterialFragmentShader.intern()];
        properties.shaders.extend(stages.map(|stage| (stage, shader.clone())));
        (properties.prepass_enabled, properties.shadows_enabled) = (false, false);
    }
}

impl Material for PartMaterial {
    fn alpha_mode(&self) -> AlphaMode {
        AlphaMode::Blend
    }

    /// Sorts the backdrop before the water, and the rest between the water and the underwater fog.
    fn depth_bias(&self) -> f32 {
        match self.part {
            WeatherPart::Backdrop => 3.0 * WATER_SORT_BIAS,
            WeatherPart::Clouds => 0.8 * WATER_SORT_BIAS,
            WeatherPart::Precipitation => 0.7 * WATER_SORT_BIAS,
        }
    }

    fn specialize(
        _: &MaterialPipeline,
        descriptor: &mut RenderPipelineDescriptor,
        layout: &MeshVertexBufferLayoutRef,
        key: MaterialPipelineKey<Self>,
    ) -> Result<(), SpecializedMeshPipelineError> {
        descriptor.vertex.buffers =
            vec![layout.0.get_layout(&[ATTRIBUTE_SEED.at_shader_location(0)])?];
        descriptor.primitive.cull_mode = None;
        keep_alpha_blending(descriptor, key.mesh_key);
        Ok(())
    }
}

/// Marks the entity of the [`WeatherPart`] with this discriminant.
#[derive(Component)]
#[require(OnTerrainRenderLayers, HiddenWithTerrain, NotShadowCaster, NoFrustumCulling, NoWireframe)]
struct PartEntity<const PART: usize>;

/// The mesh and the material of each [`WeatherPart`].
#[derive(Resource)]
struct PartAssets([(Mesh3d, MeshMaterial3d<TypeErasedMaterial>); 3]);

pub(super) fn plugin(app: &mut App) {
    load_shader_library!(app, "cloud_view.wgsl");
    embedded_asset!(app, "backdrop.wgsl");
    embedded_asset!(app, "clouds.wgsl");
    embedded_asset!(app, "precipitation.wgsl");
    let world = app.world_mut();
    let marched = world.add_asset(Image { asset_usage: default(), ..placeholder_array() });
    let parts = [
        (WeatherPart::Backdrop, full_screen_triangles(1)),
        (WeatherPart::Clouds, full_screen_triangles(2)),
        (WeatherPart::Precipitation, drops()),
    ];
    let assets = parts.map(|(part, mesh)| {
        let base = PartMaterial { marched: marched.clone(), part };
        let material = world.add_asset(WeatherMaterial { base, extension: default() });
        (Mesh3d(world.add_asset(mesh)), MeshMaterial3d(material))
    });
    app.insert_resource(PartAssets(assets))
        .add_systems(PostUpdate, (update, feed_march).chain().in_set(TerrainSystems::Dress));
}

/// Keeps the entities in existence. That of the precipitation exists even in dry weather, so that its
/// pipeline is compiled before the first drop.
fn update(
    (terrain, settings): (Res<ShownTerrain>, Res<ValidWeatherSettings>),
    (maps, assets): (Res<WeatherMaps>, Res<PartAssets>),
    (adapter, mut can_march): (Option<Res<RenderAdapter>>, Local<Option<bool>>),
    mut backdrop: SingletonEntity<PartEntity<0>>,
    mut clouds: SingletonEntity<PartEntity<1>>,
    mut precipitation: SingletonEntity<PartEntity<2>>,
) {
    let (is_ready, parts) = (maps.has_noise() && !terrain.is_empty(), &assets.0);
    backdrop.keep(is_ready, || (PartEntity::<0>, parts[0].clone(), SkyBackground));
    let is_supported = || adapter.is_none_or(|adapter| cloud_march::is_supported(&adapter));
    let has_clouds =
        is_ready && settings.draws_clouds && *can_march.get_or_insert_with(is_supported);
    clouds.keep(has_clouds, || (PartEntity::<1>, parts[1].clone()));
    precipitation.keep(is_ready, || (PartEntity::<2>, parts[2].clone()));
}

/// Gives the ray march its inputs, and a target of the quality's size, which the clouds' material reads.
fn feed_march(
    (maps, assets, profile): (Res<WeatherMaps>, Res<PartAssets>, Res<QualityProfile>),
    (clouds, mut march): (Query<Entity, With<PartEntity<1>>>, ResMut<CloudMarch>),
    (mut images, mut materials): (ResMut<Assets<Image>>, ResMut<Assets<TypeErasedMaterial>>),
) {
    (march.composite, march.billows) = (clouds.iter().next(), maps.billows.clone());
    let is_stale = images.get(&march.target).is_none_or(|old| old.size() != profile.cloud_rays);
    if is_stale && march.composite.is_some() {
        march.target = images.add(cloud_march::target(profile.cloud_rays));
        let base = PartMaterial { marched: march.target.clone(), part: WeatherPart::Clouds };
        let material = WeatherMaterial { base, extension: default() };
        _ = materials.insert(&assets.0[WeatherPart::Clouds as usize].1, material.into());
    }
}

fn mesh(seeds: Vec<Vec4>, indices: Vec<u32>) -> Mesh {
    Mesh::new(PrimitiveTopology::TriangleList, default())
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, vec![Vec3::ZERO; seeds.len()])
        .with_inserted_attribute(ATTRIBUTE_SEED, seeds)
        .with_inserted_indices(Indices::U32(indices))
}

/// Triangles whose seeds have their corners in clip space, and in Z their number, highest first.
fn full_screen_triangles(count: u32) -> Mesh {
    let corners = [vec2(-1.0, -1.0), vec2(3.0, -1.0), vec2(-1.0, 3.0)];
    let triangle = |number: u32| corners.map(|corner| vec4(corner.x, corner.y, number as f32, 0.0));
    mesh((0..count).rev().flat_map(triangle).collect(), (0..3 * count).collect())
}

/// A quad for each drop, with the seeds that `precipitation.wgsl` describes.
fn drops() -> Mesh {
    let mut rng = SeededRng::new(0);
    let seeds = (0..DROPS).flat_map(|number| {
        let position = Vec3::from([(); 3].map(|()| rng.between(0.0..1.0)));
        [0, 1, 2, 3].map(|corner| position.extend((4 * number + corner) as f32))
    });
    let indices =
        (0..DROPS).flat_map(|number| [0, 1, 3, 0, 3, 2].map(|corner| 4 * number + corner));
    mesh(seeds.collect(), indices.collect())
}
