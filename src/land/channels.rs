//! River beds and banks, cut into the ground point by point.

use std::ops::Range;

use bevy::math::{I64Vec2, Vec2};

use super::{
    RiverSegment,
    bins::Bins,
    eroded::Lattice,
    section::{
        BANK_WIDTH, BLEND_WIDTH, DEPTH_PER_HALF_WIDTH, LANES, RIBBON_WIDTH, Reach, freeboard,
        section,
    },
};
use crate::{
    heightmap::HeightRange,
    shape::{ease, mix, saturate},
    window::SampleWindow,
};

/// The river segments near each part of a world.
#[derive(Debug)]
pub(super) struct Channels {
    bins: Bins,
    /// Where each bin's reaches start, and where the last one's end.
    starts: Vec<u32>,
    reaches: Vec<Reach>,
    /// The heights that beds and banks take in each bin, for ever larger bins.
    ranges: Vec<(Bins, Vec<HeightRange>)>,
    cell_size: Vec2,
    freeboard: f32,
    sea_level: f32,
}

impl Channels {
    pub(super) fn new(lattice: Lattice, segments: &[RiverSegment], sea_level: f32) -> Self {
        let (bins, freeboard) = (Bins::new(lattice.extent, lattice.levels), freeboard(lattice));
        let blend = BLEND_WIDTH.1 * lattice.grid.spacing.min_element();
        let nothing = HeightRange::of(&[]);
        let mut ranges = vec![(bins.doubled().doubled(), Vec::new())];
        while let Some(&(coarsest, _)) = ranges.last().filter(|(bins, _)| bins.len() > 1) {
            ranges.push((coarsest.doubled(), Vec::new()));
        }
        ranges.iter_mut().for_each(|(bins, ranges)| ranges.resize(bins.len(), nothing));

        let mut placed = Vec::new();
        for RiverSegment { ends: [start, end] } in segments {
            let half_widths = [start.half_width, end.half_width].map(|width| width / RIBBON_WIDTH);
            let widest = half_widths[0].max(half_widths[1]);
            let radius = (BANK_WIDTH + BLEND_WIDTH.0) * widest + blend;
            let (from, to, margin) = (start.position, end.position, f64::from(radius));
            let first = ((from.min(to) - margin) / lattice.cell_size).floor().as_i64vec2();
            let last = ((from.max(to) + margin) / lattice.cell_size).ceil().as_i64vec2();
            let (way, levels) = ((to - from).as_vec2(), [start.level, end.level]);
            for bin in bins.covering(first, last) {
                let start = (from - bin.as_dvec2() * lattice.spacing()).as_vec2();
                placed.push((bins.index(bin), Reach { start, way, levels, half_widths, radius }));
            }
            let deepest = freeboard + DEPTH_PER_HALF_WIDTH * widest;
            let heights = HeightRange::new(end.level - deepest, start.level + freeboard);
            for (bins, ranges) in &mut ranges {
                for index in bins.covering(first, last).map(|bin| bins.index(bin)) {
                    ranges[index] = ranges[index].union(heights);
                }
            }
        }
        placed.sort_by_key(|&(bin, _)| bin);
        let mut starts = vec![0; bins.len() + 1];
        placed.iter().for_each(|&(bin, _)| starts[bin + 1] += 1);
        (0..bins.len()).for_each(|bin| starts[bin + 1] += starts[bin]);
        let reaches = placed.into_iter().map(|(_, reach)| reach).collect();
        let cell_size = lattice.cell_size.as_vec2();
        Self { bins, starts, reaches, ranges, cell_size, freeboard, sea_level }
    }

    /// Cuts the beds into the window's heights, and builds up banks where the ground is too low.
    pub(super) fn carve(&self, window: SampleWindow, heights: &mut [f32]) {
        let (sea_level, per_freeboard) = (self.sea_level, 1.0 / self.freeboard);
        self.for_each_sample(window, heights, |height, level, rise, hold| {
            let shaped = mix(height, level + rise, hold);
            // At its mouth a river raises nothing, or it would dam itself off from the sea.
            mix(shaped.min(height), shaped, saturate((level - sea_level) * per_freeboard))
        });
    }

    /// Writes the level of the water over the beds and their banks, and leaves the rest alone.
    pub(super) fn fill_level(&self, window: SampleWindow, out: &mut [f32]) {
        self.for_each_sample(
            window,
            out,
            |old, level, _, hold| if hold < 1.0 { old } else { level },
        );
    }

    /// Replaces each value near a river with `change(value, level, rise, hold)`.
    fn for_each_sample(
        &self,
        window: SampleWindow,
        values: &mut [f32],
        change: impl Fn(f32, f32, f32, f32) -> f32,
    ) {
        let [columns, rows] = [0, 1].map(|axis| self.bins.runs(window, axis, self.cell_size[axis]));
        let mut offsets = columns.offsets;
        offsets.extend([0.0; LANES]);
        for (row_bin, rows_in_bin) in &rows.runs {
            for (column_bin, columns) in &columns.runs {
                let bin = row_bin + column_bin;
                let nearby =
                    &self.reaches[self.starts[bin] as usize..self.starts[bin + 1] as usize];
                if nearby.is_empty() {
                    continue;
                }
                for row in rows_in_bin.clone() {
                    let values = &mut values[row * window.width()..];
                    for Range { start, end } in groups(columns) {
                        let xs = offsets[start..].first_chunk().expect("the offsets are padded");
                        let section =
                            section(nearby, xs, end - start, rows.offsets[row], self.freeboard);
                        for (lane, value) in values[start..end].iter_mut().enumerate() {
                            if section.weights[lane] > 0.0 {
                                let level = section.weighted_levels[lane] / section.weights[lane];
                                *value = change(
                                    *value,
                                    level,
                                    section.rises[lane],
                                    ease(section.holds[lane]),
                                );
                            }
                        }
                    }
                }
            }
        }
    }

    /// The heights of beds and banks in the window's rectangle, or else anywhere.
    pub(super) fn bounds(&self, window: Option<SampleWindow>) -> HeightRange {
        let (first, last) = window.map_or((I64Vec2::ZERO, I64Vec2::MAX), |w| (w.origin, w.last()));
        // The smallest bins of which a few cover the window.
        let fits = |(bins, _): &&(Bins, _)| (last - first).max_element() >> bins.levels < 4;
        let Some((bins, ranges)) = self.ranges.iter().find(fits) else {
            return self.ranges[self.ranges.len() - 1].1[0];
        };
        let covered = bins.covering(first, last).map(|bin| ranges[bins.index(bin)]);
        covered.fold(HeightRange::of(&[]), HeightRange::union)
    }
}

fn groups(columns: &Range<usize>) -> impl Iterator<Item = Range<usize>> {
    columns.clone().step_by(LANES).map(|start| start..columns.end.min(start + LANES))
}
