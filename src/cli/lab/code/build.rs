//! `pnc code build`.

use std::path::PathBuf;

use anyhow::Result;
use serde::Serialize;

use super::flags::ProfileFlags;
use crate::cli::output;
use crate::code::{Code, DegreeSequence, Format, girth};
use crate::error::bad_input;
use crate::files::check_outputs;
use crate::scheme::Rate;

/// The sizes tried for a .qc file. Multiples of 16 fill the decoder's vectors.
const CIRCULANT_SIZES: [usize; 12] = [128, 96, 80, 64, 48, 32, 16, 10, 8, 5, 4, 2];
/// So many block columns meet a profile's shares to about a hundredth.
const MIN_BLOCK_COLUMNS: usize = 100;

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  pnc code build --profile d3 --length 48000 --out d3.alist
  pnc code build --lambda 3:1 --rho 6:1 --length 2304 --circulant 96 --out regular.qc")]
pub(in crate::cli) struct Arguments {
    /// Bits in a codeword
    #[arg(
        long,
        short = 'n',
        visible_alias = "n",
        value_name = "N",
        default_value_t = 9600
    )]
    length: usize,

    /// Makes the matrix of circulants of this size (default: plain, unless the file is a .qc)
    #[arg(long, value_name = "Z")]
    circulant: Option<usize>,

    /// Arranges the columns of degree 2 as a staircase, for the fastest encoder
    #[arg(long)]
    staircase: bool,

    /// The file to write: quasi-cyclic if it ends in .qc, and alist otherwise
    #[arg(long, value_name = "FILE", default_value = "code.alist")]
    out: PathBuf,

    /// Picks one matrix of the ensemble
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,

    /// Prints one JSON object
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    profile: ProfileFlags,
}

#[derive(Serialize)]
struct Built {
    file: String,
    n: usize,
    k: usize,
    rate: Rate,
    girth: Option<usize>,
    circulant_size: Option<usize>,
}

impl Arguments {
    pub(super) fn run(self) -> Result<()> {
        check_outputs([&self.out], self.profile.file())?;
        let mut blueprint =
            DegreeSequence::of_profile(&self.profile.read()?, self.length, self.size()?)?;
        if self.staircase {
            blueprint = blueprint.with_staircase()?;
        }
        let code = Code::new(blueprint.build(self.seed)?)?;
        code.write(&self.out)?;
        let (n, k) = (code.sent_bits(), code.message_bits());
        let built = Built {
            file: self.out.to_string_lossy().into_owned(),
            n,
            k,
            rate: Rate::of(k, n),
            girth: girth(code.matrix()),
            circulant_size: code.matrix().circulants().map(|blocks| blocks.size),
        };
        if self.json {
            return output::print_json(&built);
        }
        let cycles = built
            .girth
            .map_or("no cycles".to_owned(), |girth| format!("girth {girth}"));
        output::print(format_args!(
            "wrote {}: n {n}, k {k}, rate {}, {cycles}",
            built.file, built.rate
        ))
    }

    fn size(&self) -> Result<usize> {
        if Format::to_write(&self.out) == Format::Alist {
            return Ok(self.circulant.unwrap_or(1));
        }
        let fits = |&size: &usize| {
            self.length.is_multiple_of(size) && self.length / size >= MIN_BLOCK_COLUMNS
        };
        let size = self.circulant.or(CIRCULANT_SIZES.into_iter().find(fits));
        size.filter(|&size| size > 1).ok_or_else(|| {
            bad_input!("a .qc file needs a --circulant of 2 or more that divides the length")
        })
    }
}
