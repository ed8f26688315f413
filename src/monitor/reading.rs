//! The numbers on the page, from a node's status.

use serde::Serialize;

use crate::flowgraphs::loopback::Figures;
use crate::link::{DestinationStatus, Effort, Loss, Reception, RelayStatus, UserStatus};
use crate::radio::RadioEvents;
use crate::units::{Hertz, Snr, Station, User};
use crate::wording;

/// Totals since the start. The page takes their differences.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(super) struct Counts {
    pub(super) air_seconds: f64,
    pub(super) bytes: u64,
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
    events: RadioEvents,
    room: ReceptionText,
    /// The relay's status, on a node that has it.
    #[serde(skip)]
    pub(super) relay: Option<RelayStatus>,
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
    /// Adds the relay's status, from which the page shows the share of collisions and the MCSs.
    pub(crate) fn with_slots_of(self, relay: &RelayStatus) -> Self {
        Self {
            relay: Some(relay.clone()),
            ..self
        }
    }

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
                loss: relay.loss(),
                decoder: relay.decoder,
            },
            rows: User::BOTH.map(row).into(),
            events,
            room: ReceptionText::of(&relay.reception),
            relay: Some(relay.clone()),
        }
    }

    pub(crate) fn of_user(user: &UserStatus, air_seconds: f64, events: RadioEvents) -> Self {
        let counts = Counts {
            air_seconds,
            bytes: user.bytes_carried(),
            loss: user.loss(),
            decoder: user.decoder,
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
            loss: destination.loss(),
            decoder: destination.decoder,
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
            relay: None,
        }
    }

    /// The relay's view, with what only the users know.
    pub(crate) fn of_loopback(figures: &Figures) -> Self {
        let mut reading =
            Self::of_relay(&figures.relay, figures.air_seconds, RadioEvents::default());
        reading.counts.bytes = figures.users.a.bytes_received + figures.users.b.bytes_received;
        for (row, user) in reading.rows.iter_mut().zip(User::BOTH) {
            row.offset_hz = figures.users[user].carrier_offset_hz;
            row.advance = Some(figures.users[user].timing_advance);
        }
        reading
    }
}
