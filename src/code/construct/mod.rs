//! Draws parity matrices without 4-cycles.
//!
//! `degrees` turns a degree distribution into a degree for each row and column, and `peg` places
//! the edges by progressive edge growth.

mod degrees;
mod peg;
#[cfg(test)]
mod tests;

use anyhow::Result;

pub(crate) use self::degrees::DegreeSequence;
use self::degrees::too_short;
use self::peg::Peg;
use super::matrix::check_size;
use super::{Circulants, ParityMatrix, Profile};
use crate::error::bad_input;

/// Seeds that are tried, since edge growth on a small or dense matrix can reach a dead end by
/// chance.
const ATTEMPTS: u64 = 8;
/// The most steps of the search for 4-cycles, which take about a minute.
const MAX_WORK: f64 = 1e10;

impl DegreeSequence {
    /// Draws a matrix. The columns get exactly their degrees. A few rows may gain or lose an edge,
    /// where the last free sockets would close a 4-cycle.
    pub(crate) fn build(&self, seed: u64) -> Result<ParityMatrix> {
        self.check_effort()?;
        let mut attempts = (0..ATTEMPTS).map(|attempt| seed.wrapping_add(attempt << 32));
        let Some(blocks) = attempts.find_map(|seed| Peg::new(self, seed).finish()) else {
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
    Some(
        DegreeSequence::of_profile(&profile, length, 1)
            .and_then(|degree_sequence| degree_sequence.build(1)),
    )
}
