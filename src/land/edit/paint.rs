//! What edits have painted on each finest sample.

use super::tiles::{Sample, Tile, Tiles};
use crate::{land::biome::BiomeId, lattice::portable::linear};

pub(crate) type Paint = Tiles<Pigment>;

/// The paint on one sample. Its numbers are shares of `u16::MAX`, so that they are exact everywhere.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Pigment {
    /// The stronger first. What their shares leave is the palette's own ground.
    pub biomes: [BiomeId; 2],
    pub shares: [u16; 2],
    /// Linear red, green and blue, each times the strength, and the strength.
    pub tint: [u16; 4],
}

impl Default for Pigment {
    fn default() -> Self {
        Self { biomes: [BiomeId::NONE; 2], shares: [0; 2], tint: [0; 4] }
    }
}

/// What an edit does to paint.
#[derive(Clone, Copy)]
pub(crate) enum Stroke {
    Biome(BiomeId),
    Tint([u16; 4]),
    Erase,
}

impl Stroke {
    pub fn tint([red, green, blue]: [u8; 3]) -> Self {
        let parts = [red, green, blue, u8::MAX];
        Self::Tint(parts.map(|part| (linear(part) * f64::from(u16::MAX)).round() as u16))
    }
}

impl Sample for Pigment {
    type Summary = ();
    const BLANK: &'static Tile<Self> =
        &[Self { biomes: [BiomeId::NONE; 2], shares: [0; 2], tint: [0; 4] }; _];

    fn summarise(_: &[Self]) {}

    fn merge((): (), (): ()) {}
}

impl Pigment {
    pub const BYTES: usize = 20;

    /// The pigment after a stroke has gone `share` of the way.
    #[must_use]
    pub fn after(mut self, stroke: Stroke, share: f64) -> Self {
        if share <= 0.0 {
            return self;
        }
        // Every step is at least one unit, so that a faint brush gets there in the end.
        let towards = |from: u16, to: u16| {
            let step = (f64::from(from.abs_diff(to)) * share).ceil() as u16;
            if to > from { from + step } else { from - step }
        };
        match stroke {
            Stroke::Biome(biome) => {
                if !self.biomes.contains(&biome) {
                    // A sample has room for two, so the weaker joins the stronger.
                    self.shares = [self.shares[0].saturating_add(self.shares[1]), 0];
                    self.biomes[1] = biome;
                }
                let goals = self.biomes.map(|own| if own == biome { u16::MAX } else { 0 });
                self.shares = [0, 1].map(|i| towards(self.shares[i], goals[i]));
            }
            Stroke::Tint(tint) => self.tint = [0, 1, 2, 3].map(|i| towards(self.tint[i], tint[i])),
            Stroke::Erase => {
                self.shares = self.shares.map(|share| towards(share, 0));
                self.tint = self.tint.map(|part| towards(part, 0));
            }
        }
        self.tidied()
    }

    /// The biomes, the shares and the tint, in little-endian order.
    pub fn to_bytes(self) -> [u8; Self::BYTES] {
        let [[a, b], [c, d]] = self.biomes.map(|biome| [biome.0 as u16, (biome.0 >> 16) as u16]);
        let ([e, f], [g, h, i, j]) = (self.shares, self.tint);
        let words = [a, b, c, d, e, f, g, h, i, j].map(u16::to_le_bytes);
        std::array::from_fn(|at| words[at / 2][at % 2])
    }

    pub fn from_bytes(bytes: &[u8; Self::BYTES]) -> Self {
        let word = |at: usize| u16::from_le_bytes(bytes.as_chunks().0[at]);
        let biomes = [0, 1].map(|at| BiomeId(u32::from_le_bytes(bytes.as_chunks().0[at])));
        Self { biomes, shares: [4, 5].map(word), tint: [6, 7, 8, 9].map(word) }
    }

    /// The one form of this paint, so that ground which is wiped clean takes no memory.
    fn tidied(mut self) -> Self {
        if self.shares[1] > self.shares[0] {
            self.biomes.reverse();
            self.shares.reverse();
        }
        self.biomes =
            [0, 1].map(|i| if self.shares[i] == 0 { BiomeId::NONE } else { self.biomes[i] });
        self
    }
}
