//! Pathfinding: Recast bakes a navmesh from the ground's triangles, and Landmass steers agents
//! across it. Click to raise a mound in their way, and right-click to open a pit.

use bevy::{mesh::PrimitiveTopology, prelude::*};
use bevy_diamond_square::{
    Coverage, Footprint, GroundMesh, Job, TerrainSurface, Triangulation, prelude::*,
};
use bevy_landmass::{PointSampleDistance3d, TargetReachedCondition, prelude::*};
use bevy_rerecast::{
    prelude::*,
    rerecast::{AreaType, TriMesh},
};
use landmass_rerecast::{Island3dBundle, LandmassRerecastPlugin, NavMeshHandle3d};

/// The region of the terrain that the navmesh covers.
const AREA: SampleWindow = SampleWindow::new(129, 97).at(-64, -48);
const RADIUS: f32 = 0.8;
/// The agents' speed, in metres a second.
const SPEED: f32 = 9.0;

/// The ground mesh that was last given to Recast, kept to detect when edits have made it stale.
#[derive(Resource, Default)]
struct BakedGround(Option<GroundMesh>);

/// Marks the entity that draws the navmesh over the ground.
#[derive(Component)]
struct NavmeshOverlay;

fn main() {
    // The land is kept smooth, because Recast can fail on ground speckled with steep spots.
    let land = TerrainGenerator::from_seed(5)
        .with_feature_size(64)
        .with_roughness(0.35)
        .with_height_scale(5.0)
        .with_sea_level(-2.15);
    App::new()
        .add_plugins((DefaultPlugins, TerrainPlugin::default()))
        .add_plugins((
            NavmeshPlugins::default(),
            Landmass3dPlugin::default(),
            LandmassRerecastPlugin::default(),
        ))
        .set_navmesh_backend(navmesh_input)
        .insert_resource(land.with_palette(Palette::bands()))
        .insert_resource(
            TerrainStreaming::default()
                .with_coverage(Coverage::Around { view_distance: 200.0 })
                .with_chunks_per_frame(128),
        )
        .init_resource::<BakedGround>()
        .add_systems(Startup, set_up)
        .add_systems(Update, (rebake_if_stale, walk))
        .add_observer(show_navmesh)
        .run();
}

fn settings() -> NavmeshSettings {
    NavmeshSettings {
        walkable_slope_angle: 35f32.to_radians(),
        cell_size_fraction: 2.0,
        ..NavmeshSettings::from_agent_3d(RADIUS, 2.0)
    }
}

/// Builds the triangle mesh that Recast bakes. Add the triangles of your own buildings here.
fn navmesh_input(
    _: In<NavmeshSettings>,
    terrain: Res<Terrain>,
    mut baked: ResMut<BakedGround>,
) -> TriMesh {
    let wadeable = Triangulation::within(0.1).with_max_water_depth(0.6);
    baked.0 = terrain.triangulate(AREA, &wadeable, &Job::default()).ok();
    let Some(ground) = &baked.0 else { return default() };
    let corner = terrain.to_local(ground.origin).extend(0.0).xzy();
    TriMesh {
        vertices: ground.positions.iter().map(|position| (corner + position).into()).collect(),
        indices: ground.triangles.iter().copied().map(UVec3::from).collect(),
        area_types: vec![AreaType::NOT_WALKABLE; ground.triangles.len()],
    }
}

fn rebake_if_stale(
    terrain: Res<Terrain>,
    baked: Res<BakedGround>,
    navmesh: Single<&NavMeshHandle3d>,
    mut generator: NavmeshGenerator,
) {
    if baked.0.as_ref().is_some_and(|ground| ground.is_stale(&terrain)) {
        // The generator ignores the request while a bake is running, so it is repeated each frame.
        generator.regenerate(&navmesh.0, settings());
    }
}

