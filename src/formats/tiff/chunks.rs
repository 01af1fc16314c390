//! The strips or tiles of a TIFF image, read one at a time.

use bevy::math::UVec2;
use tiff::{
    decoder::{ChunkType, DecodingResult, ifd::Value},
    tags::Tag,
};

use super::{Decoder, decoding_error, first_of, tag, unsupported};
use crate::formats::{
    FileError,
    raster::no_data,
    source::{damaged, truncated},
};

pub(super) struct Chunks<'a> {
    pub size: UVec2,
    pub white_is_zero: bool,
    decoder: Decoder<'a>,
    /// How many bands of each pixel are wanted, up to four.
    bands: usize,
    /// How many chunks those bands are spread over.
    planes: usize,
    /// Decoded values from one pixel to the next.
    stride: usize,
    value_bytes: usize,
    /// The bytes in the file of each chunk, plane after plane. A sparse file has zeros.
    lengths: Vec<u64>,
    chunk_size: UVec2,
}

impl<'a> Chunks<'a> {
    /// Checks that every chunk lies inside the file and could unpack to its size.
    pub(super) fn new(
        mut decoder: Decoder<'a>,
        size: UVec2,
        file_length: u64,
        bands: usize,
    ) -> Result<Self, FileError> {
        let mut number = |name, default| first_of(&mut decoder, name).map(|n| n.unwrap_or(default));
        let planar = number(Tag::PlanarConfiguration, 1)? == 2;
        let interleaved = if planar { 1 } else { number(Tag::SamplesPerPixel, 1)? };
        let value_bytes = usize::from(number(Tag::BitsPerSample, 1)? / 8);
        let pixel_bytes = u64::from(interleaved) * value_bytes as u64;
        let photometric = number(Tag::PhotometricInterpretation, 1)?;
        let predicted = number(Tag::Predictor, 1)? != 1;
        // The most bytes that one byte can unpack to.
        let ratio = match number(Tag::Compression, 1)? {
            1 => 1,
            5 => 2731,         // LZW
            8 | 32946 => 1032, // Deflate
            32773 => 64,       // PackBits
            6 | 7 => return Err(unsupported("it is compressed with JPEG")),
            34887 => return Err(unsupported("it is compressed with LERC")),
            50000 => return Err(unsupported("it is compressed with Zstandard")),
            other => return Err(unsupported(format!("it has compression number {other}"))),
        };
        let decoded = decoder.colortype().map_err(decoding_error)?.num_samples();
        // The decoder drops bands beyond RGB before it undoes the predictor, which garbles them.
        if predicted && interleaved > decoded {
            return Err(unsupported("it has a predictor and extra bands after RGB"));
        }

        let chunk_size = UVec2::from(decoder.chunk_dimensions());
        let (offsets, lengths) = match decoder.get_chunk_type() {
            ChunkType::Strip => (Tag::StripOffsets, Tag::StripByteCounts),
            ChunkType::Tile => (Tag::TileOffsets, Tag::TileByteCounts),
        };
        let offsets = tag(&mut decoder, offsets, Value::into_u64_vec)?.unwrap_or_default();
        let lengths = tag(&mut decoder, lengths, Value::into_u64_vec)?.unwrap_or_default();
        for (index, (&offset, &length)) in (0..).zip(offsets.iter().zip(&lengths)) {
            let rows = decoder.chunk_data_dimensions(index).1;
            let unpacked = (u64::from(chunk_size.x) * u64::from(rows)).saturating_mul(pixel_bytes);
            if offset.saturating_add(length) > file_length {
                return Err(truncated("TIFF"));
            } else if length > 0 && unpacked > length.saturating_mul(ratio) {
                return Err(damaged("TIFF", "it has too little data for the size that it claims"));
            }
        }
        if lengths.iter().all(|&length| length == 0) {
            return Err(no_data());
        }
        let (planes, stride) = if planar { (bands, 1) } else { (1, decoded.into()) };
        let white_is_zero = photometric == 0;
        Ok(Self {
            size,
            white_is_zero,
            decoder,
            bands,
            planes,
            stride,
            value_bytes,
            lengths,
            chunk_size,
        })
    }

    /// Decodes everything and keeps nothing.
    pub(super) fn prove(&mut self) -> Result<(), FileError> {
        (0..self.grid().element_product()).try_for_each(|chunk| self.read(chunk).map(drop))
    }

    /// Passes on the index in the map and the wanted bands of every stored pixel.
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

    /// The number of chunks across and down.
    fn grid(&self) -> UVec2 {
        UVec2::new(self.size.x.div_ceil(self.chunk_size.x), self.size.y.div_ceil(self.chunk_size.y))
    }

    /// The wanted planes of a chunk, or `None` if the file leaves one out.
    fn read(&mut self, chunk: u32) -> Result<Option<Vec<DecodingResult>>, FileError> {
        let per_plane = self.grid().element_product();
        let indices = (0..self.planes as u32).map(|plane| plane * per_plane + chunk);
        if indices.clone().any(|index| self.lengths.get(index as usize) == Some(&0)) {
            return Ok(None);
        }
        let row_bytes = self.chunk_size.x as usize * self.stride * self.value_bytes;
        let read = |index| {
            // Whole rows, overhang included, are unpacked in one go. Cropped ones are unpacked
            // piece by piece, in which the LZW decoder can see an early end that is not there.
            let mut values = DecodingResult::U8(Vec::new());
            self.decoder.read_chunk_to_buffer(&mut values, index, row_bytes).map(|()| values)
        };
        indices.map(read).collect::<Result<_, _>>().map(Some).map_err(decoding_error)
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
