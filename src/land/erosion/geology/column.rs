//! The pile of hard and soft beds, which repeats upwards.

use crate::lattice::{Stream, blend::mix};

const ENTRIES: usize = 2048;
/// Entries in a bed of the mean thickness.
const PER_BED: f32 = 16.0;

/// A value for each height in the pile.
pub(super) struct Column {
    values: Vec<f32>,
    per_metre: f32,
}

impl Column {
    /// The hardness of each bed, from -1 to 1.
    pub fn new(seed: u64, bed_thickness: f32) -> Self {
        let key = Stream::Geology.key(seed);
        let beds = (0..).flat_map(|bed| {
            // Most are thin, and a few thick.
            let size = key.share(bed, 0);
            let entries = PER_BED * mix(0.25, 3.25, size * size * size);
            let hardness = mix(0.3, 1.0, key.share(bed, 1)) * if bed % 2 == 0 { 1.0 } else { -1.0 };
            std::iter::repeat_n(hardness, entries as usize)
        });
        Self { values: beds.take(ENTRIES).collect(), per_metre: PER_BED / bed_thickness }
    }

    /// The mean over so many metres above and below.
    pub fn blurred(&self, metres: f32) -> Self {
        let reach = ((metres * self.per_metre) as usize).min(ENTRIES / 4);
        let mean = |entry: usize| {
            let around = (ENTRIES + entry - reach..=ENTRIES + entry + reach)
                .map(|other| self.values[other % ENTRIES]);
            around.sum::<f32>() / (2 * reach + 1) as f32
        };
        Self { values: (0..ENTRIES).map(mean).collect(), ..*self }
    }

    /// Metres that a slope must move up to be steeper in hard beds and gentler in soft ones. Beds count as
    /// hard or soft beside those within `metres` of them.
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
