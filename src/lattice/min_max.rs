//! A min-max pyramid (min-max mipmap) of heights, which bounds any rectangle in a few look-ups.

use super::{BinGridLayout, HeightRange, LatticeRect};

/// A query uses the finest pyramid level at which its rectangle spans fewer bins than this.
const MAX_SPAN: i64 = 6;

/// The minimum and maximum height in each bin of a finite world, at every power-of-two bin size.
pub(crate) struct MinMaxPyramid {
    /// Each pyramid level's layout and height ranges, finest first. The last level is a single bin.
    levels: Vec<(BinGridLayout, Vec<HeightRange>)>,
}

impl MinMaxPyramid {
    /// Builds the pyramid from its finest level: one height range for each of `bins`.
    pub(crate) fn new(mut bins: BinGridLayout, mut ranges: Vec<HeightRange>) -> Self {
        let mut levels = Vec::new();
        while bins.len() > 1 {
            let larger = bins.doubled();
            let mut merged = vec![HeightRange::EMPTY; larger.len()];
            for (index, &range) in ranges.iter().enumerate() {
                let parent = &mut merged[larger.index(bins.bin(index) >> 1)];
                *parent = parent.union(range);
            }
            levels.push((bins, ranges));
            (bins, ranges) = (larger, merged);
        }
        levels.push((bins, ranges));
        Self { levels }
    }

    /// The height range of the whole world.
    pub(crate) fn all(&self) -> HeightRange {
        self.levels[self.levels.len() - 1].1[0]
    }

    /// Conservative height bounds for a rectangle of lattice points.
    pub(crate) fn over(&self, area: LatticeRect) -> HeightRange {
        let span = (area[1] - area[0]).max_element();
        let fitting = self.levels.iter().find(|(bins, _)| span >> bins.levels < MAX_SPAN);
        let Some((bins, ranges)) = fitting else { return self.all() };
        let covered = bins.covering(area).map(|bin| ranges[bins.index(bin)]);
        covered.fold(HeightRange::EMPTY, HeightRange::union)
    }
}
