//! The NumPy files that have an entry for each cell.

use std::io;
use std::path::Path;

use num_complex::Complex32;

use crate::files::{GrowingNpy, NpyNumber};
use crate::units::PerUser;

/// The names of the arrays of [`CellArrays`], and of [`TrueArrays`]. One that ends in `_` stands
/// for an array of each user.
pub(super) const CELL_ARRAYS: [&str; 7] = [
    "y",
    "h_",
    "noise_variance",
    "symbol",
    "subcarrier",
    "decoded_",
    "decoded_combination",
];
pub(super) const TRUE_ARRAYS: [&str; 4] = ["true_label_", "true_x_", "true_h_", "true_bits_"];

/// The file, or each user's, of one of those names.
pub(super) fn file_names(name: &str) -> Vec<String> {
    let endings: &[&str] = if name.ends_with('_') {
        &["a", "b"]
    } else {
        &[""]
    };
    endings
        .iter()
        .map(|ending| format!("{name}{ending}.npy"))
        .collect()
}

fn one<T: NpyNumber>(folder: &Path, name: &str) -> io::Result<GrowingNpy<T>> {
    GrowingNpy::create(&folder.join(&file_names(name)[0]), None)
}

fn for_each_user<T: NpyNumber>(folder: &Path, name: &str) -> io::Result<PerUser<GrowingNpy<T>>> {
    Ok(PerUser {
        a: one(folder, &format!("{name}a"))?,
        b: one(folder, &format!("{name}b"))?,
    })
}

/// What the receiver knows.
pub(super) struct CellArrays {
    pub(super) received: GrowingNpy<Complex32>,
    pub(super) gains: PerUser<GrowingNpy<Complex32>>,
    pub(super) noise_variance: GrowingNpy<f32>,
    pub(super) symbol: GrowingNpy<i16>,
    pub(super) subcarrier: GrowingNpy<i16>,
    pub(super) decoded: PerUser<GrowingNpy<i16>>,
    pub(super) combination: GrowingNpy<i16>,
}

impl CellArrays {
    pub(super) fn create(folder: &Path) -> io::Result<Self> {
        let [
            received,
            gains,
            noise_variance,
            symbol,
            subcarrier,
            decoded,
            combination,
        ] = CELL_ARRAYS;
        Ok(Self {
            received: one(folder, received)?,
            gains: for_each_user(folder, gains)?,
            noise_variance: one(folder, noise_variance)?,
            symbol: one(folder, symbol)?,
            subcarrier: one(folder, subcarrier)?,
            decoded: for_each_user(folder, decoded)?,
            combination: one(folder, combination)?,
        })
    }
}

/// What only the simulation knows.
pub(super) struct TrueArrays {
    pub(super) labels: PerUser<GrowingNpy<i16>>,
    pub(super) symbols: PerUser<GrowingNpy<Complex32>>,
    pub(super) gains: PerUser<GrowingNpy<Complex32>>,
    /// The frames' messages, one after another. These alone have an entry for each bit.
    pub(super) bits: PerUser<GrowingNpy<u8>>,
}

impl TrueArrays {
    pub(super) fn create(folder: &Path) -> io::Result<Self> {
        let [labels, symbols, gains, bits] = TRUE_ARRAYS;
        Ok(Self {
            labels: for_each_user(folder, labels)?,
            symbols: for_each_user(folder, symbols)?,
            gains: for_each_user(folder, gains)?,
            bits: for_each_user(folder, bits)?,
        })
    }
}
