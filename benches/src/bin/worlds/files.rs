//! The longest frames while a single file is saved and loaded.

use bevy::{math::DVec2, prelude::*};
use bevy_diamond_square::{BaseMap, Heightmap, LoadTerrain, SaveTerrain, prelude::*};
use bevy_diamond_square_benches::{BenchReport, percentile, timed};

use crate::{
    building::{edit, spread},
    playing::{Saves, app, is_ready, run_until},
};

pub fn measure(report: &mut BenchReport) {
    let mut played = TerrainGenerator::from_preset(Preset::Endless).build().expect("a preset");
    (0..15_000).for_each(|index| edit(&mut played, index, spread(index, 20_000.0)));

    let heights = Heightmap::from_fn(UVec2::splat(4097), |at| {
        80.0 * (at.x as f32 / 90.0).sin() * (at.y as f32 / 70.0).cos()
    });
    let map = BaseMap::new(heights.expect("a valid size"), Vec2::splat(4.0));
    let mapped = TerrainGenerator::default().with_base_map(map).build().expect("valid settings");

    let mut flooded = TerrainGenerator::from_preset(Preset::Alpine).build().expect("a preset");
    let river =
        flooded.find_nearest(Vec2::splat(4000.0), 4000.0, 8.0, |ground| ground.water_depth > 0.5);
    let brush = Brush::new(river.map_or(DVec2::ZERO, |it| it.position.xz().as_dvec2()), 1000.0);
    flooded.edit(Edit::Lower { brush, amount: 5.0 }).expect("a valid edit");

    for (name, terrain) in [("15k_edits", played), ("base_map", mapped), ("2km_cut", flooded)] {
        let (folder, mut app) = (tempfile::tempdir().expect("a temporary folder"), app(true));
        let path = folder.path().join("slot.world");
        app.world_mut().spawn((TerrainViewer, Transform::from_xyz(2000.0, 900.0, 2000.0)));
        app.insert_resource(terrain.generator().clone()).insert_resource(terrain);
        run_until(&mut app, is_ready);
        let (queuing, ()) = timed(|| SaveTerrain::to_file(&path).apply(app.world_mut()));
        let frames = run_until(&mut app, |app| app.world().resource::<Saves>().0 > 0);
        report.add(
            format!("save_{name}_frame_ms_max"),
            1000.0 * (queuing + percentile(frames, 100)),
            "at most 16",
        );
        LoadTerrain::from_file(&path).apply(app.world_mut());
        let frames = run_until(&mut app, is_ready);
        report.add(
            format!("load_{name}_frame_ms_max"),
            1000.0 * percentile(frames, 100),
            "at most 16",
        );
    }
}
