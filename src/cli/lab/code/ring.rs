//! `pnc code search`, and `pnc code info` of a ring code.

use std::fmt;

use anyhow::Result;
use serde::Serialize;

use crate::cli::output;
use crate::code::{Distances, Field, RingCode, Trellis};
use crate::error::bad_input;

/// Equally good codes that the text shows; the JSON has all.
const MAX_SHOWN: usize = 8;

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  pnc code search --q 5 --states 25")]
pub(in crate::cli) struct Search {
    /// The size of the ring: 3, 5 or 7 (default: 3)
    #[arg(long, value_name = "Q")]
    q: Option<u32>,

    /// States of one user's trellis: a power of Q, up to 81 (default: Q squared)
    #[arg(long, value_name = "N")]
    states: Option<usize>,

    /// Prints one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
pub(super) struct Info {
    code: String,
    q: usize,
    /// Digits sent, and message digits, on each step.
    n: usize,
    k: usize,
    rate: f64,
    states: usize,
    joint_states: usize,
    #[serde(flatten)]
    distances: Distances,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    equally_good: Vec<String>,
}

impl Search {
    pub(super) fn run(self) -> Result<()> {
        let field = Field::chosen(self.q)?;
        let q = field.size();
        let sizes: Vec<_> = (1..=RingCode::most_registers(field) as u32)
            .map(|power| q.pow(power))
            .collect();
        let states = self.states.unwrap_or(q * q);
        if !sizes.contains(&states) {
            let sizes: Vec<_> = sizes.iter().map(usize::to_string).collect();
            return Err(bad_input!(
                "--states is {states}, but with --q {q} choose from {}",
                sizes.join(", ")
            ));
        }
        let best = RingCode::best(field, states.ilog(q) as usize);
        let info = Info {
            equally_good: best[1..].iter().map(RingCode::to_string).collect(),
            ..Info::of(&best[0])
        };
        info.print(self.json)
    }
}

impl Info {
    pub(super) fn of(code: &RingCode) -> Self {
        let trellis = Trellis::new(code);
        Self {
            code: code.to_string(),
            q: trellis.field().size(),
            n: 2,
            k: 1,
            rate: 0.5,
            states: trellis.states(),
            joint_states: trellis.states().pow(2),
            distances: trellis.distances(),
            equally_good: Vec::new(),
        }
    }

    pub(super) fn print(self, json: bool) -> Result<()> {
        if json {
            output::print_json(&self)
        } else {
            output::print(self)
        }
    }
}

impl fmt::Display for Info {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { code, q, .. } = self;
        let (states, joint, distances) = (self.states, self.joint_states, self.distances);
        writeln!(
            f,
            "code                {code} over Z{q}, rate 1/2, on {}-QAM",
            q * q
        )?;
        writeln!(
            f,
            "states              {states}; {joint} on the joint trellis"
        )?;
        writeln!(f, "free symbol weight  {}", distances.free_symbol_weight)?;
        writeln!(f, "diversity           {}", distances.diversity)?;
        write!(
            f,
            "squared distance    {} or more",
            distances.squared_distance
        )?;
        let count = self.equally_good.len();
        if count > 0 {
            let shown = self.equally_good[..count.min(MAX_SHOWN)].join("  ");
            write!(f, "\nequally good        {shown}")?;
        }
        if count > MAX_SHOWN {
            write!(f, "  ... (all {count} with --json)")?;
        }
        Ok(())
    }
}
