//! Pathfinding: the terrain bakes a navmesh tile by tile, and Landmass steers agents across it,
//! between the trees. Click to raise a mound in their way, and right-click to open a pit. Only the
//! tiles near an edit are baked again.

use std::sync::Arc;

use bevy::{ecs::system::SystemParam, mesh::PrimitiveTopology, prelude::*};
use bevy_diamond_square::{
    Coverage, Footprint, PlantQuality, TerrainEdited, TerrainPlants, TerrainSurface, Walkability,
    prelude::*,
};
use bevy_landmass::{NavMeshHandle, PointSampleDistance3d, TargetReachedCondition, prelude::*};

/// The cells along a side of a tile.
const TILE: u32 = 32;
/// The number of tiles along X and Z.
const TILES: UVec2 = uvec2(6, 4);
/// The agents walk back and forth between this X and its negative, in metres.
const TURN: f32 = 70.0;
const RADIUS: f32 = 0.6;
/// The agents' speed, in metres a second.
const SPEED: f32 = 9.0;

/// One tile of the navmesh. Its entity is a Landmass island, and draws the tile's polygons.
#[derive(Component)]
struct NavmeshTile(SampleWindow);

fn main() {
    let coverage = Coverage::Around { view_distance: 300.0 };
    let plants = TerrainPlants::default().with_quality(PlantQuality::Low).with_distance(300.0);
    App::new()
        .add_plugins((DefaultPlugins, TerrainPlugin::default(), TerrainPlantsPlugin::default()))
        .add_plugins(Landmass3dPlugin::default())
        .insert_resource(TerrainGenerator::from_preset(Preset::Hills))
        .insert_resource(
            TerrainStreaming::default().with_coverage(coverage).with_chunks_per_frame(128),
        )
        .insert_resource(plants)
        .add_observer(set_up)
        .add_observer(rebake)
        .add_observer(|_: On<TerrainReady>| info!("the land is ready"))
        .add_systems(FixedUpdate, walk)
        .run();
}

fn rules() -> Walkability {
    Walkability::default().with_agent_radius(RADIUS)
}

/// The middle of a forest's edge that no water or cliff divides.
fn find_site(terrain: &Terrain) -> Option<Vec3> {
    let site = terrain.find_nearest(Vec2::ZERO, 5000.0, 40.0, |middle| {
        let at = |x: f32, z: f32| terrain.ground_at(middle.position.xz() + vec2(x, z));
        let is_easy = |ground: Ground| ground.water_depth == 0.0 && ground.slope < 25.0;
        let is_open = |z| (-40..=40).all(|x| at(2.0 * x as f32, z).is_some_and(is_easy));
        middle.terrain_type == TerrainType::Plains
            && at(0.0, -40.0).is_some_and(|ground| ground.terrain_type == TerrainType::Forest)
            && [-24.0, 0.0, 24.0].into_iter().all(is_open)
    });
    site.map(|ground| ground.position)
}

fn set_up(
    _: On<TerrainStarted>,
    (mut terrain, surface): (ResMut<Terrain>, Single<Entity, With<TerrainSurface>>),
    (mut baker, mut materials): (TileBaker, ResMut<Assets<StandardMaterial>>),
    mut commands: Commands,
) -> Result {
    let site = find_site(&terrain).ok_or("this world has no gentle forest edge")?;
    let middle = terrain.to_world(site.xz());
    terrain.set_origin(middle);
    let focus = Vec3::Y * site.y;
    let view = Transform::from_translation(focus + vec3(0.0, 110.0, 90.0));
    commands.spawn((Camera3d::default(), view.looking_at(focus, Vec3::Y)));
    let sun = Transform::default().looking_to(vec3(1.0, -0.8, -0.6), Vec3::Y);
    commands.spawn((DirectionalLight::default(), sun));
    commands.spawn(Text::new("Click: a mound   Right-click: a pit"));
    commands.entity(*surface).observe(edit);

    // The search for the navmesh is wide, so that an agent still finds it after a mound is raised.
    let mut options = ArchipelagoOptions::from_agent_radius(RADIUS);
    options.point_sample_distance = PointSampleDistance3d {
        horizontal_distance: 8.0,
        distance_above: 12.0,
        distance_below: 12.0,
        ..PointSampleDistance3d::from_agent_radius(RADIUS)
    };
    let archipelago = commands.spawn(Archipelago3d::new(options)).id();

    let blue = Color::srgb(0.3, 0.6, 1.0);
    let lines = MeshMaterial3d(materials.add(StandardMaterial { unlit: true, ..blue.into() }));
    let first = (middle / terrain.cell_size()).as_i64vec2() - (TILES * TILE / 2).as_i64vec2();
    let tiles = (0..TILES.element_product()).map(|index| {
        let corner = first + (uvec2(index % TILES.x, index / TILES.x) * TILE).as_i64vec2();
        // Neighbours share the samples on their border, where Landmass links them.
        let window = SampleWindow::new(TILE + 1, TILE + 1).at(corner.x, corner.y);
        let island = (Island, ArchipelagoRef3d::new(archipelago));
        (commands.spawn((NavmeshTile(window), island, lines.clone())).id(), window)
    });
    let tiles: Vec<_> = tiles.collect();
    baker.bake(&mut commands, &terrain, &tiles)?;

    let appearance = (
        Mesh3d(baker.meshes.add(Capsule3d::new(RADIUS, 3.0))),
        MeshMaterial3d(materials.add(Color::srgb(0.9, 0.25, 0.1))),
    );
    for row in -6..=6 {
        let start = on_ground(&terrain, vec3(-TURN, site.y, 4.0 * row as f32));
        let agent = Agent3dBundle {
            agent: default(),
            archipelago_ref: ArchipelagoRef3d::new(archipelago),
            settings: AgentSettings { radius: RADIUS, desired_speed: SPEED, max_speed: SPEED },
        };
        commands.spawn((
            agent,
            AgentTarget3d::Point(on_ground(&terrain, start.with_x(TURN))),
            TargetReachedCondition::Distance(Some(4.0)),
            appearance.clone(),
            Transform::from_translation(start),
        ));
    }
    Ok(())
}

