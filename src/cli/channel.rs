//! The channel's flags, on top of a preset.

use clap::parser::ValueSource;
use clap::{ArgMatches, Args, Command, Error, FromArgMatches};

use crate::channel::Multipath;
use crate::radio::air::MultipathSource;
use crate::radio::{ChannelSettings, Preset};

#[derive(Args)]
#[command(about = None, long_about = None, next_help_heading = "Channel")]
struct Typed {
    /// A named set of impairments, which the other flags override [default: none]
    #[arg(long, value_enum)]
    preset: Option<Preset>,
    #[command(flatten)]
    settings: ChannelSettings,
}

/// The channel that the command line asks for.
#[derive(Debug)]
pub(super) struct ChannelFlags {
    pub(super) settings: ChannelSettings,
}

impl Args for ChannelFlags {
    fn augment_args(command: Command) -> Command {
        // The settings' own flag takes only a model, so a file is read from the flag's text.
        let model = |text: &str| match text.parse()? {
            MultipathSource::Model(model) => Ok::<Multipath, String>(model),
            MultipathSource::File(_) => Ok(ChannelSettings::default().multipath),
        };
        Typed::augment_args(command).mut_arg("multipath", |flag| {
            flag.value_parser(model).value_name("MODEL|FILE").help(
                "Echoes on each path: none; office, with 50 ns rms; indoor, with eight taps a \
                 sample apart; or measured ones, as a CSV of delay_ns,re,im or a .npy",
            )
        })
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for ChannelFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, Error> {
        let Typed { preset, settings } = Typed::from_arg_matches(matches)?;
        let mut flags = Self {
            settings: preset.map_or(settings, ChannelSettings::from),
        };
        flags.update_from_arg_matches(matches)?;
        Ok(flags)
    }

    /// Takes only what was typed, since a flag's default must not override the preset.
    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), Error> {
        let mut typed = matches.clone();
        for id in matches.ids().map(|id| id.as_str()) {
            if matches.value_source(id) == Some(ValueSource::DefaultValue) {
                // This fails only for an unknown id.
                let _ = typed.try_clear_id(id);
            }
        }
        let texts = typed.get_raw("multipath").into_iter().flatten();
        let source = texts
            .filter_map(|text| text.to_str()?.parse::<MultipathSource>().ok())
            .next_back();
        self.settings.update_from_arg_matches_mut(&mut typed)?;
        if let Some(source) = source {
            source.apply_to(&mut self.settings);
        }
        Ok(())
    }
}
