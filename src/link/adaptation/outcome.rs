//! What a rate policy is told after a round.

use super::forecast::Sounding;
use super::round_timing::RoundTiming;
use crate::modem::ArrayMeasurements;
use crate::units::{PerUser, Ppm, User};
use crate::wire::{EffectiveSnr, Grant};

/// A finished round in which both users' bursts were received.
pub(crate) struct RoundOutcome<'a> {
    pub(crate) grant: Grant,
    pub(crate) users: PerUser<UserOutcome<'a>>,
    /// If the users were precoded: the effective SNR that their sum had.
    pub(crate) aligned_snr: Option<EffectiveSnr>,
    /// Whether the decoder ran out of time, so that a lost packet says nothing of the channel.
    pub(crate) is_late: bool,
    pub(crate) timing: RoundTiming,
}

/// One user's part of a [`RoundOutcome`].
#[derive(Clone, Copy)]
pub(crate) struct UserOutcome<'a> {
    /// Slots that it filled.
    pub(crate) slots: u8,
    /// Bit `i` is set if its packet in slot `i` was decoded, alone or combined.
    pub(crate) decoded: u32,
    /// The share of its packets that was expected to decode, when they were granted.
    pub(crate) predicted: f32,
    /// Its sampling frequency offset, if the burst was long enough to measure it.
    pub(crate) sfo: Option<Ppm>,
    /// The linear SNRs of some of its cells.
    pub(crate) snrs: &'a [f32],
    /// The same cells as all antennas together received them, if the relay has two.
    pub(crate) array: Option<&'a ArrayMeasurements>,
    /// If it was precoded: the linear SNRs that it would have had without precoding, at full power.
    pub(crate) unprecoded_snrs: Option<&'a [f32]>,
    /// The factors by which its SNRs would differ if it had sent alone, and in an unaligned collision.
    pub(crate) snr_factors: [f32; 2],
    /// Whether its signal came much weaker than when it was granted.
    pub(crate) has_faded: bool,
    /// Its report of the downlink.
    pub(crate) cqi: EffectiveSnr,
}

impl UserOutcome<'_> {
    /// The linear SNRs of those cells, summed over the antennas.
    pub(super) fn combined_snrs(&self) -> &[f32] {
        self.array.map_or(self.snrs, |array| &array.cell_snrs[..])
    }
}

impl RoundOutcome<'_> {
    /// The squared correlation of the users' signatures on each of those cells. Empty with one
    /// antenna.
    pub(super) fn correlations(&self) -> Vec<f32> {
        let arrays = self.users.a.array.zip(self.users.b.array);
        arrays
            .map(|(a, b)| a.correlations(b).to_vec())
            .unwrap_or_default()
    }

    /// Slots that each user filled.
    pub(super) fn filled(&self) -> PerUser<u8> {
        self.users.map(|user| user.slots)
    }

    /// Whether a user's packet in a slot was decoded.
    pub(crate) fn has(&self, user: User, slot: u8) -> bool {
        self.users[user].decoded >> slot & 1 == 1
    }

    /// The packets that were decoded over those that were predicted. A user who sent none of its
    /// packets has lost them all. `None` if none were predicted, or if a fade or a late decoder is
    /// to blame, which would have hit any way of sharing the air.
    pub(super) fn delivery_ratio(&self) -> Option<f64> {
        if self.is_late || self.users.a.has_faded || self.users.b.has_faded {
            return None;
        }
        let (mut decoded, mut predicted) = (0, 0.0);
        for user in User::BOTH {
            let own = self.users[user];
            let sent = if own.slots > 0 {
                own.slots
            } else {
                self.grant.packets[user]
            };
            decoded += own.decoded.count_ones();
            predicted += f64::from(own.predicted) * f64::from(sent);
        }
        // A round that was hardly expected to decode must not outweigh several that failed.
        (predicted > 0.0).then(|| (f64::from(decoded) / predicted).min(1.5))
    }

    /// Each user's channels, as they would be with no precoding and no back-off.
    pub(super) fn soundings(&self, correlations: &[f32]) -> PerUser<Sounding> {
        PerUser::from_fn(|user| {
            let (own, restore) = (self.users[user], self.grant.backoff[user].power() as f32);
            let combined = own.combined_snrs().iter();
            let uplink: Vec<_> = match own.unprecoded_snrs {
                Some(plain) => (plain.iter().zip(combined.zip(own.snrs)))
                    .map(|(plain, (all, one))| plain * (all / one.max(1e-9)).max(1.0))
                    .collect(),
                None => combined.map(|snr| snr * restore).collect(),
            };
            let [alone, collided] =
                (own.snr_factors).map(|factor| uplink.iter().map(|snr| snr * factor).collect());
            Sounding {
                alone,
                collided,
                correlations: correlations.to_vec(),
                downlink: own.cqi,
            }
        })
    }
}
