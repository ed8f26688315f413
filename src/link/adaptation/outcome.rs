//! What a rate policy is told after a round.

use super::forecast::Sounding;
use crate::units::{PerUser, Ppm, User};
use crate::wire::{EffectiveSnr, Grant};

/// A round that is over, and in which both users were heard.
pub(crate) struct RoundOutcome<'a> {
    pub(crate) grant: Grant,
    pub(crate) users: PerUser<UserOutcome<'a>>,
    /// If the users were precoded: the effective SNR that their sum had.
    pub(crate) aligned_snr: Option<EffectiveSnr>,
    /// Whether the decoder ran out of time, so that a lost packet says nothing of the channel.
    pub(crate) is_late: bool,
}

/// One user's part of that.
#[derive(Clone, Copy)]
pub(crate) struct UserOutcome<'a> {
    /// Slots that it filled.
    pub(crate) slots: u8,
    /// Bit `i` is set if its packet in slot `i` was decoded, alone or combined.
    pub(crate) decoded: u32,
    pub(crate) sfo: Option<Ppm>,
    /// The linear SNRs of some of its cells.
    pub(crate) snrs: &'a [f32],
    /// If it was precoded: those that it would have had otherwise, at full power.
    pub(crate) plain_snrs: Option<&'a [f32]>,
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

    /// Each user's path, as it would be with no precoding and no back-off.
    pub(super) fn soundings(&self) -> PerUser<Sounding> {
        PerUser::from_fn(|user| {
            let (own, restore) = (self.users[user], self.grant.backoff[user].power() as f32);
            let uplink = match own.plain_snrs {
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
