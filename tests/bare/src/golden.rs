//! Golden tests: every result that multiplayer peers must agree on matches the checksums in
//! `tests/data/golden.txt` bit for bit, on every platform.
//!
//! If a line fails on x86-64 Linux too, the crate's results have changed. Only colours and
//! viewpoints may change, the bytes of a save when its format gets a new version, and the result of
//! an edit where the changelog says so.

use std::fmt::Display;

use bevy::{
    math::{DVec2, dvec2, dvec3},
    prelude::*,
};
use bevy_diamond_square::{
    AtWater, BaseMap, BiomeId, Footprint, Heightmap, Job, Lake, Plant, Plot, ProtectedArea, River,
    Road, RoadStyle, SavedWorld, ScatterLayerId, Stamp, StampMode, Stencil, TerrainWeather,
    Triangulation, Walkability, WeatherClock, WeatherConditions, formats, prelude::*,
};

use crate::{stored, test};

/// The lines of `golden.txt` for one subject. Each line names a part of the results, with its count
/// of numbers and their checksum.
struct GoldenListing {
    subject: String,
    lines: Vec<String>,
}

impl GoldenListing {
    fn of(subject: impl Display) -> Self {
        Self { subject: format!("{subject}: "), lines: Vec::new() }
    }

    fn add(&mut self, part: impl Display, numbers: impl IntoIterator<Item: Into<f64>>) {
        let bytes: Vec<_> = numbers.into_iter().map(|number| number.into().to_le_bytes()).collect();
        let sum = crc32fast::hash(bytes.as_flattened());
        self.lines.push(format!("{}{part}, {} numbers, {sum:08x}", self.subject, bytes.len()));
    }

    fn check(listings: impl IntoIterator<Item = Self>) {
        let golden = include_str!("../../data/golden.txt").lines();
        let (mut found, mut expected) = (Vec::new(), Vec::new());
        for Self { subject, lines } in listings {
            expected.extend(golden.clone().filter(|line| line.starts_with(&subject)));
            found.extend(lines);
        }
        let new: Vec<_> =
            found.iter().map(String::as_str).filter(|line| !expected.contains(line)).collect();
        assert!(found == expected, "these lines are not golden:\n{}\n", new.join("\n"));
    }

    /// Adds a line for each kind of ground query, sampled on a square of side `metres` from
    /// `corner`.
    fn add_ground(&mut self, terrain: &Terrain, corner: Vec2, metres: f32) {
        let grid = |side: i32| {
            let points = (0..side * side).map(move |i| IVec2::new(i % side, i / side).as_vec2());
            points.map(move |point| corner + point * metres * 1.013 / side as f32)
        };
        let first = (terrain.to_world(corner) / terrain.cell_size()).as_i64vec2();
        let windows = [0, 5].map(|lod| {
            SampleWindow::new(200, 200)
                .at(first.x >> lod << lod, first.y >> lod << lod)
                .with_lod(lod)
        });
        let maps = windows.map(|window| terrain.heightmap(window).unwrap());
        self.add("heights", maps.iter().flat_map(|map| map.heights()).copied());
        let grounds: Vec<_> = grid(48).filter_map(|point| terrain.ground_at(point)).collect();
        self.add(
            "slopes",
            grounds.iter().flat_map(|it| [it.position.y, it.normal.x, it.normal.z, it.slope]),
        );
        self.add("climate", grounds.iter().flat_map(|it| [it.moisture, it.temperature]));
        let names = grounds.iter().map(|it| format!("{} {}", it.terrain_type, it.biome.name));
        self.add("biomes", names.flat_map(String::into_bytes));
        self.add("depths", grounds.iter().map(|it| it.water_depth));
        let waters = grid(48).filter_map(|point| terrain.water_at(point));
        self.add("water", waters.flat_map(|it| [it.surface, it.depth, it.current.x, it.current.y]));
        let flows = grid(48).filter_map(|point| terrain.flow_at(point));
        self.add("flow", flows.flat_map(|it| [it.catchment, it.direction.x, it.direction.y]));
        let slant = Dir3::new(vec3(0.3, -1.0, 0.2)).unwrap();
        let rays =
            grounds.iter().step_by(9).map(|it| Ray3d::new(it.position + 40.0 * Vec3::Y, slant));
        self.add(
            "rays",
            rays.filter_map(|ray| terrain.raycast(ray, 500.0)).map(|hit| hit.distance),
        );

        let layers =
            [terrain.generator().scatter.clone(), terrain.plant_layers(terrain.flora())].concat();
        let squares =
            layers.iter().flat_map(|layer| grid(6).map(move |min| (layer, min.as_dvec2())));
        let instances =
            squares.flat_map(|(layer, min)| terrain.scatter(layer, min, min + 48.0).unwrap());
        self.add(
            "things",
            instances.flat_map(|instance| {
                let Transform { translation, rotation, scale } = instance.transform(terrain);
                let id = [instance.id as u32, (instance.id >> 32) as u32].map(f64::from);
                let place = [translation.extend(scale.x).to_array(), rotation.to_array()];
                id.into_iter().chain(place.into_iter().flatten().map(f64::from))
            }),
        );
        self.add("fingerprint", terrain.fingerprint().to_le_bytes());
    }
}

