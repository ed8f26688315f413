//! The link and channel flags of `pnc exchange` and `pnc collect`, with lists for the protocol and
//! the SNR.

use clap::parser::ValueSource;
use clap::{ArgAction, ArgMatches, Args, Command, Error, FromArgMatches};

use crate::cli::channel::ChannelFlags;
use crate::cli::latency::LatencyFlag;
use crate::lab::ber::Values;
use crate::link::{LinkSettings, Protocol};
use crate::radio::DestinationChannel;
use crate::units::{Snr, Tuning};

#[derive(Debug, Args)]
#[command(about = None, long_about = None)]
pub(super) struct Shared {
    #[command(flatten)]
    pub(super) link: LinkSettings,
    #[command(flatten)]
    pub(super) tuning: Tuning,
    #[command(flatten)]
    pub(super) latency: LatencyFlag,
    #[command(flatten)]
    pub(super) channel: ChannelFlags,
    #[command(flatten)]
    pub(super) fourth_node: DestinationChannel,
}

#[derive(Debug)]
pub(super) struct SweptFlags {
    /// Both in rising order, with none twice. There are no protocols unless some were named.
    pub(super) protocols: Vec<Protocol>,
    pub(super) snrs: Vec<Snr>,
    /// The other settings. The two lists override its protocol and its SNR.
    pub(super) shared: Shared,
}

impl Args for SweptFlags {
    fn augment_args(command: Command) -> Command {
        let shared = Shared::augment_args(Command::new(""));
        let is_shared = |id: &clap::Id| shared.get_arguments().any(|flag| flag.get_id() == id);
        Shared::augment_args(command).mut_args(|flag| match flag.get_id().as_str() {
            "protocol" => flag
                .help("The protocols to compare, as a list [default: pnc,xor-relay,routing; with the scheme marc, pnc,direct,two-hop]")
                .value_name("LIST")
                .action(ArgAction::Append)
                .value_delimiter(',')
                .hide_default_value(true),
            // The settings hold one value, so the list is read from the flag's text.
            "snr" => flag
                .help("Each user's Es/N0 in dB: a value, a list as in 2,5,8, or from:step:to")
                .value_name("SWEEP")
                .value_parser(|text: &str| text.parse::<Values<f64>>().map(|_| Snr::default()))
                .default_value("5:3:20"),
            _ if is_shared(flag.get_id()) => flag.conflicts_with("config"),
            _ => flag,
        })
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for SweptFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, Error> {
        let is_named = matches.value_source("protocol") != Some(ValueSource::DefaultValue);
        let protocols = matches
            .get_many("protocol")
            .filter(|_| is_named)
            .into_iter()
            .flatten();
        let mut protocols: Vec<Protocol> = protocols.copied().collect();
        protocols.sort_by_key(|&protocol| protocol as u8);
        protocols.dedup();
        let texts = matches.get_raw("snr").into_iter().flatten();
        let lists = texts.filter_map(|text| text.to_str()?.parse::<Values<f64>>().ok());
        let mut snrs: Vec<_> = lists.flat_map(|list| list.0).map(Snr).collect();
        snrs.sort_by(|a, b| a.0.total_cmp(&b.0));
        snrs.dedup();
        Ok(Self {
            protocols,
            snrs,
            shared: Shared::from_arg_matches(matches)?,
        })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}
