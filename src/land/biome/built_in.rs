//! The palettes that come with the crate.

use bevy::color::{Gray, Hsla, Srgba};

use super::{Biome, Factor, Factor::*, GroundLayer, Palette, TerrainType, TerrainType::*};
use crate::lattice::blend::mix;

/// Builds a biome from one row of a palette's table. `color` is sRGB as `0xRRGGBB`, and each rule
/// is `(factor, from, to)`.
fn biome(name: &str, kind: TerrainType, color: u32, rules: &[(Factor, f32, f32)]) -> Biome {
    let [_, red, green, blue] = color.to_be_bytes();
    let plain = Biome::new(name, kind, Srgba::rgb_u8(red, green, blue));
    rules.iter().fold(plain, |biome, &(factor, from, to)| biome.with_rule(factor, from, to))
}

/// A palette of the `land` biomes followed by three sea-bed biomes, which darken with depth and
/// have the texture layer `bed`.
fn with_sea(
    land: impl IntoIterator<Item = Biome>,
    bed: GroundLayer,
    [shore, shallow, deep]: [u32; 3],
) -> Palette {
    let sea = [
        biome("shore", Water, shore, &[(WaterDepth, -0.2, 0.2)]),
        biome("shallows", Water, shallow, &[(WaterDepth, 0.0, 3.0)]),
        biome("deep water", Water, deep, &[(WaterDepth, 0.5, 14.0)]),
    ];
    Palette::new(land.into_iter().chain(sea.map(|biome| biome.with_layer(bed))).collect::<Vec<_>>())
}

#[rustfmt::skip] // These are tables.
impl Palette {
    /// A palette of meadows and conifer forest, with rock and snow higher up.
    pub fn temperate() -> Self {
        with_sea([
            biome("meadow", Plains, 0x536639, &[]),
            biome("dry grass", Plains, 0x757644, &[(Moisture, 0.55, 0.1), (Patches, 0.7, -0.6)]),
            biome("alpine turf", Plains, 0x676a44, &[(Altitude, 0.28, 0.5)]),
            biome("forest", Forest, 0x2a4024, &[(Altitude, 0.38, 0.33), (Patches, -0.05, 0.1), (Elevation, 3.0, 8.0)]),
            biome("hillside forest", Forest, 0x253a24, &[(Altitude, 0.36, 0.31), (Slope, 10.0, 17.0), (Patches, -0.65, -0.45)]),
            biome("scree", Rock, 0x83817a, &[(Altitude, 0.42, 0.56), (Slope, 8.0, 26.0)]).with_layer(GroundLayer::Scree),
            biome("beach", Sand, 0xaba282, &[(Elevation, 2.2, 1.0), (Slope, 30.0, 20.0)]),
            biome("rock", Rock, 0x696861, &[(Slope, 35.0, 43.0), (Altitude, 0.25, 0.45)]),
            biome("cliff", Rock, 0x6e6b61, &[(Slope, 45.0, 51.0)]),
            biome("crag", Rock, 0x484945, &[(Slope, 44.0, 58.0), (Patches, -0.8, 0.5)]),
            biome("snow", Snow, 0xdde2e9, &[(Altitude, 0.6, 0.63), (Slope, 45.0, 41.0)]),
            biome("couloir", Snow, 0xd8dee7, &[(Altitude, 0.54, 0.64), (Curvature, 0.05, 0.2), (Slope, 60.0, 50.0)]),
        ], GroundLayer::Pebbles, [0x84836a, 0x3a7472, 0x0e2f48])
    }

