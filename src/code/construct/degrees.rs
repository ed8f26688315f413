//! The degrees of a matrix that is yet to be drawn.

use anyhow::Result;

use crate::code::encoder::dual_diagonal_blocks;
use crate::code::matrix::check_size;
use crate::code::{Circulant, Profile};
use crate::error::bad_input;

/// The degree of each block row and block column of a matrix. One without structure has blocks of
/// size one.
#[derive(Clone, Debug)]
pub(crate) struct DegreeSequence {
    pub(super) size: usize,
    pub(super) column_degrees: Vec<usize>,
    pub(super) row_degrees: Vec<usize>,
    /// Blocks that are placed beforehand, and count towards the degrees.
    pub(super) fixed_blocks: Vec<Circulant>,
}

impl DegreeSequence {
    /// Spreads the columns' edges evenly over `rows` rows.
    pub(crate) fn new(size: usize, column_degrees: Vec<usize>, rows: usize) -> Self {
        Self::with_rows_near(size, column_degrees, vec![0; rows])
    }

    fn with_rows_near(
        size: usize,
        column_degrees: Vec<usize>,
        mut row_degrees: Vec<usize>,
    ) -> Self {
        spread_difference(&mut row_degrees, column_degrees.iter().sum());
        Self {
            size,
            column_degrees,
            row_degrees,
            fixed_blocks: Vec::new(),
        }
    }

    /// `length` bits in circulants of `size`. The heaviest columns come first, and so carry the
    /// message.
    pub(crate) fn of_profile(profile: &Profile, length: usize, size: usize) -> Result<Self> {
        check_size(0, length, 0)?;
        if size == 0 || !length.is_multiple_of(size) {
            return Err(bad_input!(
                "the length {length} is not a multiple of the circulants' size {size}"
            ));
        }
        let columns = profile.lambda.node_degrees(length / size);
        let count = (columns.len() as f64 * (1.0 - profile.rate())).round() as usize;
        let heaviest = columns.first().copied().unwrap_or(1);
        if count < heaviest || count == columns.len() {
            return Err(too_short(length, size));
        }
        let rows = profile.rho.node_degrees(count);
        Ok(Self::with_rows_near(size, columns, rows))
    }

    /// Makes the last columns dual-diagonal (a staircase), for encoding in linear time.
    pub(crate) fn with_staircase(mut self) -> Result<Self> {
        let (rows, columns) = (self.row_degrees.len(), self.column_degrees.len());
        let wanted: Vec<_> = (0..rows)
            .map(|step| if step == 0 { 3 } else { 2 })
            .collect();
        let mut message = self.column_degrees;
        for degree in &wanted {
            let place = message.iter().rposition(|own| own == degree);
            let Some(place) = place.filter(|_| rows >= 3 && self.size > 1) else {
                return Err(bad_input!(
                    "a staircase needs circulants in three or more rows, and of these {columns} \
                     block columns one of degree 3 and {} of degree 2",
                    rows - 1
                ));
            };
            message.remove(place);
        }
        self.fixed_blocks = dual_diagonal_blocks(rows, message.len());
        self.column_degrees = [message, wanted].concat();
        Ok(self)
    }
}

/// Makes descending degrees add up to `edges`, by raising the lowest or lowering the highest.
/// None is lowered below two, which the edges of more columns than rows always allow.
fn spread_difference(degrees: &mut [usize], edges: usize) {
    let (count, sum) = (degrees.len(), degrees.iter().sum::<usize>());
    for step in 0..edges.saturating_sub(sum) {
        degrees[count - 1 - step % count] += 1;
    }
    let mut excess = sum.saturating_sub(edges);
    while excess > 0 {
        for degree in degrees
            .iter_mut()
            .filter(|degree| **degree > 2)
            .take(excess)
        {
            *degree -= 1;
            excess -= 1;
        }
    }
}

pub(super) fn too_short(length: usize, size: usize) -> anyhow::Error {
    let cure = if size > 1 {
        ", or smaller circulants"
    } else {
        ""
    };
    bad_input!(
        "found no matrix of length {length} with these degrees and no 4-cycle; \
         try a greater length or lower degrees{cure}"
    )
}