#[test]
fn every_stencil_and_extent() {
    let extents = [Extent::wrapping(4096), Extent::bounded(4096), Extent::Endless];
    GoldenListing::check([Stencil::Smooth, Stencil::Classic, Stencil::Midpoint].map(|stencil| {
        let mut listing = GoldenListing::of(format!("{stencil:?}"));
        for (name, extent) in ["wrapping", "bounded", "endless"].into_iter().zip(extents) {
            let generator = TerrainGenerator::from_seed(u64::MAX - 7).with_stencil(stencil);
            let terrain = generator.with_extent(extent).build().unwrap();
            // The second window's coordinates do not fit in 32 bits.
            let windows = [0, -(1 << 33)].map(|x| SampleWindow::new(90, 70).at(x - 8, 5));
            let maps = windows.map(|window| terrain.heightmap(window).unwrap());
            listing.add(name, maps.iter().flat_map(|map| map.heights()).copied());
        }
        listing
    }));
}

/// Builds a preset with coarse erosion, because these tests also run in an emulator that is some 35
/// times slower. The stored worlds cover the full resolution.
fn quick(preset: Preset, seed: u64) -> Terrain {
    let mut generator = TerrainGenerator::from_preset(preset).with_seed(seed);
    generator.erosion = generator.erosion.map(|erosion| erosion.with_resolution(256));
    generator.build().unwrap()
}

#[test]
fn every_preset() {
    GoldenListing::check(Preset::ALL.iter().map(|&preset| {
        let (terrain, mut listing) = (quick(preset, 0x9e37_79b9_7f4a), GoldenListing::of(preset));
        listing.add_ground(&terrain, Vec2::splat(100.0), 12_000.0);
        if preset == Preset::Highlands {
            let views = Scenery::ALL.iter().filter_map(|&scenery| terrain.find_viewpoint(scenery));
            listing.add("viewpoints", views.flat_map(|view| view.position.to_array()));
        }
        listing
    }));
}

#[test]
fn guides_masks_and_endless_erosion_far_out() {
    let mut far = stored::open("v4-continents.world");
    far.set_origin(dvec2(1e7, -1e7));
    let worlds = [
        ("guided", stored::open("v2-guided.terrain.ron"), -2000.0, 4000.0),
        ("masked", stored::open("v2-masked.terrain.ron"), 0.0, 500.0),
        ("far", far, -2000.0, 4000.0),
    ];
    GoldenListing::check(worlds.map(|(name, terrain, corner, metres)| {
        let mut listing = GoldenListing::of(name);
        listing.add_ground(&terrain, Vec2::splat(corner), metres);
        listing
    }));
}

