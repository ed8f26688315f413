//! The numbers on the page, from a node's status.

use serde::Serialize;

use crate::flowgraphs::network::NetworkStatus;
use crate::link::{DestinationStatus, Effort, Loss, Reception, RelayStatus, UserStatus};
use crate::radio::RadioEvents;
use crate::units::{Hertz, Snr, Station, User};
use crate::wording;

/// Totals since the start. The page takes their differences.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(super) struct Counts {
    pub(super) air_seconds: f64,
    /// The time on the node's sample clock, which runs on while nothing is heard.
    pub(super) clock_seconds: f64,
    pub(super) bytes: u64,
    /// The same, and those that have arrived out of order. This count does not stall behind a loss.
    pub(super) bytes_arrived: u64,
    /// The losses that the terminal gives, each if it can be known here.
    pub(super) uplink: Option<Loss>,
    pub(super) downlink: Option<Loss>,
    /// The packet loss at the watched receiver.
    #[serde(flatten)]
    pub(super) loss: Loss,
    #[serde(flatten)]
    pub(super) decoder: Effort,
}

/// One station, as far as it is known here.
#[derive(Debug, Default, Serialize)]
struct Row {
    name: String,
    snr_db: Option<Snr>,
    /// The CFO and the timing advance that the user pre-compensates.
    offset_hz: Option<Hertz>,
    advance: Option<i64>,
    /// The errors that remain of both at the relay.
    residual_hz: Option<Hertz>,
    residual_timing: Option<i64>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Reading {
    pub(super) counts: Counts,
    rows: Vec<Row>,
    pub(super) events: RadioEvents,
    room: ReceptionText,
    /// The relay's status, on a node that has it.
    #[serde(skip)]
    pub(super) relay: Option<RelayStatus>,
    /// The bytes that count towards the size of what is sent.
    #[serde(skip)]
    pub(super) bytes_done: u64,
    /// Where all nodes run: the failures that the users have learnt of, up and down. Unlike the losses
    /// in `counts`, these miss lost bursts, and hold no packets that are still under way.
    #[serde(skip)]
    pub(super) seen_losses: [Loss; 2],
}

/// A [`Reception`] in words.
#[derive(Debug, Serialize)]
struct ReceptionText {
    signal: Option<String>,
    antennas: Option<String>,
    interference: Vec<String>,
}

impl ReceptionText {
    fn of(reception: &Reception) -> Self {
        Self {
            signal: wording::signal(reception),
            antennas: reception.antennas.as_ref().map(wording::antennas),
            interference: reception
                .interference
                .iter()
                .map(ToString::to_string)
                .collect(),
        }
    }
}

impl Reading {
    pub(crate) fn of_relay(relay: &RelayStatus, air_seconds: f64, events: RadioEvents) -> Self {
        let row = |user: User| Row {
            name: user.to_string(),
            snr_db: relay.users[user].snr_db,
            residual_hz: relay.users[user].residual_offset_hz,
            residual_timing: relay.users[user].residual_timing,
            ..Row::default()
        };
        Self {
            counts: Counts {
                air_seconds,
                bytes: relay.bytes_carried(),
                bytes_arrived: relay.bytes_carried(),
                loss: relay.loss(),
                decoder: relay.decoder,
                uplink: Some(relay.loss()),
                ..Counts::default()
            },
            rows: User::BOTH.map(row).into(),
            events,
            room: ReceptionText::of(&relay.reception),
            relay: Some(relay.clone()),
            bytes_done: relay.bytes_carried(),
            seen_losses: Default::default(),
        }
    }

    pub(crate) fn of_user(user: &UserStatus, air_seconds: f64, events: RadioEvents) -> Self {
        let counts = Counts {
            air_seconds,
            bytes: user.bytes_carried(),
            bytes_arrived: user.bytes_carried()
                + user.sent_out_of_order
                + user.received_out_of_order,
            loss: user.loss(),
            decoder: user.decoder,
            uplink: Some(user.reported_loss()),
            downlink: Some(user.loss()),
            ..Counts::default()
        };
        let row = Row {
            name: Station::Relay.to_string(),
            snr_db: user.downlink_snr_db,
            offset_hz: user.carrier_offset_hz,
            advance: Some(user.timing_advance),
            ..Row::default()
        };
        Self {
            counts,
            rows: vec![row],
            events,
            room: ReceptionText::of(&user.reception),
            bytes_done: user.bytes_sent,
            seen_losses: Default::default(),
            relay: None,
        }
    }

    pub(crate) fn of_destination(
        destination: &DestinationStatus,
        air_seconds: f64,
        events: RadioEvents,
    ) -> Self {
        let counts = Counts {
            air_seconds,
            bytes: destination.bytes_carried(),
            bytes_arrived: destination.bytes_carried()
                + destination.users.a.received_out_of_order
                + destination.users.b.received_out_of_order,
            loss: destination.loss(),
            decoder: destination.decoder,
            downlink: Some(destination.loss()),
            ..Counts::default()
        };
        let row = |user: User| Row {
            name: user.to_string(),
            snr_db: destination.users[user].snr_db,
            residual_hz: destination.users[user].offset_hz,
            ..Row::default()
        };
        let relay = Row {
            name: Station::Relay.to_string(),
            snr_db: destination.relay_snr_db,
            ..Row::default()
        };
        Self {
            counts,
            rows: User::BOTH.map(row).into_iter().chain([relay]).collect(),
            events,
            room: ReceptionText::of(&destination.reception),
            bytes_done: destination.bytes_carried(),
            seen_losses: Default::default(),
            relay: None,
        }
    }

    /// All nodes together, with the receiver that both users' bursts are meant for.
    pub(crate) fn of_network(
        network: &NetworkStatus,
        air_seconds: f64,
        events: RadioEvents,
    ) -> Self {
        let figures = network.figures(air_seconds);
        let (users, relay) = (&figures.users, &figures.relay);
        let mut reading = match network.destination_status() {
            Some(destination) => Self::of_destination(&destination, air_seconds, events),
            None => {
                let mut reading = Self::of_relay(relay, air_seconds, events);
                reading.bytes_done = users.a.bytes_received + users.b.bytes_received;
                reading.counts.bytes = reading.bytes_done;
                reading.counts.bytes_arrived = reading.bytes_done
                    + users.a.received_out_of_order
                    + users.b.received_out_of_order;
                reading.counts.downlink = Some(Loss::downlink(users, relay));
                reading
            }
        };
        reading.counts.uplink = Some(Loss::uplink(users, relay));
        reading.seen_losses = [
            users.a.reported_loss().plus(users.b.reported_loss()),
            match network.destination {
                Some(_) => reading.counts.loss,
                None => users.a.loss().plus(users.b.loss()),
            },
        ];
        for (row, user) in reading.rows.iter_mut().zip(User::BOTH) {
            row.offset_hz = users[user].carrier_offset_hz;
            row.advance = row.offset_hz.map(|_| users[user].timing_advance);
        }
        Self {
            relay: Some(figures.relay),
            ..reading
        }
    }
}
