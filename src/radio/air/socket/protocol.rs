//! What a node and `pnc air` say to each other.
//!
//! A message is a kind (u32), its payload's length in bytes (u32), a time on the node's sample
//! clock (i64) and the payload, all little-endian. A payload is samples (pairs of f32) or words
//! parted by spaces. The virtual SoapySDR driver speaks this too.
//!
//! A relay with two antennas says so in its hello, and then gets its samples in a kind of message of
//! their own. Nodes that do not ask for it see no change.

use std::io::{self, ErrorKind, Read, Write};

use num_complex::Complex32;

use crate::radio::air::Pace;
use crate::radio::air::medium::Newcomer;
use crate::radio::format::{SampleFormat, encode};
use crate::units::{Antennas, Hertz, Ppm, SampleTime, Station, Tuning, User};

/// The first words of a hello. The number goes up with any change that an older node would notice.
const PROTOCOL: &str = "pnc-air 1";

/// Eight million samples, a hundred times the longest burst.
const MAX_PAYLOAD: usize = 1 << 26;

/// Any larger time could overflow the arithmetic on it.
const MAX_TIME: u64 = 1 << 53;

/// The largest crystal error that a radio may bring.
const MAX_CRYSTAL_ERROR: Ppm = Ppm(100.0);

const STATIONS: [(&str, Station); 4] = [
    ("a", Station::User(User::A)),
    ("b", Station::User(User::B)),
    ("relay", Station::Relay),
    ("destination", Station::Destination),
];

const PACES: [(&str, Pace); 2] = [("lockstep", Pace::Lockstep), ("paced", Pace::Paced)];

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Message {
    /// A node's first message: `pnc-air 1 STATION host|device PPM|-`, and ` 2` for two antennas.
    Hello(Newcomer),
    /// The answer: the time of the first sample, and `FREQUENCY SAMPLE_RATE lockstep|paced`.
    Welcome(SampleTime, Tuning, Pace),
    /// The other answer, with the reason.
    Refused(String),
    /// From a node, a burst; from the air, what the node hears.
    Samples(SampleTime, Vec<Complex32>),
    /// What a relay with two antennas hears: all of the first's samples, and then the second's.
    BothAntennas(SampleTime, [Vec<Complex32>; 2]),
    /// A node's promise to start no further burst before this time.
    Idle(SampleTime),
    /// The burst for this time came too late, and was not sent.
    Late(SampleTime),
}

impl Message {
    pub(super) fn write_to(&self, mut stream: impl Write) -> io::Result<()> {
        let never = &SampleTime(0);
        let (kind, time, payload): (u32, _, Vec<u8>) = match self {
            Self::Hello(newcomer) => (1, never, hello(newcomer).into()),
            Self::Welcome(time, tuning, pace) => (2, time, welcome(*tuning, *pace).into()),
            Self::Refused(reason) => (3, never, reason.clone().into()),
            Self::Samples(time, samples) => (4, time, encode(samples)),
            Self::Idle(time) => (5, time, Vec::new()),
            Self::Late(time) => (6, time, Vec::new()),
            Self::BothAntennas(time, ports) => {
                (7, time, ports.each_ref().map(|it| encode(it)).concat())
            }
        };
        let (kind, length) = (kind.to_le_bytes(), (payload.len() as u32).to_le_bytes());
        stream.write_all(&[&kind[..], &length, &time.0.to_le_bytes(), &payload].concat())
    }

    pub(super) fn read_from(mut stream: impl Read) -> io::Result<Self> {
        let mut header = [0; 16];
        stream.read_exact(&mut header)?;
        let header = u128::from_le_bytes(header);
        let (kind, length) = (header as u32, (header >> 32) as u32 as usize);
        let time = SampleTime((header >> 64) as i64);
        let foreign = || {
            let problem = format!("the other end does not speak {PROTOCOL:?}");
            io::Error::new(ErrorKind::InvalidData, problem)
        };
        if length > MAX_PAYLOAD || time.0.unsigned_abs() > MAX_TIME {
            return Err(foreign());
        }
        let mut payload = vec![0; length];
        stream.read_exact(&mut payload)?;
        let text = || String::from_utf8_lossy(&payload);
        let message = match kind {
            1 => parse_hello(&text()).map(Self::Hello),
            2 => parse_welcome(time, &text()),
            3 => Some(Self::Refused(text().into_owned())),
            4 => Some(Self::Samples(time, parse_samples(&payload))),
            5 => Some(Self::Idle(time)),
            6 => Some(Self::Late(time)),
            7 if length % 16 == 0 => {
                let (first, second) = payload.split_at(length / 2);
                Some(Self::BothAntennas(time, [first, second].map(parse_samples)))
            }
            _ => None,
        };
        message.ok_or_else(foreign)
    }
}

