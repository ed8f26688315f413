//! The response `G` through which both users are to arrive.
//!
//! Inverting a channel wastes power in its nulls, so `G` has the nulls of both:
//!
//! ```text
//! G₀ = H_A H_B / √(β |H_A|² + |H_B|² / β)
//! ```
//!
//! But that product has echoes as late as both channels' together, and the receiver estimates only
//! what fits in the cyclic prefix. The phase of `G` is free, so a shorter response of about the same
//! magnitude is found by alternating projections (Gerchberg-Saxton): cut the taps to the prefix,
//! restore the magnitude `|G₀|`, and repeat.

use num_complex::Complex32;

use super::gain_mismatch::GainMismatch;
use crate::modem::Response;
use crate::units::{PerUser, PowerRatio, User};
use crate::wire::{QuantisedChannel, precoding_weights};

/// The values of `β` that are tried. One of them lets both users send nearly all their power. The
/// grid, in steps of about 3 dB, was chosen by hand.
const BALANCES: [f32; 9] = [1.0, 1.4, 0.7, 2.0, 0.5, 2.8, 0.35, 4.0, 0.25];

/// The receiver estimates delays of −7 to 9 samples, but may place its window this many samples off:
/// one by its own rounding, and half of one since the two users' may differ.
const WINDOW_ERROR: f64 = 1.5;

/// `G` may have the delays of −6 to 8 samples: this many taps around this one.
const TARGET_TAPS: usize = 15;
const MIDDLE_TAP: f64 = 1.0;

/// The least quantisation step of the target's taps. An error in the target costs only a little
/// power, since both users aim at the same one. Chosen by hand.
pub(super) const TARGET_STEP: f32 = 0.03;

/// Chosen by hand: on channels with one strong echo, more gain under 0.1 dB.
const PROJECTIONS: usize = 5;

/// `G₀` is kept if the part of it beyond those taps is under this share of the noise.
const NEGLIGIBLE: f32 = 0.05;

/// What precoding for one target would give.
#[derive(Clone, Debug)]
pub(super) struct Precoded {
    /// The weights on the subcarriers, back-off included.
    pub(super) weights: PerUser<Response>,
    /// The channel through which both users arrive. If they are to differ in power, it is B's.
    pub(super) common: Response,
    /// What the regularisation and the quantisation leave between the two.
    pub(super) mismatch: GainMismatch,
    /// The power of both users' responses that the receiver cannot estimate, which acts as noise.
    pub(super) leakage: f32,
}

/// Both users' channels, each centred on a delay of zero.
pub(super) struct Channels {
    pub(super) responses: PerUser<Response>,
    /// The noise variance on a cell.
    pub(super) noise: f32,
    /// The power of A over that of B which precoding aims at.
    pub(super) ratio: PowerRatio,
}

impl Channels {
    /// The result if the users aim at `target`, and take their channels to have these `shapes`. One
    /// of them backs off, so that they arrive in the ratio of powers.
    pub(super) fn precoded(&self, target: &Response, shapes: PerUser<&Response>) -> Precoded {
        let weights = self.weights(target, shapes);
        let arriving = PerUser::from_fn(|user| weights[user].times(&self.responses[user]));
        // The receiver centres its window on the precoded response. But the precoder acts before the
        // cyclic prefix is added, so the true echoes must fit in that window too. One that lies `d`
        // samples outside leaves `2 d` of its 128 samples as interference.
        let window = (arriving.a.centre() + arriving.b.centre()) / 2.0;
        let beyond = |response: &Response| beyond_window(response, window.round());
        let interfering = (WINDOW_ERROR + window.abs()) as f32 / 64.0;
        let leakage = |user: User| {
            let echoes = beyond(&self.responses[user]) * weights[user].power();
            beyond(&arriving[user]) + interfering * echoes
        };
        Precoded {
            weights,
            common: arriving.b,
            mismatch: GainMismatch::between(arriving.each_ref(), self.ratio),
            leakage: leakage(User::A) + leakage(User::B),
        }
    }

