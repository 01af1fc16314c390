//! Carves river beds and banks into the ground, sample by sample, from the nearby river segments.

use std::ops::Range;

use bevy::math::Vec2;

use super::{
    RiverCurrent, RiverSegment,
    cross_section::{
        ChannelSegment, LANES, RiverCrossSection, cross_sections, depth, freeboard, radius,
    },
    surface::{NearbyRiverSamples, is_confluence},
};
use crate::{
    land::erosion::ErosionDomain,
    lattice::{
        BinGridLayout, HeightRange, MinMaxPyramid, SampleWindow,
        blend::{mix, saturate},
        prefetch::prefetch,
    },
};

/// The height ranges of beds and banks are kept for squares of `2^RANGE_LEVELS` cells of the eroded
/// grid, not for each cell, to save memory.
const RANGE_LEVELS: u32 = 1;

/// The most rows of samples whose cross-sections are computed together, sharing each segment's
/// set-up.
const TILE_ROWS: usize = 8;

/// A spatial index of river segments, with one bin for each cell of the eroded grid. It gives the
/// bed, the water level and the current at any sample.
pub(crate) struct RiverChannelIndex {
    bins: BinGridLayout,
    /// The index in `by_bin` at which each bin's segments start, followed by the total count.
    starts: Vec<u32>,
    by_bin: Vec<ChannelSegment>,
    /// The range of heights that beds and banks can take in each part of the world.
    pub(crate) ranges: MinMaxPyramid,
    cell_size: Vec2,
    freeboard: f32,
    sea_level: f32,
}

impl RiverChannelIndex {
    pub(crate) fn new(lattice: ErosionDomain, segments: &[RiverSegment], sea_level: f32) -> Self {
        let (bins, freeboard) =
            (BinGridLayout::new(lattice.extent, lattice.levels), freeboard(lattice));

        let blocks = BinGridLayout::new(lattice.extent, lattice.levels + RANGE_LEVELS);
        let mut ranges = vec![HeightRange::EMPTY; blocks.len()];

        let mut placed = Vec::new();
        for RiverSegment { ends: [start, end] } in segments {
            let half_widths = [start.half_width(), end.half_width()];
            let widest = half_widths[0].max(half_widths[1]);
            let radius = radius(lattice, widest);
            let (from, to, margin) = (start.position, end.position, f64::from(radius));
            let first = ((from.min(to) - margin) / lattice.cell_size).floor().as_i64vec2();
            let last = ((from.max(to) + margin) / lattice.cell_size).ceil().as_i64vec2();
            let (way, levels) = ((to - from).as_vec2(), [start.level, end.level]);
            let (surfaces, stem) = ([start.surface, end.surface], start.stem);
            for bin in bins.covering([first, last]) {
                let start = (from - bin.as_dvec2() * lattice.spacing()).as_vec2();
                let segment =
                    ChannelSegment { start, way, levels, surfaces, half_widths, stem, radius };
                placed.push((bins.index(bin), segment));
            }
            let deepest = depth(freeboard, widest);
            let heights = HeightRange::new(end.level - deepest, start.level + freeboard);
            for index in blocks.covering([first, last]).map(|block| blocks.index(block)) {
                ranges[index] = ranges[index].union(heights);
            }
        }
        placed.sort_by_key(|&(bin, _)| bin);
        let mut starts = vec![0; bins.len() + 1];
        placed.iter().for_each(|&(bin, _)| starts[bin + 1] += 1);
        (0..bins.len()).for_each(|bin| starts[bin + 1] += starts[bin]);
        let by_bin = placed.into_iter().map(|(_, segment)| segment).collect();
        let (ranges, cell_size) = (MinMaxPyramid::new(blocks, ranges), lattice.cell_size.as_vec2());
        Self { bins, starts, by_bin, ranges, cell_size, freeboard, sea_level }
    }

    /// Cuts the beds into the window's heights, and builds up banks where the ground is too low.
    /// `lake_levels` is empty if no lake is near.
    pub(super) fn carve(&self, window: SampleWindow, heights: &mut [f32], lake_levels: &[f32]) {
        let per_freeboard = 1.0 / self.freeboard;
        self.for_each_sample(window, |index, level, rise, hold| {
            let still =
                lake_levels.get(index).map_or(self.sea_level, |lake| lake.max(self.sea_level));
            // Beside a lake, the river's level is raised to the lake's, so that the bed does not
            // cut through the lake's rim.
            let level = lake_levels.get(index).map_or(level, |lake| lake.max(level));
            let (height, shaped) = (heights[index], mix(heights[index], level + rise, hold));
            // At its mouth a river raises no ground, or its banks would dam it off from the lake or
            // the sea.
            heights[index] =
                mix(shaped.min(height), shaped, saturate((level - still) * per_freeboard));
        });
    }

    /// Writes the river's water level to the samples on a bed or a bank, and leaves the other
    /// samples alone.
    pub(crate) fn fill_level(&self, window: SampleWindow, out: &mut [f32]) {
        self.for_each_sample(window, |index, level, _, hold| {
            if hold >= 1.0 {
                out[index] = level;
            }
        });
    }

