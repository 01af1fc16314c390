//! Brushes that are limited by slope or by biome.

use super::*;
use crate::painting::{name_at, paint, paintable_world};

/// The metres by which a hard stroke of 1 m raises each sample within 40 m of the origin.
fn rises(land: &Terrain, limit: impl Fn(Brush) -> Brush) -> Vec<(DVec2, f64)> {
    let (mut terrain, brush) = (land.clone(), Brush::new(DVec2::ZERO, 70.0).with_softness(0.0));
    terrain.edit(Edit::Raise { brush: limit(brush), amount: 1.0 }).unwrap();
    let points = (0..81 * 81).map(|at| (ivec2(at % 81, at / 81) - 40).as_dvec2());
    points.map(|point| (point, height(&terrain, point) - height(land, point))).collect()
}

#[test]
fn a_brush_limited_by_slope_moves_the_flanks_of_a_hill_and_not_its_top_or_foot() {
    let mut land = level().build().unwrap();
    land.edit(Edit::Raise { brush: Brush::new(DVec2::ZERO, 35.0), amount: 20.0 }).unwrap();
    let mut flanks = 0;
    for (point, rise) in rises(&land, |brush| brush.with_slope(20.0, 90.0)) {
        let across = |step| (height(&land, point + step) - height(&land, point - step)) / 2.0;
        let slope = across(DVec2::X).hypot(across(DVec2::Y)).atan().to_degrees();
        assert!(slope > 19.0 || rise == 0.0, "{rise} m on {slope}°");
        assert!(slope < 25.0 || (rise - 1.0).abs() < 0.001, "{rise} m on {slope}°");
        flanks += usize::from(slope >= 25.0);
    }
    assert!(flanks > 1000);
}

#[test]
fn a_brush_limited_by_biome_moves_that_biome_only() {
    let mut land = paintable_world().build().unwrap();
    land.edit(paint("ash", dvec2(10.0, -5.0), 20.5)).unwrap();
    for name in ["ash", "wood"] {
        for (point, rise) in rises(&land, |brush| brush.with_biome(BiomeId::of(name))) {
            let wanted = f64::from(name_at(&land, point.x as f32, point.y as f32) == name);
            assert!((rise - wanted).abs() < 0.001, "{name}: {rise} m at {point}");
        }
    }
}

#[test]
fn a_limited_brush_leaves_other_ground_alone() {
    let land = rolling(4).build().unwrap();
    let (mut terrain, middle) = (land.clone(), height(&land, DVec2::ZERO) as f32);
    let brush = Brush::new(DVec2::ZERO, 100.0).with_height(middle, f32::INFINITY);
    terrain.edit(Edit::Raise { brush, amount: 1.0 }).unwrap();
    let [before, after] = [&land, &terrain].map(|it| it.heightmap(whole_area()).unwrap());
    let moved: Vec<_> =
        before.heights().iter().zip(after.heights()).filter(|(a, b)| a != b).collect();
    assert!(moved.len() > 1000 && moved.iter().all(|(was, _)| **was > middle));
}
