//! From one node's record of a round to its part of the round's rows.
//!
//! Each column has one source. The first node of a trace is its *main receiver*, and fills the
//! columns that any receiver could, such as `snr_db`.

use std::sync::Arc;

use super::row::Value::{Count, Flag, Integer, Measured, Name, Seconds};
use super::row::{Column, Row};
use crate::link::{
    BurstRecord, CollisionRecord, DestinationRound, GrantResponse, Link, RelayRound, RoundRecord,
    UserRound,
};
use crate::trace::numbering::Clock;
use crate::units::{PerUser, SampleTime, Station, User};
use crate::wire::{Coding, Grant, RoundTag};

/// What one node says of one round.
pub(in crate::trace) struct RoundPart {
    /// The node's index among those of the trace.
    pub(super) node: usize,
    /// `None` for bursts that belong to no open round.
    pub(super) round: Option<RoundTag>,
    /// The node will say nothing more of the rounds before this one.
    pub(super) settled: Option<RoundTag>,
    pub(super) rows: PerUser<Row>,
}

pub(in crate::trace) struct RowMaker {
    link: Arc<Link>,
    pub(super) nodes: Vec<Station>,
    /// In a replay nobody sends, and the records come in the order of the bursts.
    is_replay: bool,
}

impl RowMaker {
    pub(in crate::trace) fn new(link: Arc<Link>, nodes: Vec<Station>, is_replay: bool) -> Self {
        Self {
            link,
            nodes,
            is_replay,
        }
    }

    /// The users that have rows. A user's own node knows little of the other.
    pub(super) fn users(&self) -> Vec<User> {
        match self.nodes[..] {
            [Station::User(user)] => vec![user],
            _ => User::BOTH.into(),
        }
    }

    /// The rows of a round of which no node has said anything: zero for whatever a node counts.
    pub(super) fn blank(&self) -> PerUser<Row> {
        let mut blank = PerUser::<Row>::default();
        for &station in &self.nodes {
            let rows = match station {
                Station::Relay => self.rows(station, RoundRecord::Relay(&RelayRound::default())),
                Station::User(_) => self.rows(station, RoundRecord::User(&UserRound::default())),
                Station::Destination => self.rows(
                    station,
                    RoundRecord::Destination(&DestinationRound::default()),
                ),
            };
            for user in User::BOTH {
                blank[user].merge(rows[user].clone().counts());
                blank[user].enter(Column::Collided, Flag(false));
                blank[user].enter(Column::Aligned, Flag(false));
            }
        }
        blank
    }

    /// `None` if the record holds nothing for a trace.
    pub(in crate::trace) fn part(
        &self,
        station: Station,
        record: RoundRecord,
        clock: Clock,
    ) -> Option<RoundPart> {
        let (began, settled) = match record {
            RoundRecord::Relay(round) => {
                let has_bursts = User::BOTH
                    .iter()
                    .any(|&user| !round.users[user].bursts.is_empty());
                if round.began.is_none() && !has_bursts {
                    return None;
                }
                // A round with no uplink closes at once, before older ones.
                let is_in_order = self.is_replay || round.end.is_some();
                (
                    round.began,
                    round.began.filter(|_| is_in_order).map(|(tag, _)| tag),
                )
            }
            RoundRecord::User(round) => (round.began, round.began.map(|(tag, _)| tag)),
            RoundRecord::Destination(round) => (destination_began(round), round.closed),
        };
        let node = self.nodes.iter().position(|&node| node == station)?;
        let mut rows = self.rows(station, record);
        for user in User::BOTH.into_iter().filter(|_| node == 0) {
            rows[user].enter(
                Column::TimeS,
                began.map(|(_, time)| Seconds(clock.seconds(time))),
            );
        }
        Some(RoundPart {
            node,
            round: began.map(|(tag, _)| tag),
            settled,
            rows,
        })
    }

    fn rows(&self, station: Station, record: RoundRecord) -> PerUser<Row> {
        let is_main = self.nodes[0] == station;
        PerUser::from_fn(|user| {
            let mut row = Row::default();
            match record {
                RoundRecord::Relay(round) => self.of_relay(round, user, &mut row),
                RoundRecord::User(round) if station == Station::User(user) => {
                    self.of_user(round, user, is_main, &mut row)
                }
                RoundRecord::User(_) => {}
                RoundRecord::Destination(round) => {
                    self.of_destination(round, user, is_main, &mut row)
                }
            }
            row
        })
    }

