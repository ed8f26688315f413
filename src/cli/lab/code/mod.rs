//! `pnc code`: tools for one code.

mod build;
mod convert;
mod flags;
mod info;
mod optimize;
mod ring;
mod threshold;

#[derive(Debug, clap::Subcommand)]
pub(in crate::cli) enum Command {
    /// Shows a code's length, rate, degrees and girth, or a ring code's free symbol weight
    Info(info::Arguments),
    /// Writes a code as a plain alist file, or as a .qc file
    Convert(convert::Arguments),
    /// Draws a matrix without 4-cycles from a degree profile
    Build(build::Arguments),
    /// Finds the best ring-TCM code of a size
    Search(ring::Search),
    /// Finds the least Eb/N0 at which a degree profile decodes
    Threshold(threshold::Arguments),
    /// Searches for the degree profile with the lowest threshold
    Optimize(optimize::Arguments),
    /// Finds the thresholds of a MARC design by multi-edge EXIT analysis, and draws its chart
    Exit(super::marc::exit::Arguments),
    /// Searches for the MARC design with the lowest EXIT threshold, at the rates of another
    OptimizeMarc(super::marc::optimize::Arguments),
}

impl Command {
    pub(super) fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Info(arguments) => arguments.run(),
            Self::Convert(arguments) => arguments.run(),
            Self::Build(arguments) => arguments.run(),
            Self::Search(arguments) => arguments.run(),
            Self::Threshold(arguments) => arguments.run(),
            Self::Optimize(arguments) => arguments.run(),
            Self::Exit(arguments) => arguments.run(),
            Self::OptimizeMarc(arguments) => arguments.run(),
        }
    }
}
