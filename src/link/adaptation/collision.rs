//! Predicts a collision: each user's power back-off, and a frame's SNR margin under each decoder.
//!
//! With the users' linear SNRs `γ_A` and `γ_B` on a cell, and A decoded first:
//!
//! | Decoder | SNR of the cell | MCS threshold |
//! | --- | --- | --- |
//! | successive interference cancellation (SIC), first stage | `γ_A (1 − ρ² + g ρ² / (1 + γ_B))` | single user |
//! | SIC, second stage | `γ_B` | single user |
//! | joint | `(γ_A + γ_B)(1 + ρ) / 2`, shared by the two | joint |
//!
//! `ρ` is the correlation of the users' signatures across the relay's antennas, and is 1 with one
//! antenna. `g` is 1, or a little more for QPSK; see [`SicSnrs`]. Each SNR is mapped to an
//! effective SNR over the cells, and each decoder has its own outer loop.

use super::olla::{OuterLoop, OuterLoops};
use crate::link::config::Link;
use crate::phy::CellSnrs;
use crate::phy::{Mcs, SicSnrs, sinrs_given_xor};
use crate::units::{Decibels, PerUser, User};
use crate::wire::EffectiveSnr;

/// Beyond this difference in power, the error in the strong user's channel estimate hides the weak
/// user. Chosen by hand: a smaller limit throws away more of the strong user's power.
const MAX_IMBALANCE: Decibels = Decibels(10.0);

/// The ratios of A's received power to B's that a back-off may aim at. SIC does best where the
/// powers are equal, or where the first user is well above the second. The grid was chosen by hand;
/// each point costs one more prediction in each round.
const TARGET_RATIOS_DB: [f64; 15] = [
    0.0, 3.0, -3.0, 4.5, -4.5, 6.0, -6.0, 7.5, -7.5, 9.0, -9.0, 11.0, -11.0, 13.5, -13.5,
];

/// The number of power ratios that are predicted. Ratio 0 leaves the powers as they are, up to
/// [`MAX_IMBALANCE`], and the rest are [`TARGET_RATIOS_DB`].
pub(super) const POWER_RATIOS: usize = 1 + TARGET_RATIOS_DB.len();

/// The resolution of a grant's back-off field, which has six bits.
const BACKOFF_STEP: Decibels = Decibels(0.5);

/// How far below full power each user must send to reach the power ratio with the index `ratio`, if
/// A is the stronger by `imbalance` at full power. `--power-match` overrides every ratio.
pub(crate) fn backoffs(link: &Link, imbalance: Decibels, ratio: usize) -> PerUser<Decibels> {
    let (target, allowed) = match (link.settings.power_match, ratio) {
        (Some(ratio), _) => (Decibels::from_power(ratio.0).0, 0.0),
        (None, 0) => (0.0, MAX_IMBALANCE.0),
        (None, ratio) => (TARGET_RATIOS_DB[ratio - 1], 0.0),
    };
    let excess = PerUser {
        a: imbalance.0 - target,
        b: target - imbalance.0,
    };
    excess.map(|excess| {
        Decibels(
            ((excess - allowed) / BACKOFF_STEP.0)
                .round()
                .clamp(0.0, 63.0)
                * BACKOFF_STEP.0,
        )
    })
}

/// The indices of the power ratios at which the users may collide without precoding.
pub(super) fn allowed_ratios(link: &Link) -> std::ops::Range<usize> {
    match link.settings.power_match {
        _ if !link.may_collide_in(&link.modes().general()[0]) => 0..0,
        Some(_) => 0..1,
        None => 0..POWER_RATIOS,
    }
}

/// The effective SNRs of one collision.
pub(super) struct Collision {
    /// Each user's if it is decoded first, with the other as noise.
    sic_first: PerUser<EffectiveSnr>,
    /// Each user's once the other has been cancelled.
    sic_second: PerUser<EffectiveSnr>,
    joint: EffectiveSnr,
    /// A's if the XOR of both packets is known. `None` unless it was asked for.
    given_xor: Option<EffectiveSnr>,
}

