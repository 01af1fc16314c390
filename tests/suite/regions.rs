//! Worlds that are kept by region: getting and applying regions, and the folder store.

mod crashes;
mod folder;
mod in_app;

use bevy::{
    math::{DVec2, dvec2},
    prelude::*,
};
use bevy_diamond_square::{
    Change, Footprint, RegionEdits, RegionId, ScatterLayer, ScatterLayerId, prelude::*,
};
use rand::{RngExt, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

use crate::{features::random_change, harness::*, painting::random_stroke};

/// Rolling land with posts to fell, whose low parts lie under the sea.
pub fn coast(extent: Extent) -> TerrainGenerator {
    let generator = TerrainGenerator::from_seed(3).with_extent(extent).with_feature_size(256);
    generator
        .with_height_scale(25.0)
        .with_sea_level(-4.0)
        .with_scatter([ScatterLayer::new("posts", 40.0)])
}

pub fn dig(position: DVec2, radius: f32) -> Edit {
    Edit::Lower { brush: Brush::new(position, radius), amount: 3.0 }
}

/// Any kind of change but an undo: mostly around zero, where four regions meet, and else within `reach`
/// metres.
pub fn any_change(terrain: &Terrain, rng: &mut ChaCha8Rng, reach: f32) -> Change {
    let reach = if rng.random_bool(0.6) { 120.0 } else { reach };
    let place = point_within(rng, reach);
    let brush = Brush::new(place.as_dvec2(), rng.random_range(2.0..25.0));
    let layer = *[ScatterLayerId::ALL, ScatterLayerId::of("posts")].choose(rng).unwrap();
    match rng.random_range(0..12) {
        0..3 => random_edit(rng, reach).into(),
        3 => random_stroke(terrain, rng, reach).into(),
        4 => Edit::Grow { brush, layer, density: rng.random_range(0.0..3.0), strength: 1.0 }.into(),
        5 => Edit::Hole { footprint: Footprint::circle(brush.position, 3.0) }.into(),
        6 => Edit::Revert { brush, strength: 0.7 }.into(),
        7 => Change::ContinueEdit(dig(brush.position, brush.radius)),
        8 | 9 => match terrain.scatter_near(place, 60.0).unwrap().first() {
            Some(instance) => Edit::Remove { id: instance.placement.id }.into(),
            None => dig(brush.position, 4.0).into(),
        },
        _ => random_change(terrain, rng),
    }
}

fn played(extent: Extent, seed: u64) -> Terrain {
    let (mut terrain, mut rng) = (coast(extent).build().unwrap(), rng(seed));
    for _ in 0..80 {
        _ = terrain.apply(any_change(&terrain, &mut rng, 1500.0));
    }
    terrain
}

/// What several kinds of query say around a position, as text to compare.
pub fn survey(terrain: &Terrain, place: Vec2) -> String {
    let (world, sample) = (terrain.to_world(place), place.as_i64vec2());
    let ray =
        Ray3d::new(vec3(place.x - 60.0, 70.0, place.y), Dir3::new(vec3(1.0, -1.0, 0.1)).unwrap());
    let instances: Vec<_> =
        terrain.scatter_near(place, 25.0).unwrap().into_iter().map(|it| it.placement).collect();
    let features = terrain.features_in(world - 20.0, world + 20.0);
    let described: Vec<_> = features
        .iter()
        .map(|&id| (id, terrain.load_feature(id), terrain.laid_road(id).is_some()))
        .collect();
    let heights =
        bits(terrain, SampleWindow::new(9, 9).at(sample.x & -4, sample.y & -4).with_lod(2));
    let points = (
        terrain.ground_at(place),
        terrain.water_at(place),
        terrain.hole_at(place),
        terrain.feature_at(place),
    );
    format!("{:?}", (points, terrain.raycast(ray, 500.0), instances, described, heights))
}

#[test]
fn all_regions_of_a_world_make_that_world_in_any_order_and_over_other_edits() {
    for (seed, extent) in
        (0..).zip([Extent::Endless, Extent::wrapping(2048), Extent::wrapping(512)])
    {
        let (sender, mut receiver) = (played(extent, seed), played(extent, seed + 10));
        let mut regions = [&sender, &receiver].map(|it| it.edited_regions().unwrap()).concat();
        assert!(regions.iter().any(|&id| sender.region_hash(id) != receiver.region_hash(id)));
        regions.reverse();
        for &id in &regions {
            let region = RegionEdits::from_bytes(&sender.region(id).unwrap().to_bytes()).unwrap();
            receiver.apply_region(&region).unwrap();
            assert_eq!((region.id(), receiver.region_hash(id)), (id, Ok(region.hash())));
        }
        assert_eq!(receiver.fingerprint(), sender.fingerprint());
        let mut rng = rng(seed);
        for place in (0..60).map(|_| point_within(&mut rng, 150.0)) {
            assert_eq!(survey(&receiver, place), survey(&sender, place));
        }
    }
}

#[test]
fn a_change_alters_the_hash_of_its_own_region_alone() {
    let mut terrain = played(Extent::Endless, 1);
    let hashes = |terrain: &Terrain| {
        [-1, 0, 1, 400].map(|x| terrain.region_hash(RegionId::new(x, 0)).unwrap())
    };
    // The instance is far beyond the reach of a search from the origin.
    let far = terrain.scatter_near(vec2(410_000.0, 500.0), 300.0).unwrap()[0].placement.id;
    for (edit, index) in [(dig(dvec2(1500.0, 500.0), 9.0), 2), (Edit::Remove { id: far }, 3)] {
        let before = hashes(&terrain);
        assert!(terrain.apply(edit).unwrap().has_changed);
        let changed: Vec<_> = (0..4).filter(|&at| hashes(&terrain)[at] != before[at]).collect();
        assert_eq!(changed, [index]);
    }
    assert_eq!(terrain.region_hash(RegionId::new(77, 77)), Ok(0));
}

/// A canal that leads from a pond through three regions, and a point at its far end.
pub fn canal() -> (Terrain, Vec2) {
    let mut terrain = level().with_extent(Extent::Endless).build().unwrap();
    let ditch = |x: f64| Edit::Flatten {
        brush: Brush::new(dvec2(x, 500.0), 9.0).with_softness(0.0),
        height: -3.0,
        strength: 1.0,
    };
    let position = dvec2(890.0, 500.0).extend(-1.0).xzy();
    terrain.edit(Edit::Pond { position, radius: 14.0, depth: 2.0, bank: 0.0 }).unwrap();
    (0..260).for_each(|step| terrain.edit(ditch(900.0 + 5.0 * f64::from(step))).unwrap());
    let end = vec2(2150.0, 500.0);
    assert_eq!(terrain.water_at(end).map(|water| water.surface), Some(-1.0));
    (terrain, end)
}

#[test]
fn a_region_opens_with_the_water_that_comes_from_other_regions() {
    let (sender, end) = canal();
    let mut receiver = sender.generator().build().unwrap();
    receiver.apply_region(&sender.region(sender.region_at(end)).unwrap()).unwrap();
    assert_eq!(receiver.water_at(end), sender.water_at(end));
}

#[test]
fn a_region_that_is_damaged_or_of_another_land_changes_nothing() {
    let mut sender = coast(Extent::Endless).build().unwrap();
    sender.edit(dig(DVec2::splat(50.0), 3.0)).unwrap();
    let region = sender.region(RegionId::new(0, 0)).unwrap();
    let mut other = coast(Extent::Endless).with_seed(4).build().unwrap();
    assert!(other.apply_region(&region).unwrap_err().to_string().contains("another land"));

    // A game may also carry a region with serde, which has no checksum.
    let (bytes, blank) =
        (postcard::to_allocvec(&region).unwrap(), sender.generator().build().unwrap());
    for at in 0..bytes.len() {
        let (mut damaged, mut receiver) = (bytes.clone(), blank.clone());
        damaged[at] ^= 1 << (at % 8);
        let applied =
            postcard::from_bytes(&damaged).is_ok_and(|it| receiver.apply_region(&it).is_ok());
        assert_eq!(
            receiver.fingerprint(),
            if applied { &sender } else { &blank }.fingerprint(),
            "byte {at}"
        );
        assert!(RegionEdits::from_bytes(&region.to_bytes()[..at]).is_err());
    }
}
