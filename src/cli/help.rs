//! Arranges the help of the commands that run a link in loopback, which share some sixty flags.

use clap::{Arg, ArgAction, Command};

/// The headings in their order, each with its flags. The common ones come first.
const GROUPS: [(&str, &str); 7] = [
    (
        "Common",
        "snr preset reference rate modulation protocol compare relay-gain antennas config bytes seeds seed",
    ),
    (
        "Output",
        "out json csv plot checkpoint monitor monitor-port report trace trace-cells record",
    ),
    (
        "Radio",
        "frequency sample-rate latency precoding harq power-match",
    ),
    (
        "Coding",
        "scheme code lifting decoder algorithm iterations schedule adapters message-bits repeat puncture q \
         coefficients destination relay",
    ),
    (
        "Channel: paths and fading",
        "multipath doppler k-factor echo power-ratio phase delay skew fade drop antenna-phases antenna-loss",
    ),
    ("Channel: interference", "tone wideband narrowband"),
    (
        "Channel: the radios' flaws",
        "ppm destination-ppm wander phase-noise linewidth phase-jump iq-imbalance compression settling",
    ),
];

/// Flags that only `pnc ber` has a use for. Hidden flags are still accepted.
const ONLY_IN_BER: &str =
    "puncture-at puncture-share interleaver code-seed arithmetic-sum geometry";

/// Each command, with the further flags that do nothing for it.
const COMMANDS: [(&str, &str); 3] = [
    ("exchange", "destination relay"),
    (
        "collect",
        "scheme message-bits repeat puncture q coefficients precoding harq lifting",
    ),
    ("sweep", ""),
];

pub(super) fn arrange(program: Command) -> Command {
    COMMANDS
        .into_iter()
        .fold(program, |program, (name, useless)| {
            program.mut_subcommand(name, |command| arrange_one(command, useless))
        })
}

fn arrange_one(command: Command, useless: &str) -> Command {
    let listed = GROUPS
        .iter()
        .flat_map(|&(heading, flags)| flags.split(' ').map(move |flag| (heading, flag)));
    // Changing a flag moves it to the end, and headings appear in the order of their first flags.
    let command = listed
        .enumerate()
        .fold(command, |command, (order, (heading, long))| {
            let found = command
                .get_arguments()
                .find(|flag| flag.get_long() == Some(long));
            match found.map(|flag| flag.get_id().clone()) {
                Some(id) => {
                    command.mut_arg(id, |flag| flag.help_heading(heading).display_order(order))
                }
                None => command,
            }
        });
    let is_useless = |flag: &Arg| {
        ONLY_IN_BER
            .split(' ')
            .chain(useless.split(' '))
            .any(|long| flag.get_long() == Some(long))
    };
    let help = |name: &'static str, action, text: &'static str| {
        Arg::new(name)
            .long(name)
            .action(action)
            .help(text)
            .help_heading("Help")
    };
    command
        .mut_args(|flag| {
            if is_useless(&flag) {
                flag.hide(true)
            } else {
                flag
            }
        })
        .disable_help_flag(true)
        .arg(help("help", ArgAction::HelpShort, "Print this").short('h'))
        .arg(help(
            "help-long",
            ArgAction::HelpLong,
            "Print this with each flag's values explained",
        ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_flag_is_in_a_group_or_hidden() {
        let program = crate::cli::command();
        for (name, _) in COMMANDS {
            let flags = program.find_subcommand(name).unwrap().get_arguments();
            for flag in flags.filter(|flag| !flag.is_positional() && !flag.is_hide_set()) {
                let heading = flag.get_help_heading().unwrap_or_default();
                assert!(
                    heading == "Help" || GROUPS.iter().any(|group| group.0 == heading),
                    "{name}: {flag:?}"
                );
            }
        }
    }
}
