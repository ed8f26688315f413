//! The bursts of a recorded exchange, as the relay reported them.

use std::ops::Range;

use super::playback::RelayOutput;
use crate::units::SampleTime;

/// One user's burst, or both users' if they overlap.
struct Uplink {
    span: Range<SampleTime>,
    /// The report of a packet in it that passed its CRC.
    decoded: Option<RelayOutput>,
}

/// An uplink with packets, and the downlink that forwards them.
#[derive(Debug, PartialEq)]
pub(super) struct RelayCycle {
    pub(super) uplink_end: SampleTime,
    pub(super) uplink: RelayOutput,
    pub(super) downlink: Range<SampleTime>,
}

#[derive(Default)]
pub(super) struct Traffic {
    uplinks: Vec<Uplink>,
    downlinks: Vec<Range<SampleTime>>,
}

impl Traffic {
    /// The outputs of each kind come in the order of their times.
    pub(super) fn new(outputs: impl IntoIterator<Item = RelayOutput>) -> Self {
        let mut traffic = Self::default();
        for output in outputs {
            match output.clone() {
                RelayOutput::Downlink(span) => traffic.downlinks.push(span),
                RelayOutput::Uplink(span, is_decoded) => {
                    traffic.add_uplink(span, is_decoded.then_some(output))
                }
            }
        }
        traffic
    }

    fn add_uplink(&mut self, span: Range<SampleTime>, decoded: Option<RelayOutput>) {
        match self.uplinks.last_mut() {
            Some(last) if span.start < last.span.end => {
                last.span = last.span.start.min(span.start)..last.span.end.max(span.end);
                last.decoded = decoded.or(last.decoded.take());
            }
            _ => self.uplinks.push(Uplink { span, decoded }),
        }
    }

    /// The samples within uplink bursts. Those of a collision are counted once.
    pub(super) fn uplink_samples(&self) -> i64 {
        self.uplinks.iter().map(|uplink| length(&uplink.span)).sum()
    }

    /// Pairs each decoded uplink with the downlink that forwards it. Packets are forwarded in
    /// order, and any downlink longer than the shortest carries some.
    pub(super) fn cycles(&self) -> Vec<RelayCycle> {
        let bare = self.downlinks.iter().map(length).min();
        let forwarding = self
            .downlinks
            .iter()
            .filter(|span| Some(length(span)) > bare);
        let decoded = self
            .uplinks
            .iter()
            .filter_map(|uplink| Some((uplink.span.end, uplink.decoded.clone()?)));
        let cycle = |((uplink_end, uplink), downlink)| RelayCycle {
            uplink_end,
            uplink,
            downlink,
        };
        decoded.zip(forwarding.cloned()).map(cycle).collect()
    }
}

fn length(span: &Range<SampleTime>) -> i64 {
    span.end - span.start
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_collision_counts_once_and_is_paired_with_the_downlink_that_forwards_it() {
        let span = |start, end| SampleTime(start)..SampleTime(end);
        let traffic = Traffic::new([
            RelayOutput::Downlink(span(0, 10)),
            RelayOutput::Uplink(span(20, 30), false),
            RelayOutput::Uplink(span(102, 203), true),
            RelayOutput::Uplink(span(100, 200), true),
            RelayOutput::Downlink(span(210, 220)),
            RelayOutput::Downlink(span(300, 400)),
        ]);
        assert_eq!(traffic.uplink_samples(), 10 + 103);
        let expected = RelayCycle {
            uplink_end: SampleTime(203),
            uplink: RelayOutput::Uplink(span(100, 200), true),
            downlink: span(300, 400),
        };
        assert_eq!(traffic.cycles(), [expected]);
    }
}
