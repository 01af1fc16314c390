//! Endless worlds, whose erosion is computed on demand, one tile at a time.

use bevy::{
    math::{DVec2, DVec3},
    prelude::*,
};
use bevy_diamond_square::{
    ChunkArrived, Coverage, Job, Scattered, TerrainBuilding, TerrainChunk, TerrainPreload,
    prelude::*,
};
use rand::seq::SliceRandom;

use crate::{harness::*, streaming::assert_covered_once};

/// A coordinate about 10,000 km from the origin, in samples, at which four eroded tiles meet.
pub const FAR: i64 = 610 * 16_384 - 4096;

pub fn continents() -> TerrainGenerator {
    TerrainGenerator::from_preset(Preset::Continents).with_seed(3)
}

#[test]
fn windows_agree_bit_for_bit_whatever_was_read_before_and_on_any_threads() {
    let whole = SampleWindow::new(513, 513).at(FAR - 2048, -FAR - 8192 - 2048).with_lod(3);
    let expected = bits(&continents().build().unwrap(), whole);
    assert!(expected.iter().any(|&bits| f32::from_bits(bits) > 10.0), "it is all sea");

    let mut parts: Vec<(u32, u32, u8)> =
        vec![(0, 0, 3), (250, 250, 1), (249, 300, 4), (480, 230, 3)];
    parts.shuffle(&mut rng(1));
    // A new build has an empty cache.
    for (threads, (x, z, lod)) in (1..).zip(parts) {
        let job = Job::default().with_threads(threads);
        let terrain = continents().build_with(&job).unwrap();
        let window = SampleWindow::new(17, 17)
            .at(whole.origin.x + 8 * i64::from(x), whole.origin.y + 8 * i64::from(z));
        let mut heights = [0.0; 17 * 17];
        terrain.fill_heights(window.with_lod(lod), &mut heights, &job).unwrap();
        for (index, height) in (0..).zip(heights) {
            let step = uvec2(index % 17, index / 17) << u32::from(lod);
            if step % 8 == UVec2::ZERO {
                assert_eq!(
                    height.to_bits(),
                    expected[((z + step.y / 8) * 513 + x + step.x / 8) as usize]
                );
            }
        }
    }
}

/// Saved worlds depend on these heights, so never change the checksum.
#[test]
fn the_land_ten_thousand_kilometres_out_keeps_its_heights() {
    let window = SampleWindow::new(256, 256).at(FAR, -FAR - 8192).with_lod(4);
    assert_eq!(checksum(&continents().build().unwrap(), &[window]), 0x45c0_ded1);
}

#[test]
fn the_land_is_no_rougher_on_the_borders_of_its_parts() {
    const SIDE: usize = 640;
    let window = SampleWindow::new(SIDE as u32, SIDE as u32).at(-8192, -8192).with_lod(6);
    let heights = continents().build().unwrap().heightmap(window).unwrap().into_heights();
    for (across, along) in [(1, SIDE), (SIDE, 1)] {
        let bend = |line: usize| -> f32 {
            let cells = (0..SIDE).map(|place| line * across + place * along);
            cells
                .map(|cell| {
                    (heights[cell - across] + heights[cell + across] - 2.0 * heights[cell]).abs()
                })
                .sum()
        };
        for border in [64, 320, 576] {
            let mean =
                |lines: &[usize]| lines.iter().copied().map(bend).sum::<f32>() / lines.len() as f32;
            let beside = mean(&[border - 20, border - 14, border + 14, border + 20]);
            let on = mean(&[border - 1, border, border + 1]);
            assert!((0.7..1.3).contains(&(on / beside)), "{on} against {beside} at line {border}");
        }
    }
}

#[test]
fn a_preparation_returns_at_once_and_keeps_its_land_until_it_is_dropped() {
    let terrain = quick(Preset::Continents).build().unwrap();
    let place = Vec2::splat(3e6);
    assert!(terrain.is_prepared_at(Vec2::ZERO) && !terrain.is_prepared_at(place));
    let mut preparation = terrain.prepare(place, 100.0).unwrap();
    while !preparation.poll() {
        std::thread::yield_now();
    }
    assert!(terrain.is_prepared_at(place) && preparation.progress() == 1.0);

    // Nothing waits for these preparations. They only evict all unreserved land from the cache.
    for step in 1..20_u8 {
        drop(terrain.prepare(vec2(-5e5 * f32::from(step), 0.0), 0.0).unwrap());
    }
    assert!(terrain.is_prepared_at(place) && terrain.is_prepared_at(Vec2::ZERO));
    drop(preparation);
    assert!(!terrain.is_prepared_at(place));

    let finite = preset(Preset::Hills);
    assert!(finite.is_prepared_at(place) && finite.prepare(place, 1e9).unwrap().poll());
}

