//! Cuts any window into areas that lie in the world, sit on one level, and fit in the cache.

use std::ops::Range;

use bevy::math::{I64Vec2, UVec2};

use super::{Pass, area::Area, rows::Rows};
use crate::lattice::SampleWindow;

/// The most points across and down a tile that a plane holds, margins apart.
const HELD_TILE: UVec2 = UVec2::new(512, 128);
/// The same for a tile that goes straight to the caller, unless it is narrow, so that only its parent is held. The
/// planes stay in the second-level cache, and the coarse levels that each tile repeats add little.
const WRITTEN_TILE: UVec2 = UVec2::new(2 * HELD_TILE.x, 2 * HELD_TILE.y);

/// Samples that lie more than `2^DENSE_SKIP` points of their level apart are cheaper to refine
/// one by one than together with all the points between them.
const DENSE_SKIP: u8 = 6;

impl Pass<'_> {
    /// Writes any window to `out`.
    pub fn fill(&mut self, window: SampleWindow, out: &mut [f32]) {
        assert_eq!(out.len(), window.samples(), "the buffer should be as large as the window");
        if out.is_empty() {
            return;
        }
        let (width, lod) = (window.width(), window.lod);
        let Some(border) = self.kernel.extent.border() else {
            return self.fill_inside(window, out, width);
        };
        let [columns, rows] = [0, 1].map(|axis| Run::clamped(window, axis, border[axis]));
        for rows in rows.iter().flatten() {
            for columns in columns.iter().flatten() {
                let origin = I64Vec2::new(columns.coordinate, rows.coordinate);
                let size = UVec2::new(columns.samples.len() as u32, rows.samples.len() as u32);
                let out = &mut out[rows.samples.start * width + columns.samples.start..];
                self.fill_inside(SampleWindow { origin, size, lod }, out, width);
            }
        }
        repeat_border(Run::span(&columns), Run::span(&rows), out, width);
    }

    /// Writes a window that lies in the world to rows `stride` apart in `out`.
    fn fill_inside(&mut self, window: SampleWindow, out: &mut [f32], stride: usize) {
        // A window whose origin is off its own lattice takes every so many points of a finer one.
        let alignment = (window.origin.x | window.origin.y).trailing_zeros();
        let level = window.lod.min(alignment as u8);
        let skip = window.lod - level;
        let direct = skip == 0 && level < self.kernel.base_level();
        let most = match skip {
            _ if direct => WRITTEN_TILE,
            ..=DENSE_SKIP => HELD_TILE >> skip,
            _ => UVec2::ONE,
        };

        for (first, last) in split(window.size, most) {
            let point = |at: UVec2| window.point(at.x, at.y) >> level;
            let area = Area { first: point(first), last: point(last), level };
            let out = &mut out[first.y as usize * stride + first.x as usize..];
            if direct && area.width() >= Rows::MIN_WIDTH {
                self.write_heights(area, Rows::Exact { values: out, stride });
                continue;
            }
            let rows = self.heights(area).rows(area).step_by(1 << skip);
            for (row, out) in rows.zip(out.chunks_mut(stride)) {
                if skip == 0 {
                    out[..row.len()].copy_from_slice(row);
                } else {
                    row.iter().step_by(1 << skip).zip(out).for_each(|(from, to)| *to = *from);
                }
            }
        }
    }
}

/// Cuts `area` into tiles.
pub(super) fn tiles(area: Area) -> impl Iterator<Item = Area> {
    let size = (area.last - area.first + 1).as_uvec2();
    let point = move |offset: UVec2| area.first + offset.as_i64vec2();
    split(size, HELD_TILE).map(move |(a, b)| Area { first: point(a), last: point(b), ..area })
}

/// The first and last sample of each part of a grid, cut evenly into parts of at most `most`.
fn split(size: UVec2, most: UVec2) -> impl Iterator<Item = (UVec2, UVec2)> {
    let parts = |size: u32, most: u32| {
        let each = size.div_ceil(size.div_ceil(most));
        (0..size).step_by(each as usize).map(move |first| (first, (first + each).min(size) - 1))
    };
    parts(size.y, most.y).flat_map(move |(top, bottom)| {
        parts(size.x, most.x)
            .map(move |(left, right)| (UVec2::new(left, top), UVec2::new(right, bottom)))
    })
}

/// Some of a window's columns or rows, and the place in a bounded world of the first.
struct Run {
    samples: Range<usize>,
    coordinate: i64,
}

impl Run {
    /// What must be computed along one axis: the near border, the samples in the world, and the
    /// far border. A border needs a run of its own only if the window steps over it.
    fn clamped(window: SampleWindow, axis: usize, border: i64) -> [Option<Self>; 3] {
        let (origin, count) = (window.origin[axis], window.size[axis] as usize);
        let up_to = |limit: i64| (((limit - origin) >> window.lod) + 1).clamp(0, count as i64);
        let inside = up_to(-1) as usize..up_to(border) as usize;
        let coordinate = |sample: usize| origin + ((sample as i64) << window.lod);
        let lands_on = |line, sample| inside.contains(&sample) && coordinate(sample) == line;
        let run = |samples, coordinate| Self { samples, coordinate };
        let Range { start, end } = inside;
        [
            (start > 0 && !lands_on(0, start)).then(|| run(start - 1..start, 0)),
            (start < end).then(|| run(start..end, coordinate(start))),
            (end < count && !lands_on(border, end.saturating_sub(1)))
                .then(|| run(end..end + 1, border)),
        ]
    }

    /// All the samples of `runs`, which follow one another.
    fn span(runs: &[Option<Self>]) -> Range<usize> {
        let samples = runs.iter().flatten().map(|run| run.samples.clone());
        samples.reduce(|all, next| all.start..next.end).expect("a window should have samples")
    }
}

/// Copies the outermost of the computed `columns` and `rows` to the samples beyond them.
fn repeat_border(columns: Range<usize>, rows: Range<usize>, out: &mut [f32], width: usize) {
    if columns.len() < width {
        for row in out[rows.start * width..rows.end * width].chunks_mut(width) {
            let (first, last) = (row[columns.start], row[columns.end - 1]);
            row[..columns.start].fill(first);
            row[columns.end..].fill(last);
        }
    }
    for row in (0..rows.start).chain(rows.end..out.len() / width) {
        let nearest = row.clamp(rows.start, rows.end - 1);
        out.copy_within(nearest * width..(nearest + 1) * width, row * width);
    }
}