fn set_up(
    mut commands: Commands,
    (terrain, surface): (Res<Terrain>, Single<Entity, With<TerrainSurface>>),
    (mut meshes, mut materials): (ResMut<Assets<Mesh>>, ResMut<Assets<StandardMaterial>>),
    mut generator: NavmeshGenerator,
) {
    commands.spawn((
        Camera3d::default(),
        Transform::from_xyz(0.0, 85.0, 75.0).looking_at(Vec3::ZERO, Vec3::Y),
    ));
    commands.spawn((
        DirectionalLight::default(),
        Transform::default().looking_to(vec3(1.0, -0.8, -0.6), Vec3::Y),
    ));
    commands.spawn(Text::new("Click: a mound   Right-click: a pit"));
    commands
        .spawn((NavmeshOverlay, MeshMaterial3d(materials.add(Color::srgba(0.3, 0.6, 1.0, 0.35)))));
    commands.entity(*surface).observe(edit);

    // The search for the navmesh is wide, so that an agent still finds it after a mound is raised.
    let reach = PointSampleDistance3d {
        horizontal_distance: 8.0,
        distance_above: 12.0,
        distance_below: 12.0,
        ..PointSampleDistance3d::from_agent_radius(RADIUS)
    };
    let options = ArchipelagoOptions {
        point_sample_distance: reach,
        ..ArchipelagoOptions::from_agent_radius(RADIUS)
    };
    let world = commands.spawn(Archipelago3d::new(options)).id();
    let nav_mesh = NavMeshHandle3d(generator.generate(settings()));
    commands.spawn(Island3dBundle {
        island: Island,
        archipelago_ref: ArchipelagoRef3d::new(world),
        nav_mesh,
    });

    let appearance = (
        Mesh3d(meshes.add(Capsule3d::new(RADIUS, 3.0))),
        MeshMaterial3d(materials.add(Color::srgb(0.9, 0.25, 0.1))),
    );
    for start in (-6..=6).filter_map(|row| walkable_near(&terrain, vec2(-52.0, 5.0 * row as f32))) {
        let settings = AgentSettings { radius: RADIUS, desired_speed: SPEED, max_speed: SPEED };
        let agent = Agent3dBundle {
            agent: default(),
            archipelago_ref: ArchipelagoRef3d::new(world),
            settings,
        };
        commands.spawn((
            agent,
            TargetReachedCondition::Distance(Some(4.0)),
            appearance.clone(),
            Transform::from_translation(start),
        ));
    }
}

fn walkable_near(terrain: &Terrain, place: Vec2) -> Option<Vec3> {
    let ground = terrain
        .find_nearest(place, 10.0, 1.0, |ground| ground.water_depth == 0.0 && ground.slope < 25.0);
    ground.map(|ground| ground.position)
}

type AgentQueryData<'a> = (&'a mut Transform, &'a mut Velocity3d, &'a mut AgentTarget3d);

fn walk(
    time: Res<Time>,
    terrain: Res<Terrain>,
    mut agents: Query<(AgentQueryData, &AgentDesiredVelocity3d, &AgentState)>,
) {
    for ((mut transform, mut velocity, mut target), wanted, state) in &mut agents {
        let here = transform.translation;
        let goal = if let AgentTarget3d::Point(goal) = *target { goal } else { here };
        if (goal == here || *state == AgentState::ReachedTarget && goal.distance(here) < 8.0)
            && let Some(across) = walkable_near(&terrain, vec2(-52f32.copysign(here.x), here.z))
        {
            if goal != here {
                info!("an agent has crossed");
            }
            *target = AgentTarget3d::Point(across);
        }
        velocity.velocity = wanted.velocity();
        let next = here + velocity.velocity * time.delta_secs();
        transform.translation = next.with_y(terrain.height_at(next.xz()).unwrap_or(here.y));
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

fn show_navmesh(
    ready: On<NavmeshReady>,
    mut commands: Commands,
    (navmeshes, mut meshes): (Res<Assets<Navmesh>>, ResMut<Assets<Mesh>>),
    overlay: Single<Entity, With<NavmeshOverlay>>,
) {
    let Some(Navmesh { detail, .. }) = navmeshes.get(ready.0) else { return };
    info!("baked {} polygons", detail.meshes.len());
    let corners = detail.meshes.iter().flat_map(|polygon| {
        let triangles = &detail.triangles[polygon.base_triangle_index as usize..]
            [..polygon.triangle_count as usize];
        let vertices = &detail.vertices[polygon.base_vertex_index as usize..];
        triangles.as_flattened().iter().map(|&corner| vertices[usize::from(corner)] + 0.3 * Vec3::Y)
    });
    let mesh = Mesh::new(PrimitiveTopology::TriangleList, default())
        .with_inserted_attribute(Mesh::ATTRIBUTE_POSITION, corners.collect::<Vec<_>>());
    commands.entity(*overlay).insert(Mesh3d(meshes.add(mesh.with_computed_flat_normals())));
}
