//! Decodes a TIFF image one chunk at a time. A chunk is a strip or a tile.

use bevy::math::UVec2;
use tiff::{decoder::DecodingResult, tags::Tag};

use super::{
    TiffDecoder, decoding_error, integer_tag, raw_chunk, raw_chunk::ZSTANDARD, unsupported,
};
use crate::formats::{FileError, decoding::damaged, raster::no_data};

/// The size of the largest supported pixel: four bands of `f64`.
const MAX_PIXEL_BYTES: u64 = 32;

/// Reads the pixels of a TIFF image strip by strip or tile by tile, so that the whole image is
/// never in memory in its stored form.
pub(super) struct TiffPixelReader<'a> {
    pub size: UVec2,
    pub white_is_zero: bool,
    pub decoder: TiffDecoder<'a>,
    /// How many bands of each pixel are read, up to four.
    bands: usize,
    /// The band that holds the heights. If a sparse planar file omits this band's chunk, the whole
    /// chunk is skipped. Omitted chunks of other bands read as zero.
    pub height_band: usize,
    /// The number of planes that the bands are stored in: 1 if they are interleaved, and otherwise
    /// one for each band.
    planes: usize,
    /// The number of decoded values from one pixel to the next within a plane.
    stride: usize,
    value_bytes: usize,
    /// The byte offset and byte length of each chunk in the file, plane after plane. A chunk that a
    /// sparse file omits has a length of zero.
    spans: Vec<[u64; 2]>,
    is_zstandard: bool,
    chunk_size: UVec2,
}

impl<'a> TiffPixelReader<'a> {
    /// Reads the chunk layout, and checks that every chunk lies inside the file and is long enough
    /// to decompress to its stated size.
    pub(super) fn new(
        mut decoder: TiffDecoder<'a>,
        size: UVec2,
        file_length: u64,
        bands: usize,
    ) -> Result<Self, FileError> {
        let mut number = |name| integer_tag(&mut decoder, name);
        let planar = number(Tag::PlanarConfiguration)? == 2;
        let interleaved = if planar { 1 } else { number(Tag::SamplesPerPixel)? };
        let value_bytes = usize::from(number(Tag::BitsPerSample)? / 8);
        let pixel_bytes = u64::from(interleaved) * value_bytes as u64;
        let photometric = number(Tag::PhotometricInterpretation)?;
        let predicted = number(Tag::Predictor)? != 1;
        let compression = number(Tag::Compression)?;
        // The highest compression ratio that each method can reach.
        let ratio = match compression {
            1 => 1,
            5 => 2731,         // LZW
            8 | 32946 => 1032, // Deflate
            32773 => 64,       // PackBits
            ZSTANDARD => 32_768,
            6 | 7 => return Err(unsupported("it is compressed with JPEG")),
            34887 => return Err(unsupported("it is compressed with LERC")),
            other => return Err(unsupported(&format!("it has compression number {other}"))),
        };
        let is_zstandard = compression == ZSTANDARD;
        let decoded = match compression {
            ZSTANDARD => interleaved,
            _ => decoder.colortype().map_err(decoding_error)?.num_samples(),
        };
        // The decoder drops extra bands after RGB before it undoes the predictor, which garbles the
        // pixels.
        if predicted && interleaved > decoded {
            return Err(unsupported("it has a predictor and extra bands after RGB"));
        }

        let chunk_size = UVec2::from(decoder.chunk_dimensions());
        let spans = raw_chunk::spans(&mut decoder, file_length)?;
        // Zstandard compresses so well that a chunk's length hardly limits its size, so the image's
        // size must.
        let max_pixels = size.as_u64vec2().element_product() + raw_chunk::MAX_PADDING_PIXELS;
        let most = if is_zstandard { MAX_PIXEL_BYTES * max_pixels } else { u64::MAX };
        for (index, &[_, length]) in (0..).zip(&spans) {
            let rows = decoder.chunk_data_dimensions(index).1;
            let unpacked = (u64::from(chunk_size.x) * u64::from(rows)).saturating_mul(pixel_bytes);
            if length > 0 && unpacked > length.saturating_mul(ratio).min(most) {
                return Err(damaged("TIFF", "it has too little data for the size that it claims"));
            }
        }
        if spans.iter().all(|&[_, length]| length == 0) {
            return Err(no_data());
        }
        let (planes, stride) = if planar { (bands, 1) } else { (1, decoded.into()) };
        Ok(Self {
            size,
            white_is_zero: photometric == 0,
            decoder,
            bands,
            height_band: 0,
            planes,
            stride,
            value_bytes,
            spans,
            is_zstandard,
            chunk_size,
        })
    }

