//! A matrix or a table of shifts, as `numpy.save` writes it.

use anyhow::Result;

use super::table::Table;
use crate::error::bad_input;
use crate::files::NpyHeader;

pub(super) fn read<'a>(name: &'a str, bytes: &[u8]) -> Result<Table<'a>> {
    let header = NpyHeader::parse(bytes).map_err(|cause| bad_input!("{name}: {cause}"))?;
    let [rows, columns] = header.shape[..] else {
        let count = header.shape.len();
        return Err(bad_input!(
            "{name}: a matrix has 2 dimensions, but this array has {count}"
        ));
    };
    let (size, items) = (header.item_bytes, &bytes[header.first_byte..]);
    let value: fn(u64, usize) -> f64 = match (header.kind, size) {
        ('b' | 'u', 1..=8) => |bits, _| bits as f64,
        ('i', 1..=8) => |bits, size| ((bits << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64,
        ('f', 4) => |bits, _| f32::from_bits(bits as u32).into(),
        ('f', 8) => |bits, _| f64::from_bits(bits),
        (kind, _) => {
            return Err(bad_input!(
                "{name}: NumPy's type {kind}{size} is not read; save H.astype(int)"
            ));
        }
    };
    let expected = rows.saturating_mul(columns).saturating_mul(size as u64);
    if items.len() as u64 != expected {
        return Err(bad_input!(
            "{name}: an array of {rows} by {columns} takes {expected} bytes, but {} follow its header",
            items.len()
        ));
    }
    let [rows, columns] = [rows, columns].map(|side| side as usize);
    Table::of(name, [rows, columns], |row, column| {
        let index = match header.fortran_order {
            true => column * rows + row,
            false => row * columns + column,
        };
        let item = items[index * size..][..size].iter();
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = match header.big_endian {
            true => item.fold(0, append),
            false => item.rev().fold(0, append),
        };
        value(bits, size)
    })
}
