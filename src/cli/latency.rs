//! `--latency`: the hosts' processing time, which a loopback run takes into account too.

use std::time::Duration;

use crate::link::Timing;

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None, next_help_heading = "Radio")]
pub(super) struct LatencyFlag {
    /// The time that a node gets to answer a burst, as in 5ms; on radios, `[timing] latency`
    #[arg(long, value_name = "TIME", default_value = "10ms", value_parser = parse, allow_hyphen_values = true)]
    latency: Duration,
}

impl LatencyFlag {
    pub(super) fn timing(&self) -> Timing {
        Timing {
            latency: self.latency,
            ..Timing::default()
        }
    }
}

fn parse(text: &str) -> Result<Duration, &'static str> {
    humantime::parse_duration(text.trim())
        .or(Err("give a time with its unit, such as 5ms or \"0.2 s\""))
}
