//! The base lattice: the coarsest level, from which subdivision starts.

use std::{fmt, sync::Arc};

use bevy::math::I64Vec2;

use super::{
    DiamondSquare,
    buffer::{HeightBuffer, STRIDE},
    offsets::{AnyOffsetSource, JitterTable, OffsetSource},
    rule::CORNER,
};
use crate::lattice::{HeightRange, Heightmap, SampleWindow, prefetch::prefetch, simd::with_simd};

/// The source of the coarsest heights, from which diamond-square subdivision starts.
#[derive(Clone, Debug)]
pub(crate) enum BaseLattice {
    /// Random heights: each point's random offset times `amplitude`.
    Seeded {
        amplitude: f32,
        /// Heights for the corners of a bounded world, in the order x0z0, x1z0, x0z1, x1z1.
        corners: Option<[f32; 4]>,
    },
    /// Heights from a map, which appear unchanged in the output. In a bounded world, the map's last
    /// column and row lie on the border. In a wrapping world, the map's sides are powers of two.
    Lattice(Arc<Heightmap>),
    /// Heights that are generated on demand for an endless world, and appear unchanged in the
    /// output.
    Endless(Arc<dyn EndlessHeightSource>),
}

/// An infinite grid of heights that are generated on demand, deterministically.
pub(crate) trait EndlessHeightSource: Send + Sync {
    /// Writes the heights of `window`, whose coordinates count this lattice's points, to `out`.
    /// Rows start `stride` values apart.
    fn fill(&self, window: SampleWindow, out: &mut [f32], stride: usize);

    /// Conservative bounds on every height of the lattice.
    fn range(&self) -> HeightRange;
}

impl fmt::Debug for dyn EndlessHeightSource {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("EndlessHeightSource")
    }
}

impl DiamondSquare {
    /// Fills `out` from the base lattice. The buffer's level must be the base level or coarser.
    pub(super) fn fill_base(&self, offsets: &mut AnyOffsetSource, out: &mut HeightBuffer) {
        let (border, area) = (self.extent.border(), out.area());
        let skip = area.level - self.base_level();
        match &self.base {
            BaseLattice::Seeded { amplitude, corners } => {
                match offsets {
                    AnyOffsetSource::Hashed(offsets) => seed(*amplitude, offsets, out),
                    AnyOffsetSource::Callback(offsets) => seed(*amplitude, offsets, out),
                }
                if let (Some(corners), Some(border)) = (corners, border) {
                    place_corners(*corners, border, out);
                }
            }
            BaseLattice::Lattice(map) => copy_lattice(map, border.is_some(), skip, out),
            BaseLattice::Endless(lattice) => {
                let window = SampleWindow::spanning(area.first << skip, area.last << skip, skip);
                lattice.fill(window, out.starting_at(area.first), STRIDE);
            }
        }
        if let Some(border) = border {
            reflect_beyond(border >> area.level, out);
        }
    }
}

fn seed(amplitude: f32, offsets: &mut impl OffsetSource, out: &mut HeightBuffer) {
    let area = out.area();
    with_simd!(simd => {
        let offsets = offsets.draw(simd, area, &[CORNER]);
        out.write(simd, area, #[inline(always)] |row, column| offsets.get(simd, CORNER, row, column) * amplitude);
    });
}

fn place_corners(heights: [f32; 4], border: I64Vec2, out: &mut HeightBuffer) {
    let area = out.area();
    let corners = [I64Vec2::ZERO, border.with_y(0), border.with_x(0), border];
    for (corner, height) in corners.into_iter().zip(heights) {
        let point = corner >> area.level;
        if point.clamp(area.first, area.last) << area.level == corner {
            out[point] = height;
        }
    }
}

/// Copies every `2^skip`-th sample of `map` to `out`, clamping coordinates if the world is
/// `bounded` and wrapping them otherwise.
fn copy_lattice(map: &Heightmap, bounded: bool, skip: u8, out: &mut HeightBuffer) {
    let (area, last) = (out.area(), map.size().as_i64vec2() - 1);
    let index = |coordinate: i64, last: i64| {
        let coordinate = coordinate << skip;
        (if bounded { coordinate.clamp(0, last) } else { coordinate & last }) as usize
    };
    let width = map.width() as usize;
    let (first, end) = (index(area.first.x, last.x), index(area.last.x, last.x));
    prefetch((area.first.y..area.last.y + 1).map(|z| {
        let row = &map.heights()[index(z, last.y) * width..];
        row[first].to_bits() ^ row[end].to_bits()
    }));
    for z in area.first.y..=area.last.y {
        let out = &mut out.starting_at(area.first.with_y(z))[..area.width()];
        let row = &map.heights()[index(z, last.y) * width..][..width];
        if skip == 0 && end + 1 == first + out.len() {
            out.copy_from_slice(&row[first..=end]);
        } else {
            for (x, out) in (area.first.x..).zip(out) {
                *out = row[index(x, last.x)];
            }
        }
    }
}

/// Extrapolates a bounded world's base lattice beyond its border, for the smooth stencil to read.
///
/// The extension is an odd reflection: `h(-x) = 2 h(0) - h(x)`. That continues a slope, whereas a
/// plain mirror would flatten the slope and so raise or lower the land near the border.
///
/// A rectangle's margin always extends as far inwards as outwards, so the buffer holds the mirrored
/// points. In a very small world these may lie outside too, but nearer, and so are filled first.
fn reflect_beyond(border: I64Vec2, out: &mut HeightBuffer) {
    let area = out.area();
    for (across, along) in [(0, 1), (1, 0)] {
        let point = |a, b| I64Vec2::AXES[across] * a + I64Vec2::AXES[along] * b;
        let (before, after) = (-area.first[across], area.last[across] - border[across]);
        for distance in 1..=before.max(after) {
            let near = (distance <= before).then_some((0, -distance));
            let far = (distance <= after).then_some((border[across], distance));
            for (line, outwards) in near.into_iter().chain(far) {
                for at in area.first[along]..=area.last[along] {
                    out[point(line + outwards, at)] =
                        2.0 * out[point(line, at)] - out[point(line - outwards, at)];
                }
            }
        }
    }
}
