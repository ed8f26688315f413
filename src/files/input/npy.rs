//! NumPy's .npy files, for arrays of plain numbers.

use num_complex::Complex64;

/// The header of a .npy file.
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
    /// Parses the first bytes of a file whose magic number has been checked.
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

/// A whole array in memory.
pub(crate) struct NpyArray<'a> {
    header: NpyHeader,
    shape: Vec<usize>,
    items: &'a [u8],
}

impl<'a> NpyArray<'a> {
    /// Parses a whole file whose magic number has been checked.
    pub(crate) fn parse(bytes: &'a [u8]) -> Result<Self, String> {
        let header = NpyHeader::parse(bytes)?;
        let (kind, size) = (header.kind, header.item_bytes);
        if !matches!(
            (kind, size),
            ('b' | 'u' | 'i', 1..=8) | ('f', 4 | 8) | ('c', 8 | 16)
        ) {
            return Err(format!(
                "NumPy's type {kind}{size} is not read; convert the array with astype(float)"
            ));
        }
        let (dimensions, items) = (header.shape.iter(), &bytes[header.first_byte..]);
        let expected = dimensions
            .clone()
            .fold(size as u64, |bytes, &length| bytes.saturating_mul(length));
        if items.len() as u64 != expected {
            let dimensions: Vec<_> = dimensions.map(u64::to_string).collect();
            return Err(format!(
                "an array of {} takes {expected} bytes, but {} follow its header",
                dimensions.join(" by "),
                items.len()
            ));
        }
        Ok(Self {
            shape: dimensions.map(|&length| length as usize).collect(),
            header,
            items,
        })
    }

    pub(crate) fn shape(&self) -> &[usize] {
        &self.shape
    }

    pub(crate) fn is_complex(&self) -> bool {
        self.header.kind == 'c'
    }

    /// An element of a two-dimensional array. For a one-dimensional array, `column` must be zero.
    pub(crate) fn get(&self, row: usize, column: usize) -> Complex64 {
        let index = match self.header.fortran_order {
            true => column * self.shape[0] + row,
            false => row * self.shape.get(1).unwrap_or(&1) + column,
        };
        let size = self.header.item_bytes;
        let item = &self.items[index * size..][..size];
        match self.is_complex() {
            true => Complex64::new(self.real(&item[..size / 2]), self.real(&item[size / 2..])),
            false => self.real(item).into(),
        }
    }

    fn real(&self, bytes: &[u8]) -> f64 {
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = match self.header.big_endian {
            true => bytes.iter().fold(0, append),
            false => bytes.iter().rev().fold(0, append),
        };
        let unused = 64 - 8 * bytes.len();
        match (self.header.kind, bytes.len()) {
            ('b' | 'u', _) => bits as f64,
            ('i', _) => ((bits << unused) as i64 >> unused) as f64,
            (_, 4) => f32::from_bits(bits as u32).into(),
            _ => f64::from_bits(bits),
        }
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
    let dimensions = text
        .strip_prefix('(')?
        .split_once(')')?
        .0
        .split_terminator(',');
    dimensions
        .map(|length| length.trim_end_matches('L').parse().ok())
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
