//! The flags that the design tools share.

use std::path::Path;

use anyhow::Result;

use crate::code::{EdgeShares, Profile};
use crate::error::bad_input;
use crate::lab::design::read_profile;

const DEFAULT_PROFILE: &str = "d1";

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Degree profile")]
pub(super) struct ProfileFlags {
    /// d1, d2, d3, d4, unequal, joint-third, or the JSON of `pnc code optimize` (default: d1)
    #[arg(long, visible_alias = "from", value_name = "NAME|FILE", conflicts_with_all = ["lambda", "rho"])]
    profile: Option<String>,

    /// The share of the edges at bits of each degree, as in 2:0.38,3:0.2,10:0.42
    #[arg(long, value_name = "DEGREE:SHARE,..", requires = "rho")]
    lambda: Option<EdgeShares>,

    /// The share of the edges at checks of each degree, as in 5:1
    #[arg(long, value_name = "DEGREE:SHARE,..", requires = "lambda")]
    rho: Option<EdgeShares>,
}

impl ProfileFlags {
    pub(super) fn file(&self) -> Option<&Path> {
        let name = self.profile.as_deref()?;
        Profile::built_in(name).is_none().then(|| Path::new(name))
    }

    pub(super) fn read(&self) -> Result<Profile> {
        if let (Some(lambda), Some(rho)) = (&self.lambda, &self.rho) {
            return Profile::new(lambda.clone(), rho.clone());
        }
        let name = self.profile.as_deref().unwrap_or(DEFAULT_PROFILE);
        match Profile::built_in(name) {
            Some(profile) => Ok(profile),
            None if Path::new(name).exists() => read_profile(Path::new(name)),
            None => Err(bad_input!(
                "{name}: no such file, and no built-in profile of that name (there are {})",
                Profile::names().collect::<Vec<_>>().join(", ")
            )),
        }
    }
}
