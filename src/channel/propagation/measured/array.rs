//! Echoes as `numpy.save` writes them.

use anyhow::Result;
use num_complex::Complex64;

use super::row::{PathLabel, Place, Row, is_usable};
use crate::error::bad_input;
use crate::files::{NpyArray, tell_assumption};
use crate::units::Hertz;

/// Takes a row for each echo: `delay_ns, re, im`, with or without a `path` before them, or
/// `delay_ns, gain` in complex numbers. Complex numbers in one dimension are taps, a sample apart.
pub(super) fn read(name: &str, bytes: &[u8], sample_rate: Hertz) -> Result<Vec<Row>> {
    let array = NpyArray::parse(bytes).map_err(|cause| bad_input!("{name}: {cause}"))?;
    let fits = |columns: usize| match array.is_complex() {
        true => columns == 2,
        false => columns == 3 || columns == 4,
    };
    let (count, columns, is_transposed) = match *array.shape() {
        [count] if array.is_complex() => {
            tell_assumption(&format!(
                "{name} has no delays, so its {count} taps are taken to be one sample apart"
            ));
            (count, 1, false)
        }
        [count, columns] if fits(columns) => (count, columns, false),
        [columns, count] if fits(columns) => (count, columns, true),
        ref shape => {
            return Err(bad_input!(
                "{name}: an array of shape {shape:?} is not a list of echoes; save a row of \
                 delay_ns, re, im for each, as numpy.column_stack gives"
            ));
        }
    };
    let row = |index: usize| {
        let place = Place::Index(index);
        let item = |column| match is_transposed {
            true => array.get(column, index),
            false => array.get(index, column),
        };
        let items: Vec<Complex64> = (0..columns).map(item).collect();
        let mut parts = items.iter().flat_map(|item| [item.re, item.im]);
        if let Some(part) = parts.find(|&part| !is_usable(part)) {
            return Err(place.fault(name, format!("{part:e} is not a usable number")));
        }
        let (path, delay_ns, gain) = match items[..] {
            [gain] => (None, index as f64 * 1e9 / sample_rate.0, gain),
            [delay, gain] if delay.im == 0.0 => (None, delay.re, gain),
            [delay, re, im] => (None, delay.re, Complex64::new(re.re, im.re)),
            [path, delay, re, im] => (Some(path.re), delay.re, Complex64::new(re.re, im.re)),
            _ => {
                let cause = "the delay is complex; a row must be delay_ns and then the gain";
                return Err(place.fault(name, cause));
            }
        };
        let path = path.map(PathLabel::of_number).transpose();
        let columns = |cause| format!("the columns are path, delay_ns, re, im, and {cause}");
        Ok(Row {
            place,
            path: path.map_err(|cause| place.fault(name, columns(cause)))?,
            delay_ns,
            gain,
        })
    };
    (0..count).map(row).collect()
}