/// The assets that a tile is baked into.
#[derive(SystemParam)]
struct TileBaker<'w> {
    navmeshes: ResMut<'w, Assets<NavMesh3d>>,
    meshes: ResMut<'w, Assets<Mesh>>,
}

impl TileBaker<'_> {
    fn bake(
        &mut self,
        commands: &mut Commands,
        terrain: &Terrain,
        tiles: &[(Entity, SampleWindow)],
    ) -> Result {
        for &(entity, window) in tiles {
            let baked = terrain.bake_navmesh(window, &rules())?;
            let mut tile = commands.entity(entity);
            let edges = baked.polygons.iter().flat_map(|polygon| {
                (0..polygon.len()).flat_map(|at| [polygon[at], polygon[(at + 1) % polygon.len()]])
            });
            let lines: Vec<_> = edges.map(|at| baked.positions[at] + 0.3 * Vec3::Y).collect();
            if lines.is_empty() {
                tile.remove::<Mesh3d>();
            } else {
                let overlay = Mesh::new(PrimitiveTopology::LineList, default())
                    .with_inserted_attribute(Mesh::ATTRIBUTE_NORMAL, vec![Vec3::Y; lines.len()])
                    .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, lines);
                tile.insert(Mesh3d(self.meshes.add(overlay)));
            }

            let navmesh = NavigationMesh3d {
                polygon_type_indices: vec![0; baked.polygons.len()],
                vertices: baked.positions,
                polygons: baked.polygons,
                height_mesh: None,
            };
            let navmesh = self.navmeshes.add(NavMesh3d { nav_mesh: Arc::new(navmesh.validate()?) });
            let corner = terrain.to_local(baked.origin).extend(0.0).xzy();
            tile.insert((NavMeshHandle(navmesh), Transform::from_translation(corner)));
        }
        info!("baked {} of {} tiles", tiles.len(), TILES.element_product());
        Ok(())
    }
}

fn rebake(
    edited: On<TerrainEdited>,
    (terrain, tiles): (Res<Terrain>, Query<(Entity, &NavmeshTile)>),
    (mut baker, mut commands): (TileBaker, Commands),
) -> Result {
    let is_touched = edited.touches_navmesh(&rules());
    let tiles = tiles.iter().map(|(entity, tile)| (entity, tile.0));
    let stale: Vec<_> = tiles.filter(|&(_, window)| is_touched(window)).collect();
    baker.bake(&mut commands, &terrain, &stale)
}

fn on_ground(terrain: &Terrain, point: Vec3) -> Vec3 {
    point.with_y(terrain.height_at(point.xz()).unwrap_or(point.y))
}

type AgentQueryData<'a> = (&'a mut Transform, &'a mut Velocity3d, &'a mut AgentTarget3d);

fn walk(
    (time, terrain): (Res<Time>, Res<Terrain>),
    mut agents: Query<(AgentQueryData, &AgentDesiredVelocity3d, &AgentState)>,
) {
    for ((mut transform, mut velocity, mut target), wanted, state) in &mut agents {
        if let (AgentState::ReachedTarget, AgentTarget3d::Point(goal)) = (state, &mut *target) {
            info!("an agent has crossed");
            *goal = on_ground(&terrain, goal.with_x(-goal.x));
        }
        velocity.velocity = wanted.velocity();
        let next = transform.translation + velocity.velocity * time.delta_secs();
        transform.translation = on_ground(&terrain, next);
    }
}

fn edit(press: On<Pointer<Press>>, mut terrain: ResMut<Terrain>) -> Result {
    let Some(place) = press.hit.position.map(|point| terrain.to_world(point.xz())) else {
        return Ok(());
    };
    Ok(terrain.edit(match press.button {
        PointerButton::Primary => Edit::Raise { brush: Brush::new(place, 8.0), amount: 8.0 },
        _ => Edit::Hole { footprint: Footprint::circle(place, 6.0) },
    })?)
}
