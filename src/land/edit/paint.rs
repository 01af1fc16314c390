//! The biome weights (a sparse splat map) and the tint that edits have painted on each finest
//! sample.

use std::{array::from_fn, cmp::Reverse};

use super::tiles::{EditTileValues, SparseTiles, TileValue};
use crate::{land::biome::BiomeId, lattice::portable::linear};

pub(crate) type PaintTiles = SparseTiles<PaintSample>;

/// The most biomes that are painted on one sample.
const SLOTS: usize = 4;

/// The painted biome weights and tint of one sample. The numbers are fixed-point fractions of
/// `u16::MAX`, so that they are the same on every machine.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct PaintSample {
    /// The painted biomes, strongest first. Any weight that `shares` leaves over goes to the
    /// palette's rule-based biomes.
    pub biomes: [BiomeId; SLOTS],
    /// The weight of each of `biomes`.
    pub shares: [u16; SLOTS],
    /// The tint, as linear RGBA with premultiplied alpha.
    pub tint: [u16; 4],
}

/// What an edit does to the ground's paint: adds a biome, adds a tint, or erases both.
#[derive(Clone, Copy)]
pub(crate) enum PaintOperation {
    Biome(BiomeId),
    Tint([u16; 4]),
    Erase,
}

impl PaintOperation {
    pub fn tint([red, green, blue]: [u8; 3]) -> Self {
        let parts = [red, green, blue, u8::MAX];
        Self::Tint(parts.map(|part| (linear(part) * f64::from(u16::MAX)).round() as u16))
    }
}

impl TileValue for PaintSample {
    type Summary = ();
    const BLANK: &'static EditTileValues<Self> = &[Self::NONE; _];
    /// The most painted tiles in a world: about 27 km² of 1 m cells, in 820 MiB.
    const MAX_TILES: usize = 26_214;

    fn summarise(_: &[Self]) {}

    fn merge((): (), (): ()) {}
}

impl PaintSample {
    pub const BYTES: usize = 6 * SLOTS + 8;
    pub const NONE: Self =
        Self { biomes: [BiomeId::NONE; SLOTS], shares: [0; SLOTS], tint: [0; 4] };

    /// The sample's paint after applying `operation` with the opacity `share`, from 0 to 1.
    #[must_use]
    pub fn after(mut self, operation: PaintOperation, share: f64) -> Self {
        if share <= 0.0 {
            return self;
        }
        // Each step is rounded up to a whole unit, so that a faint brush reaches the target in the
        // end.
        let towards = |from: u16, to: u16| {
            let step = (f64::from(from.abs_diff(to)) * share).ceil() as u16;
            if to > from { from + step } else { from - step }
        };
        match operation {
            PaintOperation::Biome(biome) => {
                if self.make_room(biome, towards(0, u16::MAX)) {
                    let goals = self.biomes.map(|own| if own == biome { u16::MAX } else { 0 });
                    self.shares = from_fn(|i| towards(self.shares[i], goals[i]));
                }
            }
            PaintOperation::Tint(tint) => self.tint = from_fn(|i| towards(self.tint[i], tint[i])),
            PaintOperation::Erase => {
                self.shares = self.shares.map(|share| towards(share, 0));
                self.tint = self.tint.map(|part| towards(part, 0));
            }
        }
        self.canonical()
    }

    /// Tries to give a biome one of the sample's slots, and returns whether it has a slot. If all
    /// slots are taken, the weakest biome is first worn away by at most `step` per call, so that
    /// the colour does not jump.
    fn make_room(&mut self, biome: BiomeId, step: u16) -> bool {
        if self.biomes.contains(&biome) {
            return true;
        }
        let [strongest, .., weakest] = &mut self.shares;
        let worn = step.min(*weakest);
        (*strongest, *weakest) = (strongest.saturating_add(worn), *weakest - worn);
        if *weakest == 0 {
            self.biomes[SLOTS - 1] = biome;
        }
        *weakest == 0
    }

    /// Serialises the sample for a save: the biome ids, their weights and the tint, all
    /// little-endian.
    pub fn to_bytes(self) -> [u8; Self::BYTES] {
        let mut bytes = [0; Self::BYTES];
        let (biomes, rest) = bytes.split_at_mut(4 * SLOTS);
        let (shares, tint) = rest.split_at_mut(2 * SLOTS);
        biomes.copy_from_slice(self.biomes.map(|biome| biome.0.to_le_bytes()).as_flattened());
        shares.copy_from_slice(self.shares.map(u16::to_le_bytes).as_flattened());
        tint.copy_from_slice(self.tint.map(u16::to_le_bytes).as_flattened());
        bytes
    }

    /// Reads the layout of [`to_bytes`](Self::to_bytes) with any number of slots up to [`SLOTS`],
    /// since older saves have two.
    pub fn from_bytes<const N: usize>(bytes: &[u8; N]) -> Self {
        let slots = (N - 8) / 6;
        let (biomes, words) = bytes.split_at(4 * slots);
        let (shares, tint) = words.as_chunks().0.split_at(slots);
        let biome = |bytes: &[u8; 4]| BiomeId(u32::from_le_bytes(*bytes));
        Self {
            biomes: from_fn(|i| biomes.as_chunks().0.get(i).map_or(BiomeId::NONE, biome)),
            shares: from_fn(|i| shares.get(i).copied().map_or(0, u16::from_le_bytes)),
            tint: from_fn(|i| u16::from_le_bytes(tint[i])),
        }
    }

    /// The paint in canonical form: slots sorted by weight, and unused slots cleared. Fully erased
    /// ground then equals blank ground, and takes no memory.
    fn canonical(self) -> Self {
        let mut slots: [_; SLOTS] = from_fn(|i| (self.shares[i], self.biomes[i]));
        slots.sort_by_key(|&(share, _)| Reverse(share));
        Self {
            biomes: slots.map(|(share, biome)| if share == 0 { BiomeId::NONE } else { biome }),
            shares: slots.map(|(share, _)| share),
            ..self
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    fn share_of(paint: PaintSample, biome: u32) -> f64 {
        let slot = paint.biomes.iter().position(|&own| own == BiomeId(biome));
        slot.map_or(0.0, |slot| f64::from(paint.shares[slot]) / f64::from(u16::MAX))
    }

    #[test]
    fn no_dab_changes_a_share_by_much_more_than_its_strength_and_a_faint_brush_gets_there() {
        let (mut rng, mut paint) = (ChaCha8Rng::seed_from_u64(1), PaintSample::NONE);
        for _ in 0..2000 {
            let strength = [0.01, 0.3][rng.random_range(0..2)];
            let next =
                paint.after(PaintOperation::Biome(BiomeId(rng.random_range(1..8))), strength);
            for biome in 1..8 {
                assert!((share_of(next, biome) - share_of(paint, biome)).abs() < 1.01 * strength);
            }
            assert_eq!(PaintSample::from_bytes(&next.to_bytes()), next);
            paint = next;
        }
        let covered =
            (0..400).fold(paint, |was, _| was.after(PaintOperation::Biome(BiomeId(9)), 0.01));
        assert!(share_of(covered, 9) > 0.95);
    }
}
