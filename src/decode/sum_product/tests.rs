//! One suite for every back end, both layouts and both schedules.

use std::iter::repeat;

use rand::Rng;
use rand::seq::SliceRandom;
use rand_distr::StandardNormal;

use super::layout::by_check;
use super::*;
use crate::code::{BuiltIn, Code, ParityMatrix};
use crate::decode::testing::{array_code, random_code};
use crate::decode::{Batch, Iterate, Schedule};
use crate::simd::Backend;
use crate::testing::{random_bits, rng};
use crate::units::Decibels;

const SCHEDULES: [Schedule; 2] = [Schedule::Layered, Schedule::Flooding];

/// Each codeword is wanted.
fn alphabet(bits: usize) -> Alphabet {
    Alphabet::joint(bits, (0..bits).map(|bit| 1 << bit).collect())
}

fn decoder(code: &Code, bits: usize, schedule: Schedule, backend: Backend) -> SumProduct {
    SumProduct::new(Graph::new(code.matrix()).into(), alphabet(bits), schedule).on(backend)
}

/// Every combination of back end, schedule and number of codewords.
fn variants() -> impl Iterator<Item = (Backend, Schedule, usize)> {
    let each = |backend| SCHEDULES.map(move |schedule| (backend, schedule));
    let pairs = Backend::available().into_iter().flat_map(each);
    pairs.flat_map(|(backend, schedule)| (1..=4).map(move |bits| (backend, schedule, bits)))
}

struct Frame {
    words: Vec<Vec<u8>>,
    /// For each column, the likelihood of each state.
    likelihoods: Vec<Vec<f64>>,
}

impl Frame {
    /// Each codeword crosses a BPSK channel, with the next one as interference at half the
    /// amplitude.
    fn new(code: &Code, bits: usize, sigma: f64, rng: &mut impl Rng) -> Self {
        let mut words = vec![Vec::new(); bits];
        for word in &mut words {
            code.encode(&random_bits(rng, code.message_bits()), word);
        }
        let sign = |state: usize, bit: usize| 1.0 - 2.0 * (state >> bit & 1) as f64;
        let leak = if bits > 1 { 0.5 } else { 0.0 };
        let signal = |state, bit| sign(state, bit) + leak * sign(state, (bit + 1) % bits);
        let likelihoods = (0..code.matrix().columns()).map(|column| {
            let sent = (0..bits).map(|bit| usize::from(words[bit][column]) << bit);
            let sent = sent.sum();
            let noisy = |bit| signal(sent, bit) + sigma * rng.sample::<f64, _>(StandardNormal);
            let received: Vec<_> = (0..bits).map(noisy).collect();
            let error = |state, bit: usize| (received[bit] - signal(state, bit)) / sigma;
            let cost = |state| (0..bits).map(|bit| error(state, bit).powi(2)).sum::<f64>() / 2.0;
            (0..1 << bits).map(|state| (-cost(state)).exp()).collect()
        });
        Self {
            likelihoods: likelihoods.collect(),
            words,
        }
    }

    fn metrics(&self) -> Vec<f32> {
        let columns = || self.likelihoods.iter();
        match self.words.len() {
            1 => columns().map(|p| (p[0] / p[1]).ln() as f32).collect(),
            bits => (0..1 << bits)
                .flat_map(|state| columns().map(move |p| p[state] as f32))
                .collect(),
        }
    }
}

fn normalised(weights: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let weights: Vec<_> = weights.into_iter().collect();
    let total: f64 = weights.iter().sum();
    weights.iter().map(|weight| weight / total).collect()
}

/// Textbook belief propagation in double precision, with no transform, division or limit.
struct Reference<'a> {
    priors: &'a [Vec<f64>],
    graph: &'a Graph,
    edges_of_column: Vec<Vec<usize>>,
    messages: Vec<Vec<f64>>,
}

impl<'a> Reference<'a> {
    fn new(graph: &'a Graph, priors: &'a [Vec<f64>]) -> Self {
        let mut edges_of_column = vec![Vec::new(); graph.columns];
        for (edge, &column) in graph.edges.iter().enumerate() {
            edges_of_column[column as usize].push(edge);
        }
        Self {
            messages: vec![vec![1.0; priors[0].len()]; graph.edges()],
            priors,
            graph,
            edges_of_column,
        }
    }

