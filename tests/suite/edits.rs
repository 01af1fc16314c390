//! Edits of the ground's height: brushes, plots, roads, undo and the rebuilding of chunks.

use std::collections::HashMap;

use bevy::{
    math::{DVec2, DVec3},
    prelude::*,
};
use bevy_diamond_square::prelude::*;

use crate::{harness::*, streaming::assert_covered_once};

const AROUND_ZERO: SampleWindow = SampleWindow::new(321, 321).at(-160, -160);

fn plain() -> Terrain {
    TerrainGenerator::default().with_feature_size(64).with_height_scale(20.0).build().unwrap()
}

fn raise(position: DVec2) -> Edit {
    Edit::Raise { brush: Brush::new(position, 20.0), amount: 8.0 }
}

#[test]
fn a_pond_fits_in_half_the_stack_of_a_browser() {
    let dig = || {
        let mut terrain = level().build().unwrap();
        terrain
            .edit(Edit::Pond { position: DVec3::ZERO, radius: 10.0, depth: 2.0, bank: 3.0 })
            .unwrap();
        terrain.water_at(Vec2::ZERO)
    };
    let thread = std::thread::Builder::new().stack_size(512 << 10).spawn(dig).unwrap();
    assert!(thread.join().unwrap().is_some());
}

#[test]
fn a_brush_is_full_in_its_middle_soft_at_its_edge_and_crosses_the_seam() {
    let (before, mut terrain) = (plain(), plain());
    terrain.edit(raise(DVec2::new(4096.0, -8192.0))).unwrap();
    let rise = |x: f32, z: f32| {
        terrain.height_at(Vec2::new(x, z)).unwrap() - before.height_at(Vec2::new(x, z)).unwrap()
    };
    for (x, z, expected) in [
        (0.0, 0.0, 8.0),
        (10.0, 0.0, 4.0),
        (-6.0, -8.0, 4.0),
        (4090.0, 8.0, 4.0),
        (0.0, -19.0, 0.058),
        (15.0, 15.0, 0.0),
    ] {
        assert!((rise(x, z) - expected).abs() < 1e-3, "{} at {x}, {z}", rise(x, z));
    }
    terrain.edit(Edit::Lower { brush: Brush::new(DVec2::ZERO, 20.0), amount: 8.0 }).unwrap();
    assert!(
        (terrain.height_at(Vec2::ONE).unwrap() - before.height_at(Vec2::ONE).unwrap()).abs() < 1e-5
    );
}

#[test]
fn plots_are_level_roads_have_an_even_grade_and_smoothing_smooths() {
    let mut terrain = plain();
    let (rotation, half_size) = (0.5, Vec2::new(30.0, 6.0));
    terrain.edit(Edit::Plot { position: DVec3::Y * 77.0, half_size, rotation, bank: 3.0 }).unwrap();
    let on_plot = |x: f32, z: f32| {
        terrain.height_at((Quat::from_rotation_y(rotation) * Vec3::new(x, 0.0, z)).xz()).unwrap()
    };
    assert!(
        [on_plot(28.0, 4.0), on_plot(-28.0, -4.0), on_plot(28.0, -4.0)]
            .iter()
            .all(|height| (height - 77.0).abs() < 1e-4)
    );
    assert!(on_plot(0.0, 11.0) < 60.0);

    let (from, to) = (DVec3::new(200.0, 10.0, 0.0), DVec3::new(300.0, 30.0, 0.0));
    terrain.edit(Edit::Road { from, to, width: 8.0, bank: 5.0 }).unwrap();
    assert!((terrain.height_at(Vec2::new(225.5, 3.0)).unwrap() - 15.1).abs() < 1e-4);

    let bumpiness = |terrain: &Terrain| {
        let map = terrain.heightmap(SampleWindow::new(40, 1).at(480, 500)).unwrap();
        map.heights().windows(3).map(|run| (run[0] - 2.0 * run[1] + run[2]).abs()).sum::<f32>()
    };
    let before = bumpiness(&terrain);
    terrain
        .edit(Edit::Smooth {
            brush: Brush::new(DVec2::splat(500.0), 30.0).with_softness(0.1),
            strength: 1.0,
        })
        .unwrap();
    assert!(bumpiness(&terrain) < before / 4.0);
}

