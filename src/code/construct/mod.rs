//! Draws parity matrices without 4-cycles.

mod growth;
#[cfg(test)]
mod tests;

use anyhow::Result;

use self::growth::Growth;
use super::encoder::staircase_blocks;
use super::matrix::check_size;
use super::{Circulant, Circulants, ParityMatrix, Profile};
use crate::error::bad_input;

/// A tight matrix can come to a dead end by bad luck.
const ATTEMPTS: u64 = 8;
/// Steps of looking for 4-cycles: about a minute's worth.
const MAX_WORK: f64 = 1e10;

/// The degrees that a matrix is to have, counted in circulants. Plain matrices have size one.
#[derive(Clone, Debug)]
pub(crate) struct Blueprint {
    size: usize,
    column_degrees: Vec<usize>,
    row_degrees: Vec<usize>,
    /// Blocks that are placed beforehand, and count towards the degrees.
    given: Vec<Circulant>,
}

impl Blueprint {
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
            given: Vec::new(),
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

    /// Makes the last columns the staircase that is encoded a whole circulant at a time.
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
        self.given = staircase_blocks(rows, message.len());
        self.column_degrees = [message, wanted].concat();
        Ok(self)
    }

    /// The columns get exactly their degrees. So do the rows, but for the few that take or lose
    /// an edge where the last free places would close a 4-cycle.
    pub(crate) fn build(&self, seed: u64) -> Result<ParityMatrix> {
        self.check_effort()?;
        let mut attempts = (0..ATTEMPTS).map(|attempt| seed.wrapping_add(attempt << 32));
        let Some(blocks) = attempts.find_map(|seed| Growth::new(self, seed).finish()) else {
            return Err(too_short(self.column_degrees.len() * self.size, self.size));
        };
        if self.size > 1 {
            return ParityMatrix::from_circulants(Circulants {
                size: self.size,
                block_rows: self.row_degrees.len(),
                block_columns: self.column_degrees.len(),
                blocks,
            });
        }
        let mut rows = vec![Vec::new(); self.row_degrees.len()];
        for block in blocks {
            rows[block.row].push(block.column as u32);
        }
        ParityMatrix::from_rows(self.column_degrees.len(), rows)
    }

    fn check_effort(&self) -> Result<()> {
        let (rows, columns) = (&self.row_degrees, &self.column_degrees);
        let edges: usize = columns.iter().sum();
        check_size(
            rows.len() * self.size,
            columns.len() * self.size,
            edges * self.size,
        )?;
        let squares = |degrees: &[usize]| degrees.iter().map(|d| (d * d) as f64).sum::<f64>();
        if squares(rows) * squares(columns) > MAX_WORK * edges as f64 {
            return Err(bad_input!(
                "a matrix this long and dense would take minutes to draw; use larger circulants"
            ));
        }
        Ok(())
    }
}

/// The matrix called `d1:9600`, or `d1`: a built-in profile at that length, drawn with seed 1.
/// `None` if the name is not of this form. Stored results name these, so the drawing never changes.
pub(super) fn drawn_by_name(name: &str) -> Option<Result<ParityMatrix>> {
    let (profile, length) = Profile::with_length(name)?;
    Some(Blueprint::of_profile(&profile, length, 1).and_then(|blueprint| blueprint.build(1)))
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

fn too_short(length: usize, size: usize) -> anyhow::Error {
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
