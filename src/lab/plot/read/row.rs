//! One point of a result.

use super::gains::GainCells;
use super::number::{MAX_MAGNITUDE, parse_goodput, parse_number};
use crate::lab::plot::axis::PACKET_LOSS;
use crate::lab::plot::{Axis, Quantity};

/// In one file.
pub(in crate::lab::plot) const MAX_ROWS: usize = 100_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::lab::plot) enum Node {
    Destination,
    Relay,
}

/// One point. Each array has an entry for each [`Axis`] or [`Quantity`].
#[derive(Debug, Default)]
pub(in crate::lab::plot) struct Row {
    pub(in crate::lab::plot) description: String,
    /// Who decoded, if the point is of the multiple-access relay channel.
    pub(in crate::lab::plot) node: Option<Node>,
    pub(in crate::lab::plot) position: [Option<f64>; 4],
    /// `random` or `dither`, where the phase is not a number.
    pub(in crate::lab::plot) phase_name: String,
    pub(in crate::lab::plot) limit: [Option<f64>; 4],
    /// Its frame error rate is a link's packet loss.
    pub(in crate::lab::plot) is_of_packets: bool,
    /// Goodput is in kbit/s.
    pub(in crate::lab::plot) values: [Option<f64>; Quantity::ALL.len()],
    pub(in crate::lab::plot) intervals: [Option<(f64, f64)>; Quantity::ALL.len()],
    pub(in crate::lab::plot) gains: GainCells,
    /// Which of the curves that stand side by side it belongs to.
    pub(in crate::lab::plot) series: String,
    /// The names and cells of the columns that are not drawn.
    pub(in crate::lab::plot) others: Vec<(String, String)>,
    /// Whether we wrote it, so that its `others` hold all of its settings.
    pub(in crate::lab::plot) is_ours: bool,
    /// Which of its file's tables it is in, and on which line.
    pub(in crate::lab::plot) table: usize,
    pub(in crate::lab::plot) line: Option<usize>,
    /// Whether any row of its table has a number for the axis.
    pub(in crate::lab::plot) has_column: [bool; 4],
}

impl Row {
    /// Whether it has a place on the axis, or should have.
    pub(in crate::lab::plot) fn is_on(&self, axis: Axis) -> bool {
        self.position[axis as usize].is_some() || self.has_column[axis as usize]
    }

    pub(in crate::lab::plot) fn has(&self, quantity: Quantity) -> bool {
        self.values[quantity as usize].is_some()
    }

    /// Whether it holds the FER or BLER of another program.
    pub(in crate::lab::plot) fn has_foreign_block_rate(&self) -> bool {
        !self.is_ours && self.has(Quantity::Bler)
    }

    /// Takes the frame error rate for the block error rate too, since a frame is one codeword.
    pub(in crate::lab::plot) fn count_frames_as_codewords(&mut self) {
        let (fer, bler) = (Quantity::Fer as usize, Quantity::Bler as usize);
        if !self.is_of_packets {
            (self.values[bler], self.intervals[bler]) = (self.values[fer], self.intervals[fer]);
        }
    }

    /// A point gives one row, or a destination's and a relay's. `cell` gives a column's text,
    /// which is empty if it has none.
    pub(in crate::lab::plot) fn of_each_node(
        cell: impl Fn(&str) -> String,
    ) -> Result<Vec<Self>, String> {
        let mut row = Self::parse(&cell)?;
        if cell("relay_ber").is_empty() {
            return Ok(vec![row]);
        }
        let mut relay = Self::parse(|column| {
            if ["ber", "fer", "bler"]
                .iter()
                .any(|rate| column.starts_with(rate))
            {
                cell(&format!("relay_{column}"))
            } else {
                cell(column)
            }
        })?;
        (row.node, relay.node) = (Some(Node::Destination), Some(Node::Relay));
        Ok(vec![row, relay])
    }

    fn parse(cell: impl Fn(&str) -> String) -> Result<Self, String> {
        let number = |column: &str| parse_number(column, &cell(column));
        let rate = |column: &str| match number(column)? {
            Some(rate) if rate != 0.0 && !(MAX_MAGNITUDE.recip()..=1.0).contains(&rate) => {
                Err(format!("{column} is {rate:e}, which is not an error rate"))
            }
            rate => Ok(rate),
        };
        let mut row = Self {
            description: Some(cell("description"))
                .filter(|text| !text.is_empty())
                .unwrap_or_else(|| cell("protocol")),
            is_of_packets: cell("fer").is_empty() && !cell(PACKET_LOSS).is_empty(),
            gains: GainCells::parse(&cell)?,
            ..Self::default()
        };
        for axis in Axis::ALL {
            let text = cell(axis.column());
            if axis == Axis::Phase && matches!(text.as_str(), "random" | "dither") {
                row.phase_name = text;
                continue;
            }
            row.position[axis as usize] = number(axis.column())?;
            row.limit[axis as usize] = number(&format!("limit_{}", axis.column()))?;
        }
        for kind in Quantity::ALL {
            let [value, low, high] = kind.suffixes().map(|end| {
                let column = format!("{}{end}", kind.column());
                match kind {
                    Quantity::Goodput => parse_goodput(&column, &cell(&column)),
                    // It stands on another row.
                    Quantity::Gain => Ok(None),
                    Quantity::Fer if row.is_of_packets => rate(&format!("{PACKET_LOSS}{end}")),
                    _ => rate(&column),
                }
            });
            row.values[kind as usize] = value?;
            row.intervals[kind as usize] = low?.zip(high?);
        }
        // A file of ours may have no `bler`. With these settings a frame is known to be one codeword.
        let is_one_codeword = cell("modulation") == "bpsk"
            || matches!(cell("scheme").as_str(), "modular" | "ring" | "uncoded");
        if is_one_codeword && !row.has(Quantity::Bler) {
            row.count_frames_as_codewords();
        }
        Ok(row)
    }
}
