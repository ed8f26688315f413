//! `pnc code threshold`.

use anyhow::Result;

use super::flags::{EvolutionFlags, ProfileFlags};
use crate::cli::output;
use crate::lab::design::{Analysis, Evolution};
use crate::scheme::name_of;

#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  pnc code threshold --lambda 2:0.38,3:0.2,10:0.42 --rho 5:1
  pnc code threshold --profile d1 --power-ratio 0.75 --phase 30 --decoder xor")]
pub(in crate::cli) struct Arguments {
    /// Prints one JSON object
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    profile: ProfileFlags,

    #[command(flatten)]
    evolution: EvolutionFlags,
}

impl Arguments {
    pub(super) fn run(self) -> Result<()> {
        let evolution = self.evolution.prepare(Evolution::default().samples)?;
        let analysis = evolution.analyse(&self.profile.read()?);
        if self.json {
            output::print_json(&analysis)
        } else {
            output::print(describe(&analysis))
        }
    }
}

pub(super) fn describe(analysis: &Analysis) -> String {
    let Analysis {
        rate,
        profile,
        evolution,
        ..
    } = analysis;
    let mut lines = vec![
        format!("lambda     {}", profile.lambda),
        format!("rho        {}", profile.rho),
        format!("rate       {rate:.4}"),
    ];
    let decoder = name_of(&evolution.channel.decoder);
    lines.push(match analysis.threshold_ebn0_db {
        Some(level) => format!("threshold  {:.2} dB Eb/N0, {decoder} decoder", level.0),
        None => format!("threshold  none: the {decoder} decoder fails at every Eb/N0"),
    });
    lines.push(match analysis.limit_ebn0_db {
        Some(level) => format!("limit      {:.2} dB, for any code of this rate", level.0),
        None => "limit      none: no code of this rate works here".to_owned(),
    });
    if let Some(level) = analysis
        .stability_ebn0_db
        .filter(|&level| Some(level) > analysis.threshold_ebn0_db)
    {
        lines.push(format!(
            "floor      bits of degree 2 leave a few errors up to {:.2} dB",
            level.0
        ));
    }
    lines.join("\n")
}
