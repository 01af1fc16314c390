//! The strips or tiles of a TIFF image, read one at a time.

use bevy::math::UVec2;
use tiff::{decoder::DecodingResult, tags::Tag};

use super::{
    Decoder, decoding_error, first_of,
    loose::{self, ZSTANDARD},
    unsupported,
};
use crate::formats::{FileError, raster::no_data, source::damaged};

/// Four bands of doubles.
const MOST_PIXEL_BYTES: u64 = 32;

pub(super) struct Chunks<'a> {
    pub size: UVec2,
    pub white_is_zero: bool,
    decoder: Decoder<'a>,
    /// How many bands of each pixel are wanted, up to four.
    bands: usize,
    /// The band without which a chunk counts as left out. Others that are left out are zero.
    pub first_wanted: usize,
    /// How many chunks those bands are spread over.
    planes: usize,
    /// Decoded values from one pixel to the next.
    stride: usize,
    value_bytes: usize,
    /// The offset and the length of each chunk, plane after plane. A sparse file has lengths of zero.
    spans: Vec<[u64; 2]>,
    is_zstandard: bool,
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
        let compression = number(Tag::Compression, 1)?;
        // The most bytes that one byte can unpack to.
        let ratio = match compression {
            1 => 1,
            5 => 2731,         // LZW
            8 | 32946 => 1032, // Deflate
            32773 => 64,       // PackBits
            ZSTANDARD => 32_768,
            6 | 7 => return Err(unsupported("it is compressed with JPEG")),
            34887 => return Err(unsupported("it is compressed with LERC")),
            other => return Err(unsupported(format!("it has compression number {other}"))),
        };
        let is_zstandard = compression == ZSTANDARD;
        let decoded = if is_zstandard {
            interleaved
        } else {
            decoder.colortype().map_err(decoding_error)?.num_samples()
        };
        // The decoder drops bands beyond RGB before it undoes the predictor, which garbles them.
        if predicted && interleaved > decoded {
            return Err(unsupported("it has a predictor and extra bands after RGB"));
        }

        let chunk_size = UVec2::from(decoder.chunk_dimensions());
        let spans = loose::spans(&mut decoder, file_length)?;
        for (index, &[_, length]) in (0..).zip(&spans) {
            let rows = decoder.chunk_data_dimensions(index).1;
            let unpacked = (u64::from(chunk_size.x) * u64::from(rows)).saturating_mul(pixel_bytes);
            // Zstandard packs so well that the file's length is no limit.
            let most = if is_zstandard {
                MOST_PIXEL_BYTES * (size.as_u64vec2().element_product() + loose::OVERHANG)
            } else {
                u64::MAX
            };
            if length > 0 && unpacked > length.saturating_mul(ratio).min(most) {
                return Err(damaged("TIFF", "it has too little data for the size that it claims"));
            }
        }
        if spans.iter().all(|&[_, length]| length == 0) {
            return Err(no_data());
        }
        let (planes, stride) = if planar { (bands, 1) } else { (1, decoded.into()) };
        let white_is_zero = photometric == 0;
        Ok(Self {
            size,
            white_is_zero,
            decoder,
            bands,
            first_wanted: 0,
            planes,
            stride,
            value_bytes,
            spans,
            is_zstandard,
            chunk_size,
        })
    }

    pub(super) fn into_decoder(self) -> Decoder<'a> {
        self.decoder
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

    /// The wanted planes of a chunk, or `None` if the file leaves it out.
    fn read(&mut self, chunk: u32) -> Result<Option<Vec<DecodingResult>>, FileError> {
        let per_plane = self.grid().element_product();
        let indices = (0..self.planes as u32).map(|plane| plane * per_plane + chunk);
        let is_absent = |index: u32| self.spans.get(index as usize).is_none_or(|span| span[1] == 0);
        let are_absent: Vec<bool> = indices.clone().map(is_absent).collect();
        if are_absent[self.first_wanted.min(self.planes - 1)] {
            return Ok(None);
        }
        let row_bytes = self.chunk_size.x as usize * self.stride * self.value_bytes;
        let read = |(index, is_absent): (u32, bool)| {
            if is_absent {
                // A strip may claim far more rows than the picture has.
                let rows = self.chunk_size.y.min(self.size.y) as usize;
                return Ok(DecodingResult::U8(vec![0; self.chunk_size.x as usize * rows]));
            }
            if self.is_zstandard {
                let size = self.chunk_size.with_y(self.decoder.chunk_data_dimensions(index).1);
                return loose::read(
                    &mut self.decoder,
                    self.spans[index as usize],
                    size,
                    self.stride as u16,
                );
            }
            // Whole rows, overhang included, are unpacked in one go. Cropped ones are unpacked
            // piece by piece, in which the LZW decoder can see an early end that is not there.
            let mut values = DecodingResult::U8(Vec::new());
            self.decoder
                .read_chunk_to_buffer(&mut values, index, row_bytes)
                .map(|()| values)
                .map_err(decoding_error)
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