fn hello(newcomer: &Newcomer) -> String {
    let named = STATIONS.iter().find(|(_, s)| *s == newcomer.station);
    let station = named.map_or("-", |(name, _)| name);
    let kind = if newcomer.is_device { "device" } else { "host" };
    let crystal = newcomer.crystal.map_or("-".into(), |ppm| ppm.to_string());
    let antennas = if newcomer.antennas == Antennas::Two {
        " 2"
    } else {
        ""
    };
    format!("{PROTOCOL} {station} {kind} {crystal}{antennas}")
}

fn parse_hello(text: &str) -> Option<Newcomer> {
    let words: Vec<_> = text.strip_prefix(PROTOCOL)?.split(' ').collect();
    let [
        "",
        station,
        kind @ ("host" | "device"),
        crystal,
        ref rest @ ..,
    ] = words[..]
    else {
        return None;
    };
    let plausible = |ppm: &Ppm| ppm.0.abs() <= MAX_CRYSTAL_ERROR.0;
    Some(Newcomer {
        station: STATIONS.iter().find(|(name, _)| *name == station)?.1,
        crystal: match crystal {
            "-" => None,
            ppm => Some(ppm.parse().ok().filter(plausible)?),
        },
        is_device: kind == "device",
        antennas: match rest {
            [] => Antennas::One,
            ["2"] => Antennas::Two,
            _ => return None,
        },
    })
}

fn welcome(tuning: Tuning, pace: Pace) -> String {
    let named = PACES.iter().find(|(_, known)| *known == pace);
    let pace = named.map_or("-", |(name, _)| name);
    format!("{} {} {pace}", tuning.frequency, tuning.sample_rate)
}

fn parse_welcome(time: SampleTime, text: &str) -> Option<Message> {
    let [frequency, sample_rate, pace] = text.split(' ').collect::<Vec<_>>()[..] else {
        return None;
    };
    let tuning = Tuning {
        frequency: Hertz(frequency.parse().ok()?),
        sample_rate: Hertz(sample_rate.parse().ok()?),
    };
    let (_, pace) = *PACES.iter().find(|(name, _)| *name == pace)?;
    Some(Message::Welcome(time, tuning, pace))
}

fn parse_samples(bytes: &[u8]) -> Vec<Complex32> {
    let mut samples = Vec::new();
    SampleFormat::CF32_LE.decode(bytes, &mut samples);
    samples
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn message() -> impl Strategy<Value = Message> {
        let time = || (-(1i64 << 50)..1 << 50).prop_map(SampleTime);
        let sample = (-1f32..1.0, -1f32..1.0).prop_map(|(re, im)| Complex32::new(re, im));
        let crystal = prop::option::of((-100.0..100.0).prop_map(Ppm));
        prop_oneof![
            (0..STATIONS.len(), crystal, any::<[bool; 2]>()).prop_map(
                |(station, crystal, [is_device, has_two])| {
                    Message::Hello(Newcomer {
                        station: STATIONS[station].1,
                        crystal,
                        is_device,
                        antennas: if has_two {
                            Antennas::Two
                        } else {
                            Antennas::One
                        },
                    })
                }
            ),
            time().prop_map(|time| Message::Welcome(time, Tuning::default(), Pace::Paced)),
            ".*".prop_map(Message::Refused),
            (time(), prop::collection::vec(sample, 0..9)).prop_map(|(t, x)| Message::Samples(t, x)),
            time().prop_map(Message::Idle),
            time().prop_map(Message::Late),
        ]
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(128))]

        #[test]
        fn a_message_reads_back_whole_and_not_when_cut_short(message in message()) {
            let mut bytes = Vec::new();
            message.write_to(&mut bytes).unwrap();
            prop_assert_eq!(Message::read_from(&bytes[..]).unwrap(), message);
            prop_assert!(Message::read_from(&bytes[..bytes.len() - 1]).is_err());
        }
    }

    #[test]
    fn a_welcome_has_the_words_that_other_airs_send() {
        let time = SampleTime(7);
        for (text, pace) in [
            ("915000000 1000000 lockstep", Pace::Lockstep),
            ("915000000 1000000 paced", Pace::Paced),
        ] {
            assert_eq!(welcome(Tuning::default(), pace), text);
            let expected = Message::Welcome(time, Tuning::default(), pace);
            assert_eq!(parse_welcome(time, text), Some(expected));
        }
        assert_eq!(parse_welcome(time, "915000000 1000000 Paced"), None);
    }

    #[test]
    fn another_version_is_refused_by_naming_ours() {
        let text = b"pnc-air 12 a host -";
        let bytes = [&[1, 0, 0, 0, text.len() as u8][..], &[0; 11], text].concat();
        let error = Message::read_from(&bytes[..]).unwrap_err();
        assert!(error.to_string().contains("pnc-air 1"), "{error}");
    }
}