#[test]
fn what_would_take_minutes_is_refused_with_the_limit() {
    let terrain = continents().build().unwrap();
    let wide = SampleWindow::new(2050, 2).with_lod(7);
    let sparse = bevy_diamond_square::ScatterLayer::new("shrines", 0.001);
    let long_road = Edit::Road { from: DVec3::ZERO, to: DVec3::X * 1e5, width: 4.0, bank: 1.0 };
    for (error, limit) in [
        (terrain.heightmap(wide).unwrap_err(), "262144 m"),
        (terrain.chunk_mesh(SampleWindow::new(1027, 3).with_lod(8)).unwrap_err(), "262144 m"),
        (terrain.scatter(&sparse, DVec2::ZERO, DVec2::splat(3e5)).unwrap_err(), "32768 m"),
        (terrain.heightmap(SampleWindow::new(2, 2).with_lod(13)).unwrap_err(), "at most 12"),
        (terrain.clone().edit(long_road).unwrap_err(), "65536 m"),
        (terrain.prepare(Vec2::ZERO, 7e4).unwrap_err(), "65536 m"),
        (terrain.prepare(Vec2::NAN, 1.0).unwrap_err(), "finite"),
        (terrain.prepare(Vec2::ZERO, f32::NAN).unwrap_err(), "at least 0"),
    ] {
        assert!(error.to_string().contains(limit), "{error}");
    }
    assert_eq!(terrain.heightmap(wide).unwrap_err().nearest, "2049");
    assert!(!terrain.is_prepared_at(vec2(1e5, 0.0)));
}

#[test]
fn a_view_beyond_the_limit_is_cut_to_it() {
    // The erosion lattice has 16 m cells, so the view is limited to 16 km. The world is all sea,
    // which is quick to erode.
    let erosion = bevy_diamond_square::Erosion::default().with_resolution(4096);
    let mut app = streaming_app(
        TerrainGenerator::default()
            .with_extent(Extent::Endless)
            .with_sea_level(900.0)
            .with_erosion(erosion),
    );
    app.get_mut::<TerrainStreaming>().coverage = Coverage::Around { view_distance: 1e6 };
    app.viewer(Vec3::ZERO);
    app.settle();
    let furthest =
        app.shown_chunks().iter().map(|(_, chunk)| chunk.max.max_element()).fold(0.0, f64::max);
    assert!((16_384.0..24_000.0).contains(&furthest), "{furthest}");
}

#[test]
fn a_flight_finds_its_land_eroded_and_a_preloaded_teleport_has_no_hole() {
    let mut app = streaming_app(continents().with_scatter([]));
    let viewer = app.viewer(vec3(20_000.0, 3000.0, 0.0));
    app.settle();
    for step in 1..=24_u8 {
        let place = vec2(20_000.0 + 1000.0 * f32::from(step), 0.0);
        // Land is eroded well ahead of the viewer, without any query asking for it.
        app.until("the land ahead is eroded", |app| {
            let ahead = [-4500.0, 4500.0].map(|aside| place + vec2(5000.0, aside));
            ahead.into_iter().all(|point| app.get::<Terrain>().is_prepared_at(point))
        });
        app.place(viewer, place.extend(3000.0).xzy());
        app.update();
        assert_covered_once(&mut app);
    }

    let target = vec3(-900_000.0, 3000.0, 500_000.0);
    let preload = app
        .world_mut()
        .spawn((TerrainPreload::default(), Transform::from_translation(target)))
        .id();
    app.update();
    assert!(!app.get::<TerrainStatus>().is_ready());
    app.until("it has loaded", |app| {
        app.world().get::<TerrainPreload>(preload).unwrap().is_loaded()
    });
    app.place(viewer, target);
    app.update();
    assert_covered_once(&mut app);
}

/// Turns off background threads, and runs until the first world exists. Land is then eroded only in
/// short slices of each frame, or by a system that blocks on it.
fn without_threads(mut app: App) -> App {
    app.insert_resource(TerrainBuilding::default().with_threads(0));
    app.until("there is land", |app| !app.get::<Terrain>().is_empty());
    app
}

/// Teleports a viewer to dry land that is not eroded, and runs until stand-ins cover the view.
/// Returns the viewer, and the real ground under it.
fn teleported(app: &mut App, altitude: f32) -> (Entity, Vec3) {
    let elsewhere = quick(Preset::Continents).build().unwrap();
    let is_high = |ground: &Ground| ground.position.y > 100.0;
    let ground = elsewhere.find_nearest(Vec2::splat(3e5), 6e4, 200.0, is_high).unwrap().position;
    let viewer = app.viewer(Vec3::ZERO);
    app.settle();
    app.place(viewer, ground + Vec3::Y * altitude);
    app.update();
    // Erosion advances only within a frame, so a pause lets the stand-ins' tasks win the race.
    let (done, is_done) = std::sync::mpsc::channel();
    bevy::tasks::AsyncComputeTaskPool::get().spawn(async move { done.send(()) }).detach();
    is_done.recv().unwrap();
    app.until("every root has a stand-in", |app| {
        app.shown_chunks().len() == app.get::<TerrainStatus>().pending_chunks()
    });
    (viewer, ground)
}

