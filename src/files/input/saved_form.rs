//! A text file's encoding, byte-order mark and line ending, kept so that an edit preserves them.

use super::text::{from_utf16, plain_lines, utf16};

#[derive(Clone, Copy)]
enum Encoding {
    Utf8,
    /// Any legacy code page: each byte stands for the character of its number, and so survives.
    Bytes,
    Utf16 {
        is_big_endian: bool,
    },
}

pub(crate) struct SavedForm {
    encoding: Encoding,
    bom: &'static [u8],
    line_ending: &'static str,
}

impl SavedForm {
    /// The text has no byte-order mark, and each of its lines ends in a plain `\n`.
    pub(crate) fn decode(bytes: &[u8]) -> (Self, String) {
        let boms: [&[u8]; 3] = [b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff"];
        let bom = boms.into_iter().find(|bom| bytes.starts_with(bom));
        let bom = bom.unwrap_or_default();
        let rest = &bytes[bom.len()..];
        let (encoding, text) = match (utf16(bytes), str::from_utf8(rest)) {
            (Some(is_big_endian), _) => (
                Encoding::Utf16 { is_big_endian },
                from_utf16(rest, is_big_endian),
            ),
            (None, Ok(text)) => (Encoding::Utf8, text.into()),
            (None, Err(_)) => (
                Encoding::Bytes,
                rest.iter().copied().map(char::from).collect(),
            ),
        };
        let line_ending = ["\r\n", "\r"].into_iter().find(|it| text.contains(it));
        let form = Self {
            encoding,
            bom,
            line_ending: line_ending.unwrap_or("\n"),
        };
        (form, plain_lines(&text))
    }

    pub(crate) fn encode(&self, text: &str) -> Vec<u8> {
        let (text, mut bytes) = (text.replace('\n', self.line_ending), self.bom.to_vec());
        match self.encoding {
            Encoding::Utf8 => bytes.extend(text.bytes()),
            Encoding::Bytes => bytes.extend(text.chars().map(|it| it as u8)),
            Encoding::Utf16 { is_big_endian } => {
                let order = if is_big_endian {
                    u16::to_be_bytes
                } else {
                    u16::to_le_bytes
                };
                bytes.extend(text.encode_utf16().flat_map(order));
            }
        }
        bytes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_changed_text_is_saved_as_the_old_one_was() {
        for (before, after) in [
            (&b"a\n# \xc2\xb5\n"[..], &b"b\n# \xc2\xb5\n"[..]),
            (b"\xef\xbb\xbfa\r\n#\r\n", b"\xef\xbb\xbfb\r\n#\r\n"),
            (b"a\r# \xb5\x85\r", b"b\r# \xb5\x85\r"),
            (b"\xff\xfea\0\r\0\n\0", b"\xff\xfeb\0\r\0\n\0"),
            (b"\0a\0\n\x20\xac", b"\0b\0\n\x20\xac"),
        ] {
            let (form, text) = SavedForm::decode(before);
            assert!(text.starts_with("a\n"), "{text:?}");
            assert_eq!(form.encode(&text.replace('a', "b")), after);
        }
    }
}
