//! `pnc reproduce`: a paper's claims against measurements.

use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use clap::builder::{PossibleValue, PossibleValuesParser};

use super::threads::start_threads;
use crate::cli::{output, signals};
use crate::error::bad_input;
use crate::files::create_folder;
use crate::lab::reproduce::{Findings, Laboratory, PAPERS, Paper, Setting, Study};

const ALL: &str = "all";
/// How often a running curve is checked for its end, and for Ctrl-C.
const POLL: Duration = Duration::from_millis(10);
const INTERRUPTED: &str = "interrupted; the same command goes on from the curves counted so far";

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  pnc reproduce tanc
  pnc reproduce all --full --out results")]
pub(in crate::cli) struct Arguments {
    /// The paper, by its first author
    #[arg(value_parser = paper_names(), ignore_case = true)]
    paper: String,

    /// Takes a few CPU-minutes at most, with few errors on each point (the default)
    #[arg(long)]
    quick: bool,

    /// Takes up to some CPU-hours, and goes down to the paper's error rates
    #[arg(long, conflicts_with = "quick")]
    full: bool,

    /// Gets a folder for each paper, with its curves, its plots and claims.md
    #[arg(long, value_name = "DIR", default_value = "results")]
    out: PathBuf,

    /// Picks the messages, the noise and any random interleaver
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,

    /// The results do not depend on it (default: one for each core)
    #[arg(long, value_name = "N")]
    threads: Option<usize>,

    /// Prints one JSON object
    #[arg(long)]
    json: bool,
}

fn paper_names() -> PossibleValuesParser {
    let papers = PAPERS
        .iter()
        .map(|paper| PossibleValue::new(paper.name).help(paper.title));
    PossibleValuesParser::new(papers.chain([PossibleValue::new(ALL)]))
}

impl Arguments {
    pub(super) fn run(self) -> Result<()> {
        start_threads(self.threads)?;
        let mut program = Program {
            threads: self.threads,
            interrupt: signals::interrupt_flag()?,
        };
        let is_named = |name: &str| self.paper.eq_ignore_ascii_case(name);
        let papers = PAPERS
            .iter()
            .filter(|paper| is_named(ALL) || is_named(paper.name));
        let all = papers
            .map(|paper| self.study(paper, &mut program))
            .collect::<Result<Vec<_>>>()?;
        match (self.json, &all[..]) {
            (false, _) => Ok(()),
            (true, [one]) => output::print_json(one),
            (true, _) => output::print_json(&serde_json::json!({ "papers": all })),
        }
    }

    fn study(&self, paper: &Paper, program: &mut Program) -> Result<Findings> {
        let setting = if self.full {
            Setting::Full
        } else {
            Setting::Quick
        };
        let folder = self.out.join(paper.name);
        create_folder(&folder)?;
        let findings = Study::run(paper, setting, self.seed, &folder, program)?;
        if !self.json {
            output::print(format_args!(
                "{findings}\n\nplots and curves are in {}\n",
                folder.display()
            ))?;
        }
        Ok(findings)
    }
}

/// Each curve is a run of this very program, so the command recorded with it is the one that ran.
struct Program {
    threads: Option<usize>,
    interrupt: Arc<AtomicBool>,
}

impl Laboratory for Program {
    fn simulate(&mut self, flags: &str, checkpoint: &Path) -> Result<()> {
        let mut child = crate::cli::own_command()?
            .args(["ber", "--json", "--checkpoint"])
            .arg(std::path::absolute(checkpoint)?)
            .args(self.threads.map(|threads| format!("--threads={threads}")))
            .args(flags.split_whitespace())
            .stdout(Stdio::null())
            .spawn()
            .context("cannot start `pnc ber`")?;
        while !self.interrupt.load(Ordering::Relaxed) {
            match child.try_wait()?.map(|status| status.code()) {
                None => std::thread::sleep(POLL),
                Some(Some(0)) => return Ok(()),
                Some(Some(2)) => return Err(bad_input!("`pnc ber {flags}` was refused")),
                Some(_) => bail!("`pnc ber {flags}` did not finish"),
            }
        }
        child.kill()?;
        child.wait()?;
        bail!(INTERRUPTED)
    }

    fn note(&mut self, line: &str) -> Result<()> {
        output::note(line);
        ensure!(!self.interrupt.load(Ordering::Relaxed), INTERRUPTED);
        Ok(())
    }
}
