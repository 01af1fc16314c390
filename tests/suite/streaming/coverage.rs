//! Which ground the chunks cover, while viewers move and the world is regenerated.

use bevy_diamond_square::Coverage;
use rand::RngExt;

use super::*;

fn first_cover(app: &mut App) {
    app.until("the first cover", |app| !app.shown_chunks().is_empty());
}

/// The seeds of the `candidates` whose heights appear in a sample of the visible chunks.
fn seeds_shown(app: &mut App, candidates: &[Terrain]) -> HashSet<u64> {
    let seed = |(entity, chunk): &(Entity, TerrainChunk)| {
        let (height, point) = (positions(app.mesh_of(*entity))[0][1], chunk.min.as_vec2());
        candidates
            .iter()
            .rfind(|terrain| terrain.height_at(point) == Some(height))
            .unwrap()
            .generator()
            .seed
    };
    let chunks = app
        .world()
        .try_query::<(Entity, &TerrainChunk, &Visibility)>()
        .unwrap()
        .iter(app.world())
        .filter(|chunk| chunk.2 != Visibility::Hidden)
        .map(|chunk| (chunk.0, chunk.1.clone()))
        .step_by(5)
        .collect::<Vec<_>>();
    chunks.iter().map(seed).collect()
}

#[test]
fn flights_teleports_and_regeneration_never_leave_a_hole_or_mix_worlds() {
    for (seed, extent) in [
        (1, Extent::wrapping(4096)),
        (2, Extent::Endless),
        (3, Extent::Bounded { width: 8192, depth: 2048 }),
    ] {
        let (mut rng, mut generator) = (rng(seed), TerrainGenerator::default().with_extent(extent));
        let (mut app, mut worlds) =
            (streaming_app(generator.clone()), vec![generator.build().unwrap()]);
        let mut flights =
            [(); 2].map(|()| (app.viewer(Vec3::ZERO), Vec3::new(100.0, 50.0, 100.0), Vec3::ZERO));
        first_cover(&mut app);
        let mut seen = Vec::new();
        for frame in 0..500 {
            for (viewer, position, velocity) in &mut flights {
                match rng.random_range(0..100) {
                    0 => {
                        *position =
                            point_within(&mut rng, if seed == 3 { 1000.0 } else { 50_000.0 })
                                .abs()
                                .extend(30.0)
                                .xzy()
                    }
                    1..5 => {
                        *velocity = point_within(&mut rng, if seed == 3 { 2.0 } else { 20.0 })
                            .extend(rng.random_range(-1.0..2.0))
                            .xzy()
                    }
                    _ => *position += *velocity,
                }
                app.place(*viewer, *position);
            }
            if frame % 150 == 40 || frame % 150 == 43 {
                generator.seed += 1;
                worlds.push(generator.build().unwrap());
                app.insert_resource(generator.clone());
            }
            app.update();
            std::thread::sleep(std::time::Duration::from_micros(500));
            assert_covered_once(&mut app);
            let seeds = seeds_shown(&mut app, &worlds);
            assert_eq!(seeds.len(), 1, "worlds are mixed");
            seen.extend(seeds);
            // Wait here, so that even on a busy machine each pair of seed changes shows before the
            // next.
            if frame % 150 == 149 || frame == 499 {
                app.settle();
                seen.extend(seeds_shown(&mut app, &worlds));
            }
        }
        assert!(seen.is_sorted(), "an older world came back");
        assert!((0..=4).all(|pair| seen.contains(&(2 * pair))), "a world was never shown");
    }
}

#[test]
fn dragging_a_slider_shows_results_while_it_lasts() {
    let mut app = streaming_app(default());
    app.viewer(Vec3::Y * 50.0);
    app.settle();
    let mut heights = HashSet::new();
    app.until("four worlds are seen during one drag", |app| {
        app.get_mut::<TerrainGenerator>().height_scale += 0.01;
        assert_covered_once(app);
        let (chunk, _) =
            app.shown_chunks().into_iter().find(|(_, chunk)| chunk.min == DVec2::ZERO).unwrap();
        heights.insert(positions(app.mesh_of(chunk))[0][1].to_bits());
        heights.len() == 4
    });
}

#[test]
fn with_no_viewer_the_active_3d_cameras_count() {
    let mut app = streaming_app(TerrainGenerator::default().with_height_scale(1.0));
    for (x, is_active) in [(10_000.0, true), (-10_000.0, false)] {
        app.world_mut().spawn((
            Camera3d::default(),
            Camera { is_active, ..default() },
            Transform::from_xyz(x, 0.0, 0.0),
        ));
    }
    app.settle();
    assert!(
        app.shown_chunks().iter().map(|(_, chunk)| chunk.min.x).reduce(f64::min).unwrap() > 5000.0
    );
    app.viewer(Vec3::ZERO);
    app.settle();
    assert!(
        app.shown_chunks().iter().map(|(_, chunk)| chunk.min.x).reduce(f64::max).unwrap() < 5000.0
    );
}

#[test]
fn a_bounded_world_and_a_fixed_area_are_covered_exactly() {
    let area = |app: &mut App| {
        app.shown_chunks()
            .iter()
            .map(|(_, chunk)| (chunk.max - chunk.min).element_product())
            .sum::<f64>()
    };
    for (width, depth) in [(512, 128), (4, 1)] {
        let mut app = streaming_app(
            TerrainGenerator::default()
                .with_extent(Extent::Bounded { width, depth })
                .with_feature_size(depth),
        );
        app.viewer(Vec3::X * -1000.0);
        app.settle();
        assert_eq!(area(&mut app), f64::from(width * depth));
    }

    let mut app = streaming_app(default());
    app.get_mut::<TerrainStreaming>().coverage =
        Coverage::Fixed { min: DVec2::splat(-256.0), max: DVec2::new(256.0, 100.0), lod: 1 };
    app.settle();
    assert_eq!(area(&mut app), 512.0 * 384.0);
    assert!(app.shown_chunks().iter().all(|(_, chunk)| chunk.window.lod == 1));
}