impl Collision {
    /// From the linear SNRs of the same cells, before the users back off. `correlations` has each
    /// cell's `ρ²`, and is empty with one antenna. Only a destination `may_get_xor` from the relay.
    pub(super) fn new(
        snrs: PerUser<&[f32]>,
        correlations: &[f32],
        backoffs: PerUser<Decibels>,
        may_get_xor: bool,
    ) -> Self {
        let gains = backoffs.map(|backoff| backoff.power().recip() as f32);
        let cells = |user: User| {
            let pairs = snrs[user].iter().zip(snrs[user.other()]).enumerate();
            pairs.map(move |(cell, (own, other))| SicSnrs {
                own: own * gains[user],
                other: other * gains[user.other()],
                correlation: correlations.get(cell).copied().unwrap_or(1.0),
            })
        };
        let sic_first = |user: User| {
            let sinrs = |label_bits| {
                CellSnrs::new(cells(user).map(|cell| cell.first_stage(label_bits))).single_user()
            };
            let (mut snr, qpsk) = (sinrs(6), EffectiveSnr::index(2));
            snr.0[qpsk] = sinrs(2).0[qpsk];
            snr
        };
        let shared =
            |cell: SicSnrs| (cell.own + cell.other) * (1.0 + cell.correlation.sqrt()) / 2.0;
        Self {
            sic_first: PerUser::from_fn(sic_first),
            sic_second: PerUser::from_fn(|user| {
                CellSnrs::new(cells(user).map(|cell| cell.own)).single_user()
            }),
            joint: CellSnrs::new(cells(User::A).map(shared)).joint(),
            given_xor: may_get_xor
                .then(|| CellSnrs::new(cells(User::A).flat_map(sinrs_given_xor)).single_user()),
        }
    }

    pub(super) fn sic_first_margin(&self, olla: &OuterLoops, user: User, mcs: &Mcs) -> Decibels {
        olla.margin(self.sic_first[user], mcs, olla.sic_first)
    }

    pub(super) fn sic_second_margin(&self, olla: &OuterLoops, user: User, mcs: &Mcs) -> Decibels {
        olla.margin(self.sic_second[user], mcs, olla.sic_second)
    }

    /// The margin of decoding A when the XOR of both packets is known.
    pub(super) fn given_xor_margin(&self, olla: &OuterLoops, mcs: &Mcs) -> Decibels {
        let snr = self.given_xor.filter(|_| mcs.can_use_xor());
        snr.map_or(Decibels(f64::NEG_INFINITY), |snr| {
            olla.margin(snr, mcs, olla.sic_second)
        })
    }

    /// The margin of joint decoding. As in the capacity region of a multiple-access channel, there
    /// is a bound for each user and one for their sum, and the tightest counts. With effective SNRs
    /// `γ` and thresholds `T` in dB:
    ///
    /// `m = min(γ_joint − T_joint, γ_A − T_single, γ_B − T_single) − Δ_joint − load margin`
    pub(super) fn joint_margin(&self, olla: &OuterLoops, mcs: &Mcs) -> Decibels {
        let Some(threshold) = mcs.joint_threshold else {
            return Decibels(f64::NEG_INFINITY);
        };
        let each = self
            .sic_second
            .map(|snr| olla.margin(snr, mcs, OuterLoop::default()).0);
        let least = (self.joint.of(mcs.label_bits()).0 - threshold.0 - olla.load_margin.0)
            .min(each.a)
            .min(each.b);
        Decibels(least - olla.joint[EffectiveSnr::index(mcs.label_bits())].offset.0)
    }

    /// The margin of SIC with both users in one MCS: that of the weaker stage, in the better order.
    pub(super) fn sic_margin(&self, olla: &OuterLoops, mcs: &Mcs) -> Decibels {
        let [a, b] = User::BOTH.map(|user| {
            self.sic_first_margin(olla, user, mcs)
                .0
                .min(self.sic_second_margin(olla, user.other(), mcs).0)
        });
        Decibels(a.max(b))
    }

    /// The margin with both users in one MCS, by joint decoding or by SIC, whichever does better.
    pub(super) fn same_mcs_margin(&self, olla: &OuterLoops, mcs: &Mcs) -> Decibels {
        Decibels(
            self.joint_margin(olla, mcs)
                .0
                .max(self.sic_margin(olla, mcs).0),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::link::tests::network::link_of;

    #[test]
    fn only_the_stronger_user_backs_off_and_only_as_far_as_it_must() {
        let of = |flags, imbalance, ratio| {
            let PerUser { a, b } = backoffs(&link_of(flags), Decibels(imbalance), ratio);
            (a.0, b.0)
        };
        assert_eq!(of("", 9.0, 0), (0.0, 0.0));
        assert_eq!(of("", -14.0, 0), (0.0, 4.0));
        assert_eq!(of("", 9.0, 1), (9.0, 0.0));
        assert_eq!(of("--power-match 2", 9.0, 5), (6.0, 0.0));
    }

    #[test]
    fn the_first_user_has_the_other_for_noise_and_the_second_has_not() {
        let snrs = PerUser {
            a: &[110.0; 4][..],
            b: &[10.0; 4][..],
        };
        let collision = Collision::new(snrs, &[], PerUser::default(), false);
        // 110 / (1 + 10) and 10 are both 10 dB.
        for snr in [collision.sic_first.a, collision.sic_second.b] {
            assert!((snr.of(4).0 - 10.0).abs() < 0.05, "{snr:?}");
        }
    }
}
