//! The sea's surface and its far bed: two horizon-sized discs that follow the first viewer.

use bevy::{
    camera::visibility::NoFrustumCulling,
    color::ColorToPacked,
    light::{NotShadowCaster, NotShadowReceiver},
    math::DVec2,
    mesh::{Indices, PrimitiveTopology},
    prelude::*,
};

use super::material::WaterMaterials;
use crate::{
    land::biome::TerrainType,
    scene::{
        UV_PERIOD,
        appearance::TerrainAppearance,
        far_shadow_material::FarShadowMaterial,
        lifecycle::{LodViews, ShownTerrain, TerrainSystems},
        singleton::SingletonEntity,
        visibility::{HiddenWithTerrain, OnTerrainRenderLayers},
    },
};

/// The radius of the sea in metres: past the horizon of any flight within the atmosphere.
const SEA_RADIUS: f32 = 1_000_000.0;
/// The number of rings in the sea's mesh. Each has twice the radius of the last, so that triangles
/// are small and depth is precise near the viewer.
const RINGS: i32 = 11;
/// The number of vertices in each ring of the sea's mesh.
const SPOKES: u32 = 16;

/// Marks the entity of the sea's surface, which exists while the sea is drawn.
#[derive(Component, Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TerrainSea;

/// Marks an opaque disc below all ground, which serves as the sea bed where there are no chunks.
#[derive(Component)]
struct FarSeaBed;

#[derive(Resource)]
struct SeaAssets {
    disc: Handle<Mesh>,
    bed: Handle<StandardMaterial>,
}

pub(super) fn plugin(app: &mut App) {
    let sea = SeaAssets {
        disc: app.world_mut().add_asset(disc()),
        bed: app.world_mut().add_asset(StandardMaterial::default()),
    };
    app.insert_resource(sea).add_systems(PostUpdate, update.in_set(TerrainSystems::Dress));
}

type WithSeaDisc = Or<(With<TerrainSea>, With<FarSeaBed>)>;

/// Gives the far sea bed the ground's material, in the palette's colour for the deepest water.
fn update_bed_material(
    appearance: &Res<TerrainAppearance>,
    terrain: &ShownTerrain,
    bed: &Handle<StandardMaterial>,
    materials: &mut ResMut<Assets<StandardMaterial>>,
) {
    let biomes = &terrain.generator().palette.biomes;
    // The deepest biome is the last in a natural palette, and the first in a colour ramp.
    let deepest =
        biomes.last().filter(|last| last.kind == TerrainType::Water).unwrap_or(&biomes[0]);
    let painted = Srgba::from_u8_array_no_alpha(deepest.color).into();
    let base_color = appearance.water.map_or(painted, |water| water.deep);
    if appearance.is_changed() || materials.get(bed).is_none_or(|old| old.base_color != base_color)
    {
        let ground = appearance.ground.clone().or(TerrainAppearance::default().ground);
        _ = materials.insert(bed, StandardMaterial { base_color, ..ground.unwrap_or_default() });
    }
}

/// Keeps the surface and the far sea bed in existence for as long as the world has a sea, and
/// centres both discs under the first viewer.
fn update(
    (appearance, terrain, viewers): (Res<TerrainAppearance>, Res<ShownTerrain>, Res<LodViews>),
    (sea, water): (Res<SeaAssets>, Res<WaterMaterials>),
    mut materials: ResMut<Assets<StandardMaterial>>,
    (mut surface, mut far_bed): (SingletonEntity<TerrainSea>, SingletonEntity<FarSeaBed>),
    mut discs: Query<(&mut Transform, Has<FarSeaBed>), WithSeaDisc>,
) {
    if appearance.is_changed() || terrain.is_changed() {
        update_bed_material(&appearance, &terrain, &sea.bed, &mut materials);
    }

    // The ripples repeat with this period in metres, so a jump by it does not move them.
    let period = DVec2::splat(UV_PERIOD);
    let centre = viewers.first().map_or(terrain.origin(), |viewer| viewer.position.xz());
    let centre = terrain.to_local((centre / period).round() * period);
    let placed = |is_bed| {
        let height = if is_bed { terrain.height_bounds().min - 1.0 } else { terrain.sea_level() };
        Transform::from_xyz(centre.x, height, centre.y)
    };
    for (mut transform, is_bed) in &mut discs {
        transform.set_if_neq(placed(is_bed));
    }

    let has_sea = appearance.sea && terrain.has_sea();
    let disc = |is_bed| {
        let flags = (OnTerrainRenderLayers, NotShadowCaster, NoFrustumCulling, HiddenWithTerrain);
        (Mesh3d(sea.disc.clone()), placed(is_bed), flags)
    };
    surface.keep(has_sea, || (TerrainSea, disc(false), MeshMaterial3d(water.sea.clone())));
    far_bed.keep(has_sea, || {
        (FarSeaBed, disc(true), FarShadowMaterial(sea.bed.clone()), NotShadowReceiver)
    });
}

/// A horizontal disc whose UVs are in metres.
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
    Mesh::new(PrimitiveTopology::TriangleList, default())
        .with_inserted_indices(Indices::U32((0..RINGS as u32 * SPOKES).flat_map(quad).collect()))
        .with_inserted_attribute(Mesh::ATTRIBUTE_NORMAL, vec![Vec3::Y; points.len()])
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, positions)
        .with_inserted_attribute(Mesh::ATTRIBUTE_UV_0, points)
}
