//! What controls where scatter instances stand: removals, density brushes, clearances and clumps.

use std::collections::HashSet;

use bevy::{
    math::{DVec2, dvec2, dvec3},
    prelude::*,
};
use bevy_diamond_square::{
    Flora, Placement, SavedWorld, ScatterLayer, ScatterLayerId, Scattered, prelude::*,
};
use rand::{RngExt, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

use crate::harness::*;

pub fn orchard() -> TerrainGenerator {
    let posts = ScatterLayer::new("posts", 150.0).with_spacing(2.0).with_distance(100.0);
    let weeds = ScatterLayer::new("weeds", 400.0).with_distance(0.0);
    level().with_scatter([posts, weeds]).with_flora(Flora::Bare)
}

/// The instances of the scatter layer `name` within `reach` metres of the origin along X and Z.
pub fn instances(terrain: &Terrain, name: &str, reach: f64) -> Vec<Placement> {
    let layer = terrain.generator().scatter.iter().find(|layer| layer.name == name).unwrap();
    terrain.scatter(layer, DVec2::splat(-reach), DVec2::splat(reach)).unwrap()
}

fn ids(instances: &[Placement]) -> HashSet<u64> {
    instances.iter().map(|instance| instance.id).collect()
}

fn within(instances: &[Placement], radius: f64) -> usize {
    instances.iter().filter(|instance| instance.position.xz().length() < radius).count()
}

pub fn grow(layer: ScatterLayerId, radius: f32, density: f32) -> Edit {
    Edit::Grow {
        brush: Brush::new(DVec2::ZERO, radius).with_softness(0.0),
        layer,
        density,
        strength: 1.0,
    }
}

/// A random scatter edit within `reach` metres of the origin: a density brush, a removal or a
/// restoration.
pub fn random_growth(terrain: &Terrain, rng: &mut ChaCha8Rng, reach: f32) -> Edit {
    let place = point_within(rng, reach);
    let brush =
        Brush::new(place.as_dvec2(), rng.random_range(0.5..30.0)).with_softness(rng.random());
    let layers: Vec<_> = terrain
        .generator()
        .scatter
        .iter()
        .map(ScatterLayer::id)
        .chain([ScatterLayerId::ALL])
        .collect();
    let near = terrain.scatter_near(place, 15.0).unwrap_or_default();
    match (rng.random_range(0..6), near.first().map_or(7, |instance| instance.placement.id)) {
        (0 | 1, id) => Edit::Remove { id },
        (2, id) => Edit::Restore { id },
        _ => Edit::Grow {
            brush,
            layer: *layers.choose(rng).unwrap(),
            density: rng.random_range(0.0..4.0),
            strength: rng.random(),
        },
    }
}

#[test]
fn removals_and_brushes_are_saved_undone_and_repeated_bit_for_bit() {
    let state = |terrain: &Terrain| {
        (
            instances(terrain, "posts", 90.0),
            instances(terrain, "weeds", 90.0),
            terrain.fingerprint(),
        )
    };
    for seed in 0..6 {
        let generator = orchard()
            .with_extent(if seed % 2 == 0 { Extent::wrapping(128) } else { Extent::Endless })
            .with_feature_size(64);
        let (mut terrain, mut other, mut rng) =
            (generator.build().unwrap(), generator.build().unwrap(), rng(seed));
        let mut states = vec![state(&terrain)];
        for _ in 0..25 {
            let edit = random_growth(&terrain, &mut rng, 60.0);
            terrain.edit(edit).unwrap();
            other.edit(ron::from_str(&ron::to_string(&edit).unwrap()).unwrap()).unwrap();
            states.push(state(&terrain));
        }
        // An edit that changes nothing adds no undo step.
        states.dedup();
        assert!(states.len() > 15 && states[0].0 != state(&terrain).0);
        let loaded =
            SavedWorld::from_bytes(&terrain.save().unwrap().to_bytes()).unwrap().build().unwrap();
        assert!(state(&loaded) == state(&terrain) && state(&other) == state(&terrain));
        let mut undone = vec![state(&terrain)];
        while terrain.undo() {
            undone.push(state(&terrain));
        }
        undone.dedup();
        assert!(undone.iter().rev().eq(&states) && !terrain.has_edits());
    }
}

#[test]
fn a_removed_instance_stays_gone_through_streaming_and_its_neighbours_keep_their_entities() {
    let mut app = app_with((), orchard());
    let viewer = app.viewer(Vec3::ZERO);
    app.settle();
    let shown = |app: &mut App| {
        app.all::<Scattered>()
            .into_iter()
            .map(|(entity, instance)| (instance.placement.id, entity))
            .collect::<HashSet<_>>()
    };
    let (mut before, id) = (shown(&mut app), instances(app.get(), "posts", 20.0)[0].id);
    app.get_mut::<Terrain>().edit(Edit::Remove { id }).unwrap();
    app.settle();
    assert_eq!(before.extract_if(|instance| instance.0 == id).count(), 1);
    assert_eq!(shown(&mut app), before);

    for place in [Vec3::X * 5000.0, Vec3::ZERO] {
        app.place(viewer, place);
        app.settle();
    }
    assert!(
        shown(&mut app).len() == before.len()
            && shown(&mut app).iter().all(|instance| instance.0 != id)
    );
    app.get_mut::<Terrain>().edit(Edit::Restore { id }).unwrap();
    app.settle();
    assert!(shown(&mut app).iter().any(|instance| instance.0 == id));
}

#[test]
fn a_brush_multiplies_the_density_of_its_layer_and_moves_nothing() {
    let land = orchard().build().unwrap();
    let (posts, weeds) = (instances(&land, "posts", 150.0), instances(&land, "weeds", 150.0));
    for density in [0.0, 0.5, 2.0, 4.0] {
        let mut terrain = land.clone();
        terrain.edit(grow(ScatterLayerId::of("weeds"), 100.0, density)).unwrap();
        let now = instances(&terrain, "weeds", 150.0);
        let ratio = within(&now, 99.0) as f32 / within(&weeds, 99.0) as f32;
        // The lower bound is loose because the minimum spacing leaves no room for some new
        // instances.
        assert!((0.7 * density..=1.1 * density).contains(&ratio), "{ratio} for {density}");
        assert_eq!(now.len() - within(&now, 101.0), weeds.len() - within(&weeds, 101.0));
        let (fewer, more) = if density < 1.0 { (&now, &weeds) } else { (&weeds, &now) };
        assert!(
            fewer.iter().all(|instance| more.contains(instance)) && ids(&now).len() == now.len()
        );
        assert!(now.iter().enumerate().all(|(i, a)| {
            now[..i].iter().all(|b| a.position.xz().distance(b.position.xz()) >= 1.0)
        }));
        assert_eq!(instances(&terrain, "posts", 150.0), posts);

        terrain.edit(grow(ScatterLayerId::ALL, 50.0, 0.0)).unwrap();
        assert!(terrain.scatter_near(Vec2::ZERO, 49.0).unwrap().is_empty());
        terrain.edit(grow(ScatterLayerId::ALL, 101.0, 1.0)).unwrap();
        assert!(!terrain.has_edits());
    }
}

#[test]
fn no_built_in_plant_stands_on_a_new_road_or_plot_or_in_new_water() {
    for kind in [Preset::Alpine, Preset::Archipelago, Preset::Hills, Preset::Canyons] {
        let mut terrain = preset(kind);
        let place = terrain
            .find_viewpoint(Scenery::Forest)
            .or(terrain.find_viewpoint(Scenery::Meadow))
            .unwrap()
            .position;
        let count = |terrain: &Terrain| -> usize {
            let (min, max) = (place.xz() - 25.0, place.xz() + 25.0);
            terrain
                .plant_layers(terrain.flora())
                .iter()
                .map(|layer| terrain.scatter(layer, min, max).unwrap().len())
                .sum()
        };
        assert!(count(&terrain) > 10, "{kind}");
        for edit in [
            Edit::Road {
                from: place - dvec3(40.0, 0.0, 0.0),
                to: place + dvec3(40.0, 0.0, 0.0),
                width: 54.0,
                bank: 5.0,
            },
            Edit::Plot { position: place, half_size: Vec2::splat(27.0), rotation: 0.0, bank: 5.0 },
        ] {
            terrain.edit(edit).unwrap();
            assert_eq!(count(&terrain), 0, "{kind}: {edit:?}");
            terrain.undo();
        }
        terrain.edit(Edit::Pond { position: place, radius: 25.0, depth: 4.0, bank: 5.0 }).unwrap();
        let middle = place.xz().as_vec2();
        assert!(terrain.water_at(middle).is_some(), "{kind}");
        for instance in terrain.scatter_near(middle, 30.0).unwrap() {
            let water = terrain.water_at(instance.placement.position.xz().as_vec2());
            assert!(water.is_none_or(|water| water.depth < 0.1), "{kind}: {water:?}");
        }
    }
}

#[test]
fn a_clearance_leaves_out_exactly_what_is_too_near_even_to_a_removed_instance() {
    let mut generator = orchard();
    let free = generator.build().unwrap();
    generator.scatter[1] = generator.scatter[1].clone().with_clearance("posts", 3.5);
    let (mut terrain, posts) = (generator.build().unwrap(), instances(&free, "posts", 110.0));
    let mut expected = instances(&free, "weeds", 100.0);
    expected.retain(|weed| {
        posts.iter().all(|post| post.position.xz().distance(weed.position.xz()) >= 3.5)
    });
    assert!((500..900).contains(&expected.len()), "{}", expected.len());
    posts.iter().take(100).for_each(|post| terrain.edit(Edit::Remove { id: post.id }).unwrap());
    assert_eq!(instances(&terrain, "weeds", 100.0), expected);

    generator.scatter[1].clearances[0].distance = 1000.0;
    assert!(
        generator.build().unwrap_err().to_string().contains("scatter[1].clearances[0].distance")
    );
}

#[test]
fn layers_clump_thin_out_with_height_and_lean_with_the_slope() {
    let terrain = TerrainGenerator::default().with_sea_level(-500.0).build().unwrap();
    let all =
        |layer: &ScatterLayer| terrain.scatter(layer, DVec2::ZERO, DVec2::splat(1000.0)).unwrap();
    let even = ScatterLayer::new("weeds", 300.0);
    let bare_squares = |layer: &ScatterLayer| {
        let squares: HashSet<_> =
            all(layer).iter().map(|instance| (instance.position.xz() / 20.0).as_ivec2()).collect();
        50 * 50 - squares.len()
    };
    assert!(
        bare_squares(&even) == 0
            && (400..1250).contains(&bare_squares(&even.clone().with_clumps(1.0, 80.0)))
    );

    let mut heights: Vec<f64> = all(&even).iter().map(|instance| instance.position.y).collect();
    heights.sort_by(f64::total_cmp);
    let [low, high] = [1, 9].map(|tenths| heights[heights.len() * tenths / 10]);
    let expected: f64 =
        heights.iter().map(|height| ((high - height) / (high - low)).clamp(0.0, 1.0)).sum();
    let thinned =
        all(&even.clone().with_height(-1e4, high as f32).with_thinning((high - low) as f32));
    assert!((thinned.len() as f64 / expected - 1.0).abs() < 0.03);

    for instance in all(&even.with_alignment(1.0)).iter().step_by(50) {
        let normal = terrain.ground_at(instance.position.xz().as_vec2()).unwrap().normal;
        assert!(instance.transform(&terrain).up().dot(*normal) > 0.999);
    }
}

#[test]
fn scatter_near_gives_every_instance_within_the_radius_nearest_first() {
    let (mut terrain, mut rng) = (orchard().build().unwrap(), rng(3));
    let all = [instances(&terrain, "posts", 100.0), instances(&terrain, "weeds", 100.0)].concat();
    assert!(!all.is_empty());
    terrain.set_origin(dvec2(30.0, -20.0));
    for _ in 0..50 {
        let (point, radius) = (point_within(&mut rng, 40.0), rng.random_range(0.0..25.0));
        let away = |instance: &Placement| instance.position.xz().distance(terrain.to_world(point));
        let mut expected: Vec<_> =
            all.iter().copied().filter(|instance| away(instance) <= radius).collect();
        expected.sort_by(|a, b| away(a).total_cmp(&away(b)));
        assert!(
            terrain
                .scatter_near(point, radius as f32)
                .unwrap()
                .iter()
                .map(|instance| instance.placement)
                .eq(expected)
        );
    }
    assert!(
        terrain.scatter_near(Vec2::ZERO, -1.0).is_err()
            && terrain.scatter_near(Vec2::ZERO, 1e8).is_err()
    );
}

#[test]
fn a_stored_world_keeps_its_clearing_its_thicket_and_its_felled_trees() {
    let terrain =
        SavedWorld::read(repository("tests/data/stored/v3-felled.world")).unwrap().build().unwrap();
    let mut again = terrain.generator().build().unwrap();
    let felled = instances(&again, "posts", 100.0)
        .into_iter()
        .step_by(9)
        .map(|post| Edit::Remove { id: post.id });
    for edit in felled
        .chain([grow(ScatterLayerId::of("weeds"), 70.0, 3.0), grow(ScatterLayerId::ALL, 25.0, 0.0)])
    {
        again.edit(edit).unwrap();
    }
    for name in ["posts", "weeds"] {
        assert!(!instances(&terrain, name, 100.0).is_empty(), "{name}");
        assert_eq!(instances(&terrain, name, 100.0), instances(&again, name, 100.0));
    }
}
