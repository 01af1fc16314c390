//! River beds and banks, cut into the ground point by point.

use std::ops::Range;

use bevy::math::{I64Vec2, Vec2};
use multiversion::multiversion;

use super::{RiverSegment, bins::Bins, eroded::Lattice};
use crate::{
    heightmap::HeightRange,
    shape::{ease, mix, saturate},
    window::SampleWindow,
};

/// A ribbon's width over that of the water, which tucks its edges into the banks.
pub(super) const RIBBON_WIDTH: f32 = 1.25;
/// Where the top of the bank ends, in half-widths of the water.
const BANK_WIDTH: f32 = 1.8;
/// How far beyond that the bank blends into the land: in half-widths, plus cells of the grid.
const BLEND_WIDTH: (f32, f32) = (1.5, 0.3);
/// The height of the banks over the water, in cells of the grid.
const FREEBOARD: f32 = 0.015;
/// A river's depth is the freeboard and this share of its half-width.
const DEPTH_PER_HALF_WIDTH: f32 = 0.12;
/// Samples that are worked on together.
const LANES: usize = 8;

/// Metres from the water up to the top of its banks.
pub(super) fn freeboard(lattice: Lattice) -> f32 {
    FREEBOARD * lattice.grid.spacing.min_element()
}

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

/// A segment as one bin sees it, in metres from the bin's corner.
#[derive(Clone, Copy, Debug, Default)]
struct Reach {
    start: Vec2,
    way: Vec2,
    /// At the start and at the end.
    levels: [f32; 2],
    half_widths: [f32; 2],
    /// The distance at which it stops shaping the ground.
    radius: f32,
}

/// What the reaches nearby add up to, at [`LANES`] samples of a row.
#[derive(Clone, Copy)]
struct Section {
    weights: [f32; LANES],
    weighted_levels: [f32; LANES],
    /// The height of the bed or the bank over the water.
    rises: [f32; LANES],
    /// How far the river sets the height: 1 up to the top of the bank, and 0 far away.
    holds: [f32; LANES],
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

/// Sums up the reaches at the points (`xs`, `z`), of which the first `used` matter.
///
/// A reach changes nothing from its radius on, so skipping it there leaves every bit the same.
#[multiversion(targets("x86_64+avx2"))]
fn section(reaches: &[Reach], xs: &[f32; LANES], used: usize, z: f32, freeboard: f32) -> Section {
    let zeros = [0.0; LANES];
    let mut sum =
        Section { weights: zeros, weighted_levels: zeros, rises: [freeboard; LANES], holds: zeros };
    for &Reach { start, way, levels, half_widths, radius } in reaches {
        let (middle, margin) = (start + 0.5 * way, 0.5 * way.abs() + 1.01 * radius);
        let beside = xs[0] > middle.x + margin.x || xs[used - 1] < middle.x - margin.x;
        if beside || (z - middle.y).abs() > margin.y {
            continue;
        }
        let (per_way, dz) =
            (way * (1.0 / way.length_squared().max(f32::MIN_POSITIVE)), z - start.y);
        let widest = half_widths[0].max(half_widths[1]);
        let per_blend = 1.0 / (radius - BANK_WIDTH * widest);
        for (lane, x) in xs.iter().enumerate() {
            let dx = x - start.x;
            let t = saturate(dx * per_way.x + dz * per_way.y);
            let (off_x, off_z) = (dx - t * way.x, dz - t * way.y);
            let squared = off_x * off_x + off_z * off_z;
            let half_width = mix(half_widths[0], half_widths[1], t);
            let hold = saturate((radius - squared.sqrt()) * per_blend);
            // The bed is a parabola that meets the water at one half-width.
            let across = squared / (half_width * half_width);
            let rise = (freeboard + DEPTH_PER_HALF_WIDTH * half_width) * (across - 1.0);
            // The nearest reach all but decides the level, yet there is no step between two.
            let nearness = hold / (NEAR + across);
            let weight = (nearness * nearness) * (nearness * nearness);
            sum.weights[lane] += weight;
            sum.weighted_levels[lane] += weight * mix(levels[0], levels[1], t);
            sum.rises[lane] = if rise < sum.rises[lane] { rise } else { sum.rises[lane] };
            sum.holds[lane] = if hold > sum.holds[lane] { hold } else { sum.holds[lane] };
        }
    }
    sum
}
const NEAR: f32 = 0.1;
