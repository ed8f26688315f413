//! The channel's flags, on top of a preset.

use clap::parser::ValueSource;
use clap::{ArgMatches, Args, Command, Error, FromArgMatches};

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
        Typed::augment_args(command)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Typed::augment_args_for_update(command)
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
        self.settings.update_from_arg_matches_mut(&mut typed)
    }
}
