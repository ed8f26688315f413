//! `pnc code optimize-marc`.

use std::path::PathBuf;
use std::sync::atomic::Ordering;

use anyhow::{Result, ensure};
use indicatif::ProgressBar;

use super::{Subject, level};
use crate::cli::{output, signals};
use crate::code::marc::{MAX_DEGREE, MarcCode};
use crate::error::within;
use crate::files::check_outputs;
use crate::lab::marc::{Analysis, Search};

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:
  pnc code optimize-marc --geometry 0.5,0.5,0.6,0.9,0.5 --steps 10000 --out mine.toml
  pnc ber --scheme marc --geometry 0.5,0.5,0.6,0.9,0.5 --code mine.toml --max-frames 100")]
pub(in crate::cli) struct Arguments {
    #[command(flatten)]
    subject: Subject,

    /// Writes the best design, also when interrupted; give it as --code to go on
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,

    /// Candidates to try
    #[arg(long, value_name = "N", default_value_t = 100_000)]
    steps: u64,

    /// The highest degree of a column
    #[arg(long, value_name = "N", default_value_t = 12)]
    max_degree: usize,

    /// Changes only the degrees, and not which checks are shared or forwarded
    #[arg(long)]
    degrees_only: bool,

    /// Picks the candidates
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,

    /// Prints the result as one JSON object
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub(in crate::cli::lab) fn run(self) -> Result<()> {
        within(
            "--max-degree",
            self.max_degree as f64,
            3.0..=MAX_DEGREE as f64,
        )?;
        check_outputs(&self.out, [&self.subject.code])?;
        let (start, conditions) = self.subject.open()?;
        let interrupt = signals::interrupt_flag()?;
        let moves_checks = !self.degrees_only;
        let mut search = Search::new(start, conditions, self.max_degree, moves_checks, self.seed)?;
        let bar = ProgressBar::new(self.steps);
        let mut shown = None;
        while bar.position() < self.steps && !interrupt.load(Ordering::Relaxed) {
            let (step, reached) = (bar.position(), search.best().1);
            if shown.replace(reached) != Some(reached) {
                bar.suspend(|| output::note(format_args!("step {step}: {reached:.2} dB")));
            }
            search.step();
            bar.inc(1);
        }
        let is_complete = bar.position() == self.steps;
        bar.finish_and_clear();

        let design = search.best().0;
        self.out.iter().try_for_each(|path| design.write(path))?;
        if let Err(cause) = MarcCode::new(design.clone()) {
            output::note(format_args!("warning: {cause}; --max-degree limits them"));
        }
        let threshold = Analysis::new(conditions).joint_threshold(design);
        if self.json {
            output::print_json(&serde_json::json!({
                "complete": is_complete,
                "description": design.description(),
                "threshold_snr_db": threshold,
                "design": design,
            }))?;
        } else {
            let (about, threshold) = (design.description(), level(threshold));
            let design = design.to_toml();
            output::print(format_args!(
                "# {about}\n# threshold {threshold}\n{}",
                design.trim_end()
            ))?;
        }
        ensure!(is_complete, "interrupted");
        Ok(())
    }
}
