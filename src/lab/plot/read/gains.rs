//! PNC's gains in the results of `pnc sweep`.
//!
//! A file has both gains on PNC's row. A plot draws each on the curve of the baseline that it is
//! measured against, so that the legend tells them apart.

use std::collections::HashMap;

use super::number::parse_number;
use crate::lab::plot::axis::Quantity;

/// A baseline's `protocol`, and the column of PNC's gain over it.
const BASELINES: [(&str, &str); 4] = [
    ("xor-relay", "gain_over_xor_relay"),
    ("routing", "gain_over_routing"),
    ("direct", "gain_over_direct"),
    ("two-hop", "gain_over_two_hop"),
];

#[derive(Clone, Copy, Debug)]
pub(in crate::lab::plot) struct Gain {
    pub(in crate::lab::plot) value: f64,
    pub(in crate::lab::plot) interval: Option<(f64, f64)>,
}

/// What a row of a sweep says about the gains.
#[derive(Debug, Default)]
pub(in crate::lab::plot) struct GainCells {
    /// The target SNR, and a checksum of the settings. Files of several sweeps may have been joined.
    point: (String, u32),
    /// Which of the [`BASELINES`] the row is of.
    baseline: Option<usize>,
    /// On PNC's row: its gain over each of them.
    gains: [Option<Gain>; 4],
}

impl GainCells {
    /// `cell` gives a column's text, which is empty if it has none.
    pub(in crate::lab::plot) fn parse(cell: impl Fn(&str) -> String) -> Result<Self, String> {
        let protocol = cell("protocol");
        if protocol.is_empty() {
            return Ok(Self::default());
        }
        let number = |column: String| parse_number(&column, &cell(&column));
        let mut gains = [None; 4];
        for (gain, (_, column)) in gains.iter_mut().zip(BASELINES) {
            let [value, low, high] = Quantity::Gain
                .suffixes()
                .map(|end| number(format!("{column}{end}")));
            let interval = low?.zip(high?);
            *gain = value?.map(|value| Gain { value, interval });
        }
        Ok(Self {
            point: (
                cell("target_snr_db"),
                crc32fast::hash(cell("settings").as_bytes()),
            ),
            baseline: BASELINES.iter().position(|(name, _)| *name == protocol),
            gains,
        })
    }
}

/// For each row of a file: PNC's gain over it, if it is a baseline's.
pub(in crate::lab::plot) fn over_each<'a>(
    rows: impl Iterator<Item = &'a GainCells> + Clone,
) -> Vec<Option<Gain>> {
    let of_pnc = rows
        .clone()
        .filter(|row| row.gains.iter().any(Option::is_some));
    let gains: HashMap<_, _> = of_pnc.map(|row| (&row.point, row.gains)).collect();
    rows.map(|row| gains.get(&row.point)?[row.baseline?])
        .collect()
}
