//! Reads ESRI ASCII grids (`.asc`): a header of keys and values, then the heights as text, with the
//! northern row first.

use std::{fmt::Display, iter::Peekable};

use bevy::math::{DVec2, UVec2};

use super::{
    FileError, decode_text,
    georeference::GeoTransform,
    raster::{Raster, SampleInterpretation, check_size},
    text::line_after,
};

/// The nodata value of a grid whose header has no `NODATA_value`.
const DEFAULT_NO_DATA: f64 = -9999.0;

pub(super) fn decode(bytes: &[u8]) -> Result<Raster, FileError> {
    let text = decode_text(bytes)?;
    // DOS programs end a file with Ctrl-Z.
    let text = text.trim_end_matches(['\u{1A}', '\0']);
    let mut words = text.split_whitespace().peekable();
    let mut numbers = NumberParser { text, ambiguous: None, has_decimal_comma: false };
    let header = AscHeader::read(&mut words, &mut numbers)?;
    let size = header.size()?;
    let no_data = header.no_data.unwrap_or(DEFAULT_NO_DATA) as f32;

    let count = size.element_product() as usize;
    let shape = format_args!("the {} × {} = {count} heights in the header", size.x, size.y);
    // A height takes at least two characters, so a false header cannot cause a huge allocation.
    let mut samples = Vec::with_capacity(count.min(text.len() / 2));
    for word in words {
        let height = if is_nodata_word(word) { f32::NAN } else { numbers.parse(word)? as f32 };
        if samples.len() == count {
            return Err(numbers.error_at(word, format_args!("is one more than {shape}")));
        }
        samples.push(if height == no_data { f32::NAN } else { height });
    }
    if samples.len() < count {
        let message = format!("the file is truncated after {} of {shape}", samples.len());
        return Err(FileError::malformed(message));
    }
    numbers.check_commas()?;
    let mut raster = Raster::new(size, samples, SampleInterpretation::Measured);
    raster.geo.transform = header.transform(size);
    Ok(raster)
}

/// The values in the header of an ESRI ASCII grid. A key that is absent is `None`.
#[derive(Default)]
struct AscHeader {
    columns: Option<f64>,
    rows: Option<f64>,
    west: Option<f64>,
    south: Option<f64>,
    /// Whether `west` and `south` give the centre of the south-western cell instead of its corner.
    is_centred: bool,
    cell: Option<f64>,
    cell_x: Option<f64>,
    cell_y: Option<f64>,
    no_data: Option<f64>,
}

impl AscHeader {
    fn read<'a>(
        words: &mut Peekable<impl Iterator<Item = &'a str>>,
        numbers: &mut NumberParser<'a>,
    ) -> Result<Self, FileError> {
        let mut header = Self::default();
        // A word of letters may also be the first height, such as `nan` or `null`.
        let is_key = |word: &&str| {
            word.starts_with(char::is_alphabetic)
                && parse_number(word).is_none()
                && !is_nodata_word(word)
        };
        while let Some(key) = words.next_if(is_key) {
            let name = key.to_ascii_lowercase();
            header.is_centred |= name.contains("llcent");
            let field = match name.as_str() {
                "ncols" => &mut header.columns,
                "nrows" => &mut header.rows,
                "xllcorner" | "xllcenter" | "xllcentre" => &mut header.west,
                "yllcorner" | "yllcenter" | "yllcentre" => &mut header.south,
                "cellsize" => &mut header.cell,
                "dx" => &mut header.cell_x,
                "dy" => &mut header.cell_y,
                "nodata_value" | "nodata" => &mut header.no_data,
                _ => return Err(numbers.error_at(key, "is not a header key of an ESRI ASCII grid")),
            };
            let Some(word) = words.next() else {
                return Err(numbers.error_at(key, "has no value; the file is truncated"));
            };
            let value = if is_nodata_word(word) { f64::NAN } else { numbers.parse(word)? };
            if field.replace(value).is_some() {
                return Err(numbers.error_at(key, "is in the header twice"));
            }
        }
        Ok(header)
    }

    fn size(&self) -> Result<UVec2, FileError> {
        let count = |key, value: Option<f64>| match value {
            Some(count) if count >= 0.0 && count.fract() == 0.0 => Ok(count as u64),
            Some(count) => Err(FileError::malformed(format!("`{key}` is {count}, not a count"))),
            None => Err(FileError::malformed(format!("the ESRI grid's header has no `{key}`"))),
        };
        check_size(count("ncols", self.columns)?, count("nrows", self.rows)?)
    }

    fn transform(&self, size: UVec2) -> Option<GeoTransform> {
        let cell = DVec2::new(self.cell_x.or(self.cell)?, self.cell_y.or(self.cell)?);
        let south_west = DVec2::new(self.west.unwrap_or(0.0), self.south.unwrap_or(0.0));
        let corner = south_west - cell * if self.is_centred { 0.5 } else { 0.0 };
        Some(GeoTransform::north_up(cell, Some(corner + DVec2::Y * cell * size.as_dvec2())))
    }
}

