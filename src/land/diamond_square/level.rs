//! One subdivision step: the diamond step computes cell centres, then the square step edge
//! midpoints.

use bevy::math::I64Vec2;
use fearless_simd::prelude::*;

use super::{
    BaseLattice, DiamondSquare,
    buffer::HeightBuffer,
    offsets::{AnyOffsetSource, JitterTable, NoOffsets, OffsetSource},
    output::SubdivisionOutput,
    rect::LevelRect,
    rule::{CENTRE, SubdivisionStepParams, X_EDGE, Z_EDGE},
    stencil::Stencil,
};
use crate::lattice::simd::with_simd;

/// The buffers of the level that is being subdivided: its corner heights and its cell centres.
#[derive(Default)]
pub(super) struct CornerAndCentreHeights {
    pub corners: HeightBuffer,
    centres: HeightBuffer,
}

impl CornerAndCentreHeights {
    /// Subdivides the current level, and writes the rectangle `target` of the next finer level to
    /// `out`.
    pub fn refine(
        &mut self,
        kernel: &DiamondSquare,
        offsets: &mut AnyOffsetSource,
        target: LevelRect,
        out: SubdivisionOutput,
    ) {
        use AnyOffsetSource::{Callback, Hashed};
        use Stencil::{Classic, Midpoint, Smooth};
        let level = target.level + 1;
        let amplitude = kernel.amplitudes_below(level)[0];
        let border = kernel.extent.border().map(|border| border >> level);
        macro_rules! refine {
            ($offsets:expr, $stencil:expr, $damping:expr) => {
                with_simd!(simd => {
                    let rule = SubdivisionStepParams { stencil: $stencil, amplitude, damping: $damping, level };
                    self.refine_by(simd, rule, border, $offsets, target, out)
                })
            };
        }
        // Flat seeded land still needs its offsets, because they give its zeros their signs.
        let only_interpolates = (amplitude.centre, amplitude.edge) == (0.0, 0.0)
            && !matches!(kernel.base, BaseLattice::Seeded { .. });
        // Each arm gets a specialised copy of the loops, with constant taps and no branches.
        match (offsets, kernel.stencil, kernel.damping) {
            (Hashed(_), Smooth, None) if only_interpolates => refine!(&mut NoOffsets, Smooth, None),
            (Hashed(offsets), Smooth, None) => refine!(offsets, Smooth, None),
            (Hashed(offsets), Smooth, Some(damping)) => refine!(offsets, Smooth, Some(damping)),
            (Hashed(offsets), Classic, None) => refine!(offsets, Classic, None),
            (Hashed(offsets), Classic, Some(damping)) => refine!(offsets, Classic, Some(damping)),
            (Hashed(offsets), Midpoint, damping) => refine!(offsets, Midpoint, damping),
            (Callback(offsets), stencil, damping) => refine!(offsets, stencil, damping),
        }
    }

    /// Runs the diamond and square steps with one instruction set. `border` is the far corner of a
    /// bounded world, in cells of the current level.
    #[inline(always)]
    fn refine_by<S: Simd>(
        &mut self,
        simd: S,
        rule: SubdivisionStepParams,
        border: Option<I64Vec2>,
        offsets: &mut impl OffsetSource,
        target: LevelRect,
        out: SubdivisionOutput,
    ) {
        let around = target.grown(rule.stencil.reach_to_centres());
        let offsets = offsets.draw(simd, around.cells(), &[CENTRE, X_EDGE, Z_EDGE]);
        // If the last row or column is one of corners, the centres beyond it are never read.
        let centre_cells = LevelRect { last: around.last - 1, ..around }.cells();
        self.add_centres(simd, rule, offsets, centre_cells);
        if let (Stencil::Classic, Some(border)) = (rule.stencil, border) {
            self.stand_in_for_missing_centres(border);
        }

        // Edge midpoints need no buffer: they are interleaved with the corners and centres straight
        // into `out`.
        let first = target.cells().first;
        let [left, top] = (first - around.cells().first).to_array().map(|cells| cells as usize);
        let (corners, centres) = (self.corners.view(first), self.centres.view(first));
        out.write::<S>(
            target,
            #[inline(always)]
            |row, column| {
                let around @ [corners, centres] =
                    [corners.around(row, column), centres.around(row, column)];
                let (row, column) = (top + row, left + column);
                let x_edges =
                    rule.heights(simd, X_EDGE, around, offsets.get(simd, X_EDGE, row, column));
                let z_edges =
                    rule.heights(simd, Z_EDGE, around, offsets.get(simd, Z_EDGE, row, column));
                [
                    corners.shifted(simd, 0, 0).interleave(x_edges),
                    z_edges.interleave(centres.shifted(simd, 0, 0)),
                ]
            },
        );
    }

    #[inline(always)]
    fn add_centres<S: Simd>(
        &mut self,
        simd: S,
        rule: SubdivisionStepParams,
        offsets: impl JitterTable,
        cells: LevelRect,
    ) {
        self.centres.cover(self.corners.area());
        let corners = self.corners.view(cells.first);
        self.centres.write(
            simd,
            cells,
            #[inline(always)]
            |row, column| {
                let offsets = offsets.get(simd, CENTRE, row, column);
                rule.heights(simd, CENTRE, [corners.around(row, column); 2], offsets)
            },
        );
    }

    /// In classic diamond-square, a point on the border is the mean of its three neighbours. This
    /// stores that mean in the missing fourth neighbour, a cell centre outside the world, so that
    /// the usual four-point stencil gives the same result.
    fn stand_in_for_missing_centres(&mut self, border: I64Vec2) {
        let area = self.corners.area();
        for (across, along) in [(0, 1), (1, 0)] {
            let point = |a, b| I64Vec2::AXES[across] * a + I64Vec2::AXES[along] * b;
            let last = border[across];
            for (line, inside, outside) in [(0, 0, -1), (last, last - 1, last)] {
                if line <= area.first[across] || line >= area.last[across] {
                    continue;
                }
                for cell in area.first[along].max(0)..area.last[along].min(border[along]) {
                    let ends =
                        self.corners[point(line, cell)] + self.corners[point(line, cell + 1)];
                    self.centres[point(outside, cell)] =
                        (ends + self.centres[point(inside, cell)]) / 3.0;
                }
            }
        }
    }
}
