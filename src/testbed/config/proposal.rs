//! Which radio should fill which role, and a config that says so.

use std::fmt::Write;

use serde::Serialize;

use super::file::NodeName;
use crate::link::Protocol;
use crate::radio::device::{DeviceClass, FoundDevice};
use crate::units::{Antennas, Tuning};

#[derive(Debug, Serialize)]
pub(crate) struct Role {
    pub(crate) node: NodeName,
    #[serde(flatten)]
    pub(crate) radio: FoundDevice,
    /// The second device that a half-duplex user receives with.
    pub(crate) receiver: Option<FoundDevice>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Proposal {
    pub(crate) protocol: Protocol,
    #[serde(skip_serializing_if = "Antennas::is_one")]
    antennas: Antennas,
    #[serde(rename = "nodes")]
    pub(crate) roles: Vec<Role>,
    pub(crate) unused: Vec<FoundDevice>,
}

impl Role {
    fn is_half_duplex(&self) -> bool {
        self.radio.ability == DeviceClass::Streams && self.receiver.is_none()
    }
}

impl Proposal {
    /// Assigns the roles. Returns `None` unless three of the radios can transmit. Radios of the
    /// same class keep their order. For two `antennas`, the relay gets one that may have them.
    pub(crate) fn of(mut radios: Vec<FoundDevice>, antennas: Antennas) -> Option<Self> {
        radios.sort_by_key(|radio| radio.ability);
        if !antennas.is_one() {
            let relay = radios
                .iter()
                .position(|radio| radio.may_have_two_channels)?;
            radios[..=relay].rotate_right(1);
        }
        if radios.get(2)?.ability == DeviceClass::Receives {
            return None;
        }
        let mut unused = radios.split_off(3);
        let without_clock = |radios: &[FoundDevice]| {
            let users = radios[1..].iter();
            users
                .filter(|it| it.ability == DeviceClass::Streams)
                .count()
        };
        // The relay gets the best radio, with two exceptions. Two radios with timestamps both go to
        // the users, who then need no second receivers. A single one goes to a user if there is a
        // second receiver for only the other user.
        let clocks = radios
            .iter()
            .filter(|it| it.ability == DeviceClass::TimesBursts);
        match (clocks.count(), unused.len()) {
            _ if !antennas.is_one() => {}
            (2, _) => radios.rotate_right(1),
            (1, 1) => radios.swap(0, 1),
            _ => {}
        }
        let spare = unused.len().checked_sub(without_clock(&radios));
        let mut receivers = spare
            .map_or(Vec::new(), |it| unused.split_off(it))
            .into_iter();
        let nodes = [NodeName::Relay, NodeName::UserA, NodeName::UserB];
        let role = |(node, radio): (_, FoundDevice)| {
            let needs_one = node != NodeName::Relay && radio.ability == DeviceClass::Streams;
            Role {
                node,
                radio,
                receiver: needs_one.then(|| receivers.next()).flatten(),
            }
        };
        let roles = std::iter::zip(nodes, radios).map(role).collect();
        Some(Self {
            protocol: spare.map_or(Protocol::XorRelay, |_| Protocol::Pnc),
            antennas,
            roles,
            unused,
        })
    }

