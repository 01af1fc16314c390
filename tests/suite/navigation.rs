//! Navmeshes, with Landmass as the judge of whether they are valid and connected.

use std::sync::Arc;

use bevy::{
    math::{DVec2, I64Vec2, dvec2},
    prelude::*,
};
use bevy_diamond_square::{
    Change, FeatureId, Footprint, Road, RoadStyle, SpanKind, TerrainEdited, Walkability,
    WalkableMesh, prelude::*,
};
use bevy_landmass::{PathStep, PermittedAnimationLinks, PointSampleDistance3d, prelude::*};

use crate::harness::*;

/// The cells along a side of a tile.
const TILE: i64 = 32;

/// A square of tiles that reaches `count` tiles from a sample in each direction.
fn tiles_around(centre: I64Vec2, count: i64) -> Vec<SampleWindow> {
    let tile = SampleWindow::new(TILE as u32 + 1, TILE as u32 + 1);
    let row = |z| (-count..count).map(move |x| tile.at(centre.x + x * TILE, centre.y + z * TILE));
    (-count..count).flat_map(row).collect()
}

fn validated(mesh: WalkableMesh) -> ValidNavigationMesh3d {
    let polygon_type_indices = vec![0; mesh.polygons.len()];
    let (vertices, polygons) = (mesh.positions, mesh.polygons);
    let mesh = NavigationMesh3d { vertices, polygons, polygon_type_indices, height_mesh: None };
    mesh.validate().unwrap()
}

/// Baked tiles, linked as the islands of one Landmass archipelago.
struct Pathfinder(App, Entity);

impl Pathfinder {
    /// The search for the navmesh around a point, which is as high as the default tolerance.
    const REACH: PointSampleDistance3d = PointSampleDistance3d {
        horizontal_distance: 0.01,
        distance_above: 0.501,
        distance_below: 0.501,
        vertical_preference_ratio: 2.0,
        animation_link_max_vertical_distance: 0.0,
    };

    fn new(terrain: &Terrain, tiles: &[SampleWindow], rules: &Walkability) -> Self {
        let mut app = App::new();
        let landmass = Landmass3dPlugin::default().in_schedule(Update);
        app.add_plugins((MinimalPlugins, AssetPlugin::default(), landmass));
        let options = ArchipelagoOptions::from_agent_radius(rules.agent_radius);
        let archipelago = app.world_mut().spawn(Archipelago3d::new(options)).id();
        for &tile in tiles {
            let mesh = terrain.bake_navmesh(tile, rules).unwrap();
            let corner = Transform::from_translation(mesh.origin.as_vec2().extend(0.0).xzy());
            let asset = NavMesh3d { nav_mesh: Arc::new(validated(mesh)) };
            let nav_mesh = app.get_mut::<Assets<NavMesh3d>>().add(asset);
            let island = Island3dBundle {
                island: Island,
                archipelago_ref: ArchipelagoRef3d::new(archipelago),
                nav_mesh: bevy_landmass::NavMeshHandle(nav_mesh),
            };
            app.world_mut().spawn((island, corner));
        }
        app.update();
        Self(app, archipelago)
    }

    fn archipelago(&self) -> &Archipelago3d {
        self.0.world().get(self.1).unwrap()
    }

    fn covers(&self, point: Vec3) -> bool {
        self.archipelago().sample_point(point, &Self::REACH).is_ok()
    }

    /// The waypoints between two points, both of which must be on the navmesh.
    fn path(&self, ends: [Vec3; 2]) -> Option<Vec<Vec3>> {
        let archipelago = self.archipelago();
        let [from, to] = ends.map(|end| archipelago.sample_point(end, &Self::REACH).unwrap());
        let steps = archipelago.find_path(&from, &to, &default(), PermittedAnimationLinks::All);
        let waypoint = |step| match step {
            PathStep::Waypoint(point) => point,
            PathStep::AnimationLink { .. } => panic!("the navmesh has no such links"),
        };
        Some(steps.ok()?.into_iter().map(waypoint).collect())
    }
}

fn on_ground(terrain: &Terrain, point: Vec2) -> Vec3 {
    point.extend(terrain.height_at(point).unwrap()).xzy()
}