#[test]
fn edits_sent_as_text_give_the_same_bits_at_every_level_and_undo_restores_them() {
    for (seed, extent) in
        [(1, Extent::wrapping(256)), (2, Extent::Endless), (3, Extent::bounded(64))]
    {
        let (generator, mut rng) = (plain().generator().clone().with_extent(extent), rng(seed));
        let [mut host, mut guest] = [(); 2].map(|()| generator.build().unwrap());
        let mut states = vec![bits(&host, AROUND_ZERO)];
        for _ in 0..25 {
            let edit = random_edit(&mut rng, 100.0);
            host.edit(edit).unwrap();
            guest.edit(ron::from_str(&ron::to_string(&edit).unwrap()).unwrap()).unwrap();
            states.push(bits(&host, AROUND_ZERO));
        }
        assert!(bits(&guest, AROUND_ZERO) == states[25] && states[25] != states[0]);
        let subsampled =
            states[25].chunks(321).step_by(16).flat_map(|row| row.iter().copied().step_by(16));
        assert!(subsampled.eq(bits(&host, SampleWindow::new(21, 21).at(-160, -160).with_lod(4))));

        assert!(
            states
                .iter()
                .rev()
                .skip(1)
                .all(|state| host.undo() && bits(&host, AROUND_ZERO) == *state)
        );
        assert!(!host.undo() && !host.has_edits());
        assert!(
            states.iter().skip(1).all(|state| host.redo() && bits(&host, AROUND_ZERO) == *state)
        );
        assert!(!host.redo());
    }
}

#[test]
fn a_stroke_is_one_step_the_history_is_bounded_and_snapshots_do_not_change() {
    let mut terrain = plain();
    let (snapshot, original) = (terrain.clone(), bits(&terrain, AROUND_ZERO));
    terrain.edit(raise(DVec2::ZERO)).unwrap();
    (1..9).for_each(|step| terrain.continue_edit(raise(DVec2::X * f64::from(step))).unwrap());
    assert!(
        bits(&snapshot, AROUND_ZERO) == original && terrain.differs_from(&snapshot, AROUND_ZERO)
    );
    assert!(!terrain.differs_from(&snapshot, AROUND_ZERO.at(30, 0)));
    assert!(terrain.undo() && !terrain.can_undo() && bits(&terrain, AROUND_ZERO) == original);

    (0..300).for_each(|_| terrain.edit(raise(DVec2::ZERO)).unwrap());
    assert!(!terrain.can_redo());
    assert_eq!(std::iter::from_fn(|| terrain.undo().then_some(())).count(), 256);
}

#[test]
fn storage_follows_the_edited_area_not_the_world_or_the_strokes() {
    let mut terrain = TerrainGenerator::default().with_extent(Extent::Endless).build().unwrap();
    for stroke in 0..1000 {
        terrain.edit(raise(DVec2::splat(if stroke % 2 == 0 { 1e9 } else { -1e9 }))).unwrap();
    }
    assert!(terrain.save().unwrap().to_bytes().len() < 20_000);
}

#[test]
fn bad_edits_are_refused_and_change_nothing() {
    let mut terrain =
        TerrainGenerator::default().with_extent(Extent::wrapping(512)).build().unwrap();
    for (position, radius, amount) in [
        (DVec2::NAN, 5.0, 1.0),
        (DVec2::ZERO, -1.0, 1.0),
        (DVec2::ZERO, 5.0, f32::INFINITY),
        (DVec2::ZERO, 1e7, 1.0),
        (DVec2::ZERO, 300.0, 1.0),
    ] {
        assert!(terrain.edit(Edit::Raise { brush: Brush::new(position, radius), amount }).is_err());
    }
    assert!(!terrain.has_edits() && !terrain.can_undo());
    assert!(Terrain::default().edit(raise(DVec2::ZERO)).is_err());
}

/// Checks that chunks have the same height wherever they share a vertex.
fn assert_no_cracks(app: &mut App) {
    let mut heights = HashMap::new();
    for (entity, chunk) in app.shown_chunks() {
        for &[x, height, z] in
            &positions(app.mesh_of(entity))[..chunk.window.size.element_product() as usize]
        {
            let point = chunk.window.origin + Vec2::new(x, z).as_i64vec2();
            assert_eq!(*heights.entry(point).or_insert(height), height, "a crack at {point}");
        }
    }
}