    /// A palette that follows the [`Climate`](crate::Climate): broadleaf and conifer forest,
    /// steppe, desert, tundra and snow.
    pub fn continental() -> Self {
        with_sea([
            biome("meadow", Plains, 0x536839, &[]),
            biome("dry grass", Plains, 0x757644, &[(Moisture, 0.55, 0.2), (Patches, 0.7, -0.6)]),
            biome("steppe", Plains, 0x7b7549, &[(Moisture, 0.36, 0.24), (Temperature, 0.0, 4.0)]),
            biome("scrub", Plains, 0x817352, &[(Moisture, 0.3, 0.16), (Temperature, 12.0, 17.0)]).with_layer(GroundLayer::Soil),
            biome("desert", Sand, 0xa98f69, &[(Moisture, 0.22, 0.12), (Temperature, 12.0, 17.0), (Patches, 1.1, 0.3)]),
            biome("alpine turf", Plains, 0x676a44, &[(Temperature, 5.0, 1.5)]),
            biome("tundra", Plains, 0x6b6348, &[(Temperature, 1.5, -1.0), (Patches, 0.9, -0.3)]),
            biome("forest", Forest, 0x2a4024, &[(Temperature, 3.0, 3.9), (Moisture, 0.33, 0.4), (Patches, 0.0, 0.14), (Elevation, 3.0, 8.0)]),
            biome("hillside forest", Forest, 0x253a24, &[(Temperature, 3.3, 4.2), (Moisture, 0.28, 0.35), (Slope, 10.0, 17.0), (Patches, -0.65, -0.45)]),
            biome("broadleaf wood", Forest, 0x334a29, &[(Temperature, 9.0, 11.0), (Moisture, 0.36, 0.43), (Patches, -0.02, 0.1), (Elevation, 3.0, 8.0)]),
            biome("scree", Rock, 0x83817a, &[(Temperature, 2.0, -0.5), (Slope, 10.0, 26.0)]).with_layer(GroundLayer::Scree),
            biome("talus", Rock, 0x8a6e55, &[(Moisture, 0.24, 0.14), (Temperature, 9.0, 15.0), (Slope, 14.0, 26.0)]).with_layer(GroundLayer::Scree),
            biome("beach", Sand, 0xaba282, &[(Elevation, 2.2, 1.0), (Slope, 30.0, 20.0)]),
            biome("rock", Rock, 0x696861, &[(Slope, 35.0, 43.0), (Temperature, 6.0, 2.0)]),
            biome("cliff", Rock, 0x6e6b61, &[(Slope, 43.0, 49.0)]),
            biome("crag", Rock, 0x484945, &[(Slope, 44.0, 58.0), (Patches, -0.8, 0.5)]),
            biome("red wall", Rock, 0x7d5943, &[(Moisture, 0.24, 0.14), (Temperature, 9.0, 15.0), (Slope, 32.0, 42.0)]),
            biome("snow", Snow, 0xdde2e9, &[(Temperature, -3.4, -3.9), (Slope, 45.0, 41.0)]),
            biome("couloir", Snow, 0xd8dee7, &[(Temperature, -3.0, -4.5), (Curvature, 0.05, 0.2), (Slope, 60.0, 50.0)]),
            biome("ice", Snow, 0xd5dde8, &[(Temperature, -4.5, -6.5), (Slope, 55.0, 49.0)]),
        ], GroundLayer::Pebbles, [0x84836a, 0x3a7472, 0x0e2f48])
    }

    /// A palette of fields and broadleaf woods, without snow.
    pub fn lowland() -> Self {
        with_sea([
            biome("pasture", Plains, 0x5b743c, &[]),
            biome("hay", Plains, 0x8c8c4a, &[(Moisture, 0.65, 0.15), (Patches, 0.3, -0.7)]),
            biome("heath", Plains, 0x71684a, &[(Altitude, 0.65, 0.95)]),
            biome("wood", Forest, 0x354b2b, &[(Altitude, 0.8, 0.7), (Patches, 0.2, 0.3), (Elevation, 3.0, 8.0)]),
            biome("hanging wood", Forest, 0x31462a, &[(Altitude, 0.8, 0.7), (Slope, 13.0, 18.0), (Patches, -0.4, -0.25)]),
            biome("beach", Sand, 0xc2b28c, &[(Elevation, 2.0, 1.0), (Slope, 30.0, 20.0)]),
            biome("rock", Rock, 0x7c766b, &[(Slope, 36.0, 44.0)]),
        ], GroundLayer::Pebbles, [0x8f8c6c, 0x44807a, 0x14384f])
    }

    /// A palette of jungle, white beaches and turquoise lagoons.
    pub fn tropical() -> Self {
        with_sea([
            biome("grass", Plains, 0x5c763c, &[]),
            biome("ridge grass", Plains, 0x7b8544, &[(Curvature, 0.0, -0.3)]),
            biome("jungle", Forest, 0x31492b, &[(Altitude, 0.8, 0.6), (Patches, -0.5, -0.3), (Elevation, 5.0, 12.0)]),
            biome("beach", Sand, 0xcdbd94, &[(Elevation, 5.0, 3.0), (Slope, 32.0, 22.0)]),
            biome("basalt", Rock, 0x55524b, &[(Slope, 47.0, 55.0)]),
        ], GroundLayer::Sand, [0xb9c4a2, 0x35b5ae, 0x0f4262])
    }

    /// A palette of banded red rock and sand, with green only near water.
    pub fn desert() -> Self {
        with_sea([
            biome("sand", Sand, 0x9a8062, &[]),
            biome("scrub", Plains, 0x6c684c, &[(Patches, -0.2, 0.8), (Slope, 14.0, 6.0)]),
            biome("talus", Rock, 0x86634b, &[(Slope, 12.0, 26.0)]).with_layer(GroundLayer::Scree),
            biome("red wall", Rock, 0x794f3d, &[(Slope, 30.0, 42.0)]),
            biome("buff wall", Rock, 0x97795c, &[(Slope, 24.0, 38.0), (Altitude, 0.3, 0.36), (Altitude, 0.48, 0.42)]),
            biome("rim rock", Rock, 0x9c8b72, &[(Slope, 24.0, 38.0), (Altitude, 0.68, 0.76)]),
            biome("cottonwood", Forest, 0x4f5e32, &[(Moisture, 0.72, 0.88), (Slope, 14.0, 8.0), (Patches, -0.3, 0.1)]),
        ], GroundLayer::Pebbles, [0x8d8060, 0x43807a, 0x153e52])
    }

