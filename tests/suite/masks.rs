//! Biome masks: images, such as splat maps, that say where biomes lie.

use std::path::Path;

use bevy::{
    math::dvec2,
    prelude::*,
    render::render_resource::{Extent3d, TextureDimension, TextureFormat},
};
use bevy_diamond_square::{BaseMap, BiomeMask, Heightmap, formats::Channel, prelude::*};

use crate::{painting::*, virtual_display::example};

/// Writes a 2 × 2 image: red in the north-west, green in the north-east, both in the south-west,
/// and black in the south-east.
fn write_splat_map(path: &Path) {
    let pixels = [[255, 0, 0, 255], [0, 255, 0, 255], [255, 255, 0, 255], [0, 0, 0, 255]].concat();
    let size = Extent3d { width: 2, height: 2, depth_or_array_layers: 1 };
    let image =
        Image::new(size, TextureDimension::D2, pixels, TextureFormat::Rgba8UnormSrgb, default());
    image.try_into_dynamic().unwrap().to_rgb8().save(path).unwrap();
}

#[test]
fn a_splat_map_lies_on_its_heightmap_under_paint_and_travels_in_the_settings() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("splat map.png");
    write_splat_map(&path);
    let masks = [("ash", Channel::Red), ("ice", Channel::Green)]
        .map(|(biome, channel)| BiomeMask::read(biome, &path, channel).unwrap());
    let map = BaseMap::new(Heightmap::new(5, 3, vec![0.0; 15]).unwrap(), Vec2::splat(64.0));
    let generator = paintable_world().with_base_map(map).with_masks(masks);
    let mut terrain = TerrainGenerator::from_ron(generator.to_ron()).unwrap().build().unwrap();

    let colors = colors(&terrain, SampleWindow::new(5, 3).with_lod(6));
    let (red, green, blue) = (Vec3::X, Vec3::Y, Vec3::Z);
    let corners = [red, red.lerp(blue, 0.25), blue, red.midpoint(blue), green];
    for (index, expected) in [0, 1, 4, 10, 14].into_iter().zip(corners) {
        assert!(colors[index].abs_diff_eq(expected, 1e-4), "{} at {index}", colors[index]);
    }
    assert_eq!([10.0, 250.0].map(|x| name_at(&terrain, x, 5.0)), ["ash", "ice"]);
    terrain.edit(paint("dune", dvec2(10.0, 5.0), 3.0)).unwrap();
    assert_eq!(name_at(&terrain, 10.0, 5.0), "dune");
}

#[test]
fn a_mask_wraps_with_its_world() {
    let mask = BiomeMask::new("ash", uvec2(4, 1), [255, 0, 0, 0]).unwrap();
    let terrain = paintable_world().with_masks([mask]).build().unwrap();
    let names = [-700.0, -300.0, 300.0, 700.0, 4000.0].map(|x| name_at(&terrain, x, -9.0));
    assert_eq!(names, ["wood", "ash", "ash", "wood", "ash"]);
}

#[test]
fn a_bad_or_idle_mask_says_what_is_wrong() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("splat.png");
    write_splat_map(&path);
    let message = |channel| BiomeMask::read("ash", &path, channel).unwrap_err().to_string();
    assert!(
        message(Channel::Alpha).contains("splat.png")
            && message(Channel::Alpha).contains("no alpha")
    );

    let mut bytes = std::fs::read(&path).unwrap();
    std::fs::write(&path, &bytes[..bytes.len() / 2]).unwrap();
    assert!(message(Channel::Red).contains("splat.png"));
    bytes[16..20].copy_from_slice(&100_000u32.to_be_bytes());
    let checksum = crc32fast::hash(&bytes[12..29]);
    bytes[29..33].copy_from_slice(&checksum.to_be_bytes());
    std::fs::write(&path, bytes).unwrap();
    assert!(message(Channel::Red).contains("8193"), "{}", message(Channel::Red));

    assert_eq!(BiomeMask::new("ash", uvec2(2, 2), [0; 3]).unwrap_err().nearest, "4");
    let masked =
        |name| paintable_world().with_masks([BiomeMask::new(name, UVec2::ONE, [9]).unwrap()]);
    assert!(masked("ash").warnings().is_empty() && masked("hash").warnings()[0].contains("hash"));
    assert!(masked("ash").with_extent(Extent::Endless).warnings()[0].contains("`masks`"));
}

#[test]
fn the_command_line_takes_a_biome_for_each_channel() {
    let folder = tempfile::tempdir().unwrap();
    let (splat, out) = (folder.path().join("splat.png"), folder.path().join("out.terrain.ron"));
    write_splat_map(&splat);
    let mut command = example("heightmap");
    command.arg("--mask").arg(format!(",snow={}", splat.display())).arg("--out").arg(&out);
    assert!(command.output().unwrap().status.success());
    let expected = BiomeMask::new("snow", uvec2(2, 2), [0, 255, 255, 0]).unwrap();
    assert_eq!(TerrainGenerator::read(out).unwrap().masks, [expected]);
}

#[test]
fn a_mask_is_the_same_from_any_kind_of_picture() {
    let folder = tempfile::tempdir().unwrap();
    let masks = |name: &str| {
        let path = folder.path().join(name);
        write_splat_map(&path);
        [Channel::Red, Channel::Green]
            .map(|channel| BiomeMask::read("ash", &path, channel).unwrap())
    };
    let expected = masks("splat.png");
    assert_eq!([expected[0].values(), expected[1].values()], [[255, 0, 255, 0], [0, 255, 255, 0]]);
    for name in ["splat.tga", "splat.bmp", "splat.ppm", "splat.webp"] {
        assert_eq!(masks(name), expected, "{name}");
    }
}
