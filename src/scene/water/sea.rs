//! The sea.

use bevy::{
    camera::visibility::NoFrustumCulling,
    color::ColorToPacked,
    light::{NotShadowCaster, NotShadowReceiver},
    math::DVec2,
    prelude::*,
};

use super::material::WaterMaterials;
use crate::{
    land::biome::TerrainType,
    scene::{
        UV_PERIOD,
        appearance::TerrainAppearance,
        hiding::{OnTerrainLayers, PartOfLand},
        lifecycle::{ShownTerrain, TerrainSystems, Viewers},
        material::{ErasedMaterial, update_material},
        singleton::SingletonEntity,
    },
};

/// The radius of the sea in metres: past the horizon of any flight within the atmosphere.
const SEA_RADIUS: f32 = 1_000_000.0;
/// Rings of the sea's mesh, each twice as wide as the last, so that depth is precise near a viewer.
const RINGS: i32 = 11;
const SPOKES: u32 = 16;

/// The entity of the sea's surface, while there is one.
#[derive(Component, Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TerrainSea;

/// An opaque sheet under all ground, which is the sea's bed wherever there are no chunks.
#[derive(Component)]
struct Abyss;

#[derive(Resource)]
struct Sea {
    disc: Handle<Mesh>,
    bed: Handle<ErasedMaterial>,
}

pub(super) fn plugin(app: &mut App) {
    let sea = Sea {
        disc: app.world_mut().add_asset(disc()),
        bed: app.world_mut().add_asset(StandardMaterial::default()),
    };
    let is_restyled =
        resource_changed::<TerrainAppearance>.or_eager(resource_changed::<ShownTerrain>);
    app.insert_resource(sea).add_systems(
        PostUpdate,
        (paint_bed.run_if(is_restyled), keep_sheets, place_sea)
            .chain()
            .in_set(TerrainSystems::Dress),
    );
}

type Sheets = Or<(With<TerrainSea>, With<Abyss>)>;

fn paint_bed(
    appearance: Res<TerrainAppearance>,
    terrain: Res<ShownTerrain>,
    sea: Res<Sea>,
    mut materials: ResMut<Assets<ErasedMaterial>>,
) {
    let biomes = &terrain.generator().palette.biomes;
    // A natural palette paints the deeps last, and a ramp starts from them.
    let deepest =
        biomes.last().filter(|last| last.kind == TerrainType::Water).unwrap_or(&biomes[0]);
    let base_color = Srgba::from_u8_array_no_alpha(deepest.color).into();
    update_material(&mut materials, &sea.bed, |old: &StandardMaterial| {
        (appearance.is_changed() || old.base_color != base_color).then(|| {
            let ground = appearance.ground.clone().or(TerrainAppearance::default().ground);
            StandardMaterial { base_color, ..ground.unwrap_or_default() }
        })
    });
}

/// Keeps the surface and the far sea bed in existence for as long as the world has a sea.
fn keep_sheets(
    (appearance, terrain): (Res<TerrainAppearance>, Res<ShownTerrain>),
    (sea, materials): (Res<Sea>, Res<WaterMaterials>),
    (mut surface, mut abyss): (SingletonEntity<TerrainSea>, SingletonEntity<Abyss>),
) {
    let has_sea = appearance.sea && terrain.has_sea();
    let sheet = || {
        (Mesh3d(sea.disc.clone()), OnTerrainLayers, NotShadowCaster, NoFrustumCulling, PartOfLand)
    };
    surface.keep(has_sea, || (TerrainSea, sheet(), MeshMaterial3d(materials.sea.clone())));
    abyss.keep(has_sea, || (Abyss, sheet(), NotShadowReceiver, MeshMaterial3d(sea.bed.clone())));
}

/// Keeps the sea under the first viewer.
fn place_sea(
    terrain: Res<ShownTerrain>,
    viewers: Res<Viewers>,
    mut sheets: Query<(&mut Transform, Has<Abyss>), Sheets>,
) {
    // The ripples repeat after this many metres, so the sheet can jump without their moving.
    let period = DVec2::splat(UV_PERIOD);
    let middle = viewers.first().map_or(terrain.origin(), |viewer| viewer.position.xz());
    let middle = terrain.to_local((middle / period).round() * period);
    for (mut transform, is_abyss) in &mut sheets {
        let height = if is_abyss { terrain.height_bounds().min - 1.0 } else { terrain.sea_level() };
        transform.set_if_neq(Transform::from_xyz(middle.x, height, middle.y));
    }
}

/// A level disc whose UVs count metres.
fn disc() -> Mesh {
    let ring = |index: i32| {
        let radius = if index == 0 { 0.0 } else { SEA_RADIUS * 2f32.powi(index - RINGS) };
        let spokes = (0..SPOKES).map(|spoke| spoke as f32 / SPOKES as f32 * std::f32::consts::TAU);
        spokes.map(move |angle| Vec2::from_angle(angle) * radius)
    };
    let points: Vec<Vec2> = (0..=RINGS).flat_map(ring).collect();
    let quad = |inner: u32| {
        let next = inner - inner % SPOKES + (inner + 1) % SPOKES;
        [inner, next, inner + SPOKES, next, next + SPOKES, inner + SPOKES]
    };
    let positions: Vec<Vec3> = points.iter().map(|point| point.extend(0.0).xzy()).collect();
    Mesh::new(bevy::mesh::PrimitiveTopology::TriangleList, default())
        .with_inserted_indices(bevy::mesh::Indices::U32(
            (0..RINGS as u32 * SPOKES).flat_map(quad).collect(),
        ))
        .with_inserted_attribute(Mesh::ATTRIBUTE_NORMAL, vec![Vec3::Y; points.len()])
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, positions)
        .with_inserted_attribute(Mesh::ATTRIBUTE_UV_0, points)
}