    /// Decodes every chunk and discards the result, to verify the file before memory is allocated
    /// for the heights.
    pub(super) fn dry_run(&mut self) -> Result<(), FileError> {
        (0..self.grid().element_product()).try_for_each(|chunk| self.read(chunk).map(drop))
    }

    /// Calls `take` with the row-major index and the band values of every pixel that the file
    /// stores.
    pub(super) fn for_each_pixel(
        &mut self,
        mut take: impl FnMut(usize, [f64; 4]),
    ) -> Result<(), FileError> {
        let grid = self.grid();
        for chunk in 0..grid.element_product() {
            let Some(planes) = self.read(chunk)? else { continue };
            let corner = UVec2::new(chunk % grid.x, chunk / grid.x) * self.chunk_size;
            let [width, depth] = self.chunk_size.min(self.size - corner).as_usizevec2().to_array();
            let first = corner.y as usize * self.size.x as usize + corner.x as usize;
            for (x, z) in (0..depth).flat_map(|z| (0..width).map(move |x| (x, z))) {
                let mut pixel = [0.0; 4];
                let start = (z * self.chunk_size.x as usize + x) * self.stride;
                for (band, slot) in pixel[..self.bands].iter_mut().enumerate() {
                    *slot = match planes.as_slice() {
                        [interleaved] => value(interleaved, start + band),
                        planes => value(&planes[band], start),
                    };
                }
                take(first + z * self.size.x as usize + x, pixel);
            }
        }
        Ok(())
    }

    /// The number of chunks along a row (X) and along a column (Y) of the image.
    fn grid(&self) -> UVec2 {
        UVec2::new(self.size.x.div_ceil(self.chunk_size.x), self.size.y.div_ceil(self.chunk_size.y))
    }

    /// Decodes one chunk, with a buffer for each plane. Returns `None` if a sparse file omits the
    /// chunk.
    fn read(&mut self, chunk: u32) -> Result<Option<Vec<DecodingResult>>, FileError> {
        let per_plane = self.grid().element_product();
        let indices = (0..self.planes as u32).map(|plane| plane * per_plane + chunk);
        let is_absent = |index: u32| self.spans.get(index as usize).is_none_or(|span| span[1] == 0);
        let are_absent: Vec<bool> = indices.clone().map(is_absent).collect();
        if are_absent[self.height_band.min(self.planes - 1)] {
            return Ok(None);
        }
        let row_bytes = self.chunk_size.x as usize * self.stride * self.value_bytes;
        let read = |(index, is_absent): (u32, bool)| {
            if is_absent {
                // `RowsPerStrip` may be far larger than the image's height.
                let rows = self.chunk_size.y.min(self.size.y) as usize;
                return Ok(DecodingResult::U8(vec![0; self.chunk_size.x as usize * rows]));
            }
            if self.is_zstandard {
                let size = self.chunk_size.with_y(self.decoder.chunk_data_dimensions(index).1);
                let span = self.spans[index as usize];
                return raw_chunk::read(&mut self.decoder, span, size, self.stride as u16);
            }
            // Ask for full-width rows, including a tile's padding beyond the image, so that they
            // are decompressed in one go. Cropped rows are decompressed piecemeal, and the LZW
            // decoder can then wrongly report an early end.
            let mut values = DecodingResult::U8(Vec::new());
            let result = self.decoder.read_chunk_to_buffer(&mut values, index, row_bytes);
            result.map(|()| values).map_err(decoding_error)
        };
        indices.zip(are_absent).map(read).collect::<Result<_, _>>().map(Some)
    }
}

#[inline]
fn value(values: &DecodingResult, index: usize) -> f64 {
    match values {
        DecodingResult::U8(values) => values[index].into(),
        DecodingResult::U16(values) => values[index].into(),
        DecodingResult::U32(values) => values[index].into(),
        DecodingResult::U64(values) => values[index] as f64,
        DecodingResult::I8(values) => values[index].into(),
        DecodingResult::I16(values) => values[index].into(),
        DecodingResult::I32(values) => values[index].into(),
        DecodingResult::I64(values) => values[index] as f64,
        DecodingResult::F16(values) => values[index].into(),
        DecodingResult::F32(values) => values[index].into(),
        DecodingResult::F64(values) => values[index],
    }
}
