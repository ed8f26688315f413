//! `pnc code optimize`.

use std::path::PathBuf;
use std::sync::atomic::Ordering;

use anyhow::{Result, bail};
use serde::Serialize;

use super::flags::{EvolutionFlags, ProfileFlags};
use super::threshold::describe;
use crate::cli::{output, signals};
use crate::code::DegreeDistribution;
use crate::error::{bad_input, within};
use crate::files::check_outputs;
use crate::lab::design::{Analysis, Method, Search, Task};
use crate::lab::write_json;
use crate::scheme::Rate;

/// A search that finds nothing reports this many times, spread over its steps.
const IDLE_REPORTS: u32 = 20;

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  pnc code optimize --profile d1 --method walk
  pnc code optimize --rate 1/4 --max-degree 30 --phase dither --checkpoint search.json --out mine.json
  pnc code build --profile mine.json --length 48000 --out mine.alist")]
pub(in crate::cli) struct Arguments {
    /// The rate to keep, as in 1/3 (default: that of the first profile)
    #[arg(long, allow_negative_numbers = true)]
    rate: Option<Rate>,

    /// The greatest degree of a bit
    #[arg(long, value_name = "N", default_value_t = 10)]
    max_degree: usize,

    /// How the next profile to try is chosen
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    method: Method,

    /// Profiles to try, those in the checkpoint included (default: 12; 300 for walk)
    #[arg(long, value_name = "N")]
    steps: Option<u32>,

    /// Keeps the search in this file after each step, and goes on from what it holds
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,

    /// Writes the result as JSON, which --profile reads
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,

    /// Prints one JSON object
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    profile: ProfileFlags,

    #[command(flatten)]
    evolution: EvolutionFlags,
}

#[derive(Serialize)]
struct Found {
    #[serde(flatten)]
    analysis: Analysis,
    method: Method,
    steps: u32,
}

impl Arguments {
    pub(super) fn run(self) -> Result<()> {
        check_outputs(self.checkpoint.iter().chain(&self.out), self.profile.file())?;
        let mut search = self.begin()?;
        self.advance(&mut search)?;
        let found = Found {
            analysis: search.verdict(),
            method: self.method,
            steps: search.steps(),
        };
        if let Some(path) = &self.out {
            write_json(path, &found)?;
        }
        if self.json {
            output::print_json(&found)
        } else {
            output::print(describe(&found.analysis))
        }
    }

    fn begin(&self) -> Result<Search> {
        within(
            "--max-degree",
            self.max_degree as f64,
            3.0..=DegreeDistribution::MAX_DEGREE as f64,
        )?;
        let start = self.profile.read()?;
        let rate = (self.rate.map_or(Some(start.rate()), Rate::value))
            .ok_or_else(|| bad_input!("--rate is auto, but a search keeps one rate"))?;
        within("--rate", rate, 0.02..=0.95)?;
        let task = Task {
            start,
            rate,
            max_degree: self.max_degree,
            method: self.method,
            evolution: self.evolution.prepare(Search::SAMPLES)?,
        };
        let has_content = |path: &&PathBuf| path.metadata().is_ok_and(|file| file.len() > 0);
        match self.checkpoint.as_ref().filter(has_content) {
            Some(path) => Search::resume(task, path),
            None => Search::start(task),
        }
    }

    fn advance(&self, search: &mut Search) -> Result<()> {
        let steps = self.steps.unwrap_or(self.method.usual_steps());
        let interrupt = signals::interrupt_flag()?;
        let mut is_news = true;
        loop {
            let done = search.steps();
            if is_news || done.is_multiple_of(steps.div_ceil(IDLE_REPORTS)) {
                output::note(format_args!(
                    "step {done} of {steps}: {:.3} dB",
                    search.level().0
                ));
            }
            if let Some(path) = &self.checkpoint {
                search.save(path)?;
            }
            if done >= steps {
                return Ok(());
            }
            match (interrupt.load(Ordering::Relaxed), &self.checkpoint) {
                (false, _) => is_news = search.step(),
                (true, Some(path)) => bail!(
                    "interrupted; the same command goes on from {}",
                    path.display()
                ),
                (true, None) => {
                    bail!("interrupted; with --checkpoint FILE a search can be resumed")
                }
            }
        }
    }
}
