//! How much further parity a failed frame needs.
//!
//! A code decodes while the equivocation `H` of its bits, which is one less their mutual
//! information, stays under the `H₀` of its threshold. A further parity bit arrives exactly, so an
//! ideal code would need `H − H₀` of them for each coded bit. A real one needs
//!
//! ```text
//! parity = SLOPE · (H − H₀) + CURVATURE · (H − H₀)² + MARGIN + Δ
//! ```
//!
//! An outer loop moves `Δ` until nearly all frames decode with their first increment.

use crate::modem::Observation;
use crate::phy::decoding::{sic, xor_aided};
use crate::phy::format::{CellSnrs, Mcs, equivocation_at};
use crate::units::{Decibels, Snr, Station};
use crate::wire::{RoundTag, STEP_BITS};

/// Tuned on flat Rician fading of 1 and 10 Hz, from 8 to 20 dB. The curvature allows for codes that
/// grow weaker as more of their checks are split.
const SLOPE: f32 = 1.1;
const CURVATURE: f32 = 0.3;
const MARGIN: f32 = 0.04;

/// How an outer loop moves `Δ`, and how carefully the rest is estimated.
#[derive(Clone, Copy)]
pub(super) struct LoopGains {
    /// The share of first increments that may prove too small.
    failures: f32,
    /// The rise of `Δ` after one that was.
    step_up: f32,
    /// `H` is estimated from one cell in so many.
    stride: usize,
}

impl LoopGains {
    /// Where more parity can be asked for. Chosen by hand: a smaller share wastes parity on all frames,
    /// and a larger one delays more of them. A burst of failures adds about two steps.
    const SEVERAL_TRIES: Self = Self {
        failures: 0.05,
        step_up: 0.001,
        stride: 3,
    };

    /// Where a frame that fails again is lost. Tuned on flat channels from 0 to 6 dB.
    pub(super) const ONE_TRY: Self = Self {
        failures: 0.01,
        step_up: 0.003,
        stride: 1,
    };
}

const OFFSET_RANGE: std::ops::RangeInclusive<f32> = -0.02..=0.15;

/// What a receiver needs of one sender's frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ParityDeficit {
    pub(crate) tag: RoundTag,
    /// The frame's index in its burst.
    pub(crate) frame: u8,
    pub(crate) sender: Station,
    /// The steps of further parity. Zero if it only waits for the other user to be cancelled.
    pub(crate) steps: u8,
}

/// The module's equation, without `Δ`.
fn parity(mcs: &Mcs, equivocation: f32) -> f32 {
    let tolerated = equivocation_at(mcs.label_bits(), mcs.single_user_threshold);
    let excess = equivocation - tolerated;
    SLOPE * excess + CURVATURE * excess.max(0.0).powi(2) + MARGIN
}

/// The further parity that a frame with this SNR margin needs, as a share of its message.
pub(crate) fn expected_parity(mcs: &Mcs, margin: Decibels) -> f32 {
    let (label_bits, snr) = (
        mcs.label_bits(),
        Snr(mcs.single_user_threshold.0 + margin.0),
    );
    let rate = mcs.efficiency_of(Station::Relay) as f32 / label_bits as f32;
    parity(mcs, equivocation_at(label_bits, snr)).max(0.0) / rate
}

/// The ways in which a frame is received, which have an outer loop each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    /// In the first stage of SIC, with the other user as interference.
    Interfered,
    /// Alone, or with the other user cancelled.
    Clean,
    /// In a collision whose packets' XOR is known.
    GivenXor,
}

/// The outer loops.
pub(super) struct DeficitEstimator {
    gains: LoopGains,
    /// `Δ` for each [`Stage`].
    offsets: [f32; 3],
}

impl Default for DeficitEstimator {
    fn default() -> Self {
        Self::new(LoopGains::SEVERAL_TRIES)
    }
}

impl DeficitEstimator {
    pub(super) fn new(gains: LoopGains) -> Self {
        Self {
            gains,
            offsets: [0.0; 3],
        }
    }

    /// The steps of further parity with which a sender's frame is likely to decode.
    pub(super) fn steps(
        &self,
        mcs: &Mcs,
        observation: &Observation,
        sender: Station,
        stage: Stage,
    ) -> u8 {
        let cells = sic::cell_snrs(observation, sender, self.gains.stride).into_iter();
        let snrs = match stage {
            Stage::Interfered => {
                CellSnrs::new(cells.map(|cell| cell.first_stage(mcs.label_bits())))
            }
            Stage::Clean => CellSnrs::new(cells.map(|cell| cell.own)),
            // Each cell gives eight values, so a sample of the cells will do.
            Stage::GivenXor => CellSnrs::new(cells.step_by(7).flat_map(xor_aided::sinrs)),
        };
        let equivocation = snrs.equivocation(mcs.label_bits());
        let share = parity(mcs, equivocation) + self.offsets[stage as usize];
        (share * mcs.symbols(sender) as f32 / STEP_BITS as f32).ceil() as u8
    }

    /// Takes the outcome of a frame's first increment.
    pub(super) fn learn(&mut self, stage: Stage, decoded: bool) {
        let offset = &mut self.offsets[stage as usize];
        *offset += self.gains.step_up * (f32::from(!decoded) - self.gains.failures);
        *offset = offset.clamp(*OFFSET_RANGE.start(), *OFFSET_RANGE.end());
    }
}