    pub(crate) fn config(&self, tuning: Tuning) -> String {
        let protocol = match self.protocol {
            Protocol::Pnc => "",
            _ => {
                "# A lone HackRF cannot time a collision. With a second receiver for each user, \
                 \"pnc\" works.\nprotocol = \"xor-relay\"\n"
            }
        };
        let antennas = match self.antennas {
            Antennas::One => "",
            Antennas::Two => "# The relay receives on both of its channels.\nantennas = 2\n",
        };
        let mut text = format!(
            "# From `pnc setup`. docs/testbed.md shows the cabling and explains every key.\n\
             # To give radios other roles, swap their lines.\n\
             version = 1\n\n\
             # Use cables and attenuators, or a frequency on which you may transmit.\n\
             frequency = \"{} MHz\"\nsample_rate = \"{} MS/s\"\n\n\
             [link]\n{protocol}{antennas}\
             # To follow the SNR, leave the modulation out and set the rate to \"auto\".\n\
             modulation = \"qpsk\"\nrate = \"1/2\"\n\n\
             [timing]\n{}\n\
             # `pnc calibrate` sets each node's rx_gain and tx_gain. One that is left out is the least.\n",
            tuning.frequency.0 / 1e6,
            tuning.sample_rate.0 / 1e6,
            self.timing()
        );
        for role in &self.roles {
            let radios = [
                ("device", Some(&role.radio)),
                ("rx_device", role.receiver.as_ref()),
            ];
            // Writing to a string cannot fail.
            let _ = writeln!(text, "\n[{}]", role.node);
            for (key, radio) in radios.into_iter().filter_map(|(key, it)| Some((key, it?))) {
                let arguments = toml::Value::from(radio.device.as_str());
                let _ = writeln!(text, "# {}\n{key} = {arguments}", radio.label);
            }
        }
        if self.is_on_air() {
            text += "\n[air]\n# The nodes' gains count, as on radios. At a tx_gain of 70, the SNR is that of [channel].\n\
                     gains = true\n\n[channel]\n# docs/channel.md explains the keys. Try the preset \"quiet-room\" too.\n\
                     preset = \"cables\"\nsnr = 40\n";
        }
        text
    }

    pub(crate) fn is_on_air(&self) -> bool {
        self.roles.iter().any(|role| role.radio.is_on_air())
    }

    /// As in the shipped configs for the same radios.
    fn timing(&self) -> String {
        let is_streamed = self.roles.iter().any(|role| role.receiver.is_some());
        let is_half_duplex = self.roles.iter().any(Role::is_half_duplex);
        let (latency, slack) = match (is_streamed, is_half_duplex) {
            (true, _) => (220, Some(40)),
            (false, true) => (150, Some(30)),
            (false, false) => (20, None),
        };
        let mut text = format!(
            "# The time a host gets to answer. `pnc calibrate` sets it.\nlatency = \"{latency} ms\"\n"
        );
        if let Some(slack) = slack {
            text += &format!("# How far off a HackRF's bursts may land.\nslack = \"{slack} ms\"\n");
        }
        if is_half_duplex {
            let superframe = if self.protocol == Protocol::Pnc {
                16
            } else {
                8
            };
            text += &format!(
                "# A HackRF's buffers make each turn from listening to talking slow. More rounds \
                 between\n# two turns waste less time.\nswitch_gap = \"150 ms\"\n\
                 superframe = {superframe}\n"
            );
        }
        text
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testbed::Testbed;

    const ABILITIES: [DeviceClass; 3] = [
        DeviceClass::TimesBursts,
        DeviceClass::Streams,
        DeviceClass::Receives,
    ];

    proptest! {
        #![proptest_config(crate::testing::seeded(48))]

        #[test]
        fn users_collide_whenever_the_radios_allow_it_and_the_config_reads_back(
            kinds in prop::collection::vec(0..3usize, 0..7),
        ) {
            let radio = |(serial, &kind): (usize, &usize)| FoundDevice {
                may_have_two_channels: false,
                needs_own_process: false,
                device: format!("driver=x,serial=\"{serial}"),
                label: "a radio".into(),
                ability: ABILITIES[kind],
            };
            let [timed, streaming, _] = [0, 1, 2].map(|it| kinds.iter().filter(|&&k| k == it).count());
            let proposal = Proposal::of(kinds.iter().enumerate().map(radio).collect(), Antennas::One);
            prop_assert_eq!(proposal.is_some(), timed + streaming >= 3);
            let Some(proposal) = proposal else { return Ok(()) };
            if proposal.protocol == Protocol::Pnc {
                prop_assert!(!proposal.roles[1..].iter().any(Role::is_half_duplex));
            } else {
                // Each user needs a clock or a second radio, and the relay one radio.
                prop_assert!(kinds.len() < 5 - timed.min(2));
            }

            let file = tempfile::NamedTempFile::new().unwrap();
            std::fs::write(file.path(), proposal.config(Tuning::default())).unwrap();
            let testbed = Testbed::read(file.path()).unwrap();
            testbed.check_distinct_devices(&testbed.nodes()).unwrap();
            for role in &proposal.roles {
                prop_assert_ne!(role.radio.ability, DeviceClass::Receives);
                prop_assert_eq!(&testbed.device(role.node).unwrap().device, &role.radio.device);
            }
        }
    }
}