    /// The relay is the main receiver of any trace that has it.
    fn of_relay(&self, round: &RelayRound, user: User, row: &mut Row) {
        let uplink = &round.users[user];
        self.of_burst(uplink.bursts.first(), round.collision, row);
        round.grant.inspect(|grant| self.of_grant(grant, user, row));
        if !self.nodes.contains(&Station::User(user)) {
            row.enter(Column::PacketsSent, Count(uplink.packets));
        }
        row.enter(Column::PacketsDetected, Count(uplink.packets));
        row.enter(Column::PacketsDecoded, Count(uplink.decoded.len() as u64));
        let collided = uplink
            .decoded
            .iter()
            .filter(|packet| packet.collided)
            .count();
        row.enter(Column::PacketsCollided, Count(collided as u64));
        if self.is_replay {
            return;
        }
        let end = round.end.as_ref();
        let forwarded = end
            .and_then(|end| end.downlink.as_ref())
            .map_or(0, |it| it.packets[user].len());
        row.enter(Column::PacketsRecovered, Count(uplink.recovered));
        row.enter(Column::PacketsForwarded, Count(forwarded as u64));
        row.enter(
            Column::UntriedPhaseErrorDeg,
            end.and_then(|end| Some(Measured(end.untried_error?.0))),
        );
        row.enter(
            Column::TimingErrorSamples,
            end.and_then(|end| end.timing_error[user]).map(Integer),
        );
    }

    fn of_user(&self, round: &UserRound, user: User, is_main: bool, row: &mut Row) {
        let (packets, increments) = match round.response {
            GrantResponse::Sent {
                new_packets,
                increments,
                backoff,
                ..
            } => {
                row.enter(Column::BackoffDb, Measured(backoff.0));
                (new_packets, increments)
            }
            GrantResponse::None | GrantResponse::Missed => (0, 0),
        };
        if !self.is_replay {
            row.enter(Column::PacketsSent, Count(packets));
            row.enter(Column::IncrementsSent, Count(increments));
        }
        row.enter(Column::DownlinkSnrDb, Measured(round.snr.0));
        row.enter(Column::DownlinkPackets, Count(round.downlink_packets));
        row.enter(Column::DownlinkFailures, Count(round.downlink_failures));
        row.enter(
            Column::BytesReceived,
            round.transfer.map(|it| Integer(it.bytes_received as i64)),
        );
        if is_main {
            let collides = round.grant.collide && round.grant.slots(user) > 0;
            self.of_grant(&round.grant, user, row);
            row.enter(Column::SnrDb, Measured(round.snr.0));
            row.enter(
                Column::CfoHz,
                Measured(round.cfo.to_hertz(self.link.tuning().sample_rate).0),
            );
            row.enter(Column::Collided, Flag(collides));
            row.enter(Column::Aligned, Flag(collides && round.grant.is_precoded()));
            row.enter(Column::PacketsDetected, Count(round.downlink_packets));
            row.enter(
                Column::PacketsDecoded,
                Count(round.downlink_packets - round.downlink_failures),
            );
        }
    }

    fn of_destination(&self, round: &DestinationRound, user: User, is_main: bool, row: &mut Row) {
        let source = &round.users[user];
        row.enter(
            Column::DestinationSnrDb,
            source.burst.map(|burst| Measured(burst.snr.0)),
        );
        row.enter(Column::DestinationPackets, Count(source.packets));
        row.enter(Column::DestinationDecoded, Count(source.packets_decoded));
        if is_main {
            self.of_burst(source.burst.as_ref(), round.collision, row);
            row.enter(Column::PacketsDetected, Count(source.packets));
            row.enter(Column::PacketsDecoded, Count(source.packets_decoded));
        }
    }

    /// A user's burst, as the main receiver measured it.
    fn of_burst(
        &self,
        burst: Option<&BurstRecord>,
        collision: Option<CollisionRecord>,
        row: &mut Row,
    ) {
        let Some(burst) = burst else { return };
        row.enter(Column::SnrDb, Measured(burst.snr.0));
        row.enter(
            Column::CfoHz,
            Measured(burst.cfo.to_hertz(self.link.tuning().sample_rate).0),
        );
        burst.coding.inspect(|&coding| self.of_coding(coding, row));
        let Some(collision) = collision else { return };
        row.enter(Column::Collided, Flag(true));
        row.enter(Column::Aligned, Flag(collision.is_aligned));
        row.enter(
            Column::PhaseDifferenceDeg,
            Measured(collision.phase_difference.0),
        );
        row.enter(
            Column::PhaseErrorDeg,
            collision
                .is_aligned
                .then_some(Measured(collision.phase_error.0)),
        );
    }

