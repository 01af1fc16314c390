//! One refinement: first the centre of every cell, then the midpoint of every edge.
//!
//! Each kind of point has a [`Plane`] of its own, and all planes share one layout. A given
//! neighbour is then always the same distance away in memory, so a stencil is one straight loop
//! over all rows at once, without shuffles.

use std::f32::consts::FRAC_1_SQRT_2;

use bevy::math::I64Vec2;

use super::{
    Kernel,
    area::{Area, Plane},
    offsets::{Lines, Offsets},
    simd::{LANES, vectorised},
    stencil::{Neighbours, Stencil, Tap, cubic, mean},
    weave::weave,
};

// Where each kind of new point lies in its cell, whose corner is at (0, 0).
const CENTRE: Tap = (1, 1);
const X_EDGE: Tap = (1, 0);
const Z_EDGE: Tap = (0, 1);

/// The heights of one level, and room for the three new points of each of its cells.
#[derive(Default)]
pub(super) struct Level {
    pub area: Area,
    pub corners: Plane,
    centres: Plane,
    x_edges: Plane,
    z_edges: Plane,
}

impl Level {
    /// Writes `target`, an area of the next finer level, to rows `stride` apart in `out`.
    pub fn refine(
        &mut self,
        kernel: &Kernel,
        offsets: &mut Offsets,
        target: Area,
        out: &mut [f32],
        stride: usize,
    ) {
        let Self { area, ref corners, ref mut centres, ref mut x_edges, ref mut z_edges } = *self;
        let amplitude = kernel.amplitudes_below(area.level)[0];
        let mut step = Step { kernel, offsets, area, corners };

        let around = target.grown(kernel.stencil.reach_to_centres());
        step.add(CENTRE, around, amplitude.centre, corners, centres);
        if let (Stencil::Classic, Some(border)) = (kernel.stencil, kernel.extent.border()) {
            step.stand_in_for_missing_centres(border >> area.level, centres);
        }
        step.add(X_EDGE, target, amplitude.edge, centres, x_edges);
        step.add(Z_EDGE, target, amplitude.edge, centres, z_edges);

        weave([[corners, x_edges], [z_edges, centres]], area, target, out, stride);
    }
}

/// What the three kinds of new point share.
struct Step<'a, 'b> {
    kernel: &'a Kernel,
    offsets: &'a mut Offsets<'b>,
    area: Area,
    corners: &'a Plane,
}

impl Step<'_, '_> {
    /// Computes the points of one `kind` in the rows that `needed` spans.
    #[inline(always)]
    fn add(&mut self, kind: Tap, needed: Area, amplitude: f32, centres: &Plane, out: &mut Plane) {
        let (area, corners, stencil) = (self.area, self.corners, self.kernel.stencil);
        out.resize(area);
        let first = area.first.with_y((needed.first.y - kind.1 + 1) >> 1);
        let rows = (((needed.last.y - kind.1) >> 1) - first.y + 1) as usize;
        if rows == 0 {
            return;
        }
        let start = area.index(first);
        let out = out.tail_mut(start);

        let lines = |cell: i64, within: i64, count| Lines {
            first: (2 * cell + within) << needed.level,
            count,
            level: area.level,
        };
        self.offsets.draw(lines(first.x, kind.0, area.width()), lines(first.y, kind.1, rows), out);

        let len = (rows * area.width()).next_multiple_of(LANES);
        let neighbour = |(dx, dz): Tap| {
            let (x, z) = (kind.0 + dx, kind.1 + dz);
            let plane = if x & 1 == 0 { corners } else { centres };
            plane.run(start + (z >> 1) as isize * area.width() as isize + (x >> 1) as isize, len)
        };
        let Neighbours { mut near, far } =
            if kind == CENTRE { Neighbours::CENTRE } else { Neighbours::EDGE };
        let ends_only = stencil == Stencil::Midpoint && kind != CENTRE;
        if ends_only {
            // Counting each end twice makes the mean of four the mean of two.
            let (start, end) = ((-kind.0, -kind.1), kind);
            near = [start, end, start, end];
        }
        // A diagonal is √2 longer than a side, and a rise that counts twice comes out √2 larger.
        let shortening = if kind == CENTRE || ends_only { FRAC_1_SQRT_2 } else { 1.0 };
        let per_distance = shortening / (1 << area.level) as f32;

        let (near, out) = (near.map(neighbour), &mut out[..len]);
        let far = (stencil == Stencil::Smooth).then(|| far.map(neighbour));
        let relief = self.kernel.relief;
        displace(near, far, amplitude, relief.map(|relief| (relief, per_distance)), out);
    }

    /// A classic border point is the mean of the three neighbours that it has. Putting that mean
    /// in place of the fourth, a centre outside the world, lets the usual stencil compute it.
    fn stand_in_for_missing_centres(&self, border: I64Vec2, centres: &mut Plane) {
        let area = self.area;
        for (across, along) in [(0, 1), (1, 0)] {
            let last = border[across];
            for (line, inside, outside) in [(0, 0, -1), (last, last - 1, last)] {
                if line <= area.first[across] || line >= area.last[across] {
                    continue;
                }
                for cell in area.first[along].max(0)..area.last[along].min(border[along]) {
                    let index =
                        |a, b| area.index(I64Vec2::AXES[across] * a + I64Vec2::AXES[along] * b);
                    let corner = |cell| self.corners.run(index(line, cell), 1)[0];
                    let centre = centres.run(index(inside, cell), 1)[0];
                    centres.tail_mut(index(outside, cell))[0] =
                        (corner(cell) + corner(cell + 1) + centre) / 3.0;
                }
            }
        }
    }
}

/// Turns each offset in `points` into a height: its neighbours' blend plus the scaled offset.
fn displace(
    near: [&[f32]; 4],
    far: Option<[&[f32]; 8]>,
    amplitude: f32,
    relief: Option<(super::Relief, f32)>,
    points: &mut [f32],
) {
    vectorised(
        points,
        #[inline(always)]
        |points| match (far, relief) {
            // Four copies of the loop, so that none has a branch in it.
            (None, None) => displace_all(near, None, amplitude, None, points),
            (None, Some(_)) => displace_all(near, None, amplitude, relief, points),
            (Some(_), None) => displace_all(near, far, amplitude, None, points),
            (Some(_), Some(_)) => displace_all(near, far, amplitude, relief, points),
        },
    );
}

#[inline(always)]
fn displace_all(
    near: [&[f32]; 4],
    far: Option<[&[f32]; 8]>,
    amplitude: f32,
    relief: Option<(super::Relief, f32)>,
    points: &mut [f32],
) {
    let len = points.len() / LANES * LANES;
    let (near, far) = (cut(near, len), far.map(|far| cut(far, len)));
    for index in 0..len {
        let near = column(&near, index);
        let blend = match &far {
            Some(far) => cubic(near, column(far, index)),
            None => mean(near),
        };
        let amplitude = match relief {
            Some((relief, per_distance)) => amplitude * relief.factor(near, per_distance),
            None => amplitude,
        };
        points[index] = blend + amplitude * points[index];
    }
}

/// Checks the length of every run once, before the loop.
#[inline(always)]
fn cut<const N: usize>(mut runs: [&[f32]; N], len: usize) -> [&[f32]; N] {
    for run in &mut runs {
        *run = &run[..len];
    }
    runs
}

#[inline(always)]
fn column<const N: usize>(runs: &[&[f32]; N], index: usize) -> [f32; N] {
    let mut values = [0.0; N];
    for (value, run) in values.iter_mut().zip(runs) {
        *value = run[index];
    }
    values
}
