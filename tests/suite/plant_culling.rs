//! Which plants are drawn for cameras and into shadow maps.

use bevy::prelude::*;
use bevy_diamond_square::{Flora, PlantDrawCounts, TerrainPlants, prelude::*};

use crate::{
    forests::{lone_plant, look_at, plant_app, sky_share},
    harness::*,
    offscreen::*,
    plant_settings::{all_of, only},
};

#[test]
#[ignore = "needs a graphics adapter"]
fn a_tree_casts_a_shadow_from_a_point_light_and_from_a_spot_light() {
    let (mut offscreen, place) = lone_plant("trees", only("trees").with_distance(100.0));
    offscreen.app.despawn_all::<DirectionalLight>();
    look_at(&mut offscreen, place + vec3(6.0, 3.0, 0.0), place + vec3(5.0, 0.0, 0.1));
    let lamp = Transform::from_translation(place + vec3(-6.0, 2.0, 0.0)).looking_at(place, Vec3::Y);
    for is_spot in [false, true] {
        let [unshadowed, shadowed] = [false, true].map(|shadow_maps_enabled| {
            let mut light = offscreen.app.world_mut().spawn(lamp);
            let (intensity, range) = (5e7, 40.0);
            match is_spot {
                true => {
                    light.insert(SpotLight { intensity, range, shadow_maps_enabled, ..default() })
                }
                false => {
                    light.insert(PointLight { intensity, range, shadow_maps_enabled, ..default() })
                }
            };
            let light = light.id();
            let picture = offscreen.quick_screenshot();
            offscreen.app.world_mut().despawn(light);
            picture
        });
        let shadow = difference(&unshadowed, &shadowed);
        assert!((0.05..0.9).contains(&shadow), "{is_spot}: {shadow}");
    }
}

#[test]
#[ignore = "needs a graphics adapter"]
fn a_torch_draws_only_the_plants_within_its_range_into_its_shadow_maps() {
    let plants = TerrainPlants::default().with_flora(Flora::Conifer).with_distance(800.0);
    let mut offscreen = plant_app(all_of(TerrainType::Forest), plants);
    offscreen.app.despawn_all::<DirectionalLight>();
    look_at(&mut offscreen, vec3(0.0, 2.0, 0.0), vec3(30.0, 2.0, 10.0));
    let [short, long] = [15.0, 800.0].map(|range| {
        let torch = PointLight { range, shadow_maps_enabled: true, ..default() };
        let torch =
            offscreen.app.world_mut().spawn((torch, Transform::from_xyz(5.0, 2.0, 2.0))).id();
        offscreen.quick_screenshot();
        offscreen.app.world_mut().despawn(torch);
        offscreen.app.get::<PlantDrawCounts>().shadows().triangles
    });
    assert!(short > 0 && short < long / 4, "{short} {long}");
}

#[test]
#[ignore = "needs a graphics adapter"]
fn only_the_plants_in_view_are_drawn_and_they_outlive_a_sweep_of_all_meshes() {
    let plants = TerrainPlants::default().with_flora(Flora::Conifer).with_distance(300.0);
    let mut offscreen = plant_app(all_of(TerrainType::Forest), plants);
    look_at(&mut offscreen, vec3(0.0, 16.0, 0.0), vec3(30.0, 16.0, 10.0));
    let before = offscreen.quick_screenshot();
    let loaded = offscreen.app.get::<TerrainStatus>().plant_triangles();
    let counts = offscreen.app.get::<PlantDrawCounts>().clone();
    let (seen, shadows) = (counts.cameras(), counts.shadows());
    assert!(
        seen.triangles > 100_000 && seen.triangles < loaded / 2 && seen.calls < 100,
        "{seen:?} of {loaded}"
    );
    assert!(shadows.triangles > 1000 && shadows.triangles < loaded / 2, "{shadows:?} of {loaded}");

    offscreen.app.despawn_all::<Mesh3d>();
    assert!(difference(&offscreen.quick_screenshot(), &before) < 0.001);
    offscreen.app.get_mut::<TerrainStreaming>().visible = false;
    assert_eq!(sky_share(&offscreen.quick_screenshot()), 1.0);
    assert_eq!(counts.cameras().calls + counts.shadows().calls, 0);
}
