//! `pnc doctor`

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, bail};
use serde::Serialize;

use crate::cli::output::{note, print, print_report};
use crate::error::bad_input;
use crate::experiments::bench::SustainedRates;
use crate::testbed::{BusCheck, NodeCheck, NodeName, PrivateAir, Testbed};
use crate::wording;

/// Ten times what the simulation that times the nodes takes on a two-core host.
const TIMING_LIMIT: Duration = Duration::from_secs(4);

#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Arguments {
    /// The testbed's config file
    #[arg(long, value_name = "FILE", default_value = "lab.toml")]
    config: PathBuf,
    /// Check only these nodes, as on a host that has only their radios [default: all]
    #[arg(long, value_enum, value_delimiter = ',')]
    node: Vec<NodeName>,
    /// With two antennas: have the relay transmit for a second, to measure how well they separate
    /// the users. Both users must be running
    #[arg(long)]
    call_users: bool,
    #[command(flatten)]
    common: super::Common,
}

#[derive(Serialize)]
struct Report {
    ready: bool,
    nodes: Vec<NodeCheck>,
    together: Option<BusCheck>,
}

impl Arguments {
    pub(super) fn run(self) -> Result<()> {
        let mut testbed = Testbed::read(&self.config)?;
        let chosen = match self.call_users {
            true => only_the_relay(&self.node, &testbed)?,
            false => super::chosen(&self.node, &testbed),
        };
        // Users that are to be called must be on an air that is running.
        let _air = match self.call_users {
            true => None,
            false => PrivateAir::start(&mut testbed, self.common.seed, note)?,
        };
        // This comes before any radio streams. A link that cannot run in loopback is not timed.
        let sustained = SustainedRates::estimate(testbed.link.settings(), TIMING_LIMIT).ok();
        let mut nodes = Vec::new();
        for &node in &chosen {
            let mut check = NodeCheck::of(&testbed, node);
            let asked = testbed.link.tuning().sample_rate;
            (check.warnings).extend(sustained.and_then(|it| it.warning(node.station(), asked)));
            if self.call_users && check.problems.is_empty() {
                check.call_users(&testbed, &crate::cli::signals::interrupt_flag()?);
            }
            if !self.common.json {
                print(describe(&check))?;
            }
            nodes.push(check);
        }
        let unfit = nodes.iter().filter(|check| !check.problems.is_empty());
        let mut unfit: Vec<_> = unfit.map(|check| check.node.to_string()).collect();
        let mut is_bad_input = nodes.iter().any(|check| check.is_bad_input);
        let together = unfit
            .is_empty()
            .then(|| BusCheck::of(&testbed, &chosen))
            .flatten();
        if let Some(bus) = &together {
            is_bad_input |= bus.is_bad_input;
            unfit.extend(bus.problems.first().map(|_| "the radios together".into()));
            if !self.common.json {
                let lines = vec![format!("{} radios on this host", bus.radios)];
                print(section("together", lines, &bus.warnings, &bus.problems))?;
            }
        }
        let ready = unfit.is_empty();
        if self.common.json {
            print_report(&Report {
                ready,
                nodes,
                together,
            })?;
        } else if ready {
            print(if self.call_users {
                "Ready."
            } else {
                "Ready. Nothing was transmitted."
            })?;
        }
        let verdict = format!("not ready: {}", unfit.join(", "));
        match (ready, is_bad_input) {
            (true, _) => Ok(()),
            (false, true) => Err(bad_input!("{verdict}")),
            (false, false) => bail!(verdict),
        }
    }
}

/// The nodes that `--call-users` checks. The users' own radios are in use.
fn only_the_relay(asked: &[NodeName], testbed: &Testbed) -> Result<Vec<NodeName>> {
    if testbed.link.antennas().is_one() {
        return Err(bad_input!(
            "--call-users measures two antennas, but the relay has one; set link.antennas to 2"
        ));
    }
    match asked {
        [] | [NodeName::Relay] => Ok(vec![NodeName::Relay]),
        _ => Err(bad_input!(
            "--call-users checks only the relay; leave --node out"
        )),
    }
}

fn describe(check: &NodeCheck) -> String {
    let mut lines = check.settings.clone();
    if let (Some(floor), Some(clipping)) = (check.noise_floor_dbfs, check.clipping) {
        let percent = 100.0 * clipping;
        lines.push(format!(
            "noise floor {floor:.1} dBFS, {percent:.2}% of samples clipped"
        ));
    }
    if let Some(floor) = check.second_noise_floor_dbfs {
        lines.push(format!("noise floor {floor:.1} dBFS on the second antenna"));
        lines.push(match &check.antennas {
            Some(status) => format!("antennas {}", wording::antennas(status)),
            None => {
                "to see how well the antennas separate the users, start both and add --call-users"
                    .into()
            }
        });
    }
    if check.link_heard {
        let signal = check.reception.as_ref().and_then(wording::signal);
        let signal = signal.as_deref().unwrap_or("no payload to measure");
        lines.push(format!("hears a running link: {signal}"));
    }
    let latency = check.host_latency_ms;
    lines.extend(latency.map(|latency| format!("host latency {latency:.1} ms")));
    let switching = check.switching_ms;
    lines.extend(switching.map(|time| format!("changes direction in {time:.1} ms")));
    let name = check.node.to_string();
    section(&name, lines, &check.warnings, &check.problems)
}

fn section(name: &str, mut lines: Vec<String>, warnings: &[String], problems: &[String]) -> String {
    lines.extend(warnings.iter().map(|text| format!("warning: {text}")));
    lines.extend(problems.iter().map(|text| format!("problem: {text}")));
    format!("{name}\n  {}\n", lines.join("\n  "))
}
