//! ESRI ASCII grids: a header of keys and values, then heights, the north row first.

use std::{fmt::Display, iter::Peekable};

use bevy::math::{DVec2, UVec2};

use super::{
    FileError, decode_text,
    georeference::Cells,
    raster::{Raster, Unit, check_size},
    text::line_after,
};

/// What marks missing data where the header does not say.
const DEFAULT_NO_DATA: f64 = -9999.0;

pub(super) fn decode(bytes: &[u8]) -> Result<Raster, FileError> {
    let text = decode_text(bytes)?;
    // DOS programs end a file with Ctrl-Z.
    let text = text.trim_end_matches(['\u{1A}', '\0']);
    let mut words = text.split_whitespace().peekable();
    let mut numbers = Numbers { text, doubtful: None, has_decimal_comma: false };
    let header = Header::read(&mut words, &mut numbers)?;
    let size = header.size()?;
    let no_data = header.no_data.unwrap_or(DEFAULT_NO_DATA) as f32;

    let count = size.element_product() as usize;
    let shape = format_args!("the {} × {} = {count} heights in the header", size.x, size.y);
    // A height takes two characters at least, whatever the header claims.
    let mut samples = Vec::with_capacity(count.min(text.len() / 2));
    for word in words {
        let height = if is_blank(word) { f32::NAN } else { numbers.parse(word)? as f32 };
        if samples.len() == count {
            return Err(numbers.fault(word, format_args!("is one more than {shape}")));
        }
        samples.push(if height == no_data { f32::NAN } else { height });
    }
    if samples.len() < count {
        let found = samples.len();
        return Err(FileError::malformed(format!(
            "the file is truncated after {found} of {shape}"
        )));
    }
    numbers.check_commas()?;
    let mut raster = Raster::new(size, samples, Unit::Measured);
    raster.geo.cells = header.cells(size);
    Ok(raster)
}

#[derive(Default)]
struct Header {
    columns: Option<f64>,
    rows: Option<f64>,
    west: Option<f64>,
    south: Option<f64>,
    /// Whether those are of the middle of the sample.
    is_centred: bool,
    cell: Option<f64>,
    cell_x: Option<f64>,
    cell_y: Option<f64>,
    no_data: Option<f64>,
}

impl Header {
    fn read<'a>(
        words: &mut Peekable<impl Iterator<Item = &'a str>>,
        numbers: &mut Numbers<'a>,
    ) -> Result<Self, FileError> {
        let mut header = Self::default();
        // The first height may be `nan` or `null`.
        let is_key = |word: &&str| {
            word.starts_with(char::is_alphabetic) && number(word).is_none() && !is_blank(word)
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
                _ => return Err(numbers.fault(key, "is not a header key of an ESRI ASCII grid")),
            };
            let Some(word) = words.next() else {
                return Err(numbers.fault(key, "has no value; the file is truncated"));
            };
            let value = if is_blank(word) { f64::NAN } else { numbers.parse(word)? };
            if field.replace(value).is_some() {
                return Err(numbers.fault(key, "is in the header twice"));
            }
        }
        Ok(header)
    }

    fn size(&self) -> Result<UVec2, FileError> {
        let count = |key, value: Option<f64>| match value {
            Some(count) if count >= 0.0 && count.fract() == 0.0 => Ok(count as u64),
            Some(count) => Err(FileError::malformed(format!("`{key}` is {count}, not a count"))),
            None => Err(FileError::malformed(format!(
                "the header has no `{key}`, which an ESRI ASCII grid needs"
            ))),
        };
        check_size(count("ncols", self.columns)?, count("nrows", self.rows)?)
    }

    fn cells(&self, size: UVec2) -> Option<Cells> {
        let cell = DVec2::new(self.cell_x.or(self.cell)?, self.cell_y.or(self.cell)?);
        let south_west = DVec2::new(self.west.unwrap_or(0.0), self.south.unwrap_or(0.0));
        let corner = south_west - cell * if self.is_centred { 0.5 } else { 0.0 };
        Some(Cells::north_up(cell, Some(corner + DVec2::Y * cell * size.as_dvec2())))
    }
}

/// Reads the numbers of one file, and keeps track of what its commas can mean.
struct Numbers<'a> {
    text: &'a str,
    /// The first number, such as `1,234`, whose comma might group thousands.
    doubtful: Option<&'a str>,
    has_decimal_comma: bool,
}

impl<'a> Numbers<'a> {
    fn parse(&mut self, word: &'a str) -> Result<f64, FileError> {
        let value = number(word).ok_or_else(|| self.fault(word, "is not a number"))?;
        if let Some((whole, fraction)) = word.split_once(',') {
            // No land is 10,000 m high, but marks for missing data are that low.
            let thousands =
                matches!(whole.as_bytes(), [b'1'..=b'9'] | [b'-', b'1'..=b'9'] | b"-32" | b"-99");
            if thousands && fraction.len() == 3 {
                self.doubtful.get_or_insert(word);
            } else {
                self.has_decimal_comma = true;
            }
        }
        Ok(value)
    }

    fn check_commas(&self) -> Result<(), FileError> {
        match self.doubtful {
            Some(word) if !self.has_decimal_comma => Err(FileError::ambiguous(format!(
                "{} may have a decimal comma or a thousands separator; write decimal points and \
                 no separators",
                self.quote(word)
            ))),
            _ => Ok(()),
        }
    }

    fn fault(&self, word: &str, problem: impl Display) -> FileError {
        FileError::malformed(format!("{} {problem}", self.quote(word)))
    }

    /// A word of the text with its line, cut short in case the file is not text at all.
    fn quote(&self, word: &str) -> String {
        let offset = word.as_ptr().addr() - self.text.as_ptr().addr();
        format!("line {}: `{word:.40}`", line_after(&self.text.as_bytes()[..offset]))
    }
}

/// Whether a word is what some tool writes for missing data.
fn is_blank(word: &str) -> bool {
    !word.ends_with(|sign: char| sign.is_ascii_digit())
        && ["null", "*", "na", "n/a", "#n/a", "none", "-1.#ind", "1.#qnan"]
            .iter()
            .any(|blank| word.eq_ignore_ascii_case(blank))
}

fn number(word: &str) -> Option<f64> {
    // Word processors and spreadsheets set a true minus sign.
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
        let utf16: Vec<u8> = GRID.encode_utf16().flat_map(u16::to_le_bytes).collect();
        assert_eq!(read("GRID.ASC", &utf16).unwrap(), clean);
    }

    #[test]
    fn cells_may_be_oblong_in_degrees_or_unstated() {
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
    fn faults_name_their_cause_and_line() {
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
        #![proptest_config(seeded())]

        #[test]
        fn mangled_grids_never_panic(bytes in mangled(GRID.into())) {
            assert_survives("grid.asc", &bytes);
        }
    }
}
