//! Paint, tint, and the surfaces of roads and plots.

use bevy::{
    math::{DVec2, dvec2, dvec3},
    mesh::VertexAttributeValues,
    prelude::*,
};
use bevy_diamond_square::{Biome, BiomeId, SavedWorld, ScatterLayer, Scattered, prelude::*};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use crate::harness::*;

/// Settings for level land that is all the green biome "wood", with three more biomes to paint.
pub fn paintable_world() -> TerrainGenerator {
    let biomes = [
        ("wood", TerrainType::Forest, Srgba::GREEN),
        ("ash", TerrainType::Rock, Srgba::RED),
        ("ice", TerrainType::Snow, Srgba::BLUE),
        ("dune", TerrainType::Sand, Srgba::WHITE),
    ];
    let biomes =
        biomes.map(|(name, kind, color)| Biome::new(name, kind, color).with_only_painted(true));
    level().with_palette(Palette::new(biomes).with_mottling(0.0))
}

pub fn paint(name: &str, position: DVec2, radius: f32) -> Edit {
    let brush = Brush::new(position, radius).with_softness(0.0);
    Edit::Paint { brush, biome: BiomeId::of(name), strength: 1.0 }
}

pub fn random_stroke(terrain: &Terrain, rng: &mut ChaCha8Rng, reach: f32) -> Edit {
    let brush = Brush::new(point_within(rng, reach).as_dvec2(), rng.random_range(0.5..30.0));
    let (brush, strength) = (brush.with_softness(rng.random()), rng.random());
    let biome = terrain.biomes().nth(rng.random_range(0..terrain.biomes().count())).unwrap().id();
    match rng.random_range(0..5) {
        0 => Edit::Tint { brush, color: rng.random(), strength },
        1 => Edit::Unpaint { brush, strength },
        _ => Edit::Paint { brush, biome, strength },
    }
}

/// The colours of a window's samples.
pub fn colors(terrain: &Terrain, window: SampleWindow) -> Vec<Vec3> {
    let mesh = terrain.chunk_mesh(window).unwrap();
    let Some(VertexAttributeValues::Float32x4(colors)) = mesh.attribute(Mesh::ATTRIBUTE_COLOR)
    else {
        panic!("unexpected colours")
    };
    colors[..window.size.element_product() as usize]
        .iter()
        .map(|color| Vec3::from_slice(color))
        .collect()
}

pub fn name_at(terrain: &Terrain, x: f32, z: f32) -> &str {
    &terrain.ground_at(vec2(x, z)).unwrap().biome.name
}

#[test]
fn colours_and_names_are_those_of_laying_each_stroke_over_the_last() {
    let window = SampleWindow::new(65, 65).at(-32, -32);
    for seed in 0..8 {
        let (mut terrain, mut rng) = (paintable_world().build().unwrap(), rng(seed));
        // Ash is pure red, wood green and ice blue, so a colour's channels are the biomes' weights.
        let mut expected = vec![Vec3::Y; 65 * 65];
        for _ in 0..12 {
            let (middle, radius) = (point_within(&mut rng, 30.0), rng.random_range(3.0..30.0));
            let (brush, strength) = (Brush::new(middle.as_dvec2(), radius), rng.random());
            let (edit, goal) = match rng.random_range(0..3) {
                0 => (Edit::Paint { brush, biome: BiomeId::of("ash"), strength }, Vec3::X),
                1 => (Edit::Paint { brush, biome: BiomeId::of("ice"), strength }, Vec3::Z),
                _ => (Edit::Unpaint { brush, strength }, Vec3::Y),
            };
            terrain.edit(edit).unwrap();
            for (i, color) in (0..).zip(&mut expected) {
                let left = 1.0 - (ivec2(i % 65, i / 65).as_vec2() - 32.0).distance(middle) / radius;
                *color = color.lerp(goal, strength * SmoothStepCurve.sample_clamped(left));
            }
        }
        for (i, (color, expected)) in (0..).zip(colors(&terrain, window).into_iter().zip(expected))
        {
            assert!(color.abs_diff_eq(expected, 1e-3), "{color} is not {expected}");
            let name = name_at(&terrain, (i % 65 - 32) as f32, (i / 65 - 32) as f32);
            let share =
                expected[["ash", "wood", "ice"].iter().position(|&own| own == name).unwrap()];
            assert!(share > expected.max_element() - 1e-3, "{name} at {expected}");
        }
    }
}

