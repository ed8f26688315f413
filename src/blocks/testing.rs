//! What the blocks' tests share: feeding in random chunks, and a collision with known truth.

use num_complex::Complex32;
use rand::Rng;

use super::ports::Flow;
use crate::channel::{Oscillator, Path, Propagation, TrueTime};
use crate::link::tests::network::Moment;
use crate::modem::{Burst, Capture, Listening, Modulation, Modulator, Synchroniser};
use crate::testing::{noise, rng};
use crate::units::{PerUser, Ppm, SampleTime, Station, User};

/// Runs a block under FutureSDR's `Mocker`, with its input arriving in random chunks.
macro_rules! feed {
    ($block:expr, $input:expr) => {{
        let mut mocker = futuresdr::runtime::mocker::Mocker::new($block);
        let mut source = $crate::blocks::mock::source_for(&mut mocker.input);
        let mut sink = $crate::blocks::mock::sink_for(&mut mocker.output);
        let mut output = Vec::new();
        for chunk in $crate::blocks::testing::random_chunks($input, 4, 1) {
            chunk.into_iter().for_each(|flow| source.push(flow));
            mocker.run();
            output.extend(std::iter::from_fn(|| sink.pop()));
        }
        output
    }};
}

pub(super) use feed;

/// Chunks of up to `most` items, some of them empty.
pub(super) fn random_chunks<T>(
    items: impl IntoIterator<Item = T>,
    most: usize,
    seed: u64,
) -> Vec<Vec<T>> {
    let (mut items, mut rng, mut chunks) = (items.into_iter().peekable(), rng(seed), Vec::new());
    while items.peek().is_some() {
        chunks.push(items.by_ref().take(rng.random_range(0..=most)).collect());
    }
    chunks
}

/// Each item with a tick after it.
pub(super) fn ticked<T>(items: impl IntoIterator<Item = T>) -> Vec<Flow<T>> {
    (0..)
        .zip(items)
        .flat_map(|(time, item)| [Flow::Item(item), Flow::Until(SampleTime(time))])
        .collect()
}

/// The items of a block that makes one of each, having checked that every tick kept its place.
pub(super) fn unticked<T: std::fmt::Debug>(flows: Vec<Flow<T>>) -> Vec<T> {
    for (time, pair) in (0..).zip(flows.chunks(2)) {
        assert!(
            matches!(pair, [Flow::Item(_), Flow::Until(at)] if at.0 == time),
            "tick {time} is out of place"
        );
    }
    items(flows)
}

pub(super) fn items<T>(flows: Vec<Flow<T>>) -> Vec<T> {
    let item = |flow| {
        if let Flow::Item(item) = flow {
            Some(item)
        } else {
            None
        }
    };
    flows.into_iter().filter_map(item).collect()
}

/// What a node's link layer was given, tick by tick.
pub(super) fn replayed<H: Clone>(moments: &[Moment<H>]) -> Vec<Flow<H>> {
    let flows = |moment: &Moment<H>| {
        let heard = moment
            .received
            .iter()
            .map(|(_, heard)| Flow::Item(heard.clone()));
        heard.chain([Flow::Until(moment.now)]).collect::<Vec<_>>()
    };
    moments.iter().flat_map(flows).collect()
}

pub(super) fn random_cells(count: usize, seed: u64) -> Vec<Complex32> {
    let (constellation, mut rng) = (Modulation::Qpsk.constellation(), rng(seed));
    (0..count)
        .map(|_| constellation.points()[rng.random_range(0..4)])
        .collect()
}

/// The samples of two users' bursts, as a relay hears them.
pub(super) struct Collision {
    pub(super) cells: PerUser<Vec<Complex32>>,
    pub(super) samples: Vec<Complex32>,
}

impl Collision {
    pub(super) const STARTS: PerUser<i64> = PerUser {
        a: 1000,
        b: 1000 + 18 * 144 + 2,
    };
    pub(super) const CLOCKS: PerUser<Ppm> = PerUser {
        a: Ppm(20.0),
        b: Ppm(-35.0),
    };
    /// In cycles per sample. They differ by a hundredth of a subcarrier.
    pub(super) const OFFSETS: PerUser<f64> = PerUser {
        a: 0.0183,
        b: 0.01838,
    };
    /// Of A, whose path is flat. B has half that power, and an echo.
    pub(super) const SNR_DB: f64 = 20.0;
    pub(super) const B_TAPS: [Complex32; 2] = [
        Complex32::new(0.0, 0.632_456),
        Complex32::new(0.316_228, 0.0),
    ];

    pub(super) fn new(lengths: PerUser<usize>, seed: u64) -> Self {
        let cells = PerUser::from_fn(|user| random_cells(lengths[user], 2 * seed + user as u64));
        let mut samples = vec![
            Complex32::ZERO;
            (8192 + 3 * lengths.a.max(lengths.b) / 2)
                .next_multiple_of(Path::GRAIN)
        ];
        for user in User::BOTH {
            let mut burst = Burst::new(
                Station::User(user),
                SampleTime(Self::STARTS[user]),
                cells[user].clone(),
            );
            (burst.staggered, burst.offset.0) = (user == User::A, Self::OFFSETS[user]);
            let propagation = Propagation {
                transmitter: Oscillator {
                    error: Self::CLOCKS[user],
                    epoch: SampleTime(0),
                    ..Oscillator::default()
                },
                receiver: Oscillator::default(),
                carrier: 0.0,
                delay: TrueTime(0.0),
                taps: if user == User::A {
                    vec![Complex32::cis(2.0)]
                } else {
                    Self::B_TAPS.to_vec()
                },
                drop: 0.0,
            };
            let mut path = Path::new(propagation, [None, None], &mut rng(seed));
            path.send(
                burst.start,
                &Modulator::default().modulate(&burst).unwrap().samples,
            );
            path.add_to(SampleTime(0), &mut samples);
        }
        // A burst has a power of 0.04, on 104 of 128 subcarriers.
        let (variance, mut rng) = (0.04 * 128.0 / 104.0 / 100.0, rng(seed));
        samples
            .iter_mut()
            .for_each(|sample| *sample += noise(&mut rng, variance));
        Self { cells, samples }
    }

    /// Several collisions, for a block to be fed in chunks.
    pub(super) fn several(lengths: PerUser<usize>) -> Vec<Self> {
        (0..5).map(|seed| Self::new(lengths, seed)).collect()
    }

    pub(super) fn capture(&self) -> Capture {
        capture_of(&self.samples)
    }
}

/// The one capture in these samples.
pub(super) fn capture_of(samples: &[Complex32]) -> Capture {
    let mut captures = Vec::new();
    Synchroniser::new(Listening::Both).push(samples, &mut |capture| captures.push(capture));
    assert_eq!(captures.len(), 1);
    captures.remove(0)
}
