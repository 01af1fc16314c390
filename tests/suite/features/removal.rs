//! Removing a feature brings back all that it covered, in any kind of world.

use super::{rivers::source_and_mouth, *};
use crate::painting::colors;

/// The aspects of the ground around `middle` in which two terrains differ.
fn differences(terrains: [&Terrain; 2], middle: DVec2) -> Vec<&'static str> {
    let window = SampleWindow::new(129, 129).at(middle.x as i64 - 64, middle.y as i64 - 64);
    let points =
        || (0..64 * 64).map(|at| middle.as_vec2() + 2.0 * ivec2(at % 64, at / 64).as_vec2() - 63.7);
    let biome = |terrain: &Terrain, point| terrain.ground_at(point).map(|it| it.biome.id());
    let scatter = |terrain: &Terrain| terrain.scatter_near(middle.as_vec2(), 90.0).unwrap();
    let [a, b] = terrains;
    let aspects = [
        ("heights", bits(a, window) != bits(b, window)),
        ("colours", colors(a, window) != colors(b, window)),
        ("biomes", points().any(|point| biome(a, point) != biome(b, point))),
        ("water", points().any(|point| a.water_at(point) != b.water_at(point))),
        ("scatter", scatter(a) != scatter(b)),
    ];
    aspects.into_iter().filter_map(|(name, differs)| differs.then_some(name)).collect()
}

#[test]
fn paint_scatter_and_water_come_back_exactly() {
    let mut land = preset(Preset::Hills);
    let [source, mouth] = source_and_mouth(&land, WaterKind::River);
    let (middle, brush) = (source.midpoint(mouth), Brush::new(source, 40.0));
    land.edit(Edit::Paint { brush, biome: BiomeId::PLOT, strength: 0.4 }).unwrap();
    land.edit(Edit::Tint { brush, color: [200, 30, 90], strength: 0.5 }).unwrap();
    let features: [(Feature, _); 5] = [
        (
            Road::new([source, source.lerp(mouth, 1.3)]).with_style(RoadStyle::path()).into(),
            "biomes",
        ),
        (Plot::new(on_ground(&land, middle), vec2(70.0, 70.0)).into(), "biomes"),
        (Pond::new(on_ground(&land, middle), 30.0).into(), "water"),
        (Lake::new(square(middle, 40.0)).into(), "water"),
        (River::new([source, mouth]).with_max_cut(50.0).into(), "water"),
    ];
    let mut cleared = 0;
    for (index, (feature, aspect)) in features.into_iter().enumerate() {
        let mut terrain = land.clone();
        let id = terrain.add_feature(feature).unwrap();
        let changed = differences([&terrain, &land], middle);
        assert!(changed.contains(&aspect) && changed.contains(&"colours"), "{index}: {changed:?}");
        cleared += usize::from(changed.contains(&"scatter"));
        terrain.remove_feature(id).unwrap();
        assert_eq!(differences([&terrain, &land], middle), [""; 0], "feature {index}");
    }
    assert!(cleared > 0);
}

#[test]
fn features_work_across_a_seam_at_a_border_and_far_out() {
    for (extent, middle, repeats) in [
        (Extent::wrapping(512), dvec2(512.0, -512.0), &[0.0, -512.0, 1024.0][..]),
        (Extent::bounded(512), dvec2(8.0, 256.0), &[0.0]),
        (Extent::Endless, dvec2(1e9, -1e9), &[0.0]),
    ] {
        let mut land = rolling(6).with_extent(extent).build().unwrap();
        land.set_origin(middle);
        let (mut terrain, at) = (land.clone(), |x, z| middle + dvec2(x, z));
        // Each feature has a point that lies on it. The bounded world ends at X = -8.
        let features: [(Feature, _); 5] = [
            (Plot::new(on_ground(&land, middle), vec2(16.0, 16.0)).into(), vec2(-5.0, 5.0)),
            (Road::new([at(-8.0, -40.0), at(90.0, -40.0)]).into(), vec2(-7.0, -40.0)),
            (Pond::new(on_ground(&land, at(0.0, 40.0)), 14.0).into(), vec2(-4.0, 40.0)),
            (River::new([at(-8.0, 90.0), at(60.0, 90.0)]).into(), vec2(-4.0, 90.0)),
            (Plant::new("trees", at(-3.0, -20.0)).into(), vec2(-3.0, -20.0)),
        ];
        let placed = features.map(|(it, point)| (terrain.add_feature(it).unwrap(), point));
        assert_eq!(first_fault(&terrain), None, "{extent:?}");
        for shift in repeats.iter().copied().map(Vec2::splat) {
            for (index, (id, point)) in placed.into_iter().enumerate() {
                let place = terrain.to_world(point + shift);
                assert_eq!(terrain.feature_at(point + shift), Some(id), "{extent:?}");
                assert_eq!(terrain.features_in(place - 1.0, place + 1.0), [id], "{extent:?}");
                assert_eq!(terrain.height_at(point + shift), terrain.height_at(point));
                assert_eq!(terrain.water_at(point + shift).is_some(), matches!(index, 2 | 3));
            }
        }
        let saved = SavedWorld::from_bytes(&terrain.save().unwrap().to_bytes()).unwrap();
        let mut loaded = saved.build().unwrap();
        assert_eq!(loaded.fingerprint(), terrain.fingerprint(), "{extent:?}");
        placed.into_iter().for_each(|(id, _)| loaded.remove_feature(id).unwrap());
        let window = SampleWindow::new(129, 257).at(middle.x as i64 - 8, middle.y as i64 - 128);
        assert!(!loaded.has_edits() && bits(&loaded, window) == bits(&land, window), "{extent:?}");
    }
}
