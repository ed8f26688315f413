//! How much SNR a frame has to spare in a collision, by each way of decoding it.

use super::effective_snr::CellSnrs;
use super::olla::OuterLoop;
use crate::link::config::Link;
use crate::phy::Mcs;
use crate::units::{Decibels, PerUser, User};
use crate::wire::{EffectiveSnr, MODULATIONS};

/// Beyond this difference in power, the error in the strong user's channel hides the weak one.
const MAX_IMBALANCE: Decibels = Decibels(10.0);

/// The powers of A over B that turning one user down may aim at, in dB. Successive cancellation
/// gains where they are equal, or where the first user stands well above the second.
const TARGETS: [f64; 15] = [
    0.0, 3.0, -3.0, 4.5, -4.5, 6.0, -6.0, 7.5, -7.5, 9.0, -9.0, 11.0, -11.0, 13.5, -13.5,
];

/// Those ratios, after the one that the link's settings give.
pub(super) const RATIOS: usize = 1 + TARGETS.len();

/// The steps in which a grant gives a back-off.
const STEP: Decibels = Decibels(0.5);

/// How far below full power each user is to send for one of [`RATIOS`], if A is the stronger by
/// `imbalance`. A `--power-match` holds for all of them.
pub(crate) fn backoffs(link: &Link, imbalance: Decibels, ratio: usize) -> PerUser<Decibels> {
    let (target, allowed) = match (link.settings.power_match, ratio) {
        (Some(ratio), _) => (Decibels::from_power(ratio.0).0, 0.0),
        (None, 0) => (0.0, MAX_IMBALANCE.0),
        (None, ratio) => (TARGETS[ratio - 1], 0.0),
    };
    let excess = PerUser {
        a: imbalance.0 - target,
        b: target - imbalance.0,
    };
    excess.map(|excess| Decibels(((excess - allowed) / STEP.0).round().clamp(0.0, 63.0) * STEP.0))
}

/// What each way of decoding has proved to need.
#[derive(Default)]
pub(super) struct OuterLoops {
    pub(super) alone: OuterLoop,
    pub(super) first: OuterLoop,
    pub(super) second: OuterLoop,
    /// For each modulation.
    pub(super) joint: [OuterLoop; MODULATIONS],
    pub(super) aligned: [OuterLoop; MODULATIONS],
    /// On top of each, to save the decoder iterations.
    pub(super) relief: Decibels,
}

impl OuterLoops {
    fn spare(&self, snr: EffectiveSnr, mcs: &Mcs, margin: OuterLoop) -> Decibels {
        Decibels(snr.of(mcs.label_bits()).0 - mcs.alone.0 - margin.0.0 - self.relief.0)
    }

    pub(super) fn spare_alone(&self, snr: EffectiveSnr, mcs: &Mcs) -> Decibels {
        self.spare(snr, mcs, self.alone)
    }

    /// For the sum of users who are in phase, if this MCS is any use for that.
    pub(super) fn spare_aligned(&self, snr: EffectiveSnr, mcs: &Mcs) -> Option<Decibels> {
        let margin = self.aligned[EffectiveSnr::index(mcs.label_bits())];
        Some(Decibels(
            snr.of(mcs.label_bits()).0 - mcs.aligned?.0 - margin.0.0 - self.relief.0,
        ))
    }
}

/// How much less a user of this SNR hides of a QPSK user than Gaussian noise would, as a ratio of
/// powers. It is fitted to the mutual information beside 64-QAM, which hides the most.
fn transparency(snr: f32) -> f32 {
    (1.0 + 0.15 * snr / (snr + 5.0) + 0.004 * snr).min(1.7)
}

/// Two users' channels at once.
pub(super) struct Collision {
    /// With the other user as noise.
    first: PerUser<EffectiveSnr>,
    /// Without it.
    second: PerUser<EffectiveSnr>,
    together: EffectiveSnr,
}

impl Collision {
    /// From the linear SNRs of the same cells, before the users back off.
    pub(super) fn new(snrs: PerUser<&[f32]>, backoffs: PerUser<Decibels>) -> Self {
        let gains = backoffs.map(|backoff| backoff.power().recip() as f32);
        let of = |user: User| snrs[user].iter().map(move |snr| snr * gains[user]);
        let first = |user: User| {
            let sinrs = |boost: fn(f32) -> f32| {
                CellSnrs::new(
                    of(user)
                        .zip(of(user.other()))
                        .map(|(own, other)| boost(other) * own / (1.0 + other)),
                )
                .alone()
            };
            let (mut snr, qpsk) = (sinrs(|_| 1.0), EffectiveSnr::index(2));
            snr.0[qpsk] = sinrs(transparency).0[qpsk];
            snr
        };
        Self {
            first: PerUser::from_fn(first),
            second: PerUser::from_fn(|user| CellSnrs::new(of(user)).alone()),
            together: CellSnrs::new(of(User::A).zip(of(User::B)).map(|(a, b)| a + b)).together(),
        }
    }

    pub(super) fn spare_first(&self, margins: &OuterLoops, user: User, mcs: &Mcs) -> Decibels {
        margins.spare(self.first[user], mcs, margins.first)
    }

    pub(super) fn spare_second(&self, margins: &OuterLoops, user: User, mcs: &Mcs) -> Decibels {
        margins.spare(self.second[user], mcs, margins.second)
    }

    /// A joint decoder needs enough of each user's signal, and of their sum.
    pub(super) fn spare_joint(&self, margins: &OuterLoops, mcs: &Mcs) -> Decibels {
        let Some(needed) = mcs.together else {
            return Decibels(f64::NEG_INFINITY);
        };
        let each = self
            .second
            .map(|snr| margins.spare(snr, mcs, OuterLoop::default()).0);
        let least = (self.together.of(mcs.label_bits()).0 - needed.0 - margins.relief.0)
            .min(each.a)
            .min(each.b);
        Decibels(least - margins.joint[EffectiveSnr::index(mcs.label_bits())].0.0)
    }

    /// For both users in one MCS, one after the other.
    pub(super) fn spare_successive(&self, margins: &OuterLoops, mcs: &Mcs) -> Decibels {
        let [a, b] = User::BOTH.map(|first| {
            self.spare_first(margins, first, mcs)
                .0
                .min(self.spare_second(margins, first.other(), mcs).0)
        });
        Decibels(a.max(b))
    }

    /// For both users in one MCS, by whichever way does better.
    pub(super) fn spare_shared(&self, margins: &OuterLoops, mcs: &Mcs) -> Decibels {
        Decibels(
            self.spare_joint(margins, mcs)
                .0
                .max(self.spare_successive(margins, mcs).0),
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
        let collision = Collision::new(snrs, PerUser::default());
        // 110 / (1 + 10) and 10 are both 10 dB.
        for snr in [collision.first.a, collision.second.b] {
            assert!((snr.of(4).0 - 10.0).abs() < 0.05, "{snr:?}");
        }
    }
}
