//! Invalid features are refused with an error that names the field.

use super::*;

fn invalid_features() -> Vec<(&'static str, Feature)> {
    let (line, outline) = ([DVec2::ZERO, dvec2(50.0, 0.0)], square(DVec2::ZERO, 9.0));
    let (plot, pond) = (Plot::new(DVec3::ZERO, Vec2::ONE), Pond::new(DVec3::ZERO, 5.0));
    let styled = |style| Road::new(line).with_style(style).into();
    let stamp = |size| Stamp::new(Heightmap::new(2, 2, vec![1.0; 4]).unwrap(), DVec2::ZERO, size);
    let mut miscounted = Road::new(line);
    miscounted.heights = vec![1.0];
    vec![
        ("line", Road::new([]).into()),
        ("line", Road::through([DVec2::ZERO]).into()),
        ("line", Road::through([DVec2::ZERO, DVec2::NAN, DVec2::ONE]).into()),
        ("line", Road::through_heights([]).into()),
        ("length", Road::new([DVec2::ONE; 3]).into()),
        ("length", Road::through([DVec2::ZERO, DVec2::X * 1e12, DVec2::Y * 1e12]).into()),
        ("heights", miscounted.into()),
        ("heights", Road::through_heights([DVec3::ZERO, dvec3(50.0, f64::NAN, 0.0)]).into()),
        ("heights", Road::through_heights([DVec3::ZERO, dvec3(20.0, 10.0, 0.0)]).into()),
        ("style.width", styled(RoadStyle::path().with_width(1e9))),
        ("style.max_span", styled(RoadStyle::path().with_max_span(f32::NAN))),
        ("style.surface", styled(RoadStyle::path().with_surface(BiomeId::of("lava")))),
        ("position", Plot::new(DVec3::NAN, Vec2::ONE).into()),
        ("half_size", Plot::new(DVec3::ZERO, Vec2::NEG_ONE).into()),
        ("half_size", Plot::new(DVec3::ZERO, Vec2::INFINITY).into()),
        ("rotation", plot.with_rotation(f32::INFINITY).into()),
        ("bank", plot.with_bank(f32::NAN).into()),
        ("radius", Pond::new(DVec3::ZERO, 0.0).into()),
        ("depth", pond.with_depth(-1.0).into()),
        ("size", stamp(Vec2::NAN).into()),
        ("outline", Lake::new(line).into()),
        ("level", Lake::new(outline).with_level(f32::NAN).into()),
        ("line", River::new([]).into()),
        ("width", River::new(line).with_width(f32::INFINITY).into()),
        ("layer", Plant::new("triffids", DVec2::ZERO).into()),
        ("position", Plant::new("trees", DVec2::INFINITY).into()),
        ("size", Plant::new("trees", DVec2::ZERO).with_size(2.0).into()),
        ("outline", ProtectedArea::new([DVec2::NAN; 3]).into()),
        ("fade", ProtectedArea::new(outline).with_fade(-1.0).into()),
        // Each number of these is valid, but together they cover too many samples.
        ("samples", Plot::new(DVec3::ZERO, Vec2::splat(1e6)).into()),
        ("samples", Pond::new(DVec3::ZERO, 1e6).into()),
        ("samples", stamp(Vec2::splat(1e6)).into()),
        ("samples", Lake::new(square(DVec2::ZERO, 1e4)).into()),
        ("samples", ProtectedArea::new(square(DVec2::ZERO, 1e4)).into()),
    ]
}

#[test]
fn an_invalid_feature_is_refused_by_name_and_changes_nothing() {
    for extent in [Extent::wrapping(4096), Extent::Endless] {
        let mut terrain = rolling(1).with_extent(extent).build().unwrap();
        let id = terrain.add_feature(Plant::new("trees", DVec2::ONE)).unwrap();
        let fingerprint = terrain.fingerprint();
        for (index, (field, feature)) in invalid_features().into_iter().enumerate() {
            for change in [Change::AddFeature(feature.clone()), Change::SetFeature(id, feature)] {
                let outcome = terrain.apply(change);
                assert!(
                    matches!(&outcome, Err(ChangeError::Settings(it)) if it.field.contains(field)),
                    "{extent:?}, case {index}: {outcome:?} does not name {field}"
                );
                assert_eq!(terrain.fingerprint(), fingerprint);
            }
        }
        assert!(terrain.undo() && !terrain.can_undo());
        assert_eq!(terrain.remove_feature(id), Err(ChangeError::NoSuchFeature(id)));
    }
}

#[test]
fn protected_ground_takes_no_stroke_and_no_road() {
    let land = rolling(3).build().unwrap();
    let mut terrain = land.clone();
    let area = terrain.add_feature(ProtectedArea::new(square(DVec2::ZERO, 20.0))).unwrap();
    terrain.edit(Edit::Lower { brush: Brush::new(dvec2(20.0, 0.0), 30.0), amount: 5.0 }).unwrap();
    terrain.add_feature(Road::new([dvec2(-100.0, 27.0), dvec2(-10.0, 27.0)])).unwrap();
    let through = terrain.add_feature(Road::new([dvec2(-100.0, 0.0), dvec2(0.0, 0.0)]));
    assert!(
        matches!(through, Err(ChangeError::Obstructed { by, .. }) if by == area),
        "{through:?}"
    );
    let inside = SampleWindow::new(41, 41).at(-20, -20);
    assert!(bits(&terrain, inside) == bits(&land, inside));
    assert!(height(&terrain, dvec2(30.0, 0.0)) < height(&land, dvec2(30.0, 0.0)) - 1.0);
}
