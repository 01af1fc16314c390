//! Features stay editable and respect each other, whatever the order of changes.

mod brushes;
mod building;
mod conflicts;
mod planting;
mod refusals;
mod removal;
mod rivers;
mod roads;
mod serialising;
pub mod spans;

use bevy::{
    math::{DVec2, DVec3, dvec2, dvec3},
    prelude::*,
};
use bevy_diamond_square::{
    AtWater, BiomeId, Change, ChangeError, Feature, FeatureId, Heightmap, Lake, Plant, Plot, Pond,
    ProtectedArea, River, Road, RoadStyle, SavedWorld, SpanKind, Stamp, WaterKind, prelude::*,
};
use rand::{RngExt, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

use crate::harness::*;

/// The metres from the origin within which the random features lie.
const REACH: f32 = 160.0;

fn height(terrain: &Terrain, point: DVec2) -> f64 {
    let point = terrain.to_local(point);
    terrain.height_at(point).or(terrain.hole_at(point)).unwrap().into()
}

fn on_ground(terrain: &Terrain, point: DVec2) -> DVec3 {
    point.extend(height(terrain, point)).xzy()
}

fn square(centre: DVec2, half: f64) -> [DVec2; 4] {
    [dvec2(-1.0, -1.0), dvec2(1.0, -1.0), DVec2::ONE, dvec2(-1.0, 1.0)].map(|it| centre + it * half)
}

fn random_feature(terrain: &Terrain, rng: &mut ChaCha8Rng) -> Feature {
    let [a, b, c] = [(); 3].map(|()| point_within(rng, REACH).as_dvec2());
    match rng.random_range(0..12) {
        0..3 => Road::through([a, a.midpoint(c).lerp(b, 0.3), c]).into(),
        3 => Road::new([a, c]).with_style(RoadStyle::path().with_at_water(AtWater::Bridge)).into(),
        4..7 => {
            let size = vec2(rng.random_range(6.0..20.0), rng.random_range(6.0..20.0));
            Plot::new(on_ground(terrain, a), size).with_rotation(rng.random_range(0.0..3.0)).into()
        }
        7 => {
            let bumps = Heightmap::from_fn(UVec2::splat(4), |_| rng.random_range(-4.0..6.0));
            Stamp::new(bumps.unwrap(), a, vec2(70.0, 50.0)).into()
        }
        8 => Pond::new(on_ground(terrain, a) - DVec3::Y, 9.0).into(),
        9 => River::through([a, a.midpoint(c).lerp(b, 0.2), c]).into(),
        10 => Lake::new(square(a, 14.0)).into(),
        _ => Plant::new("trees", a).into(),
    }
}

/// The feature a little way off. Only the middle of a road moves.
fn moved(mut feature: Feature, terrain: &Terrain, rng: &mut ChaCha8Rng) -> Feature {
    let shift = point_within(rng, 12.0).as_dvec2();
    match &mut feature {
        Feature::Road(road) => {
            let middle = road.line[road.line.len() / 2];
            for point in &mut road.line {
                let near = (1.0 - point.distance_squared(middle) / 2500.0).max(0.0);
                *point += shift * near * near;
            }
        }
        Feature::Plot(plot) => plot.position = on_ground(terrain, plot.position.xz() + shift),
        _ => return random_feature(terrain, rng),
    }
    feature
}

pub fn random_change(terrain: &Terrain, rng: &mut ChaCha8Rng) -> Change {
    match (terrain.features().choose(rng).copied(), rng.random_range(0..8)) {
        (Some(id), 0) => Change::RemoveFeature(id),
        (Some(id), 1 | 2) => {
            Change::SetFeature(id, moved(terrain.feature(id).unwrap().clone(), terrain, rng))
        }
        _ => Change::AddFeature(random_feature(terrain, rng)),
    }
}

/// The steepest grade of the real ground along a road's centre line, apart from its spans.
fn steepest(terrain: &Terrain, id: FeatureId) -> (f64, DVec2) {
    let profile = terrain.laid_road(id).unwrap();
    // A road may also run over the bridge of another.
    let roads = terrain.features().into_iter().filter_map(|id| terrain.laid_road(id));
    let decks: Vec<_> = roads.flat_map(|road| road.spans).flat_map(|span| span.line).collect();
    let on_span = |point: &DVec3| decks.iter().any(|deck| deck.distance(*point) < 2.5);
    let segments = profile.line.array_windows().filter(|[a, b]| !on_span(a) && !on_span(b));
    let grades = segments.map(|[a, b]| {
        let rise = height(terrain, a.xz()) - height(terrain, b.xz());
        (rise.abs() / a.xz().distance(b.xz()), a.xz())
    });
    grades.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
}

/// The first road that has lost its grade, or plot that has lost its level.
pub fn first_fault(terrain: &Terrain) -> Option<String> {
    terrain.features().into_iter().find_map(|id| match terrain.feature(id)? {
        Feature::Road(road) => {
            let (grade, place) = steepest(terrain, id);
            let is_steep = grade > 1.25 * f64::from(road.style.max_grade);
            is_steep.then(|| format!("{id} has a grade of {grade:.3} at {place:.1}"))
        }
        Feature::Plot(plot) => {
            let turn = DVec2::from_angle(-f64::from(plot.rotation));
            let corners = square(DVec2::ZERO, 1.0).map(|it| it * (plot.half_size.as_dvec2() - 1.5));
            let points = corners
                .into_iter()
                .chain([DVec2::ZERO])
                .map(|it| plot.position.xz() + turn.rotate(it));
            let off =
                points.map(|it| (height(terrain, it) - plot.position.y).abs()).fold(0.0, f64::max);
            (off > 0.002)
                .then(|| format!("{id} is {off:.3} m off its level at {:.1}", plot.position))
        }
        _ => None,
    })
}

fn rolling(seed: u64) -> TerrainGenerator {
    TerrainGenerator::from_seed(seed).with_height_scale(25.0).with_sea_level(-500.0)
}

fn whole_area() -> SampleWindow {
    SampleWindow::new(513, 513).at(-256, -256)
}

#[test]
fn any_order_of_changes_keeps_grades_and_levels_and_removing_all_gives_the_generated_land() {
    let (mut applied, mut faults) = (0, Vec::new());
    for seed in 0..12 {
        let (land, mut rng) = (rolling(seed).build().unwrap(), rng(seed));
        let mut terrain = land.clone();
        for step in 0..30 {
            let (change, before) = (random_change(&terrain, &mut rng), terrain.clone());
            match terrain.apply(change.clone()) {
                Ok(_) => applied += 1,
                Err(_) => assert_eq!(terrain.fingerprint(), before.fingerprint()),
            }
            if let Some(fault) = first_fault(&terrain) {
                faults.push(format!(
                    "seed {seed}, step {step}: {fault}, after {:.60}",
                    format!("{change:?}")
                ));
                break;
            }
        }
        while let Some(&id) = terrain.features().choose(&mut rng) {
            terrain.remove_feature(id).unwrap();
        }
        assert!(!terrain.has_edits(), "seed {seed}");
        assert!(bits(&terrain, whole_area()) == bits(&land, whole_area()), "seed {seed}");
    }
    assert!(faults.is_empty(), "{faults:#?}");
    assert!(applied > 250, "only {applied} of 360 changes were accepted");
}

#[test]
fn peers_saves_and_undo_agree_bit_for_bit() {
    for seed in 0..4 {
        let (mut terrain, mut rng) = (rolling(seed).build().unwrap(), rng(seed));
        let (mut peer, mut fingerprints) = (terrain.clone(), Vec::new());
        for step in 0..30 {
            let brush = Brush::new(point_within(&mut rng, REACH).as_dvec2(), 30.0);
            let change = match step % 6 {
                1 => Edit::Raise { brush, amount: 2.0 }.into(),
                3 => Edit::Paint { brush, biome: BiomeId::PLOT, strength: 0.5 }.into(),
                _ => random_change(&terrain, &mut rng),
            };
            let (before, sent) = (terrain.fingerprint(), ron::to_string(&change).unwrap());
            let outcome = terrain.apply(change);
            assert_eq!(peer.apply(ron::from_str::<Change>(&sent).unwrap()), outcome);
            fingerprints.extend(outcome.is_ok().then_some(before));
            if step % 7 == 6 {
                peer = SavedWorld::from_bytes(&peer.save().unwrap().to_bytes())
                    .unwrap()
                    .build()
                    .unwrap();
            }
            assert_eq!(peer.fingerprint(), terrain.fingerprint(), "seed {seed}, step {step}");
        }
        for fingerprint in fingerprints.into_iter().rev() {
            assert!(terrain.undo());
            assert_eq!(terrain.fingerprint(), fingerprint);
        }
    }
}

#[test]
fn strokes_under_and_over_a_feature_outlast_it() {
    let land = rolling(1).build().unwrap();
    let (mut with, mut without) = (land.clone(), land.clone());
    let strokes = [(-10.0, 3.0), (4.0, -2.0)]
        .map(|(x, amount)| Edit::Raise { brush: Brush::new(dvec2(x, 0.0), 25.0), amount });
    with.edit(strokes[0]).unwrap();
    let plot =
        with.add_feature(Plot::new(on_ground(&land, DVec2::ZERO), vec2(20.0, 20.0))).unwrap();
    with.edit(strokes[1]).unwrap();
    let crater = height(&with, dvec2(4.0, 0.0));
    assert!((crater - (height(&land, DVec2::ZERO) - 2.0)).abs() < 0.001);
    let neighbour = with.add_feature(Plot::new(on_ground(&land, dvec2(0.0, 28.0)), vec2(6.0, 6.0)));
    with.remove_feature(neighbour.unwrap()).unwrap();
    assert!((height(&with, dvec2(4.0, 0.0)) - crater).abs() < 0.001);

    with.remove_feature(plot).unwrap();
    strokes.into_iter().for_each(|stroke| without.edit(stroke).unwrap());
    let [a, b] = [&with, &without].map(|terrain| terrain.heightmap(whole_area()).unwrap());
    assert!(a.heights().iter().zip(b.heights()).all(|(a, b)| (a - b).abs() < 1e-4));
    let brush = Brush::new(DVec2::ZERO, 60.0).with_softness(0.0);
    with.edit(Edit::Revert { brush, strength: 1.0 }).unwrap();
    assert!(!with.has_edits());
}

#[test]
fn features_are_laid_again_on_new_land_and_on_a_new_grid() {
    let mut terrain = rolling(2).build().unwrap();
    let road = terrain.add_feature(Road::new([dvec2(-150.0, 40.0), dvec2(150.0, 60.0)])).unwrap();
    let plot =
        terrain.add_feature(Plot::new(on_ground(&terrain, DVec2::ZERO), vec2(16.0, 16.0))).unwrap();
    let mut app = app_with((), rolling(2));
    app.settle();
    app.world_mut().commands().queue(terrain.save().unwrap());
    app.until("the save is loaded", |app| app.get::<Terrain>().has_edits());
    for settings in [rolling(2).with_height_scale(40.0), rolling(2).with_cell_size(0.5)] {
        app.insert_resource(settings.clone());
        app.until("the land is new", |app| *app.get::<Terrain>().generator() == settings);
        let (terrain, land) = (app.get::<Terrain>(), settings.build().unwrap());
        assert_eq!((terrain.features(), first_fault(terrain)), (vec![road, plot], None));
        assert!((height(terrain, DVec2::ZERO) - height(&land, DVec2::ZERO)).abs() < 0.01);
    }
}

#[test]
fn each_change_triggers_one_event_with_what_it_removed() {
    use bevy_diamond_square::{ChangeKind, TerrainEdited};
    let mut app = app_with((), quick(Preset::Hills));
    app.listen::<TerrainEdited>().settle();
    let mut terrain = app.get_mut::<Terrain>();
    let trees = terrain.scatter_near(Vec2::ZERO, 400.0).unwrap();
    let trees: Vec<_> =
        trees.iter().filter(|it| it.layer.name == "trees").map(|it| it.placement).collect();
    let (felled, cleared) = (trees[0], trees[trees.len() - 1]);
    let fell = |terrain: &mut Terrain, id| terrain.apply(Edit::Remove { id }).unwrap().has_changed;
    assert_eq!([felled.id; 2].map(|id| fell(&mut terrain, id)), [true, false]);
    let plot = terrain.add_feature(Plot::new(cleared.position, vec2(8.0, 8.0))).unwrap();
    terrain.remove_feature(plot).unwrap();
    assert!(!fell(&mut terrain.clone(), 12345));
    app.frames(2);

    let [first, second, third] = app.heard::<TerrainEdited>() else { panic!("three changes") };
    let lost = |event: &TerrainEdited| -> Vec<u64> {
        event.removed_instances().iter().map(|it| it.placement.id).collect()
    };
    assert_eq!(lost(first), [felled.id]);
    assert!(second.kind == ChangeKind::FeatureAdded(plot) && lost(second).contains(&cleared.id));
    assert_eq!(third.removed_features()[0].0, plot);
}
