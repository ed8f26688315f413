//! Frames through the whole scheme, on the symbol-level channel.

use std::collections::BTreeMap;
use std::sync::Arc;

use num_complex::Complex32;
use rand::Rng;

use super::*;
use crate::code::{BuiltIn, Code, ParityMatrix};
use crate::decode::{Algorithm, Schedule};
use crate::modem::Modulation;
use crate::modem::Modulation::{Bpsk, Qam16, Qam64, Qpsk};
use crate::scheme::RelayStrategy::{self, Auto, Joint, Separate, Xor};
use crate::scheme::testing::{collide, decode, messages, observe};
use crate::scheme::{FrameQueue, Verdict};
use crate::testing::{random_bits, rng};
use crate::units::{PerUser, Snr, User};

const MODULATIONS: [Modulation; 3] = [Bpsk, Qpsk, Qam16];

fn parameters(a: Modulation, b: Modulation, decoder: RelayStrategy) -> LdpcParameters {
    LdpcParameters {
        algorithm: Algorithm::Auto,
        code: BuiltIn::Half.code(),
        modulations: PerUser { a, b },
        decoder,
        iterations: 50,
        schedule: Schedule::Layered,
        adapters: true,
    }
}

/// A frame from `author`, with a new phase on each symbol, and the message to be found in it.
fn transmit(
    scheme: &Ldpc,
    author: Option<Station>,
    snr: f64,
    rng: &mut impl Rng,
) -> (Observation, Vec<u8>) {
    let noise_variance = Snr(snr).noise_variance() as f32;
    match author {
        Some(station) => {
            let message = random_bits(rng, scheme.message_bits(station));
            (
                observe(scheme, &[(station, &message)], noise_variance, rng),
                message,
            )
        }
        None => {
            let sent = messages(scheme, rng);
            let combination = scheme.combine(sent.each_ref().map(|sent| Some(&sent[..])));
            (collide(scheme, &sent, noise_variance, rng), combination)
        }
    }
}

/// Also checks that the decoder knows which frames it lost.
fn losses(parameters: LdpcParameters, author: Option<Station>, snr: f64, frames: usize) -> usize {
    let (scheme, mut rng) = (Ldpc::new(parameters), rng(1));
    let lost = (0..frames).filter(|_| {
        let (observation, expected) = transmit(&scheme, author, snr, &mut rng);
        let (message, verdict) = decode(&scheme, &observation);
        assert!(message == expected || !verdict.converged);
        message != expected
    });
    lost.count()
}

#[test]
fn the_air_decoder_loses_under_one_frame_in_fifty_at_the_promised_levels() {
    for (modulation, snr) in [(Bpsk, 2.0), (Qpsk, 6.0), (Qam16, 21.0)] {
        let lost = losses(parameters(modulation, modulation, Auto), None, snr, 100);
        assert!(lost < 2, "{modulation:?} lost {lost}");
    }
}

#[test]
fn every_modulation_and_rate_works_at_28_db_from_every_station() {
    let users = User::BOTH.map(|user| Some(Station::User(user)));
    for (a, b) in MODULATIONS
        .into_iter()
        .flat_map(|a| MODULATIONS.map(|b| (a, b)))
    {
        for built_in in BuiltIn::ALL {
            for author in [None, Some(Station::Relay), users[0], users[1]] {
                let parameters = LdpcParameters {
                    code: built_in.code(),
                    ..parameters(a, b, Auto)
                };
                let lost = losses(parameters, author, 28.0, 2);
                assert_eq!(lost, 0, "{a:?} {b:?} {built_in:?} {author:?}");
            }
        }
    }
}

#[test]
fn one_64_qam_sender_works_at_every_rate_at_20_db() {
    for built_in in BuiltIn::ALL {
        for author in [Station::Relay, Station::User(User::B)] {
            let parameters = LdpcParameters {
                code: built_in.code(),
                ..parameters(Qam64, Qam64, Auto)
            };
            assert_eq!(losses(parameters, Some(author), 20.0, 2), 0, "{built_in:?}");
        }
    }
}

#[test]
fn every_decoder_takes_64_qam_beside_any_modulation() {
    for (a, b) in [(Qam64, Qam64), (Qam64, Qam16), (Qpsk, Qam64), (Qam64, Bpsk)] {
        for decoder in [Joint, Xor, Separate, Auto] {
            let lost = losses(parameters(a, b, decoder), None, 45.0, 1);
            assert_eq!(lost, 0, "{a:?} {b:?} {decoder:?}");
        }
    }
}

#[test]
fn every_decoder_is_right_at_40_db_and_knows_that_it_fails_at_minus_10() {
    for (a, b) in [(Bpsk, Bpsk), (Bpsk, Qpsk), (Qpsk, Qpsk), (Qam16, Qam16)] {
        for decoder in [Joint, Xor, Separate, Auto] {
            for (adapters, schedule) in [(true, Schedule::Layered), (false, Schedule::Flooding)] {
                let parameters = LdpcParameters {
                    adapters,
                    schedule,
                    algorithm: if adapters {
                        Algorithm::Auto
                    } else {
                        Algorithm::SumProduct
                    },
                    ..parameters(a, b, decoder)
                };
                assert_eq!(losses(parameters.clone(), None, 40.0, 3), 0);
                assert_eq!(losses(parameters, None, -10.0, 1), 1);
            }
        }
    }
}

