//! What a game may do while a save is loading.

use bevy::math::DVec2;
use bevy_diamond_square::{Heightmap, Stamp, TerrainChange, TerrainSource};

use super::*;

/// An app in the world of seed 1 with mark 1, which has just begun to load a save of seed 2 with
/// marks 2 and 3.
fn loading_game() -> App {
    let mut app = stepping((), slow(1));
    app.settle();
    app.get_mut::<Terrain>().edit(hole(1)).unwrap();
    save_of(&slow(2), [2, 3]).apply(app.world_mut());
    app
}

#[test]
fn a_save_that_is_recoloured_while_it_loads_arrives_with_its_own_edits() {
    let mut app = loading_game();
    app.listen::<TerrainGenerated>().frames(2);
    assert!(app.get::<Terrain>().is_loading());
    app.get_mut::<TerrainGenerator>().palette.biomes[0].color = [200, 0, 200];
    app.until("recoloured", |app| {
        app.get::<Terrain>().generator().palette.biomes[0].color == [200, 0, 200]
    });
    assert_eq!((app.get::<Terrain>().generator().seed, marks(app.get())), (2, [2, 3].into()));
    assert_eq!(app.heard::<TerrainGenerated>()[0].change, TerrainChange::Save);
}

#[test]
fn an_autosave_while_a_save_loads_writes_that_save_and_every_edit_is_refused() {
    let (mut app, mut frames) = (loading_game(), 0);
    let expected = save_of(&slow(2), [2, 3]).to_bytes();
    let stamp =
        Stamp::new(Heightmap::new(2, 2, vec![1.0; 4]).unwrap(), DVec2::ZERO, Vec2::splat(9.0));
    while app.get::<Terrain>().is_loading() {
        let mut terrain = app.get_mut::<Terrain>();
        assert!(terrain.save().unwrap().to_bytes() == expected);
        assert!(terrain.edit(hole(9)).unwrap_err().to_string().contains("loading a save"));
        assert!(terrain.stamp(&stamp).is_err() && !terrain.undo());
        assert!(
            terrain
                .lay_road(&bevy_diamond_square::Road::new([DVec2::ZERO, DVec2::X * 9.0]))
                .is_err()
        );
        terrain.clear_edits();
        assert_eq!(marks(&terrain), [1].into());
        app.update();
        frames += 1;
    }
    assert!(frames > 3 && app.get::<Terrain>().save().unwrap().to_bytes() == expected);
    app.insert_resource(slow(1));
    assert_eq!(marks(arrive(&mut app)), [1].into());
}

#[test]
fn a_settings_file_at_start_up_tunes_a_save_of_its_world_and_gives_way_to_one_of_another() {
    let folder = tempfile::tempdir().unwrap();
    let mut patched = slow(2);
    patched.palette.biomes[0].color = [200, 0, 200];
    patched.write(folder.path().join("world.terrain.ron")).unwrap();
    for (seed, expected) in [(2, patched), (5, slow(5))] {
        let assets = AssetPlugin { file_path: folder.path().to_str().unwrap().into(), ..default() };
        let mut app = stepping(assets, default());
        app.add_systems(Startup, move |mut commands: Commands, assets: Res<AssetServer>| {
            commands.insert_resource(TerrainSource::Settings(assets.load("world.terrain.ron")));
            commands.queue(save_of(&slow(seed), [2, 3]));
        });
        let terrain = arrive(&mut app);
        assert_eq!((terrain.generator(), marks(terrain)), (&expected, [2, 3].into()));
    }
}
