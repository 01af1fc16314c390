//! Decodes text files as text editors save them.

use std::borrow::Cow;

use encoding_rs::UTF_8;

use super::FileError;

/// Decodes UTF-8, or UTF-16 that starts with a byte-order mark. Any byte-order mark is removed.
pub(crate) fn decode_text(bytes: &[u8]) -> Result<Cow<'_, str>, FileError> {
    let (text, encoding, has_errors) = UTF_8.decode(bytes);
    if has_errors {
        let line = line_after(text.split(char::REPLACEMENT_CHARACTER).next().unwrap_or_default());
        let message = format!("line {line} is not valid {}; save it as UTF-8", encoding.name());
        return Err(FileError::malformed(message));
    }
    Ok(text)
}

/// The line number, counted from 1, at the end of `before`. Lines may end in LF, CRLF or CR.
pub(super) fn line_after(before: &str) -> usize {
    1 + before.matches('\n').count().max(before.matches('\r').count())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::testing::assert_fails;

    #[test]
    fn every_encoding_gives_the_same_text() {
        const TEXT: &str = "name: Écrins 🏔\r\n";
        let with_bom = format!("\u{FEFF}{TEXT}");
        let utf16 = |unit: fn(u16) -> [u8; 2]| with_bom.encode_utf16().flat_map(unit).collect();
        let [little, big]: [Vec<u8>; 2] = [utf16(u16::to_le_bytes), utf16(u16::to_be_bytes)];
        for bytes in [TEXT.as_bytes(), with_bom.as_bytes(), &little, &big] {
            assert_eq!(decode_text(bytes).unwrap(), TEXT);
        }
    }

    #[test]
    fn other_bytes_are_refused_with_their_line() {
        assert_fails!(decode_text(b"a\r\nb\r\n\xC9crins"), Malformed, "line 3");
        assert_fails!(decode_text(b"\xFF\xFEa\0b"), Malformed, "not valid UTF-16");
        assert_fails!(decode_text(b"\xFF\xFE\n\0\0\xD8"), Malformed, "line 2");
    }
}
