//! The header of NumPy's .npy files, for arrays of plain numbers.

/// What stands before an array's items.
#[derive(Debug, PartialEq)]
pub(crate) struct NpyHeader {
    /// NumPy's letter: `b`, `i`, `u`, `f` or `c`.
    pub(crate) kind: char,
    pub(crate) item_bytes: usize,
    pub(crate) big_endian: bool,
    /// Whether the first index runs fastest.
    pub(crate) fortran_order: bool,
    pub(crate) shape: Vec<u64>,
    pub(crate) first_byte: usize,
}

impl NpyHeader {
    /// Takes the start of a file that has the signature.
    pub(crate) fn parse(bytes: &[u8]) -> Result<Self, String> {
        let damaged = || "the header of this .npy file is damaged or cut short".to_owned();
        let (start, length): (usize, _) = match *bytes.get(6..12).ok_or_else(damaged)? {
            [1, _, low, high, ..] => (10, u16::from_le_bytes([low, high]).into()),
            [2 | 3, _, a, b, c, d] => (12, u32::from_le_bytes([a, b, c, d])),
            _ => return Err(damaged()),
        };
        let first_byte = start.saturating_add(length as usize);
        let text = String::from_utf8_lossy(bytes.get(start..first_byte).ok_or_else(damaged)?);
        let text = text.replace('"', "'").replace(' ', "");
        let after = |key: &str| Some(text.split_once(&format!("'{key}':"))?.1);
        let (big_endian, kind, item_bytes) = number_type(after("descr").ok_or_else(damaged)?)
            .ok_or("this .npy file holds objects, text or records; save an array of numbers")?;
        Ok(Self {
            kind,
            item_bytes,
            big_endian,
            fortran_order: after("fortran_order")
                .ok_or_else(damaged)?
                .starts_with("True"),
            shape: after("shape").and_then(shape).ok_or_else(damaged)?,
            first_byte,
        })
    }
}

/// As in `'<f8'`.
fn number_type(text: &str) -> Option<(bool, char, usize)> {
    let mut letters = text.strip_prefix('\'')?.split('\'').next()?.chars();
    let big_endian = letters.next()? == '>';
    let kind = letters.next().filter(|&kind| "biufc".contains(kind))?;
    Some((big_endian, kind, letters.as_str().parse().ok()?))
}

/// As in `(21,42)`. Python 2 put an `L` after each.
fn shape(text: &str) -> Option<Vec<u64>> {
    let sides = text
        .strip_prefix('(')?
        .split_once(')')?
        .0
        .split_terminator(',');
    sides
        .map(|side| side.trim_end_matches('L').parse().ok())
        .collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const SAVED: &[u8] =
        b"\x93NUMPY\x01\x00\x3d\x00{'descr': '>i2', 'fortran_order': True, 'shape': (3, 7), }  \n";

    #[test]
    fn the_header_gives_the_type_the_order_and_the_shape() {
        let expected = NpyHeader {
            kind: 'i',
            item_bytes: 2,
            big_endian: true,
            fortran_order: true,
            shape: vec![3, 7],
            first_byte: SAVED.len(),
        };
        assert_eq!(NpyHeader::parse(SAVED), Ok(expected));
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(300))]

        #[test]
        fn a_damaged_header_never_points_past_the_bytes(place in 6..SAVED.len(), byte: u8) {
            let mut bytes = SAVED.to_vec();
            bytes[place] = byte;
            prop_assert!(NpyHeader::parse(&bytes[..place]).is_err());
            if let Ok(header) = NpyHeader::parse(&bytes) {
                prop_assert!(header.first_byte <= bytes.len());
            }
        }
    }
}
