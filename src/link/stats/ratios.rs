//! Loss and goodput, as every report and the monitor define them.

use super::status::{DestinationStatus, RelayStatus, UplinkStatus, UserStatus};
use crate::units::PerUser;

/// In bits per second. Zero until some time has passed.
pub(crate) fn goodput(bytes: u64, air_seconds: f64) -> f64 {
    ratio(8.0 * bytes as f64, air_seconds)
}

fn ratio(part: f64, whole: f64) -> f64 {
    if whole > 0.0 { part / whole } else { 0.0 }
}

fn total<S>(users: &PerUser<S>, count: fn(&S) -> u64) -> u64 {
    count(&users.a) + count(&users.b)
}

/// A packet loss rate, as its two counts.
#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
pub(crate) struct Loss {
    packets: u64,
    lost: u64,
}

impl Loss {
    /// The two counts may be read from different nodes, a moment apart.
    fn new(packets: u64, arrived: u64) -> Self {
        let lost = packets.saturating_sub(arrived);
        Self { packets, lost }
    }

    /// Of the packets that the users sent, those that the relay missed or failed to decode.
    pub(crate) fn uplink(users: &PerUser<UserStatus>, relay: &RelayStatus) -> Self {
        Self::new(
            total(users, |user| user.packets_sent),
            total(&relay.users, |user| user.packets_decoded),
        )
    }

    /// Of the packets that the relay forwarded, those that the users missed or failed to decode.
    pub(crate) fn downlink(users: &PerUser<UserStatus>, relay: &RelayStatus) -> Self {
        Self::new(
            total(&relay.users, |user| user.packets_forwarded),
            total(users, |user| user.downlink_packets - user.downlink_failures),
        )
    }

    /// The least loss that is certain while packets are under way. Those that were sent since `earlier`
    /// may still arrive. But as many as any count in `known` has are lost for sure.
    pub(crate) fn at_least(self, earlier: Self, known: [Self; 2]) -> Self {
        let under_way = self.packets.saturating_sub(earlier.packets);
        let lost = self
            .lost
            .saturating_sub(under_way)
            .max(known[0].lost)
            .max(known[1].lost);
        Self {
            lost: lost.min(self.packets),
            ..self
        }
    }

    pub(crate) fn plus(self, other: Self) -> Self {
        Self {
            packets: self.packets + other.packets,
            lost: self.lost + other.lost,
        }
    }

    /// The loss among the packets since `earlier`. `None` if they are fewer than `least`.
    pub(crate) fn since(self, earlier: Self, least: u64) -> Option<Self> {
        let packets = self.packets.saturating_sub(earlier.packets);
        (packets >= least).then(|| Self {
            packets,
            lost: self.lost.saturating_sub(earlier.lost).min(packets),
        })
    }

    /// Lost packets over all packets, or zero if there are none.
    pub(crate) fn share(self) -> f64 {
        ratio(self.lost as f64, self.packets as f64)
    }
}

impl UserStatus {
    /// Bytes of both files that are known to have arrived.
    pub(crate) fn bytes_carried(&self) -> u64 {
        self.bytes_sent + self.bytes_received
    }

    /// Of the packets in the downlinks that it received, those that failed.
    pub(crate) fn loss(&self) -> Loss {
        Loss {
            packets: self.downlink_packets,
            lost: self.downlink_failures,
        }
    }

    /// Of the packets that it sent, those that the relay reported as failed.
    pub(crate) fn reported_loss(&self) -> Loss {
        Loss {
            packets: self.packets_sent,
            lost: self.uplink_failures,
        }
    }
}

impl RelayStatus {
    /// Of the packets that it has decoded, the share that came in a collision.
    pub fn collision_share(&self) -> f64 {
        self.share(|user| user.packets_collided)
    }

    /// Of the packets that it has decoded, the share that came in a collision of precoded users.
    pub fn aligned_share(&self) -> f64 {
        self.share(|user| user.packets_aligned)
    }

    fn share(&self, count: fn(&UplinkStatus) -> u64) -> f64 {
        ratio(
            total(&self.users, count) as f64,
            total(&self.users, |user| user.packets_decoded) as f64,
        )
    }

    /// Bytes of both files that the forwarded packets had room for. A destination that asks for help
    /// gets many packets without their being forwarded, so then all decoded ones count.
    pub(crate) fn bytes_carried(&self) -> u64 {
        let forwarded = total(&self.users, |user| user.bytes_forwarded);
        self.help.map_or(forwarded, |help| help.bytes_decoded)
    }

    /// Of the packets in the bursts that it received, those that it did not decode.
    pub(crate) fn loss(&self) -> Loss {
        Loss::new(
            total(&self.users, |user| user.packets),
            total(&self.users, |user| user.packets_decoded),
        )
    }
}

impl DestinationStatus {
    /// Bytes of both files that have arrived.
    pub(crate) fn bytes_carried(&self) -> u64 {
        total(&self.users, |user| user.bytes_received)
    }

    /// Of the packets that it tried to decode, those that failed.
    pub(crate) fn loss(&self) -> Loss {
        Loss::new(
            total(&self.users, |user| user.packets),
            total(&self.users, |user| user.packets_decoded),
        )
    }

    /// Of the same packets, those for which it lacked the relay's parity checks. If it gets help only
    /// on request, those that it lost.
    pub(crate) fn unaided(&self) -> Loss {
        if self.asks_for_help {
            return self.loss();
        }
        Loss::new(
            total(&self.users, |user| user.packets),
            total(&self.users, |user| user.packets_aided),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn packets_under_way_are_not_lost_unless_a_node_has_seen_them_fail() {
        // Of 1000 packets, 900 have arrived, and 60 are too new to have.
        let (now, earlier, nothing) = (Loss::new(1000, 900), Loss::new(940, 0), Loss::default());
        assert_eq!(now.at_least(earlier, [nothing; 2]).share(), 0.04);
        assert_eq!(
            now.at_least(earlier, [nothing, Loss::new(70, 0)]).share(),
            0.07
        );
    }
}
