//! Splits a window into tiles that lie inside the world, align with one level and fit in the CPU
//! cache.

use std::ops::Range;

use bevy::math::{I64Vec2, UVec2};

use super::{DiamondSquareRun, output::SubdivisionOutput, rect::LevelRect};
use crate::lattice::SampleWindow;

/// The maximum size of a tile that is computed into a height buffer, in points, without margins.
const BUFFER_TILE: UVec2 = UVec2::new(512, 128);
/// The maximum size of a tile that is written directly to the caller's output, so that only its
/// half-size parent needs a buffer. At this size the buffers stay in the L2 cache, and recomputing
/// the coarse levels for each tile costs little.
const DIRECT_TILE: UVec2 = UVec2::new(2 * BUFFER_TILE.x, 2 * BUFFER_TILE.y);

/// Samples that are more than `2^DENSE_SKIP` points of their level apart are computed one at a
/// time, which is cheaper than computing all the points between them.
const DENSE_SKIP: u8 = 6;

impl DiamondSquareRun<'_> {
    /// Writes the heights of `window` to `out`. Samples outside a bounded world repeat its border.
    pub fn fill(&mut self, window: SampleWindow, out: &mut [f32]) {
        assert_eq!(out.len(), window.samples(), "the buffer should be as large as the window");
        if out.is_empty() {
            return;
        }
        let (width, lod) = (window.width(), window.lod);
        let Some(border) = self.kernel.extent.border() else {
            return self.fill_inside(window, out, width);
        };
        let [columns, rows] =
            [0, 1].map(|axis| WindowAxisRange::clamped(window, axis, border[axis]));
        for rows in rows.iter().flatten() {
            for columns in columns.iter().flatten() {
                let origin = I64Vec2::new(columns.coordinate, rows.coordinate);
                let size = UVec2::new(columns.samples.len() as u32, rows.samples.len() as u32);
                let out = &mut out[rows.samples.start * width + columns.samples.start..];
                self.fill_inside(SampleWindow { origin, size, lod }, out, width);
            }
        }
        repeat_border(WindowAxisRange::span(&columns), WindowAxisRange::span(&rows), out, width);
    }

    /// Writes the heights of a window that lies inside the world to `out`, in rows `stride` apart.
    fn fill_inside(&mut self, window: SampleWindow, out: &mut [f32], stride: usize) {
        // If the origin is not aligned to the window's level of detail, compute a finer level and
        // subsample it.
        let alignment = (window.origin.x | window.origin.y).trailing_zeros();
        let level = window.lod.min(alignment as u8);
        let skip = window.lod - level;
        let direct = skip == 0 && level < self.kernel.base_level();
        let most = match skip {
            _ if direct => DIRECT_TILE,
            ..=DENSE_SKIP => BUFFER_TILE >> skip,
            _ => UVec2::ONE,
        };

        for (first, last) in split(window.size, most) {
            let point = |at: UVec2| window.point(at.x, at.y) >> level;
            let area = LevelRect { first: point(first), last: point(last), level };
            let out = &mut out[first.y as usize * stride + first.x as usize..];
            if direct && area.width() >= SubdivisionOutput::MIN_WIDTH {
                // Only the parent is buffered: the last subdivision writes straight to the caller.
                self.heights(area.parent(self.kernel.stencil.reach()));
                let out = SubdivisionOutput::Exact { values: out, stride };
                self.level.refine(self.kernel, &mut self.offsets, area, out);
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

/// Splits `area` into tiles that each fit in a height buffer.
pub(super) fn tiles(area: LevelRect) -> impl Iterator<Item = LevelRect> {
    let size = (area.last - area.first + 1).as_uvec2();
    split(size, BUFFER_TILE).map(move |(first, last)| {
        let [first, last] = [first, last].map(|corner| area.first + corner.as_i64vec2());
        LevelRect { first, last, ..area }
    })
}

/// Splits a grid of `size` samples evenly into tiles no larger than `most`, and yields the first
/// and last sample of each tile.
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

/// A range of a window's columns or rows, with the lattice coordinate at which to evaluate the
/// first.
struct WindowAxisRange {
    samples: Range<usize>,
    coordinate: i64,
}

impl WindowAxisRange {
    /// The up to three runs to compute along one axis of a bounded world: the near border, the
    /// samples inside the world, and the far border. A border needs its own run only if the window
    /// extends past the border with no sample exactly on it.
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

    /// The combined sample range of consecutive `runs`.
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
