//! Records of rounds from a recording. No state machine runs then, so each capture gives a record of
//! its own, with only what the receiver has found in it.

use crate::link::config::Link;
use crate::link::precoding::measure_collision;
use crate::link::stats::{
    BurstRecord, DestinationRound, PacketRecord, RelayRound, RoundRecord, UserRound,
};
use crate::phy::{BurstNote, Collected, Downlink, Uplink};
use crate::units::Station;

/// What a node's decoder makes of one capture of a recording.
pub(crate) trait Replayed {
    fn burst_notes(&self) -> Vec<BurstNote>;

    /// Shows its record to `observer`.
    fn show_record(&self, link: &Link, observer: impl FnOnce(RoundRecord));
}

impl Replayed for Uplink {
    fn burst_notes(&self) -> Vec<BurstNote> {
        self.notes()
    }

    fn show_record(&self, link: &Link, observer: impl FnOnce(RoundRecord)) {
        let mut record = RelayRound {
            collision: measure_collision(link, self.arrivals.iter().map(|it| &it.sender)),
            ..RelayRound::default()
        };
        for arrival in &self.arrivals {
            let (burst, uplink) = (
                BurstRecord::of(link, &arrival.sender),
                &mut record.users[arrival.user],
            );
            record.began = record.began.or(burst.round.map(|tag| (tag, burst.arrival)));
            uplink.bursts.push(burst);
            uplink.packets = arrival.slots.into();
            let own = self.packets.iter().filter(|it| it.holds(arrival.user));
            uplink.decoded.extend(own.map(|it| PacketRecord {
                mcs: it.mcs,
                collided: it.collided,
            }));
        }
        observer(RoundRecord::Relay(&record));
    }
}

impl Replayed for Downlink {
    fn burst_notes(&self) -> Vec<BurstNote> {
        vec![self.note()]
    }

    fn show_record(&self, _: &Link, observer: impl FnOnce(RoundRecord)) {
        observer(RoundRecord::User(&UserRound {
            downlink_packets: self.bodies.len() as u64,
            downlink_failures: self.bodies.iter().filter(|body| body.is_none()).count() as u64,
            ..UserRound::of(self)
        }));
    }
}

impl Replayed for Collected {
    fn burst_notes(&self) -> Vec<BurstNote> {
        self.notes()
    }

    fn show_record(&self, link: &Link, observer: impl FnOnce(RoundRecord)) {
        let mut record = DestinationRound::default();
        record.enter(link, self, measure_collision(link, &self.sources));
        for note in &self.notes {
            if let Station::User(user) = note.sender {
                record.users[user].packets = note.packets.len() as u64;
                record.users[user].packets_decoded = note.packets.iter().flatten().count() as u64;
            }
        }
        for packet in self.packets.iter().filter(|_| self.downlink.is_some()) {
            record.users[packet.user].packets += 1;
            record.users[packet.user].packets_decoded += u64::from(packet.body.is_some());
        }
        observer(RoundRecord::Destination(&record));
    }
}
