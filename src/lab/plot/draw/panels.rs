//! Which quantities a plot shows.
//!
//! One of our frames may hold several codewords, whereas the FER or BLER of another program counts
//! single codewords. So where both are plotted, theirs is drawn with our `bler`, never our `fer`.

use anyhow::Result;

use crate::error::bad_input;
use crate::lab::plot::read::row::Row;
use crate::lab::plot::{Quantity, Results};

/// The panels from left to right. `only` is the user's choice of one quantity.
pub(in crate::lab::plot) fn panels(
    files: &[Results],
    only: Option<Quantity>,
) -> Result<Vec<Quantity>> {
    let any = |test: &dyn Fn(&Row) -> bool| files.iter().flat_map(|file| &file.rows).any(test);
    let is_compared = any(&Row::has_foreign_block_rate)
        && any(&|row| row.is_ours && !row.is_of_packets && row.has(Quantity::Fer));
    let lacks_bler = any(&|row| row.has(Quantity::Fer) && !row.has(Quantity::Bler));
    let is_wanted = |quantity| only.is_none_or(|only| only == quantity);
    let is_shown = |&quantity: &Quantity| match quantity {
        Quantity::Bler if is_compared => is_wanted(Quantity::Bler) || is_wanted(Quantity::Fer),
        Quantity::Bler => only == Some(Quantity::Bler),
        Quantity::Fer if is_compared => is_wanted(Quantity::Fer) && lacks_bler,
        // Beside simulated error rates, a fourth panel would leave each too narrow.
        Quantity::Gain if only.is_none() => !any(&|row| row.has(Quantity::Ber)),
        _ => is_wanted(quantity),
    };
    let panels: Vec<_> = (Quantity::ALL.into_iter().filter(is_shown))
        .filter(|&quantity| any(&|row| row.has(quantity)))
        .collect();
    if panels.is_empty() {
        let column = only.map_or("ber, fer or goodput_bps", Quantity::column);
        return Err(bad_input!("no point has a value for {column}"));
    }
    Ok(panels)
}

/// The value that the panel of `quantity` shows for a point, if it shows one.
pub(in crate::lab::plot) fn shown(
    row: &Row,
    quantity: Quantity,
    panels: &[Quantity],
) -> Option<f64> {
    let is_in_bler_panel = quantity == Quantity::Fer
        && row.has_foreign_block_rate()
        && panels.contains(&Quantity::Bler);
    row.values[quantity as usize].filter(|_| !is_in_bler_panel)
}

/// What the user should know about a file's curves in the panel of the block error rate.
pub(in crate::lab::plot) fn note(file: &Results, panels: &[Quantity]) -> Option<&'static str> {
    if !panels.contains(&Quantity::Bler) {
        return None;
    }
    let lacks_bler = |row: &Row| row.has(Quantity::Fer) && !row.has(Quantity::Bler);
    if file.rows.iter().any(Row::has_foreign_block_rate) {
        Some("its error rate is taken to count codewords, and is drawn with bler, not fer")
    } else if file.rows.iter().any(lacks_bler) {
        Some("points that hold no count of codewords are left out of the block error rate")
    } else {
        None
    }
}