#[test]
fn a_faint_brush_gets_there_in_the_end_whatever_lay_there_before() {
    let (mut terrain, brush) = (paintable_world().build().unwrap(), Brush::new(DVec2::ZERO, 2.0));
    for name in ["ash", "ice"] {
        terrain.edit(Edit::Paint { brush, biome: BiomeId::of(name), strength: 0.5 }).unwrap();
    }
    let faint = Edit::Paint { brush, biome: BiomeId::of("dune"), strength: 0.002 };
    (0..500).for_each(|_| terrain.continue_edit(faint).unwrap());
    assert_eq!(name_at(&terrain, 0.0, 0.0), "dune");

    let wide = Brush::new(DVec2::ZERO, 3.0).with_softness(0.0);
    (0..200).for_each(|_| terrain.edit(Edit::Unpaint { brush: wide, strength: 0.1 }).unwrap());
    assert!(!terrain.has_edits());
}

#[test]
fn a_tint_changes_the_colour_and_nothing_else() {
    let land = paintable_world().build().unwrap();
    let (mut terrain, brush) = (land.clone(), Brush::new(DVec2::ZERO, 9.0));
    terrain.edit(Edit::Tint { brush, color: [128, 0, 255], strength: 0.5 }).unwrap();
    let tint = LinearRgba::from(Srgba::rgb_u8(128, 0, 255)).to_vec3();
    assert!(colors(&terrain, SampleWindow::new(3, 3))[0].abs_diff_eq(Vec3::Y.midpoint(tint), 1e-4));
    assert_eq!(terrain.ground_at(Vec2::ZERO), land.ground_at(Vec2::ZERO));
    assert!(terrain.has_edits() && !terrain.differs_from(&land, SampleWindow::new(32, 32)));
}

#[test]
fn paint_is_undone_saved_and_sent_bit_for_bit_and_agrees_across_the_seam() {
    let windows =
        [0, 1, 3].map(|lod| SampleWindow::new(65, 65).at(-32 << lod, -32 << lod).with_lod(lod));
    let look =
        |terrain: &Terrain| (windows.map(|window| colors(terrain, window)), terrain.fingerprint());
    let (mut terrain, mut peer, mut rng) = (preset(Preset::Hills), preset(Preset::Hills), rng(4));
    let mut looks = vec![look(&terrain)];
    for _ in 0..25 {
        let stroke = random_stroke(&terrain, &mut rng, 30.0);
        terrain.edit(stroke).unwrap();
        peer.edit(serde_json::from_str(&serde_json::to_string(&stroke).unwrap()).unwrap()).unwrap();
        looks.push(look(&terrain));
    }
    let (first, last) = (&looks[0], &looks[25]);
    assert!(first.0 != last.0 && first.1 != last.1 && look(&peer) == *last);
    let loaded =
        SavedWorld::from_bytes(&terrain.save().unwrap().to_bytes()).unwrap().build().unwrap();
    assert!(look(&loaded) == *last);
    for window in windows {
        let next_repeat = window.at(window.origin.x + 16_384, window.origin.y - 16_384);
        assert!(colors(&terrain, window) == colors(&terrain, next_repeat));
    }
    for earlier in looks.iter().rev().skip(1) {
        assert!(terrain.undo() && look(&terrain) == *earlier);
    }
}

#[test]
fn a_narrow_path_stays_a_line_of_the_same_weight_at_coarser_levels() {
    let mut terrain = paintable_world().build().unwrap();
    (0..300).for_each(|z| {
        terrain.edit(paint("ash", dvec2(66.05 + f64::from(z) * 0.1, z.into()), 1.99)).unwrap()
    });
    for lod in 0..=3 {
        let side = (256 >> lod) + 1;
        let colors = colors(&terrain, SampleWindow::new(side, side).at(0, 16).with_lod(lod));
        for row in colors.chunks(side as usize) {
            let width = row.iter().map(|color| color.x).sum::<f32>() * f32::from(1u8 << lod);
            assert!((3.4..4.6).contains(&width), "{width} m at level {lod}");
        }
    }
}