/// Parses the numbers of one grid, and tracks whether its commas are decimal commas or might be
/// thousands separators.
struct NumberParser<'a> {
    /// The whole file, for the line numbers in error messages.
    text: &'a str,
    /// The first number, such as `1,234`, whose comma might be a thousands separator.
    ambiguous: Option<&'a str>,
    /// Whether any number, such as `0,5`, had a comma that can only be a decimal comma.
    has_decimal_comma: bool,
}

impl<'a> NumberParser<'a> {
    fn parse(&mut self, word: &'a str) -> Result<f64, FileError> {
        let value = parse_number(word).ok_or_else(|| self.error_at(word, "is not a number"))?;
        if let Some((whole, fraction)) = word.split_once(',') {
            // No land is 10,000 m high, so only one digit can precede a thousands separator, except
            // in nodata values such as -32,768 and -99,999.
            let thousands =
                matches!(whole.as_bytes(), [b'1'..=b'9'] | [b'-', b'1'..=b'9'] | b"-32" | b"-99");
            if thousands && fraction.len() == 3 {
                self.ambiguous.get_or_insert(word);
            } else {
                self.has_decimal_comma = true;
            }
        }
        Ok(value)
    }

    /// Fails if every comma in the file might be a thousands separator.
    fn check_commas(&self) -> Result<(), FileError> {
        match self.ambiguous {
            Some(word) if !self.has_decimal_comma => Err(FileError::ambiguous(format!(
                "{} may have a decimal comma or a thousands separator; write decimal points and \
                 no separators",
                self.quote(word)
            ))),
            _ => Ok(()),
        }
    }

    fn error_at(&self, word: &str, problem: impl Display) -> FileError {
        FileError::malformed(format!("{} {problem}", self.quote(word)))
    }

    /// Formats `word`, which must be a slice of the file's text, with its line number. The word is
    /// cut to 40 characters in case the file is binary.
    fn quote(&self, word: &str) -> String {
        let offset = word.as_ptr().addr() - self.text.as_ptr().addr();
        format!("line {}: `{word:.40}`", line_after(&self.text[..offset]))
    }
}

/// Whether `word` is a non-numeric token, such as `null`, that some tools write for missing data.
fn is_nodata_word(word: &str) -> bool {
    !word.ends_with(|sign: char| sign.is_ascii_digit())
        && ["null", "*", "na", "n/a", "#n/a", "none", "-1.#ind", "1.#qnan"]
            .iter()
            .any(|blank| word.eq_ignore_ascii_case(blank))
}

/// Parses a number that has a decimal point or a decimal comma.
fn parse_number(word: &str) -> Option<f64> {
    // Word processors and spreadsheets write the Unicode minus sign, U+2212, in place of a hyphen.
    word.parse().or_else(|_| word.replace(',', ".").replace('\u{2212}', "-").parse()).ok()
}

#[cfg(test)]
mod tests {
    use bevy::math::Vec2;
    use proptest::prelude::*;

    use super::*;
    use crate::formats::{Imported, testing::*};