#[test]
fn only_touched_chunks_are_rebuilt_and_all_in_one_frame() {
    let mut app = streaming_app(default());
    app.get_mut::<TerrainStreaming>().chunks_per_frame = 4;
    app.viewer(Vec3::ZERO);
    app.settle();
    let before = app.shown_chunks();
    assert!(!before.is_empty());
    app.get_mut::<Terrain>().edit(raise(DVec2::ZERO)).unwrap();
    app.until("rebuilt", |app| {
        assert_no_cracks(app);
        app.get::<TerrainStatus>().is_ready()
    });
    let terrain = app.get::<Terrain>().clone();
    for (entity, chunk) in app.shown_chunks() {
        let gap = DVec2::ZERO.clamp(chunk.min, chunk.max).abs().max_element();
        assert!(
            before.contains(&(entity, chunk.clone()))
                || gap <= 20.0 + f64::from(2 << chunk.window.lod)
                || before.iter().all(|old| old.1 != chunk)
        );
        assert_eq!(
            Some(positions(app.mesh_of(entity))[0][1]),
            terrain.height_at(chunk.min.as_vec2())
        );
    }
}

#[test]
fn sculpting_in_flight_opens_no_crack_or_hole() {
    let (mut app, mut rng) = (streaming_app(default()), rng(4));
    let viewer = app.viewer(Vec3::ZERO);
    app.settle();
    for frame in 0..150u8 {
        app.place(
            viewer,
            Vec3::new(2.0 * f32::from(frame), 0.0, if frame % 70 > 60 { 8192.0 } else { 0.0 }),
        );
        app.get_mut::<Terrain>().edit(random_edit(&mut rng, 200.0)).unwrap();
        app.update();
        assert_covered_once(&mut app);
        assert_no_cracks(&mut app);
    }
}

#[test]
fn edits_stay_with_their_seed() {
    let mut app = app_with((), default());
    app.update();
    app.get_mut::<Terrain>().edit(raise(DVec2::ZERO)).unwrap();
    let edited = bits(app.get(), AROUND_ZERO);
    app.get_mut::<TerrainGenerator>().seed = 5;
    app.update();
    let unedited = TerrainGenerator::from_seed(5).build().unwrap().height_at(Vec2::ZERO).unwrap();
    assert_eq!(app.get::<Terrain>().height_at(Vec2::ZERO), Some(unedited));
    app.get_mut::<TerrainGenerator>().seed = 0;
    app.update();
    assert!(bits(app.get(), AROUND_ZERO) == edited && app.get::<Terrain>().can_undo());
}

#[test]
fn no_version_of_a_world_answers_from_the_cache_of_another() {
    for (seed, extent) in
        [(1, Extent::wrapping(128)), (2, Extent::wrapping(2048)), (3, Extent::Endless)]
    {
        let mut rng = rng(seed);
        let mut terrain =
            TerrainGenerator::default().with_extent(extent).with_feature_size(64).build().unwrap();
        let mut versions = vec![terrain.clone()];
        for step in 0..40 {
            match step % 8 {
                5 | 6 => drop(terrain.undo()),
                7 => drop(terrain.redo()),
                _ => terrain.edit(random_edit(&mut rng, 60.0)).unwrap(),
            }
            versions.push(terrain.clone());
            // Older snapshots query first, so that they are the ones to fill the shared cache.
            for version in versions.iter().rev().take(3).rev() {
                let fresh = version.save().unwrap().build().unwrap();
                for repeat in (0..60).map(|index| Vec2::X * 2048.0 * (index % 3) as f32) {
                    let point = point_within(&mut rng, 100.0) + repeat;
                    let ray = Ray3d::new(
                        point.extend(150.0).xzy(),
                        Dir3::new(Vec3::new(1.0, -1.0, 0.3)).unwrap(),
                    );
                    assert_eq!(version.ground_at(point), fresh.ground_at(point));
                    assert_eq!(version.raycast(ray, 5000.0), fresh.raycast(ray, 5000.0));
                }
            }
        }
    }
}
