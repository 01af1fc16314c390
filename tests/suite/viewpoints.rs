//! Each kind of viewpoint shows the scenery that it is named for.

use bevy::{math::DVec2, prelude::*};
use bevy_diamond_square::{Scenery, WaterKind, prelude::*};

use crate::harness::*;

/// The ground that a default camera sees through a grid of its pixels, within `reach` metres.
fn seen(terrain: &Terrain, view: Transform, reach: f32) -> Vec<Ground<'_>> {
    let pixels =
        (0..15 * 9).map(|i| (IVec2::new(i % 15, i / 15) - IVec2::new(7, 4)).as_vec2() * 0.1);
    let rays = pixels.map(|pixel| {
        Ray3d::new(view.translation, view.rotation * Dir3::new(pixel.extend(-1.0)).unwrap())
    });
    rays.filter_map(|ray| terrain.ground_at(terrain.raycast(ray, reach)?.position.xz())).collect()
}

#[test]
fn views_stand_where_they_should_and_show_their_subjects() {
    for (preset, seed) in [
        (Preset::Alpine, 1),
        (Preset::Alpine, 2),
        (Preset::Archipelago, 3),
        (Preset::Canyons, 4),
        (Preset::Endless, 5),
    ] {
        let mut generator = TerrainGenerator::from_preset(preset).with_seed(seed);
        let has_lakes = seed % 2 == 0;
        generator.erosion = generator.erosion.map(|erosion| erosion.with_lakes(has_lakes.into()));
        let mut terrain = generator.build().unwrap();
        for &scenery in Scenery::ALL {
            let what = format!("{scenery} of {preset} {seed}");
            let Some(viewpoint) = terrain.find_viewpoint(scenery) else {
                assert!(
                    preset != Preset::Alpine && [Scenery::Snow, Scenery::River].contains(&scenery)
                        || scenery == Scenery::Waterfall && preset != Preset::Canyons
                        || scenery == Scenery::Lake && !has_lakes,
                    "no {what}"
                );
                continue;
            };
            terrain.set_origin(viewpoint.position.xz());
            let (view, feet) =
                (viewpoint.transform(&terrain), terrain.ground_at(Vec2::ZERO).unwrap());
            let altitude = view.translation.y - feet.position.y - feet.water_depth;
            let near = seen(&terrain, view, 80.0);
            let count =
                |fits: &dyn Fn(&Ground) -> bool| near.iter().filter(|ground| fits(ground)).count();
            let of_type = |kind| count(&|ground| ground.terrain_type == kind);
            let (heights, pixels) = match scenery {
                Scenery::Vista => (100.0..f32::MAX, seen(&terrain, view, 30_000.0).len()),
                Scenery::Slope => (149.0..151.0, seen(&terrain, view, 1500.0).len()),
                Scenery::Meadow => (1.7..1.9, of_type(TerrainType::Plains)),
                Scenery::Forest => (1.7..1.9, of_type(TerrainType::Forest)),
                Scenery::Snow => (1.7..1.9, of_type(TerrainType::Snow)),
                Scenery::Cliff => (1.7..1.9, count(&|ground| ground.slope > 40.0)),
                Scenery::River => (
                    1.7..1.9,
                    count(&|ground| {
                        ground.water_depth > 0.0 && ground.position.y + ground.water_depth > 0.5
                    }),
                ),
                Scenery::Shore => (
                    1.7..1.9,
                    count(&|ground| ground.position.y < 0.0)
                        .min(count(&|ground| ground.position.y > 0.0)),
                ),
                Scenery::Lake => {
                    let beds = seen(&terrain, view, 1000.0);
                    let waters = beds.iter().filter_map(|bed| terrain.water_at(bed.position.xz()));
                    (1.7..1.9, waters.filter(|water| water.kind == WaterKind::Lake).count())
                }
                Scenery::Waterfall => {
                    (1.7..1.9, 5 * count(&|ground| ground.water_depth > 0.0 && ground.slope > 20.0))
                }
                _ => panic!("{scenery} has no test"),
            };
            assert!(
                heights.contains(&altitude) && pixels >= 5,
                "{what}: {altitude} m up, in {pixels} pixels"
            );
        }
    }
}

#[test]
fn views_from_anywhere_stand_on_dry_land_all_over_the_world() {
    let terrain = preset(Preset::Archipelago);
    let views = [1, 2, 3, 4].map(|it| terrain.find_viewpoint(Scenery::Anywhere(it)).unwrap());
    for (index, view) in views.iter().enumerate() {
        let eye = view.transform(&terrain).translation;
        let feet = terrain.ground_at(eye.xz()).unwrap();
        assert!(feet.water_depth == 0.0 && (1.7..1.9).contains(&(eye.y - feet.position.y)));
        assert!(views[..index].iter().all(|other| other.position.distance(view.position) > 50.0));
    }
}

#[test]
fn a_view_does_not_depend_on_the_origin_and_what_a_world_lacks_is_not_found() {
    let mut terrain = level().with_palette(Palette::lowland()).build().unwrap();
    let vista = terrain.find_viewpoint(Scenery::Vista).unwrap();
    terrain.set_origin(DVec2::new(1e6, -5.0));
    assert_eq!(terrain.find_viewpoint(Scenery::Vista), Some(vista));
    for scenery in [
        Scenery::Cliff,
        Scenery::River,
        Scenery::Shore,
        Scenery::Snow,
        Scenery::Slope,
        Scenery::Lake,
    ] {
        assert_eq!(terrain.find_viewpoint(scenery), None, "{scenery}");
    }
    assert_eq!(Terrain::default().find_viewpoint(Scenery::Vista), None);
}

#[test]
fn the_smallest_the_largest_and_a_drowned_world_have_a_vista() {
    let world = TerrainGenerator::default;
    for generator in [
        world().with_extent(Extent::bounded(1)).with_feature_size(1).with_cell_size(0.001),
        world().with_extent(Extent::wrapping(1 << 30)).with_cell_size(10_000.0),
        world().with_extent(Extent::Endless).with_feature_size(1 << 24),
        world().with_sea_level(900.0),
    ] {
        let terrain = generator.build().unwrap();
        let views: Vec<_> =
            Scenery::ALL.iter().filter_map(|&scenery| terrain.find_viewpoint(scenery)).collect();
        assert!(
            !views.is_empty()
                && views
                    .iter()
                    .all(|view| view.position.is_finite() && view.rotation.is_normalized())
        );
    }
}
