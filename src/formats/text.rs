//! Text as editors save it.

use std::borrow::Cow;

use super::FileError;

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, which is dropped.
pub(crate) fn decode_text(bytes: &[u8]) -> Result<Cow<'_, str>, FileError> {
    match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            Err(FileError::unsupported("the text is UTF-32; save it as UTF-8"))
        }
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        // Our formats all begin with an ASCII character, half of which is zero in UTF-16.
        [1..=0x7F, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0, 1..=0x7F, ..] => utf16(bytes, u16::from_be_bytes),
        _ => match str::from_utf8(bytes) {
            Ok(text) => Ok(text.trim_start_matches('\u{FEFF}').into()),
            Err(error) => {
                let line = line_after(&bytes[..error.valid_up_to()]);
                Err(FileError::malformed(format!(
                    "line {line} is neither UTF-8 nor UTF-16 text; save the file as UTF-8"
                )))
            }
        },
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<Cow<'static, str>, FileError> {
    let (pairs, []) = bytes.as_chunks() else {
        return Err(FileError::malformed("the UTF-16 text is truncated inside a character"));
    };
    let mut text = String::with_capacity(pairs.len());
    for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
        let Ok(character) = character else {
            let line = line_after(text.as_bytes());
            return Err(FileError::malformed(format!("line {line} is not valid UTF-16")));
        };
        text.push(character);
    }
    Ok(text.into())
}

/// The number of the line on which `before` ends, whether lines end in LF, CRLF or CR.
pub(super) fn line_after(before: &[u8]) -> usize {
    let count = |ending| before.iter().filter(|&&byte| byte == ending).count();
    1 + count(b'\n').max(count(b'\r'))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::testing::assert_fails;

    #[test]
    fn every_encoding_gives_the_same_text() {
        const TEXT: &str = "name: Écrins 🏔\r\n";
        for text in [TEXT.to_owned(), format!("\u{FEFF}{TEXT}")] {
            assert_eq!(decode_text(text.as_bytes()).unwrap(), TEXT);
            for unit in [u16::to_le_bytes, u16::to_be_bytes] {
                let bytes: Vec<u8> = text.encode_utf16().flat_map(unit).collect();
                assert_eq!(decode_text(&bytes).unwrap(), TEXT);
            }
        }
    }

    #[test]
    fn other_bytes_are_refused_with_their_line() {
        assert_fails!(decode_text(b"a\r\nb\r\n\xC9crins"), Malformed, "line 3");
        assert_fails!(decode_text(b"\xFF\xFEa\0b"), Malformed, "truncated");
        assert_fails!(decode_text(b"\xFF\xFE\n\0\0\xD8"), Malformed, "line 2");
        assert_fails!(decode_text(b"\xFF\xFE\0\0a\0\0\0"), Unsupported, "UTF-32");
    }
}
