//! Turns messages back into the constellation labels of their cells.

use crate::phy::DecodedMessage;
use crate::scheme::Scheme;
use crate::units::{PerUser, Station, User};

/// The label of a cell that was not decoded, or in which a user sent nothing.
pub(super) const UNKNOWN: i16 = -1;

/// One sender of a frame. A lone relay or destination takes A's place in the arrays.
#[derive(Clone, Copy)]
pub(super) struct FrameSender<'a> {
    pub(super) station: Station,
    pub(super) scheme: &'a dyn Scheme,
}

impl FrameSender<'_> {
    /// The message, padded with zeros as the encoder does.
    pub(super) fn padded(&self, message: &[u8]) -> Vec<u8> {
        let mut bits = message.to_vec();
        bits.resize(self.scheme.message_bits(self.station), 0);
        bits
    }

    /// The labels of the first `cells` symbols that carry a message.
    pub(super) fn labels(&self, message: &[u8], cells: usize) -> Vec<i16> {
        let mut labels = Vec::new();
        self.scheme
            .encode(self.station, &self.padded(message), &mut labels);
        labels.into_iter().take(cells).map(i16::from).collect()
    }
}

/// The labels that follow from what was decoded of one frame.
#[derive(Debug, PartialEq)]
pub(super) struct DecodedLabels {
    pub(super) users: PerUser<Option<Vec<i16>>>,
    /// The XOR of the users' labels, or with a modular code their sum on each axis.
    pub(super) combination: Option<Vec<i16>>,
}

impl DecodedLabels {
    pub(super) fn of(
        senders: PerUser<Option<FrameSender>>,
        decoded: &[&DecodedMessage],
        cells: usize,
    ) -> Self {
        let message = |sender| Some(&decoded.iter().find(|it| it.sender == sender)?.bits[..]);
        let users =
            senders.map(|sender| Some(sender?.labels(message(Some(sender?.station))?, cells)));
        let combination = senders
            .a
            .zip(senders.b)
            .and_then(|(a, b)| match (&users.a, &users.b) {
                (Some(of_a), Some(of_b)) => combine(a.scheme, of_a, of_b),
                _ => {
                    // The code is linear, so any pair of messages with this combination gives its labels.
                    let is_b_longer = b.padded(&[]).len() > a.padded(&[]).len();
                    let (longer, shorter) = if is_b_longer { (b, a) } else { (a, b) };
                    let Station::User(holder) = shorter.station else {
                        return None;
                    };
                    let silence = shorter.padded(&[]);
                    let whole = is_linear(a.scheme).then_some(message(None)?)?;
                    let own = a.scheme.recover(holder, Some(&silence), whole);
                    combine(
                        a.scheme,
                        &longer.labels(&own, cells),
                        &shorter.labels(&silence, cells),
                    )
                }
            });
        Self { users, combination }
    }

    pub(super) fn is_any(&self) -> bool {
        self.combination.is_some() || User::BOTH.iter().any(|&user| self.users[user].is_some())
    }
}

/// Whether the combination of the messages fixes one of the labels, cell by cell.
fn is_linear(scheme: &dyn Scheme) -> bool {
    scheme.combines_by_xor() || scheme.simulation().modulus().is_some()
}

fn combine(scheme: &dyn Scheme, a: &[i16], b: &[i16]) -> Option<Vec<i16>> {
    let modulus = scheme.simulation().modulus();
    let sum = |(&a, &b): (&i16, &i16)| {
        modulus.map_or(a ^ b, |it| it.add_labels(a as usize, b as usize) as i16)
    };
    is_linear(scheme).then(|| a.iter().zip(b).map(sum).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::link::tests::network::link_of;
    use crate::testing::{random_bits, rng};

    #[test]
    fn a_decoded_combination_gives_the_labels_that_both_messages_would() {
        for flags in [
            "",
            "--modulation bpsk,qpsk",
            "--modulation 16qam",
            "--scheme ra",
            "--scheme modular --modulation 64qam --precoding on",
        ] {
            let link = link_of(flags);
            let scheme = &**link.modes().most_robust();
            let stations = PerUser::from_fn(Station::User);
            let messages = PerUser::from_fn(|user| {
                random_bits(&mut rng(user as u64), scheme.message_bits(stations[user]))
            });
            let decoded = |sender, bits: &[u8]| DecodedMessage {
                frame: 0,
                sender,
                bits: bits.to_vec(),
            };
            let of = |decoded: &[&DecodedMessage]| {
                DecodedLabels::of(
                    stations.map(|station| Some(FrameSender { station, scheme })),
                    decoded,
                    999,
                )
            };
            let both = of(&[
                &decoded(Some(stations.a), &messages.a),
                &decoded(Some(stations.b), &messages.b),
            ]);
            let combined = of(&[&decoded(
                None,
                &scheme.combine(messages.each_ref().map(|it| Some(&it[..]))),
            )]);
            assert_eq!(
                both.combination.as_ref().map(Vec::len),
                Some(999),
                "{flags}"
            );
            assert!(
                combined
                    == DecodedLabels {
                        users: PerUser::default(),
                        ..both
                    },
                "{flags}"
            );
            assert!(!of(&[]).is_any());
        }
    }
}
