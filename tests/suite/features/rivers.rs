//! Drawn rivers join generated water, and are drawn like it.

use bevy_diamond_square::{TerrainChunk, TerrainRivers};

use super::*;

/// A dry point, and a point 70 m from it in lower water of this kind.
pub fn source_and_mouth(terrain: &Terrain, kind: WaterKind) -> [DVec2; 2] {
    let source_for = |mouth: Vec2| {
        let water = terrain.water_at(mouth).filter(|it| it.kind == kind && it.depth > 0.3)?;
        let around = (0..16u8).map(|at| mouth + 70.0 * Vec2::from_angle(0.4 * f32::from(at)));
        around.filter(|&point| terrain.water_at(point).is_none()).find(|&point| {
            (2.0..10.0).contains(&(terrain.height_at(point).unwrap() - water.surface))
        })
    };
    let fits = |ground: &Ground| source_for(ground.position.xz()).is_some();
    let mouth = terrain.find_nearest(Vec2::ZERO, 8000.0, 40.0, fits).unwrap().position.xz();
    [source_for(mouth).unwrap(), mouth].map(|point| point.as_dvec2())
}

#[test]
fn a_drawn_river_joins_the_sea_or_a_generated_river_at_its_level() {
    for (land, kind) in [(Preset::Archipelago, WaterKind::Sea), (Preset::Hills, WaterKind::River)] {
        let (mut terrain, land) = (preset(land), preset(land));
        let [source, mouth] = source_and_mouth(&land, kind);
        // The line is drawn uphill, which must not matter.
        terrain.add_feature(River::new([mouth, source]).with_max_cut(50.0)).unwrap();
        let line: Vec<_> =
            (0..=70).map(|at| source.lerp(mouth, f64::from(at) / 70.0).as_vec2()).collect();
        let surface = |terrain: &Terrain, point| terrain.water_at(point).map(|it| it.surface);
        let joins = line.iter().position(|&point| surface(&land, point).is_some()).unwrap();
        for &[a, b] in line[..=joins].array_windows() {
            let fall = surface(&terrain, a).zip(surface(&terrain, b)).map(|(a, b)| a - b);
            assert!(fall.is_some_and(|it| (-0.02..1.0).contains(&it)), "{kind:?}: {fall:?} at {a}");
        }
        for &point in &line[joins..] {
            let Some(old) = surface(&land, point) else { continue };
            let new = surface(&terrain, point).unwrap();
            assert!((new - old).abs() < 0.1, "{kind:?} has gone from {old} to {new} at {point}");
        }
    }
}

/// The triangles of the shown chunks' children that have a marker, in world metres.
pub fn child_triangles<Marker: Component + Clone>(app: &mut App) -> Vec<[DVec3; 3]> {
    app.settle();
    let shown = app.shown_chunks();
    let meshes = app.all::<Marker>().into_iter().filter_map(|(child, _)| {
        let parent = app.world().get::<ChildOf>(child)?.parent();
        let (_, TerrainChunk { min, .. }) = shown.iter().find(|(chunk, _)| *chunk == parent)?;
        let placed = |corners: [DVec3; 3]| corners.map(|it| it + min.extend(0.0).xzy());
        Some(surface_triangles(app.mesh_of(child)).into_iter().map(placed).collect::<Vec<_>>())
    });
    meshes.flatten().collect()
}

#[test]
fn a_drawn_river_has_an_unbroken_water_mesh_near_and_far_until_it_is_removed() {
    let mut app = streaming_app(level().with_scatter([]));
    app.viewer(Vec3::Y * 2.0);
    app.settle();
    let ends = [dvec2(-50.0, 3.3), dvec2(900.0, 140.0)];
    let river = app.get_mut::<Terrain>().add_feature(River::new(ends)).unwrap();
    let triangles = child_triangles::<TerrainRivers>(&mut app);
    for point in (1..100).map(|at| ends[0].lerp(ends[1], f64::from(at) / 100.0)) {
        let drawn = height_on(&triangles, point).unwrap_or_else(|| panic!("a gap at {point}"));
        let surface = app.get::<Terrain>().water_at(point.as_vec2()).unwrap().surface;
        assert!(point.length() > 20.0 || (drawn - f64::from(surface)).abs() < 0.01, "{point}");
    }
    app.get_mut::<Terrain>().remove_feature(river).unwrap();
    assert_eq!(child_triangles::<TerrainRivers>(&mut app).len(), 0);
}

#[test]
fn a_drawn_river_runs_downhill_into_a_drawn_lake() {
    for seed in 0..6 {
        let mut terrain = rolling(seed).build().unwrap();
        let mut ends = [dvec2(-120.0, 0.0), dvec2(120.0, 30.0)];
        ends.sort_by(|a, b| height(&terrain, *b).total_cmp(&height(&terrain, *a)));
        terrain.add_feature(Lake::new(square(ends[1], 20.0))).unwrap();
        let river = River::through([ends[0], dvec2(0.0, -30.0), ends[1]]).with_max_cut(50.0);
        terrain.add_feature(river.clone()).unwrap();
        let water = |point: &DVec2| {
            terrain
                .water_at(point.as_vec2())
                .unwrap_or_else(|| panic!("seed {seed}: {point} is dry"))
        };
        let waters: Vec<_> = river.line.iter().map(water).collect();
        assert!(waters.array_windows().all(|[a, b]| b.surface < a.surface + 0.01), "seed {seed}");
        assert_eq!(
            [waters[40].kind, waters[waters.len() - 1].kind],
            [WaterKind::River, WaterKind::Lake]
        );
        assert!(waters[40].current.dot((river.line[41] - river.line[40]).as_vec2()) > 0.0);
    }
}