    fn weights(&self, target: &Response, shapes: PerUser<&Response>) -> PerUser<Response> {
        let weights = shapes.map(|shape| precoding_weights(target, shape));
        let shares = PerUser {
            a: self.ratio.0 as f32,
            b: 1.0,
        };
        let powers = PerUser::from_fn(|user| {
            let arriving = weights[user].times(&self.responses[user]);
            (arriving.power() / shares[user]).max(f32::MIN_POSITIVE)
        });
        PerUser::from_fn(|user| {
            weights[user].scaled((powers.a.min(powers.b) / powers[user]).sqrt())
        })
    }

    /// The best target that fits in the prefix, with an rms of about one.
    pub(super) fn target(&self) -> Response {
        let exact = self.responses.each_ref();
        let balances = BALANCES.into_iter().map(|balance| self.product(balance));
        let ideal = best(balances, |target| {
            let common = self.weights(target, exact).b.times(&self.responses.b);
            capacity(&common, self.noise, GainMismatch::default())
        });
        let cut = shortened(&ideal);
        let weaker = self.responses.a.power().min(self.responses.b.power());
        if (1.0 - cut.power()) * weaker < NEGLIGIBLE * self.noise {
            return cut;
        }
        // Where the users' echoes are alike, the phase of either channel is a better start.
        let projected = [cut, self.responses.a, self.responses.b].map(|start| {
            (0..PROJECTIONS).fold(start, |target, _| {
                let with_magnitude = |gain: Complex32, ideal: Complex32| {
                    gain * (ideal.norm_sqr() / gain.norm_sqr().max(f32::MIN_POSITIVE)).sqrt()
                };
                shortened(&target.zip(&ideal, with_magnitude))
            })
        });
        // A weak tap can move the receiver's window by several samples. So each is judged as it
        // will be sent, beside the targets whose window is sure.
        let sure = [Response::FLAT, self.responses.a, self.responses.b];
        let as_sent = |target: Response| {
            let steps = normalised(&target).scaled(TARGET_STEP.recip());
            QuantisedChannel::of(&steps).response().scaled(TARGET_STEP)
        };
        best(sure.into_iter().chain(projected).map(as_sent), |target| {
            let result = self.precoded(target, exact);
            capacity(&result.common, self.noise + result.leakage, result.mismatch)
        })
    }

    /// `G₀`, with an rms of one.
    fn product(&self, balance: f32) -> Response {
        let PerUser { a, b } = self.responses.each_ref().map(normalised);
        normalised(&a.zip(&b, |a, b| {
            let sum = balance * a.norm_sqr() + b.norm_sqr() / balance;
            a * b / sum.sqrt().max(f32::MIN_POSITIVE)
        }))
    }
}

fn normalised(response: &Response) -> Response {
    response.scaled(response.power().sqrt().max(1e-18).recip())
}

/// The response moved to a centre of zero, and cut to [`TARGET_TAPS`]. The receiver centres its FFT
/// window on the precoded response, and that window must suit the true echoes too.
fn shortened(response: &Response) -> Response {
    let moved = response.delayed(-response.centre().round() - MIDDLE_TAP);
    Response::of_taps(moved.taps().into_iter().take(TARGET_TAPS)).delayed(MIDDLE_TAP)
}

/// The power that the receiver's taps leave out, if its window is meant to be centred on `window`,
/// and is off to the worse side.
fn beyond_window(response: &Response, window: f64) -> f32 {
    let within = |error: f64| {
        let taps = response.delayed(error - window).taps();
        taps.iter().map(Complex32::norm_sqr).sum::<f32>()
    };
    (response.power() - within(WINDOW_ERROR).min(within(-WINDOW_ERROR))).max(0.0)
}

/// `Σ ln(1 + SINR)` over the subcarriers.
fn capacity(common: &Response, noise: f32, mismatch: GainMismatch) -> f32 {
    let sinr = |power: f32| power / (noise + power * mismatch.0 as f32);
    (common.0.iter().map(|gain| sinr(gain.norm_sqr()).ln_1p())).sum()
}

/// The target with the highest score. An earlier one is simpler, so a later one must gain 0.2%.
fn best(targets: impl Iterator<Item = Response>, score: impl Fn(&Response) -> f32) -> Response {
    let scored = targets.map(|target| (score(&target), target));
    let best = scored.reduce(|best, next| if next.0 > 1.002 * best.0 { next } else { best });
    best.expect("there are targets").1
}