    const GRID: &str = "ncols 3\nnrows 2\nxllcorner 559705.5\nyllcorner 4380220\ncellsize 2.5\n\
                    NODATA_value -1\n1.5 2.125 -3\n4e2 -1 6\n";

    fn parse(text: &str) -> Result<Imported, FileError> {
        read("grid.asc", text.as_bytes())
    }

    #[test]
    fn a_grid_gives_metres_spacing_and_voids() {
        let map = parse(GRID).unwrap();
        assert_eq!(map.heights.size(), UVec2::new(3, 2));
        assert_eq!(map.heights.heights()[..4], [1.5, 2.125, -3.0, 400.0]);
        assert_eq!((map.spacing, map.in_metres, map.voids), (Some(Vec2::splat(2.5)), true, 1));
    }

    #[test]
    fn untidy_files_give_the_same_map() {
        let clean = parse(GRID).unwrap();
        for text in [
            format!("\u{FEFF}\n{GRID}\n\n\u{1A}"),
            GRID.replace('\n', "\r\n"),
            GRID.replace('\n', "\r"),
            GRID.replace(' ', "\t "),
            GRID.replace(' ', "\u{A0}"),
            GRID.replace('.', ","),
            GRID.replace('-', "\u{2212}"),
            GRID.to_uppercase(),
            GRID.trim_end().replace("corner", "center").replace("-3\n", "\n-3 "),
            GRID.replace("-1", "nan"),
            GRID.replace("-1", "null"),
            GRID.replace("-1", "*"),
            GRID.replace("-1", "-3.4028234663852886e+38"),
            GRID.replace("NODATA_value -1\n", "").replace("-1", "-9999"),
        ] {
            assert_eq!(parse(&text).unwrap(), clean, "{text}");
        }
        let with_bom = format!("\u{FEFF}{GRID}");
        let utf16: Vec<u8> = with_bom.encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!(read("GRID.ASC", &utf16).unwrap(), clean);
    }

    #[test]
    fn cells_may_be_non_square_in_degrees_or_unstated() {
        let spacing = |keys| parse(&format!("ncols 1 nrows 1 {keys} 7")).unwrap().spacing;
        assert_eq!(spacing("dx 2 dy 3"), Some(Vec2::new(2.0, 3.0)));
        assert_eq!(spacing("cellsize 0"), None);
        assert_eq!(spacing(""), None);
        let degrees = spacing("xllcorner 7 yllcorner 60 cellsize 0.001").unwrap();
        assert!(degrees.abs_diff_eq(Vec2::new(55.8, 111.4), 0.1), "{degrees}");
    }

    #[test]
    fn a_comma_that_may_group_thousands_is_not_guessed() {
        assert_fails!(parse("ncols 2\nnrows 1\n998 1,002"), Ambiguous, "line 3: `1,002`");
        assert_eq!(parse("ncols 2 nrows 1 0,998 1,002").unwrap().heights.heights(), [0.998, 1.002]);
    }

    #[test]
    fn errors_name_their_cause_and_line() {
        for (from, to, message) in [
            ("2.125", "2.1x", "line 7: `2.1x` is not a number"),
            ("2.125", "1,234.5", "not a number"),
            (" 6", "", "truncated after 5"),
            (" 6", " 6 7", "line 8: `7` is one more"),
            ("cellsize", "celsize", "line 5: `celsize`"),
            ("nrows 2", "", "no `nrows`"),
            ("nrows", "ncols", "twice"),
            ("ncols 3", "ncols -3", "not a count"),
            ("ncols 3", "ncols 0", "empty"),
        ] {
            assert_fails!(parse(&GRID.replace(from, to)), Malformed, message);
        }
        assert_fails!(parse("ncols"), Malformed, "truncated");
        assert_fails!(parse("ncols 16385 nrows 16385 1"), Malformed, "truncated");
        assert_fails!(parse("ncols 99999 nrows 99999 1"), TooLarge, "limit");
    }

    proptest! {
        #![proptest_config(fixed_seed())]

        #[test]
        fn corrupted_grids_never_panic(bytes in mutated(GRID.into())) {
            assert_handled("grid.asc", &bytes);
        }
    }
}
