//! Whether samples are heights, and in which unit.

use super::{HIGHEST_PEAK, Raster, Unit};
use crate::{
    formats::{
        ImportOptions,
        georeference::{Plane, units::is_foot},
    },
    lattice::HeightRange,
};

impl Raster {
    pub(super) fn settle_unit(&mut self, options: &ImportOptions) {
        let mut doubts: Vec<String> = Vec::new();
        if options.height_unit.is_some() {
            self.unit = Unit::Measured;
        }
        #[cfg(feature = "tiff")]
        doubts.extend(self.settle_unsigned());
        if self.unit == Unit::Measured {
            let stated = options.height_unit.map(|unit| unit.metres()).or(self.geo.height_unit);
            let (metres, [factor, offset]) = (stated.unwrap_or(self.likely_unit()), self.linear);
            for sample in &mut self.samples {
                *sample = ((f64::from(*sample) * factor + offset) * metres) as f32;
                *sample = if sample.abs() < super::VOID_BEYOND { *sample } else { f32::NAN };
            }
            let highest = HeightRange::of(&self.samples).max;
            if stated.is_none() && is_foot(metres) {
                doubts.push("the map names no unit for its heights, so they were taken as feet, like its cells; if that is wrong, set `height_unit` to `Metres`".into());
            } else if stated.is_none() && highest > HIGHEST_PEAK {
                doubts.push(format!("the map names no unit for its heights, so they were taken as metres, but they reach {highest}; if that is wrong, set `height_unit`"));
            }
            self.unit = Unit::Metres;
        }
        // With a range, the unit makes no difference.
        self.assumptions.extend(doubts.into_iter().filter(|_| options.height_range.is_none()));
    }

    /// Surveys whose cells are in feet mostly have their heights in feet too.
    fn likely_unit(&self) -> f64 {
        match self.geo.plane {
            Plane::Lengths { metres: Some(unit), .. } if is_foot(unit) => unit,
            _ => 1.0,
        }
    }

    /// An unsigned survey whose samples are too high has been stretched over its type, as is done for game engines.
    #[cfg(feature = "tiff")]
    fn settle_unsigned(&mut self) -> Option<String> {
        let Unit::Unsigned { top, is_inverted } = self.unit else { return None };
        let (is_survey, highest) =
            (self.geo != Default::default(), HeightRange::of(&self.samples).max);
        if is_survey && top > 255.0 && highest * self.likely_unit() as f32 <= HIGHEST_PEAK {
            self.unit = Unit::Measured;
            return None;
        }
        self.samples.iter_mut().filter(|_| is_inverted).for_each(|sample| *sample = top - *sample);
        self.unit = Unit::Levels { top, range: None };
        is_survey.then(|| format!("the samples, which reach {highest}, were taken as grey levels; set `height_range` for metres, or `height_unit` if they are heights"))
    }
}