#[test]
fn joint_decoding_works_where_the_xor_alone_carries_too_little() {
    for (modulation, snr) in [(Qpsk, 5.0), (Qam16, 17.5), (Qam64, 29.0)] {
        let lost = |decoder| losses(parameters(modulation, modulation, decoder), None, snr, 10);
        assert_eq!([Xor, Joint, Auto].map(lost), [10, 0, 0], "{modulation:?}");
    }
}

#[test]
fn qpsk_beside_bpsk_has_the_labels_of_shen_li_and_li() {
    let scheme = Ldpc::new(parameters(Bpsk, Qpsk, Joint));
    let points = |station| scheme.constellation(station).points();
    let table = [(1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0)];
    let table = table.map(|(re, im)| Complex32::new(re, im));
    assert_eq!(points(Station::User(User::B)), table);
    assert_eq!(points(Station::User(User::A)), &table[..2]);
    assert_eq!(points(Station::Relay), Qpsk.constellation().points());
}

struct Queue<'a> {
    frames: &'a [Observation],
    taken: usize,
    results: BTreeMap<u64, (Vec<u8>, Verdict)>,
}

impl FrameQueue for Queue<'_> {
    fn next(&mut self) -> Option<(u64, &Observation)> {
        let observation = self.frames.get(self.taken)?;
        self.taken += 1;
        Some((self.taken as u64, observation))
    }

    fn finish(&mut self, frame: u64, message: &[u8], verdict: Verdict) {
        let earlier = self.results.insert(frame, (message.to_vec(), verdict));
        assert_eq!(earlier, None);
    }
}

/// Three random checks on each of 120 columns.
fn unstructured_code() -> Code {
    let (mut rng, mut rows) = (rng(2), vec![Vec::new(); 60]);
    for column in 0..120 {
        let checks = rand::seq::index::sample(&mut rng, 60, 3);
        checks.iter().for_each(|row| rows[row].push(column));
    }
    Code::new(ParityMatrix::from_rows(120, rows).unwrap()).unwrap()
}

#[test]
fn a_queue_of_mixed_frames_gives_what_each_frame_gives_alone() {
    let code = Arc::new(unstructured_code());
    for (a, b) in [(Bpsk, Bpsk), (Qpsk, Bpsk), (Qpsk, Qpsk), (Qam16, Qam16)] {
        for decoder in [Joint, Xor, Separate, Auto] {
            let scheme = Ldpc::new(LdpcParameters {
                code: code.clone(),
                ..parameters(a, b, decoder)
            });
            let mut rng = rng(3);
            let frames = (0..70).map(|frame| {
                let author = (frame % 3 == 0).then_some(Station::User(User::B));
                transmit(&scheme, author, f64::from(frame % 20), &mut rng).0
            });
            let frames: Vec<_> = frames.collect();
            let mut queue = Queue {
                frames: &frames,
                taken: 0,
                results: BTreeMap::new(),
            };
            scheme.decoder().decode_all(&scheme, &mut queue);
            let alone = frames.iter().map(|frame| decode(&scheme, frame));
            assert!(queue.results.into_values().eq(alone), "{a:?} {decoder:?}");
        }
    }
}

/// A tenth of a dB is worth about a fifth of the frames here.
#[test]
fn starting_with_the_cheap_decoders_loses_hardly_more_frames_at_the_threshold() {
    let lone = Some(Station::Relay);
    for (modulation, author, snr, frames) in [
        (Qpsk, lone, 0.9, 150),
        (Qam64, lone, 10.7, 60),
        (Qpsk, None, 3.15, 100),
        (Qam16, None, 16.3, 40),
    ] {
        let [exact, cheap] = [Algorithm::SumProduct, Algorithm::Auto].map(|algorithm| {
            let (scheme, mut rng) = (
                Ldpc::new(LdpcParameters {
                    algorithm,
                    ..parameters(modulation, modulation, Auto)
                }),
                rng(8),
            );
            let is_lost = |_: &usize| {
                let (observation, expected) = transmit(&scheme, author, snr, &mut rng);
                decode(&scheme, &observation).0 != expected
            };
            (0..frames).filter(is_lost).count()
        });
        assert!(
            (frames / 10..frames * 9 / 10).contains(&exact),
            "{modulation:?} {author:?}: {exact}"
        );
        assert!(
            cheap <= exact + frames / 8,
            "{modulation:?} {author:?}: {cheap} against {exact}"
        );
    }
}

