//! A low-resolution binary mask of land and sea.

use std::{fmt, sync::Arc};

use bevy::{
    math::UVec2,
    reflect::{Reflect, ReflectDeserialize, ReflectSerialize},
};
use serde::{Deserialize, Serialize};

use crate::{
    error::{SettingsError, check_range},
    lattice::{Heightmap, SampleWindow},
};

const LAND: char = '#';
const SEA: char = '.';

/// A low-resolution binary mask of land and sea, for a [`Guide::Coast`](crate::Guide::Coast).
/// Settings files store the mask as rows of text.
///
/// ```
/// # use bevy_diamond_square::LandMask;
/// let horseshoe = LandMask::from_rows([
///     ".......",
///     ".#####.",
///     ".##.##.",
///     ".#...#.",
///     ".......",
/// ])?;
/// # Ok::<(), bevy_diamond_square::SettingsError>(())
/// ```
#[derive(Clone, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(opaque, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "LandMaskRows", try_from = "LandMaskRows")]
pub struct LandMask {
    size: UVec2,
    is_land: Arc<[bool]>,
}

impl LandMask {
    /// The most pixels on a side.
    pub const MAX_SIDE: u32 = 256;

    /// Creates a mask by calling `is_land` with the column and row of each pixel.
    ///
    /// # Errors
    ///
    /// If a side is 0 or over [`MAX_SIDE`](Self::MAX_SIDE).
    pub fn from_fn(size: UVec2, is_land: impl FnMut(UVec2) -> bool) -> Result<Self, SettingsError> {
        check_range("size.x", size.x, 1..=Self::MAX_SIDE)?;
        check_range("size.y", size.y, 1..=Self::MAX_SIDE)?;
        let pixels = SampleWindow::new(size.x, size.y).points().map(|point| point.as_uvec2());
        Ok(Self { size, is_land: pixels.map(is_land).collect() })
    }

    /// Creates a mask from rows of text, with `#` for land and `.` for sea.
    ///
    /// # Errors
    ///
    /// If a row contains any other character or differs in length from the first row, or as for
    /// [`from_fn`](Self::from_fn).
    pub fn from_rows(rows: impl IntoIterator<Item: AsRef<str>>) -> Result<Self, SettingsError> {
        let rows: Vec<_> = rows.into_iter().collect();
        let width = rows.first().map_or(0, |row| row.as_ref().len());
        for (index, row) in rows.iter().map(AsRef::as_ref).enumerate() {
            if let Some(sign) = row.chars().find(|sign| ![LAND, SEA].contains(sign)) {
                let field = format!("a sign in rows[{index}]");
                let expected = format!("{LAND:?} for land or {SEA:?} for sea");
                let [found, nearest] = [sign, SEA].map(|sign| format!("{sign:?}"));
                return Err(SettingsError::new(&field, found, expected, nearest));
            } else if row.len() != width {
                let field = format!("rows[{index}].len()");
                return Err(SettingsError::new(&field, row.len(), "that of the first row", width));
            }
        }
        let size = [width, rows.len()].map(|side| side.try_into().unwrap_or(u32::MAX));
        Self::from_fn(size.into(), |pixel| {
            rows[pixel.y as usize].as_ref()[pixel.x as usize..].starts_with(LAND)
        })
    }

    /// Creates a mask with land wherever `map` is higher than `shore`. A map that is larger than
    /// [`MAX_SIDE`](Self::MAX_SIDE) is downsampled.
    ///
    /// For a black and white image, pass the heights that [`import`](crate::formats::import)
    /// returns, and a `shore` of 0.5.
    pub fn from_heights(map: &Heightmap, shore: f32) -> Self {
        let scale = (Self::MAX_SIDE as f32 / map.size().max_element() as f32).min(1.0);
        let size = (map.size().as_vec2() * scale).round().as_uvec2().max(UVec2::ONE);
        let is_land = |pixel: UVec2| {
            let scaled = (2 * pixel + 1).as_u64vec2() * map.size().as_u64vec2();
            let middle = (scaled / (2 * size).as_u64vec2()).as_uvec2();
            map.at(middle.x, middle.y) > shore
        };
        Self::from_fn(size, is_land).expect("the size was reduced to fit")
    }

    /// The number of columns and of rows.
    pub fn size(&self) -> UVec2 {
        self.size
    }

    /// Whether the pixel in this column and row is land. Pixels outside the mask are not.
    pub fn is_land(&self, pixel: UVec2) -> bool {
        pixel.cmplt(self.size).all() && self.is_land[(pixel.y * self.size.x + pixel.x) as usize]
    }
}

impl fmt::Debug for LandMask {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "LandMask({} × {})", self.size.x, self.size.y)
    }
}

impl From<LandMask> for LandMaskRows {
    fn from(mask: LandMask) -> Self {
        let row =
            |row: &[bool]| row.iter().map(|&is_land| if is_land { LAND } else { SEA }).collect();
        Self(mask.is_land.chunks(mask.size.x as usize).map(row).collect())
    }
}

/// The serialised form of a [`LandMask`]: one string for each row.
#[derive(Serialize, Deserialize)]
#[serde(transparent)]
struct LandMaskRows(Vec<String>);

impl TryFrom<LandMaskRows> for LandMask {
    type Error = SettingsError;

    fn try_from(rows: LandMaskRows) -> Result<Self, SettingsError> {
        Self::from_rows(rows.0)
    }
}
