//! Frame synchronisation.

use futuresdr::runtime::dev::prelude::*;

use crate::blocks::ports::{Flow, Inlet, Outlet};
use crate::link::TICK;
use crate::modem::{Capture, Listening, Synchroniser, Waveform};

/// Finds bursts in received samples by their preamble and header, and joins two that collide.
///
/// Each comes out as soon as its last sample is in. A [`Flow::Until`] comes out every 1024 samples,
/// and after a gap in the input's timestamps.
#[derive(Block)]
pub struct FrameSync {
    synchroniser: Synchroniser,
    #[input]
    input: Inlet<Waveform>,
    #[output]
    output: Outlet<Capture>,
}

impl FrameSync {
    /// Keeps the bursts of some stations, and skips the rest.
    pub fn new(listening: Listening) -> Self {
        Self {
            synchroniser: Synchroniser::new(listening),
            input: Inlet::default(),
            output: Outlet::shallow(),
        }
    }
}

impl Kernel for FrameSync {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        self.output.serve(&mut self.input, io, |flow, output| {
            if let Flow::Item(waveform) = flow {
                synchronise(&mut self.synchroniser, &waveform, output);
            }
            Ok(())
        })
    }
}

/// Ticks fall on a fixed grid, so that a node acts alike however its samples are split.
fn synchronise(synchroniser: &mut Synchroniser, waveform: &Waveform, output: &mut Outlet<Capture>) {
    if waveform.start != synchroniser.now() {
        synchroniser.jump_to(waveform.start);
        output.push(Flow::Until(waveform.start));
    }
    let mut ports: Vec<_> = waveform.antennas().collect();
    while !ports[0].is_empty() {
        let to_tick = (TICK - synchroniser.now().0.rem_euclid(TICK)) as usize;
        let length = to_tick.min(ports[0].len());
        let pieces: Vec<_> = ports
            .iter_mut()
            .filter_map(|port| port.split_off(..length))
            .collect();
        synchroniser.push_ports(&pieces, &mut |capture| output.push(Flow::Item(capture)));
        if length == to_tick {
            output.push(Flow::Until(synchroniser.now()));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::blocks::testing::{Collision, feed, items, random_cells, random_chunks};
    use crate::modem::{Burst, Modulator};
    use crate::testing::{noise, rng};
    use crate::units::{CyclesPerSample, PerUser, SampleTime, Station, User};

    fn find(listening: Listening, samples: &[Complex32], most: usize) -> Vec<Flow<Capture>> {
        let mut now = SampleTime(0);
        let stamp = |chunk: Vec<Complex32>| {
            let start = now;
            now = now + chunk.len() as i64;
            Flow::Item(Waveform::new(start, chunk))
        };
        let mut chunks = random_chunks(samples.iter().copied(), most, most as u64)
            .into_iter()
            .map(stamp);
        feed!(FrameSync::new(listening), &mut chunks)
    }

    fn starts(flows: Vec<Flow<Capture>>) -> Vec<Vec<(Station, i64)>> {
        let of = |capture: &Capture| {
            capture
                .headers()
                .map(|(header, start)| (header.sender(), start.0))
                .collect()
        };
        items(flows).iter().map(of).collect()
    }

    fn burst(sender: Station, cells: usize, offset: f64) -> Vec<Complex32> {
        let burst = Burst {
            offset: CyclesPerSample(offset),
            ..Burst::new(sender, SampleTime(0), random_cells(cells, 1))
        };
        Modulator::default().modulate(&burst).unwrap().samples
    }

    #[test]
    fn a_collision_is_one_capture_however_the_samples_are_split() {
        let samples = Collision::new(PerUser { a: 2000, b: 3000 }, 1).samples;
        let whole = find(Listening::Uplink, &samples, 100_000);
        for most in [3, 100, 3000] {
            assert!(
                find(Listening::Uplink, &samples, most) == whole,
                "chunks of up to {most}"
            );
        }
        let expected = User::BOTH.map(|user| (Station::User(user), Collision::STARTS[user]));
        assert_eq!(starts(whole), [expected]);
    }

    #[test]
    fn bursts_back_to_back_are_all_found_at_any_offset_and_the_last_does_not_wait() {
        let a = Station::User(User::A);
        let bursts = [
            burst(Station::Relay, 500, 0.12),
            burst(a, 0, -0.05),
            burst(a, 96, 0.0),
            burst(Station::Relay, 1, -0.12),
        ];
        let [first, second, third, fourth] = [
            (Station::Relay, 0),
            (a, 23 * 144 + 48),
            (a, 40 * 144 + 2 * 48),
            (Station::Relay, 58 * 144 + 3 * 48),
        ]
        .map(|head| vec![head]);
        let found = |listening| starts(find(listening, &bursts.concat(), 500));
        assert_eq!(found(Listening::Uplink), [second.clone(), third.clone()]);
        assert_eq!(found(Listening::Both), [first, second, third, fourth]);
    }

    #[test]
    fn nearly_every_head_is_found_at_minus_two_decibels_under_a_dc_offset() {
        let (head, mut rng) = (
            [burst(Station::Relay, 0, 0.03), vec![Complex32::ZERO; 777]].concat(),
            rng(1),
        );
        let disturb =
            |sample: &Complex32| sample + noise(&mut rng, 0.04 * 128.0 / 104.0 * 1.585) + 0.3;
        let samples: Vec<_> = head.repeat(200).iter().map(disturb).collect();
        let found = starts(find(Listening::Downlink, &samples, 5000));
        assert!(found.len() >= 190, "{} of 200", found.len());
        assert!(
            found
                .iter()
                .all(|heads| (heads[0].1 + 2) % head.len() as i64 <= 4)
        );
    }

    /// The share of heads at 20 dB that are found in their places, with this added to each.
    fn share_found(mut disturb: impl FnMut(usize, Complex32) -> Complex32) -> f64 {
        let (head, mut rng) = (
            [vec![Complex32::ZERO; 777], burst(Station::Relay, 0, 0.03)].concat(),
            rng(1),
        );
        let sample =
            |n: usize| disturb(n % head.len(), head[n % head.len()]) + noise(&mut rng, 5e-4);
        let samples: Vec<_> = (0..100 * head.len()).map(sample).collect();
        let found = starts(find(Listening::Downlink, &samples, 5000));
        found
            .iter()
            .filter(|heads| (heads[0].1 % head.len() as i64 - 777).abs() <= 1)
            .count() as f64
            / 100.0
    }

    #[test]
    fn heads_are_found_under_a_tone_after_a_slow_start_and_beside_a_pulse() {
        let (mut rng, mut phase) = (rng(2), 0.0f32);
        let tone = |_, sample| {
            phase = (phase + 0.77) % std::f32::consts::TAU;
            sample + Complex32::from_polar(0.6, phase)
        };
        assert!(share_found(tone) >= 0.98);
        assert!(share_found(|n, sample| sample * f32::from(n >= 777 + 400)) >= 0.98);
        // 10 dB over the signal, on the whole of the preamble but not on its lead-in.
        let pulse = |n, sample| {
            sample + noise(&mut rng, 0.4) * f32::from((777 + 330..777 + 1100).contains(&n))
        };
        assert!(share_found(pulse) >= 0.9);
    }

    #[test]
    fn noise_a_tone_and_values_that_are_not_numbers_yield_nothing_and_do_no_lasting_harm() {
        let mut rng = rng(1);
        let mut samples: Vec<_> = (0..300_000).map(|_| noise(&mut rng, 0.04)).collect();
        samples.extend((0..50_000).map(|n| Complex32::from_polar(0.5, 0.3 * n as f32)));
        samples.extend(
            [f32::NAN, f32::INFINITY, 1e30, 0.0]
                .iter()
                .flat_map(|&value| [Complex32::new(value, value); 5000]),
        );
        let start = samples.len() as i64;
        samples.extend(burst(Station::Relay, 96, 0.0));
        assert_eq!(
            starts(find(Listening::Both, &samples, 5000)),
            [[(Station::Relay, start)]]
        );
    }

    #[test]
    fn a_jump_in_time_loses_the_burst_that_it_cuts_and_stamps_the_next() {
        let burst = burst(Station::Relay, 960, 0.0);
        let pieces = [
            (0, &burst[..3000]),
            (50_000, &burst[3000..]),
            (90_000, &[]),
            (90_000, &burst[..]),
        ];
        let flows = feed!(
            FrameSync::new(Listening::Both),
            pieces.map(|(time, samples)| Flow::Item(Waveform::new(
                SampleTime(time),
                samples.to_vec()
            )))
        );
        assert!(flows.contains(&Flow::Until(SampleTime(90_000))));
        assert_eq!(starts(flows), [[(Station::Relay, 90_000)]]);
    }
}