/// Level land with a gorge or a hill at the origin.
fn with_barrier(height: f32) -> Terrain {
    let mut terrain = level().build().unwrap();
    terrain.edit(Edit::Raise { brush: Brush::new(DVec2::ZERO, 70.0), amount: height }).unwrap();
    terrain
}

fn lay_across(terrain: &mut Terrain, heading: DVec2, width: f32) -> FeatureId {
    let style = RoadStyle::default().with_bridge_above(8.0).with_tunnel_below(12.0);
    let road = Road::new([-400.0 * heading, 400.0 * heading]).with_style(style.with_width(width));
    terrain.add_feature(road).unwrap()
}

#[test]
fn forty_navmeshes_of_stock_land_are_valid_and_keep_clear_of_trees() {
    let (mut rng, mut polygons, mut trees) = (rng(1), 0, 0);
    for (preset, terrain) in presets().iter().cycle().take(40) {
        let corner = (point_within(&mut rng, 300.0) + 400.0).as_i64vec2();
        let window = SampleWindow::new(129, 97).at(corner.x, corner.y);
        let mesh = terrain.bake_navmesh(window, &Walkability::default()).unwrap();
        let layer = terrain.layers().iter().find(|layer| layer.name == "trees");
        let end = mesh.origin + dvec2(128.0, 96.0) * terrain.cell_size();
        for tree in layer.into_iter().flat_map(|it| terrain.scatter(it, mesh.origin, end).unwrap())
        {
            let foot = (tree.position.xz() - mesh.origin).as_vec2();
            let covers = |polygon: &Vec<usize>| {
                let corners = polygon.iter().map(|&vertex| mesh.positions[vertex].xz());
                corners.fold(Rect::EMPTY, |all, it| all.union_point(it)).contains(foot)
            };
            assert!(!mesh.polygons.iter().any(covers), "{preset}");
            trees += 1;
        }
        polygons += mesh.polygons.len();
        validated(mesh);
    }
    assert!(polygons > 4000 && trees > 200, "{polygons} polygons, {trees} trees");
}

#[test]
fn polygons_stay_within_the_tolerance_of_rough_ground() {
    let land = TerrainGenerator::from_seed(3).with_feature_size(16).with_height_scale(6.0);
    let terrain = land.with_sea_level(-500.0).with_outcrops(0.0).build().unwrap();
    let (tiles, rules) = (tiles_around(I64Vec2::ZERO, 1), Walkability::default());
    let rules = rules.with_max_slope(89.0).with_obstacles([]);
    let covers_all = |tolerance| {
        let pathfinder =
            Pathfinder::new(&terrain, &tiles, &rules.clone().with_tolerance(tolerance));
        let mut samples = (0..64 * 64).map(|at| ivec2(at % 64, at / 64).as_vec2() - 32.0);
        samples.all(|sample| pathfinder.covers(on_ground(&terrain, sample)))
    };
    assert!(covers_all(0.5) && !covers_all(100.0));
}

#[test]
fn a_path_crosses_several_tiles_and_goes_round_a_hole() {
    let land = TerrainGenerator::from_seed(2).with_height_scale(5.0).with_sea_level(-500.0);
    let mut terrain = land.build().unwrap();
    terrain.edit(Edit::Hole { footprint: Footprint::circle(DVec2::ZERO, 20.0) }).unwrap();
    let rules = Walkability::default().with_obstacles([]);
    let pathfinder = Pathfinder::new(&terrain, &tiles_around(I64Vec2::ZERO, 2), &rules);
    let ends = [vec2(-55.3, -3.4), vec2(55.6, 2.7)].map(|end| on_ground(&terrain, end));
    let path = pathfinder.path(ends).unwrap();
    for [from, to] in path.array_windows() {
        let mut points = (0..=100).map(|step| from.lerp(*to, step as f32 / 100.0));
        assert!(points.all(|point| point.xz().length() > 19.0), "{path:?}");
    }
}

