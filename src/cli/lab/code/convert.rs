//! `pnc code convert`.

use std::path::PathBuf;

use anyhow::Result;

use crate::cli::output;
use crate::cli::output::announce;
use crate::code::{Code, Format};
use crate::files::check_outputs;

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  pnc code convert qc-2304-1152 half.alist")]
pub(in crate::cli) struct Arguments {
    /// A matrix file, or the name of a built-in or standard code
    #[arg(value_name = "CODE")]
    code: String,

    /// The file to write: quasi-cyclic if it ends in .qc, and alist otherwise
    #[arg(value_name = "FILE")]
    out: PathBuf,

    /// The size of the circulants, if the matrix file is a table of shifts with no header
    #[arg(long, value_name = "Z")]
    lifting: Option<usize>,

    /// Prints the file's path as a JSON object
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub(super) fn run(self) -> Result<()> {
        check_outputs([&self.out], [&self.code])?;
        let code = Code::named(&self.code, self.lifting)?;
        code.write(&self.out)?;
        let punctured = code.matrix().columns() - code.sent_bits();
        if punctured > 0 && Format::to_write(&self.out) == Format::Alist {
            output::note(format_args!(
                "warning: alist cannot mark the {punctured} punctured columns, so this file describes a code that sends them"
            ));
        }
        announce(&self.out, self.json)
    }
}