    /// The drawn water level and the water's depth at each sample of a window, in metres. Away from
    /// beds and banks the level is minus infinity.
    pub(super) fn surface(&self, window: SampleWindow) -> (Vec<f32>, Vec<f32>) {
        let mut levels = vec![f32::NEG_INFINITY; window.samples()];
        let mut depths = vec![0.0; window.samples()];
        self.for_each_sample(window, |index, level, rise, hold| {
            if hold >= 1.0 {
                (levels[index], depths[index]) = (level, -rise);
            }
        });
        let mut influences = NearbyRiverSamples::default();
        self.for_each_run(window, |nearby, samples, xs, z| {
            if is_confluence(nearby) {
                for (index, &x) in samples.zip(xs) {
                    let (level, depth) = (levels[index], depths[index]);
                    if level.is_finite() {
                        let here = influences.at(nearby, Vec2::new(x, z));
                        levels[index] = here.surface(level, -depth);
                        depths[index] += levels[index] - level;
                    }
                }
            }
        });
        (levels, depths)
    }

    /// Writes the current to the samples near rivers, and leaves the other samples alone.
    pub(crate) fn fill_currents(&self, window: SampleWindow, out: &mut [RiverCurrent]) {
        let mut influences = NearbyRiverSamples::default();
        self.for_each_run(window, |nearby, samples, xs, z| {
            for (out, &x) in out[samples].iter_mut().zip(xs) {
                *out = RiverCurrent::of(influences.at(nearby, Vec2::new(x, z)), self.freeboard);
            }
        });
    }

    /// Calls `visit(index, level, rise, hold)` for each sample near a river. `level` is the water
    /// level, `rise` the height of the bed or bank above that level, and `hold` the weight from 0
    /// to 1 with which the river overrides the land's height.
    fn for_each_sample(&self, window: SampleWindow, mut visit: impl FnMut(usize, f32, f32, f32)) {
        let mut sections = [RiverCrossSection::default(); TILE_ROWS];
        self.for_each_bin(window, |BinSamples { nearby, first, xs, width, zs }| {
            for (tile, zs) in zs.chunks(TILE_ROWS).enumerate() {
                let sections = &mut sections[..zs.len()];
                for column in (0..width).step_by(LANES) {
                    let used = LANES.min(width - column);
                    let xs = *xs[column..].first_chunk().expect("the offsets are padded");
                    cross_sections(nearby, (xs, used), zs, self.freeboard, sections);
                    for (row, section) in (tile * TILE_ROWS..).zip(&*sections) {
                        let index = first + row * window.width() + column;
                        for lane in (0..used).filter(|&lane| section.weights[lane] > 0.0) {
                            visit(
                                index + lane,
                                section.levels[lane],
                                section.rises[lane],
                                section.holds[lane],
                            );
                        }
                    }
                }
            }
        });
    }

    /// Calls `visit` for each run of a row's samples that lies in a bin with river segments.
    /// `visit` gets the bin's segments, the samples' indices, and their X and Z in metres from the
    /// bin's corner.
    fn for_each_run(
        &self,
        window: SampleWindow,
        mut visit: impl FnMut(&[ChannelSegment], Range<usize>, &[f32], f32),
    ) {
        self.for_each_bin(window, |BinSamples { nearby, first, xs, width, zs }| {
            for (start, &z) in (first..).step_by(window.width()).zip(zs) {
                visit(nearby, start..start + width, xs, z);
            }
        });
    }

    /// Calls `visit` for each part of a window that lies in one bin with river segments.
    fn for_each_bin(&self, window: SampleWindow, mut visit: impl FnMut(BinSamples)) {
        let [columns, rows] = [0, 1].map(|axis| self.bins.runs(window, axis, self.cell_size[axis]));
        let mut offsets = columns.offsets;
        offsets.extend([0.0; LANES]);
        if let (Some((left, _)), Some((right, _))) = (columns.runs.first(), columns.runs.last()) {
            prefetch(
                rows.runs
                    .iter()
                    .map(|(row, _)| self.starts[row + left] ^ self.starts[row + right + 1]),
            );
        }
        for (row_bin, rows_in_bin) in &rows.runs {
            for (column_bin, columns) in &columns.runs {
                let bin = row_bin + column_bin;
                let segments = self.starts[bin] as usize..self.starts[bin + 1] as usize;
                if !segments.is_empty() {
                    visit(BinSamples {
                        nearby: &self.by_bin[segments],
                        first: rows_in_bin.start * window.width() + columns.start,
                        xs: &offsets[columns.start..],
                        width: columns.len(),
                        zs: &rows.offsets[rows_in_bin.clone()],
                    });
                }
            }
        }
    }
}

/// The rectangle of a window's samples that lies in one bin, and the bin's river segments.
struct BinSamples<'a> {
    nearby: &'a [ChannelSegment],
    /// The index in the window of the rectangle's first sample.
    first: usize,
    /// The X of each column in metres from the bin's corner, and at least [`LANES`] more values.
    xs: &'a [f32],
    /// The number of columns.
    width: usize,
    /// The Z of each row in metres from the bin's corner.
    zs: &'a [f32],
}