    /// A palette of five flat colours by altitude, with hard edges, as in a tile game.
    pub fn bands() -> Self {
        Self::new([
            biome("water", Water, 0x2c5f9e, &[]),
            biome("sand", Sand, 0xd6c48c, &[(Altitude, 0.0, 0.0)]),
            biome("plains", Plains, 0x55903c, &[(Altitude, 0.06, 0.06)]),
            biome("mountain", Rock, 0x7d766e, &[(Altitude, 0.5, 0.5)]),
            biome("snow", Snow, 0xf4f4f4, &[(Altitude, 0.8, 0.8)]),
        ]).with_irregularity(0.0).with_mottling(0.0)
    }
}

impl Palette {
    /// Every biome that an edit can paint: the palette's own, then a default "road" and "plot"
    /// biome unless the palette has biomes of those names.
    pub(crate) fn paintable_biomes(&self) -> Vec<Biome> {
        let surfaces =
            [biome("road", Cleared, 0x7d705c, &[]), biome("plot", Cleared, 0x6b5b47, &[])];
        let is_missing = |surface: &Biome| self.biomes.iter().all(|own| own.name != surface.name);
        let missing = surfaces.into_iter().filter(is_missing);
        let missing = missing.map(|biome| biome.with_only_painted(true));
        self.biomes.iter().cloned().chain(missing).collect()
    }

    /// Extra biomes that draw gravel along rivers and lakes whose banks are `bank` metres high.
    /// They change only the appearance, and queries never report them. A rule on elevation keeps
    /// them off the sea's shore. A palette without mottling gets none.
    #[rustfmt::skip] // This is a table.
    pub(crate) fn gravel(&self, bank: f32) -> Vec<Biome> {
        let by_inland_water = [(Elevation, 2.0 * bank, 3.0 * bank), (WaterDepth, 0.7, 0.1)];
        let kinds = [
            ("gravel bank", [(WaterDepth, -1.04 * bank, -0.8 * bank), (Patches, 0.55, 0.0)]),
            ("gravel bar", [(WaterDepth, -1.4 * bank, -1.1 * bank), (Patches, 0.1, -0.2)]),
        ];
        let kinds = kinds.into_iter().filter(|_| self.mottling > 0.0);
        let gravel = kinds.map(|(name, rules)| biome(name, Sand, 0x7f7a6b, [rules, by_inland_water].as_flattened()));
        gravel.map(|biome| biome.with_layer(GroundLayer::Pebbles)).collect()
    }

    /// Extra biomes that vary the first biome, if that is turf: scrub around the woods, marsh where
    /// water gathers, and bare patches. Their colours are multiples of its colour. Like
    /// [`gravel`](Self::gravel), they change only the appearance.
    #[rustfmt::skip] // This is a table.
    pub(crate) fn rough_ground(&self) -> Vec<Biome> {
        let is_turf = |first: &&Biome| self.mottling > 0.0 && first.ground_layer() == GroundLayer::Turf;
        let Some(turf) = self.biomes.first().filter(is_turf) else { return Vec::new() };
        let kinds = [
            ("rough scrub", [0.98, 0.84, 0.88], GroundLayer::Turf, [(Patches, -0.3, 0.0), (Moisture, 1.1, 0.6)]),
            ("bare patch", [1.5, 1.1, 1.4], GroundLayer::Soil, [(Patches, -0.55, -1.35), (Slope, 20.0, 6.0)]),
            ("marsh", [1.14, 0.92, 0.84], GroundLayer::Turf, [(Moisture, 0.66, 0.82), (Slope, 7.0, 1.5)]),
        ];
        let vary = |(name, factor, layer, rules): (_, [f32; 3], _, [_; 2])| {
            let color = std::array::from_fn(|part| (f32::from(turf.color[part]) * mix(1.0, factor[part], self.mottling.min(1.0))) as u8);
            Biome { color, ..biome(name, Plains, 0, &rules).with_layer(layer) }
        };
        kinds.map(vary).into()
    }

    /// A palette that goes from black on the deepest ground to white on the summits.
    pub fn grayscale() -> Self {
        Self::ramp(ramp_stops().map(|(altitude, share)| (altitude, Srgba::gray(share))))
    }

    /// A palette that goes from blue on the deepest ground, through green, to red on the summits.
    pub fn hue_ramp() -> Self {
        let hue = |share: f32| Hsla::hsl(240.0 * (1.0 - share), 0.75, 0.5);
        Self::ramp(ramp_stops().map(|(altitude, share)| (altitude, hue(share))))
    }
}

/// Evenly spaced stops for a colour ramp, as (altitude from -1 to 1, position on the ramp from 0 to
/// 1). There are enough stops for blending in linear RGB to follow the intended curve.
fn ramp_stops() -> impl Iterator<Item = (f32, f32)> {
    (0..=16u8).map(|step| f32::from(step) / 16.0).map(|share| (2.0 * share - 1.0, share))
}