#[test]
fn a_hopeless_frame_is_given_up_long_before_the_limit() {
    for (modulation, author, snr) in [
        (Qpsk, Some(Station::Relay), -1.0),
        (Qpsk, None, 1.0),
        (Qam16, None, 13.0),
    ] {
        let scheme = Ldpc::new(LdpcParameters {
            iterations: 1000,
            ..parameters(modulation, modulation, Auto)
        });
        let (_, verdict) = decode(&scheme, &transmit(&scheme, author, snr, &mut rng(9)).0);
        assert!(
            !verdict.converged && verdict.iterations < 100,
            "{modulation:?} {author:?}: {verdict:?}"
        );
    }
}

#[test]
fn giving_up_early_ends_a_hopeless_frame_at_once_and_loses_hardly_more_at_the_threshold() {
    let (scheme, mut rng) = (Ldpc::new(parameters(Qam64, Qam64, Auto)), rng(10));
    let (mut hasty, mut message) = (scheme.decoder(), Vec::new());
    hasty.give_up_early();
    // Rate 1/2 needs 9 dB by the capacity of this constellation, and the code loses half of its frames at 10.7.
    let (hopeless, _) = transmit(&scheme, Some(Station::User(User::A)), 7.0, &mut rng);
    let verdict = hasty.decode_observation(&hopeless, &mut message);
    assert_eq!(
        verdict,
        Some(Verdict {
            converged: false,
            iterations: 1
        })
    );
    let (mut lost_in_haste, mut lost) = (0, 0);
    for _ in 0..100 {
        let (observation, expected) = transmit(&scheme, Some(Station::Relay), 10.8, &mut rng);
        hasty.decode_observation(&observation, &mut message);
        lost_in_haste += usize::from(message != expected);
        lost += usize::from(decode(&scheme, &observation).0 != expected);
    }
    assert!(
        (10..60).contains(&lost) && lost_in_haste < lost + 20,
        "{lost_in_haste} against {lost}"
    );
}

#[test]
fn soft_cells_come_close_to_what_was_sent_whatever_is_known() {
    for (modulation, algorithm, snr) in [
        (Qpsk, Algorithm::Auto, 8.0),
        (Qam16, Algorithm::Auto, 21.0),
        (Qpsk, Algorithm::SumProduct, 8.0),
    ] {
        let parameters = LdpcParameters {
            algorithm,
            ..parameters(modulation, modulation, Auto)
        };
        let (scheme, mut rng, noise) = (
            Ldpc::new(parameters),
            rng(11),
            Snr(snr).noise_variance() as f32,
        );
        let (sent, a) = (messages(&scheme, &mut rng), Station::User(User::A));
        let xor = scheme.combine(sent.each_ref().map(|sent| Some(&sent[..])));
        let (collision, alone) = (
            collide(&scheme, &sent, noise, &mut rng),
            observe(&scheme, &[(a, &sent.a)], noise, &mut rng),
        );
        for (observation, combination, senders) in [
            (&collision, None, 2),
            (&collision, Some(&xor[..]), 2),
            (&alone, None, 1),
        ] {
            let found = scheme.decoder().soft_cells(observation, combination);
            assert_eq!(found.len(), senders);
            for (user, (station, cells)) in User::BOTH.into_iter().zip(found) {
                let symbols = scheme.try_modulate(station, &sent[user]).unwrap();
                let errors = cells
                    .iter()
                    .zip(&symbols)
                    .map(|(cell, symbol)| (cell.mean - symbol).norm_sqr());
                // Knowing nothing leaves an error of one.
                let error = errors.sum::<f32>() / symbols.len() as f32;
                assert!(error < 0.2, "{modulation:?} {algorithm:?} {user}: {error}");
            }
        }
    }
}

#[test]
fn giving_up_early_keeps_the_good_planes_of_a_downlink_frame() {
    let (scheme, mut metrics, mut message) = (
        Ldpc::new(parameters(Qam16, Qam16, Auto)),
        Vec::new(),
        Vec::new(),
    );
    let (observation, expected) = transmit(&scheme, Some(Station::Relay), 12.0, &mut rng(12));
    scheme.demap(&observation, &mut metrics);
    metrics[..2304]
        .iter_mut()
        .step_by(2)
        .for_each(|llr| *llr = -*llr);
    let mut decoder = scheme.decoder();
    decoder.give_up_early();
    assert!(
        !decoder
            .decode(&observation, &metrics, &mut message)
            .converged
    );
    assert_eq!(message[1152..], expected[1152..]);
}

#[test]
fn a_qpsk_pair_decodes_although_the_receiver_takes_the_noise_for_far_too_weak() {
    let (scheme, mut rng) = (Ldpc::new(parameters(Qpsk, Qpsk, Auto)), rng(13));
    // The code needs 3.1 dB.
    for (snr, claimed) in [(4.8, 8.5), (17.0, 45.0)] {
        for _ in 0..10 {
            let (mut observation, expected) = transmit(&scheme, None, snr, &mut rng);
            observation.noise_variance = Snr(claimed).noise_variance() as f32;
            assert!(
                decode(&scheme, &observation).0 == expected,
                "{snr} dB, taken for {claimed}"
            );
        }
    }
}
