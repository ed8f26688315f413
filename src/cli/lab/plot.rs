//! `pnc plot`: several results in one picture.

use std::path::PathBuf;

use anyhow::Result;

use crate::cli::output::{announce, note, print_json};
use crate::error::bad_input;
use crate::files::check_outputs;
use crate::lab::plot::{Axis, Plot, Quantity, Results, check_ending};

const MAX_NOTES: usize = 100;

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:
  pnc ber --phase 45 --max-frames 2000 --csv joint.csv
  pnc ber --phase 45 --max-frames 2000 --csv xor.csv --decoder xor
  pnc plot joint.csv xor.csv --out both.svg")]
pub(in crate::cli) struct Arguments {
    /// The JSON, CSV or checkpoint of `pnc ber` or `pnc sweep`, or any table with columns such as Eb/N0 and BER
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// The picture to write, as .svg or .png
    #[arg(long, value_name = "FILE", default_value = "ber.svg")]
    out: PathBuf,

    /// What runs from left to right (default: whatever was swept)
    #[arg(long, ignore_case = true)]
    x: Option<Axis>,

    /// Shows only this (default: all, side by side; bler replaces fer beside another program's curve)
    #[arg(long, ignore_case = true)]
    y: Option<Quantity>,

    /// A file's name in the legend; repeat it for each file, in order
    #[arg(long, value_name = "TEXT")]
    label: Vec<String>,

    /// A heading
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,

    /// Leaves out the information-theoretic limits
    #[arg(long)]
    no_limit: bool,

    /// Prints the picture's path and its curves as a JSON object
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub(super) fn run(self) -> Result<()> {
        if self.label.len() > self.files.len() {
            return Err(bad_input!(
                "there are {} labels for {} files",
                self.label.len(),
                self.files.len()
            ));
        }
        check_ending(&self.out)?;
        check_outputs([&self.out], &self.files)?;
        let mut files = self
            .files
            .iter()
            .map(|path| Results::read(path))
            .collect::<Result<Vec<_>>>()?;
        for (file, label) in files.iter_mut().zip(&self.label) {
            file.label(label);
        }
        let plot = Plot {
            files,
            axis: self.x,
            level: Axis::Ebn0,
            quantity: self.y,
            title: self.title,
            show_limits: !self.no_limit,
        };
        let contents = plot.contents()?;
        for text in contents.notes.iter().take(MAX_NOTES) {
            note(format_args!("note: {text}"));
        }
        if let Some(more @ 1..) = contents.notes.len().checked_sub(MAX_NOTES) {
            note(format_args!("note: and {more} more such notes"));
        }
        plot.write(&self.out)?;
        if !self.json {
            return announce(&self.out, false);
        }
        let mut report = serde_json::to_value(contents)?;
        report["file"] = self.out.to_string_lossy().into();
        print_json(&report)
    }
}
