//! Random offsets for whole grids of points, from the key or from the caller.

use bevy::math::I64Vec2;

use super::{
    key::{self, AxisKey, Key},
    simd::{LANES, vectorised},
};
use crate::extent::Extent;

/// Evenly spaced columns or rows, in finest samples.
#[derive(Clone, Copy)]
pub(super) struct Lines {
    pub first: i64,
    pub count: usize,
    /// The lines are `2^level` finest samples apart.
    pub level: u8,
}

impl Lines {
    #[inline(always)]
    fn at(self, index: usize) -> i64 {
        self.first + ((index as i64) << self.level)
    }
}

/// How coordinates along one axis are brought into the world.
#[derive(Clone, Copy)]
enum Wrap {
    /// A wrapping world; or, with all bits set, an endless one.
    Mask(i64),
    /// A bounded world. The smooth stencil reads a few points beyond the border. They borrow the
    /// offsets of the far side, so that the border is exactly as rough as the middle.
    Border(i64),
}

impl Wrap {
    fn of(extent: Extent, axis: usize) -> Self {
        match extent.border() {
            Some(border) => Self::Border(border[axis]),
            None => Self::Mask(extent.period().unwrap_or(I64Vec2::ZERO)[axis] - 1),
        }
    }

    fn apply(self, coordinate: i64) -> i64 {
        match self {
            Self::Mask(mask) => coordinate & mask,
            Self::Border(border) if (0..=border).contains(&coordinate) => coordinate,
            Self::Border(border) => coordinate.rem_euclid(border),
        }
    }

    /// A mask that does the same as [`apply`](Self::apply) to all of `lines`, if there is one.
    fn as_mask(self, lines: Lines) -> Option<i64> {
        match self {
            Self::Mask(mask) => Some(mask),
            Self::Border(border) => {
                (lines.first >= 0 && lines.at(lines.count - 1) <= border).then_some(!0)
            }
        }
    }
}

/// Room for the keys of a grid's columns and rows.
#[derive(Default)]
pub(super) struct LineKeys([Vec<[u32; LANES]>; 2]);

/// The source of one call's offsets.
pub(super) struct Offsets<'a> {
    key: Key,
    wrap: [Wrap; 2],
    given: Option<&'a mut dyn FnMut(i64, i64) -> f32>,
    keys: &'a mut LineKeys,
}

impl<'a> Offsets<'a> {
    pub fn new(
        key: Key,
        extent: Extent,
        given: Option<&'a mut dyn FnMut(i64, i64) -> f32>,
        keys: &'a mut LineKeys,
    ) -> Self {
        Self { key, wrap: [0, 1].map(|axis| Wrap::of(extent, axis)), given, keys }
    }

    /// Writes the offsets where `columns` and `rows` cross, row by row. `out` needs a vector's
    /// worth of slack after them.
    pub fn draw(&mut self, columns: Lines, rows: Lines, out: &mut [f32]) {
        let [wrap_x, wrap_z] = self.wrap;
        if let Some(given) = &mut self.given {
            for (row, out) in out.chunks_mut(columns.count).take(rows.count).enumerate() {
                let z = wrap_z.apply(rows.at(row));
                for (column, out) in out.iter_mut().enumerate() {
                    *out = given(wrap_x.apply(columns.at(column)), z);
                }
            }
            return;
        }

        let [column_keys, row_keys] = &mut self.keys.0;
        let column_keys = line_keys(self.key.columns, wrap_x, columns, column_keys).as_flattened();
        let row_keys = line_keys(self.key.rows, wrap_z, rows, row_keys).as_flattened();
        vectorised(
            out,
            #[inline(always)]
            |out| {
                let len = column_keys.len() / LANES * LANES;
                for (row, &row_key) in row_keys[..rows.count].iter().enumerate() {
                    // A row's last vector spills into the next row, which then overwrites it.
                    let out = &mut out[row * columns.count..][..len];
                    for (out, &column_key) in out.iter_mut().zip(column_keys) {
                        *out = key::offset(column_key, row_key);
                    }
                }
            },
        );
    }
}

/// The keys of `lines`, in whole vectors.
fn line_keys(
    key: AxisKey,
    wrap: Wrap,
    lines: Lines,
    room: &mut Vec<[u32; LANES]>,
) -> &[[u32; LANES]] {
    let vectors = lines.count.div_ceil(LANES);
    if room.len() < vectors {
        room.resize(vectors, [0; LANES]);
    }
    let keys = &mut room[..vectors];
    if let Some(mask) = wrap.as_mask(lines) {
        vectorised(
            keys,
            #[inline(always)]
            |keys| {
                for (index, out) in keys.as_flattened_mut().iter_mut().enumerate() {
                    *out = key.line(lines.at(index) & mask);
                }
            },
        );
    } else {
        for (index, out) in keys.as_flattened_mut()[..lines.count].iter_mut().enumerate() {
            *out = key.line(wrap.apply(lines.at(index)));
        }
    }
    keys
}