    fn posterior(&self, column: usize, without: Option<usize>) -> Vec<f64> {
        let edges = self.edges_of_column[column].iter();
        let edges = edges.filter(|&&edge| Some(edge) != without);
        normalised(self.priors[column].iter().enumerate().map(|(s, &prior)| {
            let messages = edges.clone().map(|&edge| self.messages[edge][s]);
            prior * messages.product::<f64>()
        }))
    }

    fn iterate(&mut self, schedule: Schedule) {
        let states = self.priors[0].len();
        let convolve = |sum: Vec<f64>, term: &Vec<f64>| {
            let at = |total| (0..states).map(|s| sum[s] * term[s ^ total]).sum();
            (0..states).map(at).collect()
        };
        let edges: Vec<_> = (0..self.graph.edges()).collect();
        let mut next = self.messages.clone();
        for check in by_check(&self.graph.degrees, &edges) {
            let input = |&edge: &usize| self.posterior(self.graph.edges[edge] as usize, Some(edge));
            let inputs: Vec<_> = check.iter().map(input).collect();
            for (index, &edge) in check.iter().enumerate() {
                let zero = (0..states).map(|state| f64::from(state == 0)).collect();
                let others = inputs[..index].iter().chain(&inputs[index + 1..]);
                next[edge] = others.fold(zero, convolve);
                if schedule == Schedule::Layered {
                    self.messages[edge].clone_from(&next[edge]);
                }
            }
        }
        self.messages = next;
    }

    fn words(&self) -> Vec<Vec<u8>> {
        let posteriors: Vec<_> = (0..self.graph.columns)
            .map(|column| self.posterior(column, None))
            .collect();
        let decide = |posterior: &Vec<f64>, bit: u32| {
            let ones = posterior
                .iter()
                .enumerate()
                .filter(|(s, _)| s >> bit & 1 == 1);
            u8::from(ones.map(|(_, p)| p).sum::<f64>() > 0.5)
        };
        (0..self.priors[0].len().ilog2())
            .map(|bit| {
                posteriors
                    .iter()
                    .map(|posterior| decide(posterior, bit))
                    .collect()
            })
            .collect()
    }
}

fn words(count: usize, mut word: impl FnMut(usize, &mut Vec<u8>)) -> Vec<Vec<u8>> {
    let mut words = vec![Vec::new(); count];
    for (index, bits) in words.iter_mut().enumerate() {
        word(index, bits);
    }
    words
}

fn assert_posteriors(decoder: &SumProduct, expected: impl Fn(usize) -> Vec<f64>, columns: usize) {
    for column in 0..columns {
        let found = normalised(decoder.posterior(column));
        let expected = expected(column);
        let errors = found.iter().zip(&expected).map(|(a, b)| (a - b).abs());
        // With more than two states, logarithms are rounded to 1/128 octave.
        let tolerance = if found.len() == 2 { 1e-4 } else { 0.015 };
        let (backend, worst) = (decoder.engine.backend, errors.fold(0.0, f64::max));
        assert!(worst < tolerance, "{backend:?}: {found:?} for {expected:?}");
    }
}

#[test]
fn posteriors_match_brute_force_on_a_tree_code() {
    let rows = [vec![0, 1, 2], vec![2, 3], vec![3, 4, 5], vec![5, 6]];
    let code = Code::new(ParityMatrix::from_rows(7, rows).unwrap()).unwrap();
    let all_words = (0..128).map(|bits| (0..7).map(|bit| bits >> bit & 1).collect::<Vec<u8>>());
    let codewords: Vec<_> = all_words
        .filter(|word| code.matrix().is_codeword(word))
        .collect();
    assert_eq!(codewords.len(), 8);
    for (backend, schedule, bits) in variants() {
        let frame = Frame::new(&code, bits, 1.5, &mut rng(bits as u64));
        let mut marginals = vec![vec![0.0; 1 << bits]; 7];
        for choice in 0..1usize << (3 * bits) {
            let bit = |plane: usize, column: usize| codewords[choice >> (3 * plane) & 7][column];
            let state = |column| (0..bits).map(|p| bit(p, column) << p).sum::<u8>() as usize;
            let weight: f64 = (0..7).map(|c| frame.likelihoods[c][state(c)]).product();
            (0..7).for_each(|column| marginals[column][state(column)] += weight);
        }
        let mut decoder = decoder(&code, bits, schedule, backend);
        decoder.start(&frame.metrics());
        for _ in 0..5 {
            decoder.iterate(1);
        }
        assert_posteriors(&decoder, |column| normalised(marginals[column].clone()), 7);
    }
}

