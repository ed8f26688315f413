//! When interfering packets come.

use num_complex::Complex32;
use rand::Rng;
use rand_distr::Exp1;

use super::{PacketKind, Traffic};
use crate::channel::{Oscillator, Seed, TrueTime};
use crate::units::{SampleTime, Tuning};

/// A packet on the receiver's clock, at unit power.
struct Packet {
    start: SampleTime,
    samples: Vec<Complex32>,
}

impl Packet {
    fn end(&self) -> SampleTime {
        self.start + self.samples.len() as i64
    }
}

/// Packets that start as a Poisson process, as one receiver hears them. They may overlap.
///
/// True time is cut into slots that each have a generator of their own. So all receivers with one
/// seed hear the same packets, whenever they start to listen.
pub(crate) struct PacketSource {
    kind: PacketKind,
    power: f64,
    tuning: Tuning,
    receiver: Oscillator,
    seed: Seed,
    /// As long as the longest packet.
    slot: TrueTime,
    packets_per_slot: f64,
    next_slot: i64,
    on_air: Vec<Packet>,
}

impl PacketSource {
    /// `signal_power` is what the packets' level is set against.
    pub(crate) fn new(
        kind: PacketKind,
        traffic: Traffic,
        signal_power: f64,
        tuning: Tuning,
        receiver: Oscillator,
        seed: Seed,
    ) -> Self {
        let (shortest, longest) = kind.seconds().into_inner();
        // With this many packets on the air on average, there is none for the rest of the time.
        let load = -(-traffic.share).ln_1p();
        Self {
            kind,
            power: signal_power * traffic.level.power(),
            tuning,
            receiver,
            seed,
            slot: TrueTime(longest * tuning.sample_rate.0),
            packets_per_slot: load * longest / shortest.midpoint(longest),
            next_slot: i64::MIN,
            on_air: Vec::new(),
        }
    }

    /// That of one packet.
    pub(crate) fn power(&self) -> f64 {
        self.power
    }

    /// Adds what arrives from `start` on the receiver's clock. Calls must not go back in time.
    pub(crate) fn add_to(&mut self, start: SampleTime, received: &mut [Complex32]) {
        let end = start + received.len() as i64;
        let slot_at = |time| (self.receiver.true_time(time).0 / self.slot.0).floor() as i64;
        // A packet reaches into the next slot, and by rounding just into the one after.
        let slots = self.next_slot.max(slot_at(start) - 2)..slot_at(end) + 1;
        self.next_slot = slots.end;
        slots.for_each(|slot| self.draw_slot(slot));
        self.on_air.retain(|packet| packet.end() > start);

        let amplitude = self.power.sqrt() as f32;
        for packet in self.on_air.iter().filter(|packet| packet.start < end) {
            let from = packet.start.max(start);
            let sums = &mut received[(from - start) as usize..];
            let samples = &packet.samples[(from - packet.start) as usize..];
            for (sum, sample) in sums.iter_mut().zip(samples) {
                *sum += sample * amplitude;
            }
        }
    }

    fn draw_slot(&mut self, slot: i64) {
        let mut rng = self.seed.branch(slot as u64).generator();
        let mut arrival: f64 = rng.sample(Exp1);
        while arrival < self.packets_per_slot {
            let time = (slot as f64 + arrival / self.packets_per_slot) * self.slot.0;
            self.on_air.push(Packet {
                start: self.receiver.sample_time(TrueTime(time)),
                samples: self.kind.draw(self.tuning, self.receiver, &mut rng),
            });
            arrival += rng.sample::<f64, _>(Exp1);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::{Hertz, Ppm};

    const NARROWBAND: PacketKind = PacketKind::Narrowband { reach: Hertz(4e4) };

    /// At 100 kS/s, against a signal of power 0.1.
    fn source(kind: PacketKind, traffic: &str, receiver: Oscillator) -> PacketSource {
        let tuning = Tuning {
            sample_rate: Hertz(1e5),
            ..Tuning::default()
        };
        let traffic = traffic.parse().unwrap();
        PacketSource::new(kind, traffic, 0.1, tuning, receiver, Seed(1))
    }

    fn hear(mut source: PacketSource, start: i64, length: usize, read: usize) -> Vec<Complex32> {
        let mut heard = vec![Complex32::ZERO; length];
        for (index, piece) in heard.chunks_mut(read).enumerate() {
            source.add_to(SampleTime(start + (index * read) as i64), piece);
        }
        heard
    }

    #[test]
    fn packets_take_their_share_of_the_time_at_their_level_with_exponential_gaps() {
        for (kind, traffic, share, length) in [
            (PacketKind::Wideband, "10@3%", 0.03f64, 110.0),
            (PacketKind::Wideband, "10@60%", 0.6, 110.0),
            (NARROWBAND, "10@20%", 0.2, 500.0),
        ] {
            let source = source(kind, traffic, Oscillator::default());
            let heard = hear(source, 0, 6_000_000, 1024);
            let gaps = heard.split(|x| *x != Complex32::ZERO).map(<[_]>::len);
            let gaps: Vec<_> = gaps.filter(|&gap| gap > 0).collect();
            let busy = 1.0 - gaps.iter().sum::<usize>() as f64 / 6e6;
            assert!((busy / share - 1.0).abs() < 0.08, "{traffic}: {busy}");

            // A queue with endless servers is idle for exp(-load) of the time.
            let load = -(1.0 - share).ln();
            let power = heard.iter().map(|x| f64::from(x.norm_sqr())).sum::<f64>() / 6e6;
            assert!((power / load - 1.0).abs() < 0.08, "{traffic}: {power}");
            let long = gaps.iter().filter(|&&gap| gap as f64 > length / load);
            let long = long.count() as f64 / gaps.len() as f64;
            assert!((long - (-1f64).exp()).abs() < 0.04, "{traffic}: {long}");
        }
    }

    #[test]
    fn what_is_heard_depends_neither_on_read_sizes_nor_on_when_listening_starts() {
        for kind in [PacketKind::Wideband, NARROWBAND] {
            let source = || source(kind, "0@80%", Oscillator::default());
            let whole = hear(source(), 0, 20_000, 20_000);
            assert!(hear(source(), 7777, 12_223, 13) == whole[7777..]);
        }
    }

    #[test]
    fn a_receiver_on_another_clock_hears_a_packet_at_the_same_true_time() {
        let fast = Oscillator {
            error: Ppm(100.0),
            epoch: SampleTime(5000),
            ..Oscillator::default()
        };
        // After ten million samples, it is a thousand ahead.
        let [early, late] =
            [(Oscillator::default(), 10_000_000), (fast, 10_006_000)].map(|(receiver, start)| {
                let source = source(PacketKind::Wideband, "0@20%", receiver);
                hear(source, start, 5000, 1024)
            });
        let onsets = |heard: &[Complex32]| -> Vec<_> {
            let begins = |&n: &usize| heard[n - 1].re == 0.0 && heard[n].re != 0.0;
            (1..heard.len()).filter(begins).collect()
        };
        let (early, late) = (onsets(&early), onsets(&late));
        assert!(early.len() > 3 && early.len() == late.len());
        assert!(early.iter().zip(&late).all(|(a, b)| a.abs_diff(*b) <= 1));
    }
}
