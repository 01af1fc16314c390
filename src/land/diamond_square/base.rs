//! The coarsest lattice, where refinement starts.

use std::{fmt::Debug, sync::Arc};

use bevy::math::I64Vec2;

use super::{
    Kernel,
    offsets::{Drawn, Offsets, Source},
    plane::{Plane, STRIDE},
    rule::CORNER,
};
use crate::lattice::{HeightRange, Heightmap, SampleWindow, simd::with_simd};

/// Where the heights of the coarsest lattice come from.
#[derive(Clone, Debug)]
pub(crate) enum Base {
    /// Each point is its own offset times `amplitude`.
    Seeded {
        amplitude: f32,
        /// Heights for the corners of a bounded world, in the order x0z0, x1z0, x0z1, x1z1.
        corners: Option<[f32; 4]>,
    },
    /// Given heights, which come through exactly. In a bounded world the last column and row are
    /// its border; in a wrapping world the sides are powers of two.
    Lattice(Arc<Heightmap>),
    /// The same in an endless world.
    Endless(Arc<dyn EndlessLattice>),
}

/// Heights that are made as they are asked for, and are the same each time.
pub(crate) trait EndlessLattice: Debug + Send + Sync {
    /// Writes a window that counts this lattice's own points, in rows `stride` apart.
    fn fill(&self, window: SampleWindow, out: &mut [f32], stride: usize);

    /// No height lies outside it.
    fn range(&self) -> HeightRange;
}

impl Kernel {
    /// Fills `out`, whose area is of the base level or above.
    pub(super) fn fill_base(&self, offsets: &mut Offsets, out: &mut Plane) {
        let (border, area) = (self.extent.border(), out.area());
        let skip = area.level - self.base_level();
        match &self.base {
            Base::Seeded { amplitude, corners } => {
                match offsets {
                    Offsets::Hashed(offsets) => seed(*amplitude, offsets, out),
                    Offsets::Given(offsets) => seed(*amplitude, offsets, out),
                }
                if let (Some(corners), Some(border)) = (corners, border) {
                    place_corners(*corners, border, out);
                }
            }
            Base::Lattice(map) => copy_lattice(map, border.is_some(), skip, out),
            Base::Endless(lattice) => {
                let window = SampleWindow::spanning(area.first << skip, area.last << skip, skip);
                lattice.fill(window, out.starting_at(area.first), STRIDE);
            }
        }
        if let Some(border) = border {
            reflect_beyond(border >> area.level, out);
        }
    }
}

fn seed(amplitude: f32, offsets: &mut impl Source, out: &mut Plane) {
    let area = out.area();
    with_simd!(simd => {
        let offsets = offsets.draw(simd, area, &[CORNER]);
        out.write(simd, area, #[inline(always)] |row, column| offsets.get(simd, CORNER, row, column) * amplitude);
    });
}

fn place_corners(heights: [f32; 4], border: I64Vec2, out: &mut Plane) {
    let area = out.area();
    let corners = [I64Vec2::ZERO, border.with_y(0), border.with_x(0), border];
    for (corner, height) in corners.into_iter().zip(heights) {
        let point = corner >> area.level;
        if point.clamp(area.first, area.last) << area.level == corner {
            out[point] = height;
        }
    }
}

/// Fills `out`, whose points are `2^skip` samples of `map` apart.
fn copy_lattice(map: &Heightmap, bounded: bool, skip: u8, out: &mut Plane) {
    let (area, last) = (out.area(), map.size().as_i64vec2() - 1);
    let index = |coordinate: i64, last: i64| {
        let coordinate = coordinate << skip;
        (if bounded { coordinate.clamp(0, last) } else { coordinate & last }) as usize
    };
    let width = map.width() as usize;
    for z in area.first.y..=area.last.y {
        let out = &mut out.starting_at(area.first.with_y(z))[..area.width()];
        let row = &map.heights()[index(z, last.y) * width..][..width];
        let (first, end) = (index(area.first.x, last.x), index(area.last.x, last.x));
        if skip == 0 && end + 1 == first + out.len() {
            out.copy_from_slice(&row[first..=end]);
        } else {
            for (x, out) in (area.first.x..).zip(out) {
                *out = row[index(x, last.x)];
            }
        }
    }
}

/// Continues a bounded world's lattice beyond its border, for the smooth stencil to read.
///
/// A point outside is its mirror image turned upside down about the border. That carries a slope
/// straight on, where a plain mirror would bend it level and so raise or lower the land beside it.
///
/// An area always grows from points in the world by as much inwards as outwards, so it holds the
/// mirror images. In a very small world those may be outside too, but less far.
fn reflect_beyond(border: I64Vec2, out: &mut Plane) {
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
