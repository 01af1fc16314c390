//! The coarsest lattice, where refinement starts.

use std::sync::Arc;

use bevy::math::I64Vec2;

use super::{
    Kernel,
    area::Area,
    offsets::{Lines, Offsets},
};
use crate::heightmap::Heightmap;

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
}

impl Kernel {
    /// Writes `area`, of the base level or above, to `out`, which has a plane's slack.
    pub(super) fn fill_base(&self, area: Area, offsets: &mut Offsets, out: &mut [f32]) {
        let border = self.extent.border();
        match &self.base {
            Base::Seeded { amplitude, corners } => {
                let lines = |first, count| Lines { first, count, level: area.level };
                let first = area.first << area.level;
                offsets.draw(lines(first.x, area.width()), lines(first.y, area.depth()), out);
                out[..area.samples()].iter_mut().for_each(|height| *height *= amplitude);
                if let (Some(corners), Some(border)) = (corners, border) {
                    place_corners(*corners, border, area, out);
                }
            }
            Base::Lattice(map) => {
                copy_lattice(map, border.is_some(), area, area.level - self.base_level(), out);
            }
        }
        if let Some(border) = border {
            reflect_beyond(border >> area.level, area, out);
        }
    }
}

fn place_corners(heights: [f32; 4], border: I64Vec2, area: Area, out: &mut [f32]) {
    let corners = [I64Vec2::ZERO, border.with_y(0), border.with_x(0), border];
    for (corner, height) in corners.into_iter().zip(heights) {
        let point = corner >> area.level;
        if point.clamp(area.first, area.last) << area.level == corner {
            out[area.index(point) as usize] = height;
        }
    }
}

/// Copies `area`, whose points are `2^skip` samples of `map` apart.
fn copy_lattice(map: &Heightmap, bounded: bool, area: Area, skip: u8, out: &mut [f32]) {
    let last = map.size().as_i64vec2() - 1;
    let index = |coordinate: i64, last: i64| {
        let coordinate = coordinate << skip;
        (if bounded { coordinate.clamp(0, last) } else { coordinate & last }) as usize
    };
    let width = map.width() as usize;
    for (z, out) in (area.first.y..=area.last.y).zip(out.chunks_mut(area.width())) {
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
fn reflect_beyond(border: I64Vec2, area: Area, out: &mut [f32]) {
    for (across, along) in [(0, 1), (1, 0)] {
        let (before, after) = (-area.first[across], area.last[across] - border[across]);
        let index =
            |a, b| area.index(I64Vec2::AXES[across] * a + I64Vec2::AXES[along] * b) as usize;
        for distance in 1..=before.max(after) {
            for (line, outwards, depth) in
                [(0, -distance, before), (border[across], distance, after)]
            {
                if distance > depth {
                    continue;
                }
                for at in area.first[along]..=area.last[along] {
                    out[index(line + outwards, at)] =
                        2.0 * out[index(line, at)] - out[index(line - outwards, at)];
                }
            }
        }
    }
}
