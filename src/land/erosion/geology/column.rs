//! The stratigraphic column: a vertically repeating stack of hard and soft rock layers (beds).

use crate::lattice::{RngStream, blend::mix};

/// The length of the strata look-up table, after which the layers repeat.
const ENTRIES: usize = 2048;
/// The number of look-up table entries in a rock layer of mean thickness.
const PER_BED: f32 = 16.0;

/// A repeating look-up table from a height in the rock strata to a value, such as hardness.
pub(super) struct StrataLookupTable {
    values: Vec<f32>,
    per_metre: f32,
}

impl StrataLookupTable {
    /// Generates alternating hard and soft rock layers, with a hardness from -1 to 1.
    pub fn new(seed: u64, bed_thickness: f32) -> Self {
        let key = RngStream::Geology.key(seed);
        let beds = (0..).flat_map(|bed| {
            // Cubing makes most layers thin and a few thick.
            let size = key.share(bed, 0);
            let entries = PER_BED * mix(0.25, 3.25, size * size * size);
            let hardness = mix(0.3, 1.0, key.share(bed, 1)) * if bed % 2 == 0 { 1.0 } else { -1.0 };
            std::iter::repeat_n(hardness, entries as usize)
        });
        Self { values: beds.take(ENTRIES).collect(), per_metre: PER_BED / bed_thickness }
    }

    /// A copy that is box-filtered over `metres` above and below each height.
    pub fn blurred(&self, metres: f32) -> Self {
        let reach = ((metres * self.per_metre) as usize).min(ENTRIES / 4);
        let mean = |entry: usize| {
            let around = (ENTRIES + entry - reach..=ENTRIES + entry + reach)
                .map(|other| self.values[other % ENTRIES]);
            around.sum::<f32>() / (2 * reach + 1) as f32
        };
        Self { values: (0..ENTRIES).map(mean).collect(), ..*self }
    }

    /// Converts a table of hardness into a table of height offsets, in metres, that make a slope
    /// steeper in hard layers and gentler in soft layers. Hardness is taken relative to the mean
    /// within `metres`.
    pub fn ledges(&self, metres: f32) -> Self {
        let usual = self.blurred(metres);
        let sums = self.values.iter().zip(usual.values).scan(0.0, |sum, (hardness, usual)| {
            *sum += (hardness - usual) / self.per_metre;
            Some(*sum)
        });
        let sums: Vec<f32> = sums.collect();
        let mean = sums.iter().sum::<f32>() / ENTRIES as f32;
        Self { values: sums.iter().map(|sum| sum - mean).collect(), ..*self }
    }

    #[inline]
    pub fn at(&self, metres: f32) -> f32 {
        let place = metres * self.per_metre;
        let entry = place as i64 - i64::from(place < 0.0);
        let value = |entry: i64| self.values[entry as usize % ENTRIES];
        mix(value(entry), value(entry.wrapping_add(1)), place - entry as f32)
    }
}
