//! The valid range of each of the generator's settings, and the checks that enforce the ranges.

use std::ops::RangeInclusive;

use super::TerrainGenerator;
use crate::{
    error::{SettingsError, check_each, check_power_of_two, check_range},
    land::{diamond_square::DiamondSquare, erosion::Erosion, guides::Guide, scatter::ScatterLayer},
    lattice::Extent,
};

impl TerrainGenerator {
    pub(crate) const ROUGHNESS: RangeInclusive<f32> = 0.0..=1.0;
    pub(crate) const HEIGHT_SCALE: RangeInclusive<f32> = 0.001..=100_000.0;
    pub(crate) const CELL_SIZE: RangeInclusive<f32> = 0.001..=10_000.0;
    pub(crate) const CORNER: RangeInclusive<f32> = -10_000.0..=10_000.0;
    pub(crate) const AMPLITUDE: RangeInclusive<f32> = 0.0..=100.0;
    pub(crate) const SEA_LEVEL: RangeInclusive<f32> = -100_000.0..=100_000.0;
    pub(crate) const DETAIL: RangeInclusive<f32> = 0.0..=4.0;
    pub(crate) const OUTCROPS: RangeInclusive<f32> = 0.0..=1.0;
    pub(crate) const MAX_SCATTER_LAYERS: usize = 64;
    pub(crate) const MAX_MASKS: usize = 16;

    /// Checks every setting, without building anything.
    ///
    /// # Errors
    ///
    /// The error names the first invalid field, its value and the nearest valid value.
    pub fn validate(&self) -> Result<(), SettingsError> {
        self.validate_sizes()?;
        check_range("roughness", self.roughness, Self::ROUGHNESS)?;
        check_range("height_scale", self.height_scale, Self::HEIGHT_SCALE)?;
        check_range("cell_size", self.cell_size, Self::CELL_SIZE)?;
        check_range("sea_level", self.sea_level, Self::SEA_LEVEL)?;
        check_range("detail", self.detail, Self::DETAIL)?;
        check_range("outcrops", self.outcrops, Self::OUTCROPS)?;
        self.validate_corners()?;

        let levels = 0..=DiamondSquare::MAX_LEVELS as usize;
        check_each("amplitudes", &self.amplitudes, levels, |level| {
            check_range("centre", level.centre, Self::AMPLITUDE)?;
            check_range("edge", level.edge, Self::AMPLITUDE)
        })?;

        self.shape.validate().map_err(|error| error.inside("shape"))?;
        if let Some(erosion) = &self.erosion {
            erosion.validate().map_err(|error| error.inside("erosion"))?;
            self.validate_eroded_width(erosion)?;
        }
        if let Some(map) = &self.base_map {
            map.validate().map_err(|error| error.inside("base_map"))?;
        }

        check_each("guides", &self.guides, 0..=Guide::MAX_COUNT, Guide::validate)?;

        self.validate_erosion_time()?;
        self.palette.validate().map_err(|error| error.inside("palette"))?;
        if let Some(climate) = &self.climate {
            climate.validate().map_err(|error| error.inside("climate"))?;
        }
        check_range("masks.len()", self.masks.len(), 0..=Self::MAX_MASKS)?;
        check_range("scatter.len()", self.scatter.len(), 0..=Self::MAX_SCATTER_LAYERS)?;
        for (index, layer) in self.scatter.iter().enumerate() {
            let inside = |error: SettingsError| error.inside(format_args!("scatter[{index}]"));
            layer.validate(&self.scatter).map_err(inside)?;
            if self.scatter[..index].iter().any(|other| other.name == layer.name) {
                let free = ScatterLayer::free_name(&layer.name, &self.scatter);
                let [name, free] = [&layer.name, &free].map(|name| format!("{name:?}"));
                return Err(inside(SettingsError::new("name", name, "unique", free)));
            }
        }
        Ok(())
    }

    /// Refuses tiny cells and very wide guides in an endless world with erosion, unless
    /// `erosion.allows_slow` is set. Either can make a drainage basin so vast that it is slow to
    /// erode.
    pub(crate) fn validate_erosion_time(&self) -> Result<(), SettingsError> {
        const FINEST_CELL: f32 = 0.05;
        const WIDEST_GUIDE: f32 = 262_144.0;
        let is_limited = self.erosion.as_ref().is_some_and(|erosion| !erosion.allows_slow);
        if !is_limited || self.extent != Extent::Endless || self.base_map.is_some() {
            return Ok(());
        }
        let cells = check_range("cell_size", self.cell_size, FINEST_CELL..=*Self::CELL_SIZE.end());
        let guides = self.guides.iter().enumerate().try_for_each(|(index, guide)| {
            check_range(&format!("the width of guides[{index}]"), guide.width(), 0.0..=WIDEST_GUIDE)
        });
        cells.and(guides).map_err(|mut error| {
            error.expected +=
                " in an endless world with erosion, unless `erosion.allows_slow` is set";
            error
        })
    }

    /// The largest valid `feature_size` for the extent.
    pub(crate) fn max_feature_size(&self) -> u32 {
        let world = self.extent.cells().map_or(u32::MAX, |cells| cells.min_element());
        world.min(1 << DiamondSquare::MAX_LEVELS)
    }

    fn validate_sizes(&self) -> Result<(), SettingsError> {
        if let Some(cells) = self.extent.cells() {
            check_power_of_two("extent.width", cells.x, 1..=Extent::MAX_SIZE)?;
            check_power_of_two("extent.depth", cells.y, 1..=Extent::MAX_SIZE)?;
        }
        let largest = self.max_feature_size();
        check_power_of_two("feature_size", self.feature_size, 1..=largest).map_err(|mut error| {
            if self.feature_size > largest && largest < 1 << DiamondSquare::MAX_LEVELS {
                error.expected.push_str(", the size of the world");
            }
            error
        })
    }

    /// Refuses a finite world whose shorter side is less than one cell of the eroded lattice.
    fn validate_eroded_width(&self, erosion: &Erosion) -> Result<(), SettingsError> {
        let Some(cells) = self.extent.cells().filter(|_| self.base_map.is_none()) else {
            return Ok(());
        };
        let (field, side) =
            if cells.x < cells.y { ("extent.width", cells.x) } else { ("extent.depth", cells.y) };
        let cell = 1 << erosion.levels(cells);
        if side < cell {
            let expected = "at least one cell of the eroded lattice";
            return Err(SettingsError::new(field, side, expected, cell));
        }
        Ok(())
    }

    fn validate_corners(&self) -> Result<(), SettingsError> {
        let Some(corners) = self.corners else { return Ok(()) };
        if self.extent.border().is_none() {
            let expected = "None unless the extent is bounded";
            return Err(SettingsError::new("corners", format!("{corners:?}"), expected, "None"));
        }
        (0..4).try_for_each(|i| check_range(&format!("corners[{i}]"), corners[i], Self::CORNER))
    }
}
