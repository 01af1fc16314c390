//! Colours and terrain types.

use std::collections::HashSet;

use bevy::prelude::*;
use bevy_diamond_square::{Biome, Factor, prelude::*};

use crate::{harness::*, meshes::attribute};

#[test]
fn the_default_world_has_every_kind_of_ground() {
    let (terrain, mut rng) = (TerrainGenerator::default().build().unwrap(), rng(1));
    let found: HashSet<_> = (0..4000)
        .map(|_| terrain.ground_at(point_within(&mut rng, 2048.0)).unwrap().terrain_type)
        .collect();
    use TerrainType::*;
    assert_eq!(found, HashSet::from([Water, Sand, Plains, Forest, Rock, Snow]));
}

#[test]
fn water_is_named_exactly_where_there_is_water() {
    let (mut rng, mut dry_and_wet) = (rng(2), [0; 2]);
    for (preset, terrain) in presets() {
        for ground in (0..500).filter_map(|_| terrain.ground_at(point_within(&mut rng, 9000.0))) {
            assert_eq!(
                ground.terrain_type == TerrainType::Water,
                ground.water_depth > 0.0,
                "{preset}"
            );
            assert!(
                ground.water_depth >= terrain.sea_level() - ground.position.y - 1e-3,
                "{preset}"
            );
            assert!((0.0..=1.0).contains(&ground.moisture), "{preset}");
            dry_and_wet[usize::from(ground.water_depth > 0.0)] += 1;
        }
    }
    assert!(!dry_and_wet.contains(&0), "{dry_and_wet:?}");
}

#[test]
fn a_users_biomes_are_drawn_where_their_rules_say_and_named_as_drawn() {
    let palette = Palette::new([
        Biome::new("low", TerrainType::Plains, Srgba::GREEN),
        Biome::new("high", TerrainType::Custom(7), Srgba::RED).with_rule(
            Factor::Elevation,
            0.0,
            20.0,
        ),
    ]);
    let generator = TerrainGenerator::default().with_feature_size(32).with_sea_level(-500.0);
    let palette = palette.with_irregularity(0.0).with_mottling(0.0);
    let mut generator = generator.with_palette(palette);
    (generator.palette.biomes[1].rules[0].from, generator.palette.biomes[1].rules[0].to) =
        (490.0, 510.0);
    let terrain = generator.build().unwrap();
    let mesh = terrain.chunk_mesh(SampleWindow::new(65, 65)).unwrap();
    let mut names = HashSet::new();
    for (&[x, y, z], color) in
        positions(&mesh).iter().zip(attribute(&mesh, Mesh::ATTRIBUTE_COLOR)).take(65 * 65)
    {
        let red = ((y + 10.0) / 20.0).clamp(0.0, 1.0);
        assert!(color.abs_diff_eq(Vec4::new(red, 1.0 - red, 0.0, 1.0), 1e-4));
        let ground = terrain.ground_at(Vec2::new(x, z)).unwrap();
        assert_eq!(ground.terrain_type == TerrainType::Custom(7), color.x > color.y);
        names.insert(ground.biome.name.as_str());
    }
    assert_eq!(names, HashSet::from(["low", "high"]));
}

/// The height and colour of each vertex of a coarse mesh of the whole default world, lowest first.
fn painted(palette: Palette) -> Vec<(f32, Vec4)> {
    let terrain = TerrainGenerator::default().with_palette(palette).build().unwrap();
    let mesh = terrain.chunk_mesh(SampleWindow::new(129, 129).with_lod(5)).unwrap();
    let heights = positions(&mesh).iter().map(|position| position[1]);
    let mut vertices: Vec<_> =
        heights.zip(attribute(&mesh, Mesh::ATTRIBUTE_COLOR)).take(129 * 129).collect();
    vertices.sort_by(|a, b| a.0.total_cmp(&b.0));
    vertices
}

#[test]
fn greyscale_brightens_with_height_and_the_hue_ramp_runs_from_blue_to_red() {
    let grey = painted(Palette::grayscale());
    assert!(
        grey.windows(2).all(|pair| pair[0].1.x <= pair[1].1.x + 1e-6 && pair[0].1.x == pair[0].1.z)
    );
    assert!(grey[0].1.x < 0.02 && grey[grey.len() - 1].1.x > 0.8);
    let hues = painted(Palette::hue_ramp());
    assert_eq!([hues[0].1, hues[hues.len() - 1].1].map(|color| color.xyz().max_position()), [2, 0]);
}

#[test]
fn hard_bands_have_five_colours_in_order_of_height() {
    let mut colors: Vec<Vec4> =
        painted(Palette::bands()).into_iter().map(|(_, color)| color).collect();
    colors.dedup_by(|a, b| a.abs_diff_eq(*b, 1e-5));
    assert_eq!(colors.len(), 5);
}

#[test]
fn the_snow_line_is_no_contour() {
    let (terrain, mut rng) = (preset(Preset::Alpine), rng(3));
    let gentle = (0..6000)
        .map(|_| terrain.ground_at(point_within(&mut rng, 16_000.0)).unwrap())
        .filter(|ground| ground.slope < 30.0);
    let (snow, bare): (Vec<_>, Vec<_>) =
        gentle.partition(|ground| ground.terrain_type == TerrainType::Snow);
    let lowest_snow = snow.iter().map(|ground| ground.position.y).fold(f32::MAX, f32::min);
    let highest_bare = bare.iter().map(|ground| ground.position.y).fold(f32::MIN, f32::max);
    assert!(highest_bare > lowest_snow + 150.0, "{highest_bare} against {lowest_snow}");
}