#[test]
fn every_edit_and_what_is_made_of_it() {
    let mut terrain = quick(Preset::Hills, 5);
    let is_river = |ground: &Ground| ground.water_depth > 0.3 && ground.position.y > 20.0;
    let river = terrain.find_nearest(Vec2::ZERO, 4000.0, 8.0, is_river).unwrap().position;
    let (middle, level) = (river.xz().as_dvec2(), f64::from(river.y));
    let brush = |x, z, radius| Brush::new(middle + dvec2(x, z), radius);
    let at = |x, y, z| dvec3(middle.x + x, level + y, middle.y + z);
    let footprint = Footprint::rectangle(middle + 60.0, vec2(9.0, 5.0)).with_rotation(0.7);
    let felled = terrain.scatter_near(river.xz(), 400.0).unwrap()[0].placement.id;
    for edit in [
        Edit::Raise { brush: brush(-50.0, 30.0, 40.0), amount: 7.3 },
        Edit::Lower { brush: brush(0.0, 0.0, 35.0), amount: 6.1 },
        Edit::Flatten { brush: brush(70.0, -40.0, 25.0), height: river.y + 3.0, strength: 0.8 },
        Edit::Smooth { brush: brush(-40.0, 20.0, 30.0), strength: 0.9 },
        Edit::Plot {
            position: at(-70.0, 5.0, -70.0),
            half_size: vec2(9.0, 6.0),
            rotation: 2.2,
            bank: 7.0,
        },
        Edit::Road { from: at(-90.0, 4.0, 80.0), to: at(30.0, 9.0, 95.0), width: 6.0, bank: 5.0 },
        Edit::Paint { brush: brush(20.0, -60.0, 22.0), biome: BiomeId::ROAD, strength: 0.7 },
        Edit::Tint { brush: brush(30.0, -50.0, 22.0), color: [200, 31, 9], strength: 0.6 },
        Edit::Unpaint { brush: brush(25.0, -55.0, 6.0), strength: 0.5 },
        Edit::Grow {
            brush: brush(0.0, 50.0, 70.0),
            layer: ScatterLayerId::ALL,
            density: 1.6,
            strength: 0.8,
        },
        Edit::Remove { id: felled },
        Edit::Pond { position: at(85.0, 2.0, 10.0), radius: 14.0, depth: 2.0, bank: 5.0 },
        Edit::Drain { brush: brush(95.0, 10.0, 4.0) },
        Edit::Hole { footprint },
        Edit::Fill { footprint: Footprint::circle(middle + 62.0, 2.0) },
    ] {
        terrain.edit(edit).unwrap();
    }
    for (mode, x) in [
        (StampMode::Add, -80.0),
        (StampMode::Cut, -20.0),
        (StampMode::Blend { base: river.y }, 40.0),
    ] {
        let stamp =
            Stamp::new(bumps(), middle + dvec2(x, -90.0), vec2(40.0, 30.0)).with_rotation(1.1);
        terrain.stamp(&stamp.with_height_scale(0.01).with_mode(mode)).unwrap();
    }
    let mut listing = GoldenListing::of("edited");
    let found = terrain
        .find_road(middle - 400.0, middle + dvec2(-100.0, 500.0), RoadStyle::path())
        .unwrap();
    listing.add("route", found.line.iter().flat_map(DVec2::to_array));
    let curve = Road::through(
        [dvec2(-95.0, -20.0), dvec2(-60.0, -35.0), dvec2(-45.0, -60.0)].map(|it| middle + it),
    );
    let lengths = [found, curve.with_style(RoadStyle::path().with_max_earthworks(50.0))]
        .map(|road| terrain.lay_road(&road).unwrap().length());
    listing.add("roads", lengths);

    let save = terrain.save().unwrap().to_bytes();
    let loaded = SavedWorld::from_bytes(&save).unwrap().build().unwrap();
    assert_eq!(loaded.fingerprint(), terrain.fingerprint());
    listing.add("save", save);
    listing.add_ground(&loaded, river.xz() - 100.0, 200.0);

    let window = SampleWindow::new(257, 257).at(middle.x as i64 - 128, middle.y as i64 - 128);
    let close = Triangulation::within(0.3).with_color_tolerance(0.03).with_max_water_depth(2.0);
    let mesh = terrain.triangulate(window, &close, &Job::default()).unwrap();
    listing.add("triangles", mesh.triangles.into_flattened());
    listing.add("vertices", mesh.positions.iter().chain(&mesh.normals).flat_map(Vec3::to_array));
    listing.add("colours", mesh.colors.iter().flat_map(|color| color.to_f32_array()));
    GoldenListing::check([listing]);
}

#[test]
fn every_feature_laid_moved_and_removed() {
    let rolling = TerrainGenerator::from_seed(3).with_height_scale(25.0).with_sea_level(-500.0);
    let mut terrain = rolling.build().unwrap();
    for (x, amount) in [(-90.0, -30.0), (90.0, 45.0)] {
        terrain.edit(Edit::Raise { brush: Brush::new(dvec2(x, 0.0), 55.0), amount }).unwrap();
    }
    let triangle = |corner: DVec2| [corner, corner + dvec2(41.0, 3.0), corner + dvec2(17.0, 38.0)];
    terrain.add_feature(Lake::new(triangle(dvec2(-20.0, 110.0)))).unwrap();
    let course = [dvec2(10.0, -150.0), dvec2(-10.0, 0.0), dvec2(0.0, 120.0)];
    terrain.add_feature(River::through(course).with_max_cut(50.0)).unwrap();
    terrain.add_feature(ProtectedArea::new(triangle(dvec2(120.0, 90.0)))).unwrap();
    let style = RoadStyle::default().with_at_water(AtWater::Bridge).with_bridge_above(8.0);
    let road = |z| {
        let points = [dvec2(-250.0, 0.0), dvec2(0.0, z), dvec2(250.0, 0.0)];
        Road::through(points).with_style(style.with_tunnel_below(12.0))
    };
    let id = terrain.add_feature(road(0.0)).unwrap();
    let path = Road::new([dvec2(-200.0, -90.0), dvec2(-170.0, 90.0)]).with_style(RoadStyle::path());
    terrain.add_feature(path).unwrap();
    let plot = terrain.add_feature(Plot::new(dvec3(60.0, 4.0, -90.0), vec2(9.0, 14.0))).unwrap();
    terrain.add_feature(Plant::new("trees", dvec2(3.3, 60.1) + 20.0).with_rotation(1.0)).unwrap();
    let brush = Brush::new(dvec2(100.0, 60.0), 60.0).with_slope(10.0, 50.0);
    terrain.edit(Edit::Revert { brush, strength: 0.6 }).unwrap();
    terrain.set_feature(id, road(9.0)).unwrap();
    terrain.remove_feature(plot).unwrap();

    let mut listing = GoldenListing::of("features");
    let spans = terrain.laid_road(id).unwrap().spans;
    assert_eq!(spans.len(), 3, "a valley bridge, a river bridge and a tunnel");
    listing.add("spans", spans.iter().flat_map(|span| &span.line).flat_map(|it| it.to_array()));
    listing.add("save", terrain.save().unwrap().to_bytes());
    listing.add_ground(&terrain, Vec2::splat(-100.0), 250.0);
    let window = SampleWindow::new(257, 65).at(-128, -32);
    let navmesh = terrain.bake_navmesh(window, &Walkability::default()).unwrap();
    listing.add("navmesh", navmesh.positions.iter().flat_map(Vec3::to_array));
    GoldenListing::check([listing]);
}