    fn of_grant(&self, grant: &Grant, user: User, row: &mut Row) {
        row.enter(Column::Harq, Flag(grant.harq));
        if grant.slots(user) > 0 {
            self.of_coding(grant.coding[user], row);
        }
    }

    fn of_coding(&self, coding: Coding, row: &mut Row) {
        let name = |mcs| Some(Name(self.link.modes().get(mcs)?.name.clone()));
        row.enter(Column::Mcs, name(coding.mcs));
        row.enter(
            Column::RobustMcs,
            Some(coding.robust).filter(|&mcs| mcs > 0).and_then(name),
        );
    }
}

/// The round of the sources' bursts, or without those the round that the downlink closes.
fn destination_began(round: &DestinationRound) -> Option<(RoundTag, SampleTime)> {
    let mut sources = User::BOTH
        .into_iter()
        .filter_map(|user| round.users[user].burst);
    (sources.find_map(|burst| Some((burst.round?, burst.arrival))))
        .or_else(|| Some((round.closed?, round.downlink?.arrival)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::link::tests::network::link_of;
    use crate::units::{Decibels, Degrees, Hertz, Snr};

    const CLOCK: Clock = Clock {
        first_sample: SampleTime(1000),
        sample_rate: Hertz(1e6),
    };
    const A: Station = Station::User(User::A);

    fn texts<const N: usize>(
        maker: &RowMaker,
        station: Station,
        record: RoundRecord,
        columns: [Column; N],
    ) -> [String; N] {
        let row = maker.part(station, record, CLOCK).unwrap().rows.a;
        columns.map(|column| row.text(column))
    }

    #[test]
    fn a_relay_alone_reports_the_packets_that_it_saw_announced_as_sent() {
        let mut round = RelayRound {
            began: Some((RoundTag::default(), SampleTime(3500))),
            collision: Some(CollisionRecord {
                is_aligned: true,
                phase_difference: Degrees(-3.0),
                phase_error: Degrees(4.0),
            }),
            ..RelayRound::default()
        };
        round.users.a.packets = 5;
        round.users.a.bursts.push(BurstRecord {
            snr: Snr(9.0),
            coding: Some(Coding::of(0)),
            ..BurstRecord::default()
        });
        let columns = [
            Column::TimeS,
            Column::SnrDb,
            Column::Mcs,
            Column::PhaseErrorDeg,
            Column::PacketsSent,
        ];
        for (nodes, sent) in [(vec![Station::Relay], "5"), (vec![Station::Relay, A], "")] {
            let maker = RowMaker::new(link_of(""), nodes, false);
            assert_eq!(
                texts(&maker, Station::Relay, RoundRecord::Relay(&round), columns),
                ["0.0025000", "9.00", "qpsk 1/2", "4.00", sent]
            );
        }
    }

    #[test]
    fn a_user_fills_the_receivers_columns_only_if_it_is_alone() {
        let response = GrantResponse::Sent {
            new_packets: 7,
            increments: 0,
            timing_advance: 0,
            backoff: Decibels(0.0),
        };
        let round = UserRound {
            snr: Snr(12.0),
            downlink_packets: 6,
            downlink_failures: 2,
            response,
            ..UserRound::default()
        };
        let columns = [
            Column::PacketsSent,
            Column::DownlinkSnrDb,
            Column::SnrDb,
            Column::PacketsDecoded,
        ];
        for (nodes, expected) in [
            (vec![A], ["7", "12.00", "12.00", "4"]),
            (vec![Station::Relay, A], ["7", "12.00", "", ""]),
        ] {
            let maker = RowMaker::new(link_of(""), nodes, false);
            assert_eq!(
                texts(&maker, A, RoundRecord::User(&round), columns),
                expected
            );
        }
    }

    #[test]
    fn a_count_that_no_traced_node_makes_stays_empty() {
        let blank = RowMaker::new(link_of(""), vec![Station::Relay], false).blank();
        let columns = [
            Column::PacketsDecoded,
            Column::DownlinkPackets,
            Column::SnrDb,
        ];
        assert_eq!(columns.map(|column| blank.b.text(column)), ["0", "", ""]);
    }
}