#[test]
fn posteriors_follow_the_scalar_decoder_through_every_kind_of_edge_vector() {
    for code in [
        random_code(150, 1),
        array_code(37, 3, 5),
        array_code(11, 2, 10),
        array_code(19, 2, 4),
        array_code(19, 2, 7),
        array_code(19, 2, 8),
    ] {
        let graph = Graph::new(code.matrix());
        for (backend, schedule, bits) in variants() {
            let frame = Frame::new(&code, bits, 1.3, &mut rng(2));
            let mut reference = Reference::new(&graph, &frame.likelihoods);
            let mut decoder = decoder(&code, bits, schedule, backend);
            decoder.start(&frame.metrics());
            for _ in 0..3 {
                reference.iterate(schedule);
                decoder.iterate(1);
            }
            let expected = |column| reference.posterior(column, None);
            assert_posteriors(&decoder, expected, graph.columns);
        }
    }
}

/// Frames lost by the scalar decoder, and by ours with the same noise 0.05 dB weaker and stronger.
fn losses_around(code: &Code, bits: usize, sigma: f64, frames: u64, limit: u32) -> [usize; 3] {
    let graph = Graph::new(code.matrix());
    let mut decoder = decoder(code, bits, Schedule::Layered, Backend::best());
    let frames = |decibels| {
        let sigma = sigma * Decibels(decibels).amplitude();
        (0..frames).map(move |seed| Frame::new(code, bits, sigma, &mut rng(seed)))
    };
    let scalar = frames(0.0).filter(|frame| {
        let mut reference = Reference::new(&graph, &frame.likelihoods);
        !(0..limit).any(|_| {
            reference.iterate(Schedule::Layered);
            reference.words() == frame.words
        })
    });
    let [weaker, stronger] = [-0.05, 0.05].map(|decibels| {
        let lost = frames(decibels).filter(|frame| {
            decoder.decode(&frame.metrics(), limit);
            words(bits, |index, word| decoder.word(index, word)) != frame.words
        });
        lost.count()
    });
    [weaker, scalar.count(), stronger]
}

#[test]
fn the_waterfall_lies_within_a_twentieth_of_a_decibel_of_the_scalar_decoders() {
    let code = array_code(17, 3, 6);
    for (bits, sigma) in [(1, 0.85), (2, 0.8), (3, 0.85), (4, 0.8)] {
        let losses = losses_around(&code, bits, sigma, 160, 10);
        assert!(
            losses.is_sorted() && losses[0] < losses[2],
            "{bits} bits: {losses:?}"
        );
    }
}

#[test]
fn a_frame_decodes_alike_alone_and_in_any_lane() {
    for code in [random_code(100, 4), array_code(19, 3, 6)] {
        for (backend, schedule, bits) in variants() {
            let mut rng = rng(5);
            let noise = |frame: usize| [0.3, 0.7, 0.8, 2.0][frame % 4];
            let frames: Vec<_> = (0..50)
                .map(|frame| Frame::new(&code, bits, noise(frame), &mut rng).metrics())
                .collect();
            let mut alone = decoder(&code, bits, schedule, backend);
            let graph = Graph::new(code.matrix()).into();
            let mut batch = SumProductBatch::new(graph, alphabet(bits), schedule, 12).on(backend);
            let (mut waiting, mut finished) = (frames.iter(), 0);
            while finished < frames.len() {
                while let Some(metrics) = (!batch.occupancy().is_full())
                    .then(|| waiting.next())
                    .flatten()
                {
                    batch.insert(metrics, metrics);
                }
                batch.step(&mut |frame| {
                    assert_eq!(frame.verdict, alone.decode(frame.tag, 12));
                    let expected = words(bits, |index, word| alone.word(index, word));
                    assert_eq!(words(bits, |index, word| frame.word(index, word)), expected);
                    let valid = expected.iter().all(|word| code.matrix().is_codeword(word));
                    assert!(valid || !frame.verdict.converged);
                    finished += 1;
                });
            }
            assert!(batch.occupancy().is_empty());
        }
    }
}

