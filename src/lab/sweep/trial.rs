//! One exchange of a sweep.

use serde::{Deserialize, Serialize};

use crate::link::{DestinationStatus, Loss, Protocol, RelayStatus, UserStatus, goodput};
use crate::units::{Decibels, PerUser, Snr};
use crate::wording;

/// The protocol's name in tables and plots.
pub(crate) fn protocol_name(protocol: Protocol) -> &'static str {
    match protocol {
        Protocol::Pnc => "PNC",
        Protocol::XorRelay => "XOR relay",
        Protocol::Routing => "routing",
        Protocol::Direct => "direct",
        Protocol::TwoHop => "two hops",
    }
}

/// The parameters of one exchange in a sweep.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Task {
    pub(crate) protocol: Protocol,
    pub(crate) target_snr_db: Snr,
    pub(crate) seed: u64,
}

/// One value for the uplink, and one for the downlink.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Paths<T> {
    pub(crate) uplink: T,
    pub(crate) downlink: T,
}

impl Paths<Snr> {
    /// The back-off that lowers each SNR to `target`: max(SNR - target, 0).
    pub(crate) fn backoff_to(self, target: Snr) -> Paths<Decibels> {
        let backoff = |full: Snr| Decibels((full.0 - target.0).max(0.0));
        Paths {
            uplink: backoff(self.uplink),
            downlink: backoff(self.downlink),
        }
    }
}

/// The nodes' counters after an exchange.
pub(crate) struct Outcome {
    pub(crate) air_seconds: f64,
    pub(crate) users: PerUser<UserStatus>,
    pub(crate) relay: RelayStatus,
    pub(crate) destination: Option<DestinationStatus>,
    /// Why they gave up.
    pub(crate) error: Option<String>,
}

impl Outcome {
    /// The measured SNR in each direction, averaged over both users in linear units. It is `None`
    /// unless both users have a measurement. With a destination, both are what that receives: from the
    /// users, and from the relay.
    pub(crate) fn snr(&self) -> Paths<Option<Snr>> {
        let mean = |levels: PerUser<Option<Snr>>| {
            let [a, b] = [levels.a?, levels.b?].map(|level| level.noise_variance().recip());
            Some(Snr::from_linear((a + b) / 2.0))
        };
        if let Some(destination) = &self.destination {
            let uplink = mean(destination.users.each_ref().map(|user| user.snr_db));
            return Paths {
                uplink,
                downlink: destination.relay_snr_db,
            };
        }
        Paths {
            uplink: mean(self.relay.users.each_ref().map(|user| user.snr_db)),
            downlink: mean(self.users.each_ref().map(|user| user.downlink_snr_db)),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Trial {
    #[serde(flatten)]
    pub(super) task: Task,
    pub(super) error: Option<String>,
    pub(super) backoff_db: Option<Paths<Decibels>>,
    pub(super) measured_snr_db: Paths<Option<Snr>>,
    pub(super) air_seconds: f64,
    pub(super) goodput_bps: f64,
    pub(super) packets: Paths<u64>,
    pub(super) loss: Paths<f64>,
    pub(super) collision_share: f64,
    pub(super) retransmissions: u64,
    pub(super) rates: String,
    /// It comes from a checkpoint of a release whose free crystals had white frequency noise only.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) predates_wander: bool,
}

impl Trial {
    pub(crate) fn new(task: Task, backoff_db: Option<Paths<Decibels>>, outcome: Outcome) -> Self {
        let Outcome { users, relay, .. } = &outcome;
        let (arrived, packets, loss) = match &outcome.destination {
            Some(it) => (
                it.bytes_carried(),
                it.users.a.packets + it.users.b.packets,
                it.loss(),
            ),
            None => (
                users.a.bytes_received + users.b.bytes_received,
                relay.users.a.packets_forwarded + relay.users.b.packets_forwarded,
                Loss::downlink(users, relay),
            ),
        };
        Self {
            task,
            backoff_db,
            measured_snr_db: outcome.snr(),
            air_seconds: outcome.air_seconds,
            goodput_bps: goodput(arrived, outcome.air_seconds),
            packets: Paths {
                uplink: users.a.packets_sent + users.b.packets_sent,
                downlink: packets,
            },
            loss: Paths {
                uplink: Loss::uplink(users, relay).share(),
                downlink: loss.share(),
            },
            collision_share: relay.collision_share(),
            retransmissions: users.a.retransmissions + users.b.retransmissions,
            rates: wording::rates(&relay.rates),
            error: outcome.error,
            predates_wander: false,
        }
    }

    /// Whether the figures are in range. A checkpoint file may have been edited or damaged.
    pub(super) fn is_possible(&self) -> bool {
        let shares = [self.loss.uplink, self.loss.downlink, self.collision_share];
        shares.iter().all(|share| (0.0..=1.0).contains(share))
            && (0.0..1e12).contains(&self.goodput_bps)
            && self.packets.uplink.max(self.packets.downlink) < 1 << 48
    }
}