#[test]
fn paint_keeps_its_biome_when_the_palette_changes_and_an_unknown_one_is_refused() {
    let mut app = app_with((), paintable_world());
    app.settle();
    app.get_mut::<Terrain>().edit(paint("ice", DVec2::ZERO, 5.0)).unwrap();
    let error = app.get_mut::<Terrain>().edit(paint("lava", DVec2::ZERO, 5.0)).unwrap_err();
    assert!(error.to_string().contains(r#""wood", "ash", "ice""#), "{error}");

    let ice = app.get_mut::<TerrainGenerator>().palette.biomes.remove(2);
    app.frames(2);
    assert_eq!(name_at(app.get(), 0.0, 0.0), "wood");
    app.get_mut::<TerrainGenerator>().palette.biomes.push(ice);
    app.frames(2);
    assert_eq!(name_at(app.get(), 0.0, 0.0), "ice");
}

#[test]
fn a_road_or_a_plot_through_a_forest_is_clear_and_has_a_surface() {
    let layers = [ScatterLayer::trees(), ScatterLayer::new("anything", 200.0)];
    // The app is like a server: it has no meshes.
    let mut app = app_with((), paintable_world().with_scatter(layers));
    app.viewer(Vec3::ZERO);
    let standing = |app: &mut App, within: Rect| {
        app.settle();
        let instances = app.all::<Scattered>().into_iter();
        instances
            .filter(|(_, instance)| within.contains(instance.placement.position.xz().as_vec2()))
            .count()
    };
    let (road, plot) = (Rect::new(-100.0, -4.0, 100.0, 4.0), Rect::new(-20.0, 30.0, 20.0, 70.0));
    let beside = Rect::new(-100.0, -30.0, 100.0, -7.0);
    let before = [road, plot, beside].map(|area| standing(&mut app, area));
    assert!(before.iter().all(|&count| count > 15), "{before:?}");

    let mut terrain = app.get_mut::<Terrain>();
    let (from, to) = (dvec3(-100.0, 0.0, 0.0), dvec3(100.0, 0.0, 0.0));
    terrain.edit(Edit::Road { from, to, width: 8.0, bank: 6.0 }).unwrap();
    let position = dvec3(0.0, 0.0, 50.0);
    terrain
        .edit(Edit::Plot { position, half_size: Vec2::splat(20.0), rotation: 0.0, bank: 6.0 })
        .unwrap();
    assert_eq!(
        [0.0, 3.9, 6.0, 50.0].map(|z| name_at(&terrain, 0.0, z)),
        ["road", "road", "wood", "plot"]
    );
    assert_eq!(terrain.ground_at(Vec2::ZERO).unwrap().terrain_type, TerrainType::Cleared);
    let posts = ScatterLayer::new("posts", 200.0).with_biomes(["road"]);
    assert!(!terrain.scatter(&posts, from.xz() - 4.0, to.xz() + 4.0).unwrap().is_empty());
    assert_eq!([road, plot, beside].map(|area| standing(&mut app, area)), [0, 0, before[2]]);

    while app.get_mut::<Terrain>().undo() {}
    assert_eq!([road, plot, beside].map(|area| standing(&mut app, area)), before);
}

#[test]
fn a_stroke_reaches_the_chunks_under_it_and_no_others() {
    let mut app = streaming_app(paintable_world());
    app.viewer(Vec3::ZERO);
    app.settle();
    let before = app.shown_chunks();
    app.get_mut::<Terrain>().edit(paint("ash", DVec2::splat(4.0), 1.5)).unwrap();
    app.settle();
    let new: Vec<_> =
        app.shown_chunks().into_iter().filter(|chunk| !before.contains(chunk)).collect();
    let [(entity, chunk)] = &new[..] else { panic!("{} new chunks", new.len()) };
    let Some(VertexAttributeValues::Float32x4(colors)) =
        app.mesh_of(*entity).attribute(Mesh::ATTRIBUTE_COLOR)
    else {
        panic!("unexpected colours")
    };
    assert_eq!(colors[4 * chunk.window.size.x as usize + 4], [1.0, 0.0, 0.0, 1.0]);
}

/// Saved worlds must keep opening like this, so never change the file or the expected values.
#[test]
fn a_stored_world_opens_with_its_paint_its_tint_and_its_mask() {
    let saved = SavedWorld::read(repository("tests/data/stored/v2-painted.world")).unwrap();
    let terrain = saved.build().unwrap();
    let names = [0.0, 40.0, 80.0, 120.0, 500.0].map(|x| name_at(&terrain, x, 10.0));
    assert_eq!(names, ["ash", "road", "wood", "wood", "ice"]);
    assert_eq!(colors(&terrain, SampleWindow::new(3, 3).at(80, 10))[0], vec3(1.0, 0.0, 1.0));
}

#[test]
fn a_faint_dab_of_another_biome_over_a_blend_changes_its_colour_faintly() {
    let (mut terrain, window) = (paintable_world().build().unwrap(), SampleWindow::new(3, 3));
    let brush = Brush::new(DVec2::ZERO, 9.0).with_softness(0.0);
    for (name, strength) in [("ash", 0.5), ("ice", 0.5)] {
        terrain.edit(Edit::Paint { brush, biome: BiomeId::of(name), strength }).unwrap();
    }
    let before = colors(&terrain, window)[0];
    terrain.edit(Edit::Paint { brush, biome: BiomeId::of("dune"), strength: 0.01 }).unwrap();
    let after = colors(&terrain, window)[0];
    assert!(
        after != before && after.abs_diff_eq(before.lerp(Vec3::ONE, 0.01), 0.005),
        "{before} {after}"
    );
}