#[test]
fn certain_bits_fill_erasures_and_stay_right_however_long_decoding_runs() {
    // The second code's columns have more checks than a posterior has range for.
    let codes = [array_code(17, 4, 8), array_code(23, 20, 22)];
    for (code, (backend, schedule, bits)) in
        codes.iter().flat_map(|code| repeat(code).zip(variants()))
    {
        let frame = Frame::new(code, bits, 0.007, &mut rng(6));
        let mut metrics = frame.metrics();
        for plane in metrics.chunks_mut(code.matrix().columns()) {
            plane[..20].fill(f32::NAN);
        }
        let mut decoder = decoder(code, bits, schedule, backend);
        assert!(decoder.decode(&metrics, 20).converged);
        for _ in 0..15 {
            assert!(decoder.iterate(1).converged, "{backend:?} {bits}");
        }
        assert_eq!(words(bits, |i, word| decoder.word(i, word)), frame.words);
    }
}

#[test]
fn posteriors_stay_normal_on_contradictions_and_in_deep_noise() {
    for code in [array_code(17, 16, 17), array_code(41, 2, 40)] {
        for ((backend, schedule, bits), sigma) in variants().zip([0.01, 0.01, 5.0].iter().cycle()) {
            let mut rng = rng(7);
            let mut frame = Frame::new(&code, bits, *sigma, &mut rng);
            frame.likelihoods[..100].shuffle(&mut rng);
            let mut decoder = decoder(&code, bits, schedule, backend);
            decoder.decode(&frame.metrics(), 30);
            for column in 0..code.matrix().columns() {
                let posterior = decoder.posterior(column);
                let sound = posterior.iter().all(|p| p.is_normal() && *p > 0.0);
                assert!(sound, "{backend:?} {schedule:?}: {posterior:?}");
            }
        }
    }
}

#[test]
fn a_frame_of_nonsense_never_converges_and_leaves_no_trace() {
    let code = random_code(100, 8);
    for (backend, schedule, bits) in variants() {
        let frame = Frame::new(&code, bits, 0.4, &mut rng(9));
        let mut decoder = decoder(&code, bits, schedule, backend);
        let size = frame.metrics().len();
        for nonsense in [f32::NAN, 0.0] {
            assert!(!decoder.decode(&vec![nonsense; size], 5).converged);
        }
        decoder.decode(&vec![f32::NEG_INFINITY; size], 5);
        assert!(decoder.decode(&frame.metrics(), 20).converged);
        assert_eq!(words(bits, |i, word| decoder.word(i, word)), frame.words);
    }
}

#[test]
fn revised_priors_lead_to_the_extrinsic_values_of_a_single_check() {
    let code = Code::new(ParityMatrix::from_rows(3, [[0, 1, 2]]).unwrap()).unwrap();
    let box_plus = |a: f32, b: f32| 2.0 * ((a / 2.0).tanh() * (b / 2.0).tanh()).atanh();
    for (backend, schedule, _) in variants().filter(|variant| variant.2 == 1) {
        let mut decoder = decoder(&code, 1, schedule, backend);
        decoder.decode(&[4.0, 1.0, -3.0], 1);
        decoder.revise(&[0.5, -2.0, 3.0]);
        decoder.iterate(1);
        let mut found = [0.0; 3];
        decoder.extrinsic(&mut found);
        let expected = [box_plus(-2.0, 3.0), box_plus(0.5, 3.0), box_plus(0.5, -2.0)];
        for (found, expected) in found.into_iter().zip(expected) {
            assert!((found - expected).abs() < 1e-4, "{found} for {expected}");
        }
    }
}

#[test]
fn the_graph_keeps_every_check_and_the_built_in_codes_fill_its_lanes() {
    let code = random_code(400, 10);
    let (matrix, graph) = (code.matrix(), Graph::new(code.matrix()));
    let mut found: Vec<_> = by_check(&graph.degrees, &graph.edges).collect();
    let rows = (0..matrix.rows()).map(|row| matrix.row(row));
    let mut expected: Vec<_> = rows.filter(|row| !row.is_empty()).collect();
    found.sort();
    expected.sort();
    assert_eq!(found, expected);
    assert!(!graph.fills_lanes_alone());
    for built_in in BuiltIn::ALL {
        assert!(Graph::new(built_in.code().matrix()).fills_lanes_alone());
    }
}
