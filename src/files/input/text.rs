//! Text files as people save them: with a byte-order mark, in UTF-16, with any line ending.

use std::path::Path;

use anyhow::Result;

use super::bytes::read_bytes;
use super::signature::Signature;
use crate::error::bad_input;

/// Reads a text file of at most `max_bytes`, which may be gzipped.
pub(crate) fn read_text(path: &Path, max_bytes: u64) -> Result<String> {
    let text = as_text(&read_bytes(path, max_bytes)?);
    text.map_err(|cause| bad_input!("{}: {cause}", path.display()))
}

/// Every line of the result ends in a plain `\n`. An error says what the bytes are instead.
///
/// Bytes that are not UTF-8 become U+FFFD, so a comment in a legacy code page does no harm,
/// while a parser that meets one in a value can name its line.
pub(crate) fn as_text(bytes: &[u8]) -> Result<String, String> {
    with_own_line_ends(bytes).map(|text| plain_lines(&text))
}

pub(super) fn with_own_line_ends(bytes: &[u8]) -> Result<String, String> {
    // Text may contain a magic number by chance, but it has no zero byte.
    if let Some(signature) = Signature::of(bytes).filter(|_| bytes.contains(&0)) {
        return Err(signature.to_string());
    }
    Some(decode(bytes))
        .filter(|text| !text.contains('\0'))
        .ok_or_else(|| "not a text file".to_owned())
}

fn decode(bytes: &[u8]) -> String {
    let text = match utf16(bytes) {
        Some(is_big_endian) => from_utf16(bytes, is_big_endian),
        None => String::from_utf8_lossy(bytes).into_owned(),
    };
    text.trim_start_matches('\u{feff}').to_owned()
}

/// Returns whether UTF-16 text is big-endian, or `None` for other encodings. Without a byte-order
/// mark, the zero byte of a first ASCII character tells.
pub(super) fn utf16(bytes: &[u8]) -> Option<bool> {
    match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => Some(false),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => Some(true),
        _ => None,
    }
}

pub(super) fn from_utf16(bytes: &[u8], is_big_endian: bool) -> String {
    let unit = if is_big_endian {
        u16::from_be_bytes
    } else {
        u16::from_le_bytes
    };
    let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
    String::from_utf16_lossy(&units)
}

pub(super) fn plain_lines(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]

        #[test]
        fn every_way_of_saving_reads_the_same(
            clean in "[a-z0-9][a-z0-9é µ\t\n]{0,40}",
            mark in prop::sample::select(&["", "\u{feff}"][..]),
            ending in prop::sample::select(&["\n", "\r\n", "\r"][..]),
        ) {
            let saved = format!("{mark}{}", clean.replace('\n', ending));
            let little: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [saved.as_bytes(), &little, &big] {
                prop_assert_eq!(&plain_lines(&decode(bytes)), &clean);
            }
        }
    }

    #[test]
    fn a_file_past_the_limit_is_refused_by_name() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(file.path(), "12345").unwrap();
        assert_eq!(read_text(file.path(), 5).unwrap(), "12345");
        let message = read_text(file.path(), 4).unwrap_err().to_string();
        assert!(
            message.contains(&*file.path().to_string_lossy()),
            "{message}"
        );
        assert!(message.contains("limit of 4 bytes"), "{message}");
    }
}
