//! What a rate policy is told after a round.

use super::forecast::Sounding;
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
}

/// One user's part of a [`RoundOutcome`].
#[derive(Clone, Copy)]
pub(crate) struct UserOutcome<'a> {
    /// Slots that it filled.
    pub(crate) slots: u8,
    /// Bit `i` is set if its packet in slot `i` was decoded, alone or combined.
    pub(crate) decoded: u32,
    /// Its sampling frequency offset, if the burst was long enough to measure it.
    pub(crate) sfo: Option<Ppm>,
    /// The linear SNRs of some of its cells.
    pub(crate) snrs: &'a [f32],
    /// If it was precoded: the linear SNRs that it would have had without precoding, at full power.
    pub(crate) unprecoded_snrs: Option<&'a [f32]>,
    /// Its report of the downlink.
    pub(crate) cqi: EffectiveSnr,
}

impl RoundOutcome<'_> {
    /// Slots that each user filled.
    pub(super) fn filled(&self) -> PerUser<u8> {
        self.users.map(|user| user.slots)
    }

    /// Whether a user's packet in a slot was decoded.
    pub(crate) fn has(&self, user: User, slot: u8) -> bool {
        self.users[user].decoded >> slot & 1 == 1
    }

    /// Each user's channels, as they would be with no precoding and no back-off.
    pub(super) fn soundings(&self) -> PerUser<Sounding> {
        PerUser::from_fn(|user| {
            let (own, restore) = (self.users[user], self.grant.backoff[user].power() as f32);
            let uplink = match own.unprecoded_snrs {
                Some(plain) => plain.to_vec(),
                None => own.snrs.iter().map(|snr| snr * restore).collect(),
            };
            Sounding {
                uplink,
                downlink: own.cqi,
            }
        })
    }
}