#[test]
fn a_teleport_shows_stand_ins_until_the_real_chunks_replace_them() {
    let mut app = without_threads(streaming_app(quick(Preset::Continents)));
    app.add_observer(|arrived: On<ChunkArrived>, chunks: Query<&TerrainChunk>| {
        assert!(!chunks.get(arrived.entity).unwrap().is_stand_in);
    });
    let (_, ground) = teleported(&mut app, 50.0);
    assert!(app.shown_chunks().iter().all(|(_, chunk)| chunk.is_stand_in));
    assert!(!app.get::<Terrain>().is_prepared_at(ground.xz()));
    app.until("the real land is ready", |app| {
        assert_covered_once(app);
        let is_ready = app.get::<TerrainStatus>().is_ready();
        assert!(!is_ready || app.all::<TerrainChunk>().iter().all(|(_, chunk)| !chunk.is_stand_in));
        is_ready
    });
    let height = app.get::<Terrain>().height_at(ground.xz()).unwrap();
    assert!((height - ground.y).abs() < 1e-3);
}

#[test]
fn stand_ins_stay_under_the_viewer_and_leave_with_it() {
    let mut app = without_threads(streaming_app(quick(Preset::Continents)));
    let (viewer, ground) = teleported(&mut app, -400.0);
    let below = app.shown_chunks().into_iter().find_map(|(entity, chunk)| {
        height_on(&surface_triangles(app.mesh_of(entity)), ground.xz().as_dvec2() - chunk.min)
    });
    assert!(below.unwrap() < f64::from(ground.y - 400.0), "{below:?} against {ground}");
    app.place(viewer, Vec3::ZERO);
    app.update();
    assert!(app.all::<TerrainChunk>().iter().all(|(_, chunk)| !chunk.is_stand_in));
}

#[test]
fn a_preload_holds_up_no_frame_on_a_client_or_a_server() {
    let generator = quick(Preset::Continents);
    let plants = (AssetPlugin::default(), bevy::mesh::MeshPlugin);
    let mut client = app_between(plants, TerrainPlantsPlugin::default(), generator.clone());
    let coverage = Coverage::Around { view_distance: 100.0 };
    client.insert_resource(TerrainStreaming::default().with_coverage(coverage).with_quality(0.25));
    let is_wooded = |ground: &Ground| ground.terrain_type == TerrainType::Forest;
    let elsewhere = generator.build().unwrap();
    let target = elsewhere.find_nearest(Vec2::splat(3e5), 6e4, 200.0, is_wooded).unwrap().position;
    client.world_mut().register_component::<Scattered>();
    for mut app in [client, app_with((), generator)].map(without_threads) {
        app.viewer(Vec3::ZERO);
        app.settle();
        let preload = app
            .world_mut()
            .spawn((TerrainPreload::default(), Transform::from_translation(target)))
            .id();
        let is_loaded =
            |app: &mut App| app.world().get::<TerrainPreload>(preload).unwrap().is_loaded();
        app.update();
        assert!(!app.get::<Terrain>().is_prepared_at(target.xz()));
        assert!(!is_loaded(&mut app) && !app.get::<TerrainStatus>().is_ready());
        app.until("it has loaded", is_loaded);
        let is_near = |(_, instance): &(Entity, Scattered)| {
            instance.placement.position.distance(target.into()) < 100.0
        };
        assert!(app.all::<Scattered>().iter().any(is_near));
    }
}

#[test]
fn a_save_with_distant_edits_erodes_nothing_there_and_has_its_floods() {
    let mut played = quick(Preset::Continents).build().unwrap();
    // The pond lies on the border between two eroded tiles.
    let place = vec2(3.0 * 131_072.0 - 32_768.0, 0.0);
    let level = played.height_at(place).unwrap().max(0.0) + 5.0;
    let position = place.extend(level).xzy().as_dvec3();
    played.edit(Edit::Pond { position, radius: 40.0, depth: 2.0, bank: 8.0 }).unwrap();
    assert_eq!(played.water_at(place).unwrap().surface, level);

    for generator in [played.generator().clone(), quick(Preset::Hills)] {
        let mut app = without_threads(app_with((), generator));
        played.save().unwrap().apply(app.world_mut());
        app.settle();
        let terrain = app.get::<Terrain>();
        assert!(!terrain.is_prepared_at(place));
        assert_eq!(terrain.fingerprint(), played.fingerprint());
        let mut across = (-50..50_i8).map(|x| place + Vec2::X * f32::from(x));
        assert!(across.all(|point| terrain.water_at(point) == played.water_at(point)));
    }
}
