//! Which settings count as the same world, and so keep its edits.

use bevy::math::DVec2;
use bevy_diamond_square::BaseMap;

use super::*;

#[test]
fn another_preset_seed_or_map_starts_clean_and_the_edits_return_with_their_world() {
    let on_map = |height: fn(DVec2) -> f64| {
        let map =
            BaseMap::from_fn(UVec2::splat(17), Vec2::splat(16.0), |place| height(place) as f32);
        TerrainGenerator::default().with_base_map(map.unwrap())
    };
    let worlds = [
        TerrainGenerator::from_preset(Preset::Classic),
        TerrainGenerator::from_preset(Preset::Classic).with_seed(1),
        TerrainGenerator::from_preset(Preset::Endless),
        TerrainGenerator::default(),
        on_map(|place| place.x / 9.0),
        on_map(|place| place.y / 9.0),
    ];
    // A world built on a heightmap has no negative coordinates, so only these marks lie on it.
    let mark = |index: usize| [36, 37, 38, 39, 44, 45][index];
    let (mut app, mut fingerprints) = (stepping((), default()), Vec::new());
    for (index, world) in worlds.iter().enumerate() {
        app.insert_resource(world.clone());
        assert!(!arrive(&mut app).has_edits(), "{index}");
        app.get_mut::<Terrain>().edit(hole(mark(index))).unwrap();
        fingerprints.push(app.get::<Terrain>().fingerprint());
    }
    for (world, fingerprint) in worlds.iter().zip(fingerprints) {
        app.insert_resource(world.clone());
        assert_eq!(arrive(&mut app).fingerprint(), fingerprint);
    }
    app.insert_resource(on_map(|place| place.x / 7.0 + f64::from(place == DVec2::ZERO)));
    assert_eq!(marks(arrive(&mut app)), [mark(4)].into());
}

#[test]
fn a_game_can_carry_its_edits_to_another_world() {
    let mut app = app_with((), default());
    app.insert_resource(TerrainBuilding::default().with_carries_edits(true)).update();
    app.get_mut::<Terrain>().edit(hole(1)).unwrap();
    for world in [TerrainGenerator::from_seed(5), quick(Preset::Hills), default()] {
        app.insert_resource(world);
        assert_eq!(marks(arrive(&mut app)), [1].into());
    }
    save_of(&slow(2), [2]).apply(app.world_mut());
    assert_eq!(marks(arrive(&mut app)), [2].into());
}

#[test]
fn files_from_before_settings_had_a_name_are_of_their_presets_worlds() {
    for &preset in Preset::ALL {
        let tuned = quick(preset).with_roughness(0.6).with_cell_size(2.0);
        let text = tuned
            .to_ron()
            .replace("version: 3", "version: 2")
            .replace(&format!("name: \"{preset}\",\n        outcrops: 1.0,"), "");
        assert!(!text.contains(&format!("\"{preset}\"")));
        assert_eq!(TerrainGenerator::from_ron(text).unwrap(), tuned);
    }
    let own = TerrainGenerator::from_ron("(version: 2, generator: (roughness: 0.55, erosion: ()))");
    assert_eq!(own.unwrap().name, "");
}

#[test]
fn a_save_whose_name_was_guessed_is_of_the_world_of_the_settings_that_made_it() {
    let own = quick(Preset::Hills).with_name("");
    let stored = TerrainGenerator::from_ron(own.to_ron().replace("version: 3", "version: 2"));
    let mut app = stepping((), default());
    save_of(&stored.unwrap(), [2]).apply(app.world_mut());
    assert_eq!(arrive(&mut app).generator().name, "hills");
    app.insert_resource(own.clone());
    assert_eq!(marks(arrive(&mut app)), [2].into());
    app.insert_resource(own.with_name("another"));
    assert!(!arrive(&mut app).has_edits());
}
