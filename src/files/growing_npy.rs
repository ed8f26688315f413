//! A NumPy file that grows, and can be loaded at any moment.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::marker::PhantomData;
use std::path::Path;

use bytemuck::Pod;
use num_complex::Complex32;

/// The header is padded to this, so that it can be rewritten in place.
const HEADER_BYTES: usize = 128;

/// A number that NumPy knows.
pub(crate) trait NpyNumber: Pod {
    /// NumPy's letter for its kind.
    const KIND: char;
}

impl NpyNumber for u8 {
    const KIND: char = 'u';
}

impl NpyNumber for i16 {
    const KIND: char = 'i';
}

impl NpyNumber for f32 {
    const KIND: char = 'f';
}

impl NpyNumber for Complex32 {
    const KIND: char = 'c';
}

/// The header never counts more values than the file holds, since they are written first.
pub(crate) struct GrowingNpy<T> {
    file: File,
    /// The length of a row, if the array has two axes.
    columns: Option<usize>,
    values: usize,
    number: PhantomData<T>,
}

impl<T: NpyNumber> GrowingNpy<T> {
    /// An empty array, in place of any older file.
    pub(crate) fn create(path: &Path, columns: Option<usize>) -> io::Result<Self> {
        let mut array = Self {
            file: File::create(path)?,
            columns,
            values: 0,
            number: PhantomData,
        };
        array.write_header()?;
        Ok(array)
    }

    /// The values so far.
    pub(crate) fn values(&self) -> usize {
        self.values
    }

    /// Appends whole rows.
    pub(crate) fn append(&mut self, values: &[T]) -> io::Result<()> {
        self.file.seek(SeekFrom::End(0))?;
        self.file.write_all(bytemuck::cast_slice(values))?;
        self.values += values.len();
        self.write_header()
    }

    fn write_header(&mut self) -> io::Result<()> {
        let order = if cfg!(target_endian = "big") {
            '>'
        } else {
            '<'
        };
        let shape = match self.columns {
            Some(columns) => format!("{}, {columns}", self.values / columns),
            None => format!("{},", self.values),
        };
        let (kind, size) = (T::KIND, size_of::<T>());
        let text = format!(
            "{{'descr': '{order}{kind}{size}', 'fortran_order': False, 'shape': ({shape}), }}"
        );
        let mut header = b"\x93NUMPY\x01\x00".to_vec();
        header.extend((HEADER_BYTES as u16 - 10).to_le_bytes());
        header.extend(text.bytes());
        header.resize(HEADER_BYTES - 1, b' ');
        header.push(b'\n');
        self.file.rewind()?;
        self.file.write_all(&header)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::files::NpyHeader;

    #[test]
    fn the_header_counts_the_rows_after_each_append() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("rows.npy");
        let mut array = GrowingNpy::<i16>::create(&path, Some(2)).unwrap();
        for rows in 0..3 {
            let bytes = std::fs::read(&path).unwrap();
            let header = NpyHeader::parse(&bytes).unwrap();
            assert_eq!(
                (header.kind, header.item_bytes, header.shape),
                ('i', 2, vec![rows, 2])
            );
            assert_eq!(
                bytes[header.first_byte..],
                [1, 0, 0xfe, 0xff].repeat(rows as usize)
            );
            array.append(&[1, -2]).unwrap();
        }
    }
}