/// A bumpy heightmap of 61 × 61 samples, whose heights are whole metres.
fn bumps() -> Heightmap {
    let height = |i: i16| f32::from((i % 61 - 25).pow(2) / 3 + (i / 61) * 7 + i % 5 * (i % 7));
    Heightmap::new(61, 61, (0..61 * 61).map(height).collect()).unwrap()
}

#[test]
fn heightmap_files_and_the_land_on_them() {
    let mut listing = GoldenListing::of("files");
    let void = |i: usize| i % 61 > 50 && i / 61 % 20 < 4;
    let metres = bumps()
        .heights()
        .iter()
        .enumerate()
        .map(|(i, &it)| if void(i) { i16::MIN } else { it as i16 })
        .collect::<Vec<_>>();
    let tile: Vec<u8> = metres.into_iter().flat_map(i16::to_be_bytes).collect();
    let options = formats::ImportOptions::default().with_size(UVec2::splat(61));
    let imported = formats::import_bytes("N47E011.hgt", &tile, &options).unwrap();
    listing.add("imported", imported.heights.heights().iter().copied());
    listing.add("spacing", imported.spacing.unwrap().to_array());
    for side in [23, 150] {
        let resampled = imported.heights.resampled(UVec2::splat(side)).unwrap();
        listing.add(
            side,
            formats::export_bytes("a.r32", &resampled, None, &Job::default()).unwrap().0,
        );
    }
    let map = BaseMap::new(imported.heights, vec2(48.0, 64.0));
    let terrain = TerrainGenerator::from_preset(Preset::Hills).with_base_map(map).build().unwrap();
    listing.add_ground(&terrain, Vec2::ZERO, 2500.0);
    GoldenListing::check([listing]);
}

#[test]
fn weather() {
    let mut generator = TerrainGenerator::from_preset(Preset::Highlands).with_seed(5);
    generator.erosion = generator.erosion.map(|erosion| erosion.with_resolution(128));
    let (terrain, mut listing) = (generator.build().unwrap(), GoldenListing::of("weather"));
    let storm = WeatherConditions::CLOUDY.with_rain(0.2).with_snowfall(0.1).with_fog(0.3);
    let held = TerrainWeather::default().with_conditions(storm).with_wind(vec2(7.0, -2.0));
    for (name, settings) in [("natural", TerrainWeather::default()), ("changing", held)] {
        let sample = |step: u16| {
            let (time, place) = (f64::from(step), f32::from(step));
            let mut clock = WeatherClock::default().with_seconds(time * 1777.7);
            (clock.hour, clock.month) = (time * 0.73 % 24.0, time * 0.41 % 12.0);
            clock.advance(&default(), std::time::Duration::ZERO);
            clock.advance(&settings, std::time::Duration::from_millis(37 * u64::from(step)));
            let point = vec2(place * 211.0, place * 377.0);
            let height = terrain.height_at(point).unwrap() + f32::from(step % 4) * 700.0;
            let it = terrain.weather_at(point.extend(height).xzy(), &clock).unwrap();
            [
                it.cloud,
                it.cloud_layer.min,
                it.rain,
                it.snowfall,
                it.wind.x,
                it.wind.y,
                it.fog,
                it.visibility,
                it.temperature,
                it.snow_depth,
                it.wetness,
                it.ice,
            ]
        };
        listing.add(name, (0..400).flat_map(sample));
    }
    GoldenListing::check([listing]);
}
