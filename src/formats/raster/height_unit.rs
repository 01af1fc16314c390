//! Decides whether a raster's samples are real heights or grey levels, and converts real heights to
//! metres.

use super::{HIGHEST_PEAK, Raster, SampleInterpretation};
use crate::{
    formats::{
        ImportOptions,
        georeference::{CoordinateSystem, units::is_foot},
    },
    lattice::HeightRange,
};

impl Raster {
    /// Converts real heights to metres, using the unit from the options, from the file, or else a
    /// guess, which adds a warning.
    pub(super) fn convert_to_metres(&mut self, options: &ImportOptions) {
        let mut warnings: Vec<String> = Vec::new();
        if options.height_unit.is_some() {
            self.unit = SampleInterpretation::Measured;
        }
        #[cfg(feature = "tiff")]
        warnings.extend(self.classify_unsigned());
        if self.unit == SampleInterpretation::Measured {
            let stated = options.height_unit.map(|unit| unit.metres()).or(self.geo.height_unit);
            let metres = stated.unwrap_or(self.likely_unit());
            let [factor, offset] = self.scale_offset;
            for sample in &mut self.samples {
                *sample = ((f64::from(*sample) * factor + offset) * metres) as f32;
                *sample = if sample.abs() < super::NODATA_MAGNITUDE { *sample } else { f32::NAN };
            }
            let highest = HeightRange::of(&self.samples).max;
            if stated.is_none() && is_foot(metres) {
                warnings.push("the map names no unit for its heights, so they were taken as feet, like its cells; if that is wrong, set `height_unit` to `Metres`".into());
            } else if stated.is_none() && highest > HIGHEST_PEAK {
                warnings.push(format!("the map names no unit for its heights, so they were taken as metres, but they reach {highest}; if that is wrong, set `height_unit`"));
            }
            self.unit = SampleInterpretation::Metres;
        }
        // The `height_range` option rescales the heights, so a wrongly guessed unit is then
        // harmless.
        self.assumptions.extend(warnings.into_iter().filter(|_| options.height_range.is_none()));
    }

    /// Guesses the length in metres of an unstated height unit. Data whose cells are in feet
    /// usually has its heights in feet too, and all other data is taken to be in metres.
    fn likely_unit(&self) -> f64 {
        match self.geo.crs {
            CoordinateSystem::Projected { metres: Some(unit), .. } if is_foot(unit) => unit,
            _ => 1.0,
        }
    }

    /// Decides whether unsigned TIFF samples are real heights or grey levels, and returns a warning
    /// if georeferenced samples are taken as grey levels. Samples higher than any mountain have
    /// been stretched over their type's range, as is done for game engines.
    #[cfg(feature = "tiff")]
    fn classify_unsigned(&mut self) -> Option<String> {
        let SampleInterpretation::Unsigned { top, is_inverted } = self.unit else { return None };
        let is_georeferenced = self.geo != Default::default();
        let highest = HeightRange::of(&self.samples).max;
        if is_georeferenced && top > 255.0 && highest * self.likely_unit() as f32 <= HIGHEST_PEAK {
            self.unit = SampleInterpretation::Measured;
            return None;
        }
        self.samples.iter_mut().filter(|_| is_inverted).for_each(|sample| *sample = top - *sample);
        self.unit = SampleInterpretation::Levels { top, range: None };
        is_georeferenced.then(|| format!("the samples, which reach {highest}, were taken as grey levels; set `height_range` for metres, or `height_unit` if they are heights"))
    }
}
