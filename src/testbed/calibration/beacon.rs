//! The calibration messages. Each is carried in the header of a burst with no payload.

use std::time::Duration;

use crate::modem::HEADER_CONTENT;
use crate::units::Snr;

/// Tells a beacon from the link's own headers. The last byte is the version of this layout.
const MAGIC: &[u8] = b"pnc-cal\x01";

/// An SNR is sent in quarters of a decibel, from this up. Zero stands for none.
const LOWEST_SNR: Snr = Snr(-30.0);

/// How a trial went for one node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum TrialResult {
    OnTime,
    /// Nothing was late, and yet no packet came through.
    NoPackets,
    Late,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Beacon {
    /// The relay asks the other nodes to reply, and reports the SNR of their replies in the previous
    /// round, by their slots.
    Poll {
        round: u16,
        heard: [Option<Snr>; 3],
        /// No gain may change any more.
        is_fixed: bool,
    },
    Reply(Reply),
    /// The relay announces a trial that begins `after` this beacon.
    Trial {
        number: u16,
        latency: Duration,
        after: Duration,
    },
    /// The relay gives the least latency that passed.
    Done {
        latency: Duration,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Reply {
    pub(super) round: u16,
    /// The SNR at which the user received that round's poll.
    pub(super) snr: Snr,
    /// The relay receives this user, and the user changed no gain in this round.
    pub(super) is_steady: bool,
    /// The latency that its radio's buffers need.
    pub(super) least_latency: Duration,
    /// Its last trial's number, and how that went.
    pub(super) trial: Option<(u16, TrialResult)>,
}

impl Beacon {
    /// The magic number, followed by little-endian 16-bit words. The first word is the message
    /// type.
    pub(super) fn encode(self) -> [u8; HEADER_CONTENT] {
        let millis = |span: Duration| span.as_micros().div_ceil(1000).min(u16::MAX.into()) as u16;
        let level = |snr: Snr| (4.0 * (snr.0 - LOWEST_SNR.0)).round().max(1.0) as u16;
        let words = match self {
            Self::Poll {
                round,
                heard,
                is_fixed,
            } => {
                let [a, b, destination] = heard.map(|snr| snr.map_or(0, level));
                vec![0, round, a, b, is_fixed.into(), destination]
            }
            Self::Reply(reply) => {
                let (number, verdict) = reply.trial.map_or((0, 0), |(n, it)| (n, it as u16 + 1));
                let (snr, least) = (level(reply.snr), millis(reply.least_latency));
                vec![
                    1,
                    reply.round,
                    snr,
                    reply.is_steady.into(),
                    least,
                    number,
                    verdict,
                ]
            }
            Self::Trial {
                number,
                latency,
                after,
            } => vec![2, number, millis(latency), millis(after)],
            Self::Done { latency } => vec![3, millis(latency)],
        };
        let words = words.into_iter().flat_map(u16::to_le_bytes);
        let mut bytes = MAGIC.iter().copied().chain(words);
        std::array::from_fn(|_| bytes.next().unwrap_or(0))
    }

    pub(super) fn decode(content: &[u8; HEADER_CONTENT]) -> Option<Self> {
        let (pairs, _) = content.strip_prefix(MAGIC)?.as_chunks();
        let words: Vec<_> = pairs.iter().copied().map(u16::from_le_bytes).collect();
        let span = |millis: u16| Duration::from_millis(millis.into());
        let snr = |level: u16| (level > 0).then(|| Snr(LOWEST_SNR.0 + f64::from(level) / 4.0));
        Some(match words[..] {
            [0, round, a, b, is_fixed, destination, ..] => Self::Poll {
                round,
                heard: [a, b, destination].map(snr),
                is_fixed: is_fixed != 0,
            },
            [1, round, level, is_steady, least, number, verdict, ..] => {
                let verdicts = [
                    None,
                    Some(TrialResult::OnTime),
                    Some(TrialResult::NoPackets),
                    Some(TrialResult::Late),
                ];
                Self::Reply(Reply {
                    round,
                    snr: snr(level)?,
                    is_steady: is_steady != 0,
                    least_latency: span(least),
                    trial: verdicts.get(usize::from(verdict))?.map(|it| (number, it)),
                })
            }
            [2, number, latency, after, ..] => Self::Trial {
                number,
                latency: span(latency),
                after: span(after),
            },
            [3, latency, ..] => Self::Done {
                latency: span(latency),
            },
            _ => return None,
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(128))]

        #[test]
        fn a_beacon_reads_back_and_a_header_without_the_mark_is_none(
            (round, millis, flag) in any::<(u16, u16, bool)>(),
            snr in (-80..400).prop_map(|quarters| Snr(f64::from(quarters) / 4.0)),
            verdict in prop::option::of(
                prop::sample::select(&[TrialResult::OnTime, TrialResult::NoPackets, TrialResult::Late][..])
            ),
            foreign in any::<[u8; HEADER_CONTENT]>(),
        ) {
            let latency = Duration::from_millis(millis.into());
            let trial = verdict.map(|verdict| (millis, verdict));
            for beacon in [
                Beacon::Poll { round, heard: [None, Some(snr), Some(snr).filter(|_| flag)], is_fixed: flag },
                Beacon::Reply(Reply { round, snr, is_steady: flag, least_latency: latency, trial }),
                Beacon::Trial { number: round, latency, after: Duration::from_millis(7) },
                Beacon::Done { latency },
            ] {
                prop_assert_eq!(Beacon::decode(&beacon.encode()), Some(beacon));
            }
            prop_assert_eq!(Beacon::decode(&foreign), None);
        }
    }
}
