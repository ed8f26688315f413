//! `pnc code info`.

use std::collections::BTreeMap;
use std::fmt;

use anyhow::Result;
use serde::Serialize;

use crate::cli::output;
use crate::code::{Code, Field, RingCode, girth};
use crate::scheme::Rate;

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  pnc code info qc-2304-1152")]
pub(in crate::cli) struct Arguments {
    /// A matrix file of any ending, a built-in code, a standard one (nr:K,N, dvbs2:1/2, ccsds:K,N),
    /// or a ring code as in '(1)(1)(1)/(1,2)'
    #[arg(value_name = "CODE")]
    code: String,

    /// The size of the circulants, if the matrix file is a table of shifts with no header
    #[arg(long, value_name = "Z")]
    lifting: Option<usize>,

    /// The size of a ring code's ring: 3, 5 or 7 (default: 3)
    #[arg(long, value_name = "Q", conflicts_with = "lifting")]
    q: Option<u32>,

    /// Prints one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Info {
    n: usize,
    k: usize,
    rate: Rate,
    columns: usize,
    punctured: usize,
    rows: usize,
    rank: usize,
    edges: usize,
    /// How many columns have each degree.
    column_degrees: BTreeMap<usize, usize>,
    row_degrees: BTreeMap<usize, usize>,
    girth: Option<usize>,
    circulant_size: Option<usize>,
    /// The first and last column of each run that carries the message, counted from one.
    information_columns: Vec<[u32; 2]>,
}

impl Arguments {
    pub(super) fn run(self) -> Result<()> {
        if self.q.is_some() || RingCode::is_notation(&self.code) {
            let code = RingCode::parse(&self.code, Field::chosen(self.q)?)?;
            return super::ring::Info::of(&code).print(self.json);
        }
        let info = Info::of(&*Code::named(&self.code, self.lifting)?);
        if self.json {
            output::print_json(&info)
        } else {
            output::print(info)
        }
    }
}

impl Info {
    fn of(code: &Code) -> Self {
        let matrix = code.matrix();
        let runs = code.information_columns().chunk_by(|a, b| a + 1 == *b);
        Self {
            n: code.sent_bits(),
            k: code.message_bits(),
            rate: Rate::of(code.message_bits(), code.sent_bits()),
            columns: matrix.columns(),
            punctured: matrix.columns() - code.sent_bits(),
            rows: matrix.rows(),
            rank: matrix.columns() - code.message_bits(),
            edges: matrix.edges(),
            column_degrees: histogram(
                (0..matrix.columns()).map(|column| matrix.column(column).len()),
            ),
            row_degrees: histogram((0..matrix.rows()).map(|row| matrix.row(row).len())),
            girth: girth(matrix),
            circulant_size: matrix.circulants().map(|circulants| circulants.size),
            information_columns: runs
                .map(|run| [run[0] + 1, run[0] + run.len() as u32])
                .collect(),
        }
    }

    fn message_place(&self) -> String {
        const MAX_RUNS: usize = 6;
        let run = |&[first, last]: &[u32; 2]| {
            if first == last {
                first.to_string()
            } else {
                format!("{first}-{last}")
            }
        };
        let shown: Vec<_> = self
            .information_columns
            .iter()
            .take(MAX_RUNS)
            .map(run)
            .collect();
        let rest = if self.information_columns.len() > MAX_RUNS {
            ", ... (all with --json)"
        } else {
            ""
        };
        format!("columns {}{rest}", shown.join(", "))
    }
}

fn histogram(degrees: impl Iterator<Item = usize>) -> BTreeMap<usize, usize> {
    let mut counts = BTreeMap::new();
    degrees.for_each(|degree| *counts.entry(degree).or_default() += 1);
    counts
}

fn degrees(counts: &BTreeMap<usize, usize>) -> String {
    let each = counts
        .iter()
        .map(|(degree, count)| format!("{count} of degree {degree}"));
    each.collect::<Vec<_>>().join(", ")
}

impl fmt::Display for Info {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            n,
            k,
            rate,
            columns,
            rows,
            rank,
            edges,
            ..
        } = self;
        match self.punctured {
            0 => writeln!(f, "n        {n}")?,
            punctured => writeln!(
                f,
                "n        {n} sent of {columns}; {punctured} are punctured"
            )?,
        }
        writeln!(f, "k        {k}, in {}", self.message_place())?;
        writeln!(f, "rate     {rate}")?;
        write!(f, "matrix   {rows} rows of rank {rank}, {edges} ones")?;
        if let Some(size) = self.circulant_size {
            write!(f, ", in circulants of size {size}")?;
        }
        writeln!(f, "\ncolumns  {}", degrees(&self.column_degrees))?;
        writeln!(f, "rows     {}", degrees(&self.row_degrees))?;
        match self.girth {
            Some(girth) => write!(f, "girth    {girth}"),
            None => write!(f, "girth    no cycles"),
        }
    }
}
