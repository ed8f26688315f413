//! How long a precoded burst should be.
//!
//! Short bursts keep the predictions fresh, and long ones spend less airtime on preambles and
//! headers. With `n` payload symbols, a linear SNR `γ` and a mismatch `ε(n)`, the goodput is about
//!
//! ```text
//! n C_up / (overhead + n + n C_up / C_down)
//!
//! C_down = log₂(1 + γ / GAP)        C_up = log₂(1 + γ / (1 + TAIL γ ε) / GAP)
//! ```
//!
//! where neither `C` exceeds the fastest MCS. The MCS itself is chosen later, by link adaptation.

use super::gain_mismatch::GainMismatch;
use super::precoding_plan::Horizon;
use crate::link::config::{Pipeline, RoundLength, Symbols, samples_in};
use crate::modem::TrailerSize;
use crate::modem::numerology::{OVERHEAD_SYMBOLS, symbols_for};

/// The modular codes' thresholds lie about 2 dB above the capacity of one user.
const GAP: f64 = 1.6;

/// An MCS must outlast nearly every round's mismatch, and not only their mean. A squared Gaussian
/// error stays under this multiple of its mean in 98.6% of the rounds. Of 3, 5 and 8 on free crystals
/// at 5 MS/s, the last two did best.
const TAIL: f64 = 6.0;

/// The numbers of packets that are tried, each about a third more than the one before.
const PACKETS: [u8; 9] = [2, 3, 4, 6, 8, 11, 15, 22, 30];

/// The symbols of a round's two changes of direction, at a depth of two.
const SWITCHING: Symbols = 2;

/// What the best length depends on, apart from the mismatch.
#[derive(Clone, Copy, Debug)]
pub(super) struct Conditions {
    pub(super) pipeline: Pipeline,
    /// Each user's linear SNR, once precoded.
    pub(super) snr: f64,
    /// The information bits in a cell of the fastest MCS.
    pub(super) top_efficiency: f64,
    pub(super) packet_symbols: Symbols,
    pub(super) most_packets: u8,
    pub(super) feedback: TrailerSize,
}

impl Conditions {
    /// The lengths to choose from, in packets.
    pub(super) fn lengths(self) -> impl Iterator<Item = u8> {
        let shorter = PACKETS
            .into_iter()
            .filter(move |&packets| packets < self.most_packets);
        shorter.chain([self.most_packets])
    }

    /// A collision of so many packets, and a downlink of as many.
    pub(super) fn round(self, packets: u8) -> RoundLength {
        let payload = Symbols::from(packets) * self.packet_symbols;
        RoundLength {
            uplink: 2 * OVERHEAD_SYMBOLS as Symbols + payload,
            downlink: (OVERHEAD_SYMBOLS + symbols_for(self.feedback.cells())) as Symbols + payload,
        }
    }

    /// The horizon of such a burst, once all the rounds in flight are as long.
    pub(super) fn settled_horizon(self, packets: u8) -> Horizon {
        let round = self.round(packets);
        let wait = self.pipeline.mean_wait(round);
        let after_downlink = wait + round.uplink / 2;
        Horizon {
            // The relay's last measurement is in the last quarter of a burst.
            after_uplink: samples_in(round.uplink / 8 + wait + round.downlink + after_downlink),
            after_downlink: samples_in(after_downlink),
            length: samples_in(round.uplink),
        }
    }

    /// `C`: the information bits in a cell at a linear SNR.
    fn efficiency(self, snr: f64) -> f64 {
        (1.0 + snr / GAP).log2().min(self.top_efficiency)
    }

    /// Each user's information bits for each cell of airtime, by the module's equation.
    pub(super) fn goodput(self, packets: u8, mismatch: GainMismatch) -> f64 {
        let payload = Symbols::from(packets) * self.packet_symbols;
        let overhead = self.round(packets).total() + SWITCHING - 2 * payload;
        let up = self.efficiency(self.snr / (1.0 + TAIL * self.snr * mismatch.0));
        let down = self.efficiency(self.snr).max(f64::MIN_POSITIVE);
        up / (overhead as f64 / payload as f64 + 1.0 + up / down)
    }

    /// The same for an XOR relay with the longest bursts, whose users send one after the other.
    pub(super) fn xor_relay_goodput(self) -> f64 {
        let payload = Symbols::from(self.most_packets) * self.packet_symbols;
        let overhead = 3 * OVERHEAD_SYMBOLS as Symbols + SWITCHING;
        self.efficiency(self.snr) / (overhead as f64 / payload as f64 + 3.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 20 dB, and 10 ms at 5 MS/s.
    const CONDITIONS: Conditions = Conditions {
        pipeline: Pipeline {
            turnaround: 348,
            fixed_depth: None,
        },
        snr: 100.0,
        top_efficiency: 5.0,
        packet_symbols: 24,
        most_packets: 30,
        feedback: TrailerSize(1),
    };

    #[test]
    fn without_a_mismatch_only_the_overhead_is_lost() {
        // 62 symbols of overhead beside two payloads of 720.
        let goodput = CONDITIONS.goodput(30, GainMismatch(0.0));
        assert!((goodput - 5.0 * 720.0 / 1502.0).abs() < 1e-9);
    }

    #[test]
    fn a_mismatch_lowers_the_uplinks_rate_and_not_the_downlinks() {
        // An SNR of 100 / (1 + 3) = 25 carries log2(16.625) = 4.055 bits.
        let goodput = CONDITIONS.goodput(30, GainMismatch(0.005));
        assert!((goodput - 4.055 / (62.0 / 720.0 + 1.0 + 4.055 / 5.0)).abs() < 1e-3);
    }

    #[test]
    fn the_users_predict_over_one_wait_and_the_relay_over_two_and_a_downlink() {
        // An uplink of 396 symbols and a downlink of 384 make a wait of 390, at a depth of two.
        let horizon = CONDITIONS.settled_horizon(15);
        assert_eq!(horizon.after_downlink, 144 * (390 + 198));
        assert_eq!(horizon.after_uplink, 144 * (49 + 390 + 384 + 390 + 198));
    }

    #[test]
    fn the_longest_burst_that_the_traffic_allows_is_always_tried() {
        let lengths = |most_packets| {
            Vec::from_iter(
                Conditions {
                    most_packets,
                    ..CONDITIONS
                }
                .lengths(),
            )
        };
        assert_eq!((lengths(1), lengths(7)), (vec![1], vec![2, 3, 4, 6, 7]));
    }
}
