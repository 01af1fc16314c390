//! Biome masks (splat maps): greyscale images that place a biome.

use std::{fmt, sync::Arc};

use base64::{Engine, engine::general_purpose::STANDARD};
use bevy::{
    math::{DVec2, FloatExt, UVec2},
    reflect::{Reflect, ReflectDeserialize, ReflectSerialize},
};
use serde::{Deserialize, Serialize};

use crate::error::{SettingsError, check_range, check_sample_count};

/// A greyscale image of where a biome lies: the splat map or weight map that terrain tools export
/// beside a heightmap.
///
/// The mask is stretched over the whole of a bounded or wrapping world, whatever the mask's size.
/// Settings files and saves embed the mask's values, so they open without the original image.
///
/// ```
/// # use {bevy::prelude::*, bevy_diamond_square::{BiomeMask, prelude::*}};
/// // Snow in the west, fading out towards the east.
/// let snow = BiomeMask::new("snow", uvec2(2, 1), [255, 0])?;
/// let generator = TerrainGenerator::default().with_extent(Extent::bounded(512)).with_masks([snow]);
/// # Ok::<(), BevyError>(())
/// ```
#[derive(Clone, PartialEq, Reflect, Serialize, Deserialize)]
#[reflect(opaque, Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "StoredBiomeMask", try_from = "StoredBiomeMask")]
pub struct BiomeMask {
    /// The name of the palette's biome that the mask places.
    pub biome: String,
    size: UVec2,
    values: Arc<[u8]>,
}

impl BiomeMask {
    /// The largest width or depth of a mask, in values.
    pub const MAX_SIDE: u32 = 8193;

    /// A mask of values from 0 (none of the biome) to 255 (nothing else), row by row, X fastest.
    ///
    /// # Errors
    ///
    /// If a side is 0 or over [`MAX_SIDE`](Self::MAX_SIDE), or there are not `size.x × size.y`
    /// values.
    pub fn new(
        biome: impl Into<String>,
        size: UVec2,
        values: impl Into<Arc<[u8]>>,
    ) -> Result<Self, SettingsError> {
        check_range("size.x", size.x, 1..=Self::MAX_SIDE)?;
        check_range("size.y", size.y, 1..=Self::MAX_SIDE)?;
        let values = values.into();
        check_sample_count("values.len()", values.len(), size.element_product() as usize)?;
        Ok(Self { biome: biome.into(), size, values })
    }

    /// Reads a mask from one channel of an image file, in any format that
    /// [heightmaps](crate::formats) may have. A grey image is the same in red, green and blue.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, is too large, or lacks the channel.
    pub fn read(
        biome: impl Into<String>,
        path: impl AsRef<std::path::Path>,
        channel: crate::formats::Channel,
    ) -> Result<Self, crate::formats::FileError> {
        let (size, values) = crate::formats::read_mask(path.as_ref(), channel, Self::MAX_SIDE)?;
        Ok(Self::new(biome, size, values)?)
    }

    /// The mask's number of values along X and Z.
    pub fn size(&self) -> UVec2 {
        self.size
    }

    /// The mask's weights from 0 to 255, row by row, X fastest.
    pub fn values(&self) -> &[u8] {
        &self.values
    }

    /// The biome's weight from 0 to 1, interpolated bilinearly. `place` is a UV coordinate that
    /// runs from 0 to 1 across the world.
    pub(crate) fn share_at(&self, place: DVec2, wraps: bool) -> f32 {
        let size = self.size.as_i64vec2();
        // As in a heightmap, the outermost values of a bounded world lie on its border.
        let place = place * if wraps { size } else { size - 1 }.as_dvec2();
        let (corner, part) = (place.floor().as_i64vec2(), place.fract_gl().as_vec2());
        let at = |x: i64, z: i64| {
            let [x, z] = [(corner.x + x, size.x), (corner.y + z, size.y)]
                .map(|(at, side)| if wraps { at.rem_euclid(side) } else { at.clamp(0, side - 1) });
            f32::from(self.values[(z * size.x + x) as usize])
        };
        at(0, 0).lerp(at(1, 0), part.x).lerp(at(0, 1).lerp(at(1, 1), part.x), part.y) / 255.0
    }
}

impl fmt::Debug for BiomeMask {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { biome, size, .. } = self;
        f.debug_struct("BiomeMask")
            .field("biome", biome)
            .field("size", size)
            .finish_non_exhaustive()
    }
}

/// A [`BiomeMask`] as settings files and saves store it.
#[derive(Serialize, Deserialize)]
#[serde(rename = "BiomeMask", deny_unknown_fields)]
struct StoredBiomeMask {
    biome: String,
    width: u32,
    depth: u32,
    /// The mask's bytes, encoded as Base64.
    values: String,
}

impl From<BiomeMask> for StoredBiomeMask {
    fn from(BiomeMask { biome, size, values }: BiomeMask) -> Self {
        Self { biome, width: size.x, depth: size.y, values: STANDARD.encode(values) }
    }
}

impl TryFrom<StoredBiomeMask> for BiomeMask {
    type Error = Box<dyn std::error::Error>;

    fn try_from(mask: StoredBiomeMask) -> Result<Self, Self::Error> {
        Ok(Self::new(
            mask.biome,
            UVec2::new(mask.width, mask.depth),
            STANDARD.decode(mask.values)?,
        )?)
    }
}