#[test]
fn a_path_takes_a_bridge_or_a_tunnel_until_its_road_is_removed() {
    let rules = Walkability::default().with_max_slope(20.0).with_obstacles([]);
    // The first road runs along the border of its tiles, and the second through their corners.
    let roads = [(DVec2::X, 6.0), (DVec2::ONE, 1.5), (dvec2(-0.3, -1.0), 12.0)];
    for (kind, height) in [(SpanKind::Bridge, -40.0), (SpanKind::Tunnel, 50.0)] {
        for (heading, width) in roads.map(|(heading, width)| (heading.normalize(), width)) {
            let case = format!("{kind:?} towards {heading:.1}");
            let mut terrain = with_barrier(height);
            let road = lay_across(&mut terrain, heading, width);
            let spans = terrain.laid_road(road).unwrap().spans;
            assert_eq!(spans.iter().map(|span| span.kind).collect::<Vec<_>>(), [kind], "{case}");

            // The strip of tiles is too narrow to walk round the barrier.
            let mut tiles = tiles_around(I64Vec2::ZERO, 4);
            tiles.retain(|it| (it.origin + TILE / 2).as_dvec2().perp_dot(heading).abs() < 24.0);
            let ends = [-110.3, 110.3].map(|it| on_ground(&terrain, heading.as_vec2() * it));
            let pathfinder = Pathfinder::new(&terrain, &tiles, &rules);
            let path = pathfinder.path(ends).unwrap_or_else(|| panic!("no path: {case}"));
            assert!(path.iter().all(|point| (point.y - ends[0].y).abs() < 2.0), "{case}: {path:?}");
            assert!(pathfinder.covers(on_ground(&terrain, vec2(0.3, 0.4))), "{case}");

            terrain.remove_feature(road).unwrap();
            assert_eq!(Pathfinder::new(&terrain, &tiles, &rules).path(ends), None, "{case}");
        }
    }
}

/// Applies a change that alters some tiles, and checks that its event picks all of those, but not
/// every tile.
fn check_touched_tiles(app: &mut App, tiles: &[SampleWindow], change: impl Into<Change>) {
    app.get_mut::<Terrain>().apply(change.into()).unwrap();
    app.frames(2);
    let (edited, rules) = (app.heard::<TerrainEdited>().last().unwrap(), Walkability::default());
    let is_touched = edited.touches_navmesh(&rules);
    let differs = |&tile: &SampleWindow| {
        let [old, new] = [&edited.before, &edited.after].map(|it| it.bake_navmesh(tile, &rules));
        old.unwrap() != new.unwrap()
    };
    let changed: Vec<_> = tiles.iter().copied().filter(differs).collect();
    assert!(!changed.is_empty(), "{:?}", edited.kind);
    assert!(changed.iter().all(|&tile| is_touched(tile)), "{:?}", edited.kind);
    assert!(!tiles.iter().all(|&tile| is_touched(tile)), "{:?}", edited.kind);
}

#[test]
fn tiles_that_an_edit_does_not_touch_bake_to_the_same_mesh() {
    let mut app = app_with((), quick(Preset::Hills));
    app.listen::<TerrainEdited>().settle();
    let terrain = app.get::<Terrain>();
    let near = terrain.scatter_near(Vec2::ZERO, 400.0).unwrap();
    let trees = near.iter().filter(|it| it.layer.name == "trees").map(|it| it.placement);
    let mut trees = trees.filter(|tree| {
        let ground = terrain.ground_at(tree.position.xz().as_vec2());
        ground.is_some_and(|ground| ground.slope < 15.0)
    });
    let tree = trees.next().unwrap();
    // The tree stands by the corner of four tiles, so that it blocks cells outside its own.
    let place = tree.position.xz();
    let tiles = tiles_around((place / terrain.cell_size()).round().as_i64vec2(), 3);
    check_touched_tiles(&mut app, &tiles, Edit::Remove { id: tree.id });
    let brush = Brush::new(place + 9.0, 8.0);
    check_touched_tiles(&mut app, &tiles, Edit::Raise { brush, amount: 6.0 });
    check_touched_tiles(&mut app, &tiles, Edit::Hole { footprint: Footprint::circle(place, 5.0) });
}

#[test]
fn removing_a_tunnel_touches_the_tiles_whose_ground_it_left_alone() {
    let mut app = app_with((), level());
    app.listen::<TerrainEdited>().settle();
    let mut terrain = app.get_mut::<Terrain>();
    terrain.edit(Edit::Raise { brush: Brush::new(DVec2::ZERO, 150.0), amount: 90.0 }).unwrap();
    let road = lay_across(&mut terrain, DVec2::X, 6.0);
    check_touched_tiles(&mut app, &tiles_around(I64Vec2::ZERO, 3), Change::RemoveFeature(road));
}
