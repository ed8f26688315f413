//! `pnc setup`

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow};
use serde::Serialize;

use crate::cli::output::{print, print_report};
use crate::error::bad_input;
use crate::files::OutputFile;
use crate::link::Protocol;
use crate::radio::device::{FoundDevice, check_arguments};
use crate::testbed::{Proposal, install_hints, search};
use crate::units::{Antennas, Tuning};

#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Arguments {
    /// The config file to write
    #[arg(
        long,
        visible_alias = "out",
        value_name = "FILE",
        default_value = "lab.toml"
    )]
    config: PathBuf,
    /// Replace that file if it exists
    #[arg(long)]
    force: bool,
    /// Look for no radio, and write a config for a rehearsal on the software air
    #[arg(long, conflicts_with_all = ["network", "search", "also"])]
    air: bool,
    /// Search the network too, by broadcast. This finds USRPs on Ethernet, and Plutos
    #[arg(long)]
    network: bool,
    /// Search with these SoapySDR arguments, in place of those for the known USB radios
    #[arg(long, value_name = "ARGUMENTS", conflicts_with = "network")]
    search: Vec<String>,
    /// Count a radio on another host in, as in driver=uhd,type=b200,serial=31A2B3C
    #[arg(long, value_name = "ARGUMENTS")]
    also: Vec<String>,
    /// The antennas on which the relay is to receive; two need a B210 or a LimeSDR-USB
    #[arg(long, value_name = "N", default_value_t, allow_hyphen_values = true)]
    antennas: Antennas,
    #[command(flatten)]
    common: super::Common,
    #[command(flatten)]
    tuning: Tuning,
}

#[derive(Serialize)]
struct Report<'a> {
    file: &'a str,
    #[serde(flatten)]
    proposal: &'a Proposal,
    radio: Tuning,
}

impl Arguments {
    pub(super) fn run(self) -> Result<()> {
        let name = self.config.to_string_lossy();
        self.tuning.check()?;
        for (flag, values) in [("--search", &self.search), ("--also", &self.also)] {
            values.iter().try_for_each(|it| check_arguments(flag, it))?;
        }
        OutputFile::create(&self.config)?;
        if self.config.exists() && !self.force {
            return Err(bad_input!(
                "{name} is there already; name another file with --config, or add --force"
            ));
        }
        let radios = match self.air {
            true => vec![FoundDevice::on_air(); 3],
            false => search(&self.search, self.network, &self.also)?,
        };
        if !self.antennas.is_one()
            && !radios.is_empty()
            && !radios.iter().any(|radio| radio.may_have_two_channels)
        {
            let radios: Vec<_> = radios.iter().map(describe).collect();
            return Err(anyhow!(
                "two antennas need a B210 or a LimeSDR-USB for the relay, but found only\n  {}",
                radios.join("\n  ")
            ));
        }
        let proposal =
            Proposal::of(radios.clone(), self.antennas).ok_or_else(|| too_few(&radios))?;
        let mut file = OutputFile::create(&self.config)?;
        file.write_all(proposal.config(self.tuning).as_bytes())
            .with_context(|| format!("cannot write {name}"))?;
        file.commit()?;
        match self.common.json {
            true => print_report(&Report {
                file: &name,
                proposal: &proposal,
                radio: self.tuning,
            }),
            false => print(summary(&proposal, &name, self.tuning)),
        }
    }
}

fn describe(radio: &FoundDevice) -> String {
    format!("{} ({})", radio.label, radio.device)
}

fn too_few(radios: &[FoundDevice]) -> anyhow::Error {
    let found = match radios {
        [] => "no radio was found".into(),
        _ => {
            let radios: Vec<_> = radios.iter().map(describe).collect();
            format!(
                "a testbed needs three radios that can transmit, but found only\n  {}\n\
                 Name those on other hosts with --also, as `pnc setup` lists them there",
                radios.join("\n  ")
            )
        }
    };
    anyhow!(
        "{found}.\nCheck the cables, and that no other program holds a radio. Add --network for \
         Plutos, and for USRPs on Ethernet.\nInstall its driver, and then plug the radio in again. For\n  {}\n\
         To rehearse without radios, add --air",
        install_hints().join("\n  ")
    )
}

fn summary(proposal: &Proposal, name: &str, tuning: Tuning) -> String {
    let mut lines = Vec::new();
    for role in &proposal.roles {
        lines.push(format!(
            "{:8} {}",
            role.node.to_string(),
            describe(&role.radio)
        ));
        let receiver = role.receiver.iter();
        lines.extend(receiver.map(|it| format!("{:8} receives with {}", "", describe(it))));
    }
    lines.extend(
        proposal
            .unused
            .iter()
            .map(|it| format!("unused   {}", describe(it))),
    );
    if proposal.protocol != Protocol::Pnc {
        lines.push("A lone HackRF cannot time a collision, so the users take turns.".into());
    }
    let calibrate = format!("pnc calibrate --config {name} --max-tx-gain");
    let cabling = "Cable the radios for these roles, with 30 dB or more on each path.";
    let next = if proposal.is_on_air() {
        format!("Next:\n  {calibrate} 70")
    } else if proposal
        .roles
        .iter()
        .filter(|role| role.radio.needs_own_process)
        .count()
        > 1
    {
        let commands = proposal
            .roles
            .iter()
            .map(|role| format!("\n  {calibrate} DB --node {}", role.node));
        format!(
            "{cabling} A process serves only one Pluto, so start these together:{}",
            commands.collect::<String>()
        )
    } else {
        format!("{cabling} Then:\n  {calibrate} DB")
    };
    lines.push(format!(
        "\nWrote {name}, for {} MHz. Nothing was transmitted.\n{next}",
        tuning.frequency.0 / 1e6
    ));
    lines.join("\n")
}
