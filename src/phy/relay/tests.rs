//! Frames that fail at first, and what the receivers still make of them.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use num_complex::Complex32;
use rand::Rng;
use rand_distr::StandardNormal;

use super::decoder::UplinkDecoder;
use crate::link::Link;
use crate::link::tests::network::{link_of, modulate, overhear, random_file};
use crate::modem::{Burst, STAGGER, Waveform};
use crate::phy::format::{Demapped, FrameDemapper, Key, demap_with};
use crate::testing::{noise, rng};
use crate::units::{Decibels, PerUser, SampleTime, Station, User};
use crate::wire::{Control, RoundTag, UplinkControl};

const PACKETS: u8 = 12;

/// A user's full burst, in a collision.
fn burst(link: &Link, user: User) -> Waveform {
    let format = link.phy.format(0).unwrap();
    let packet = |slot| {
        let body = random_file(2 * u64::from(slot) + user as u64, format.body_bytes(user));
        format.attach_crc(user, Key::of(user, RoundTag::default(), slot), &body)
    };
    let bits: Vec<_> = (0..PACKETS).flat_map(packet).collect();
    let start = SampleTime(2000 + STAGGER * user as i64);
    let burst = Burst {
        content: UplinkControl::default().encode(&link.phy.wire),
        staggered: user == User::A,
        spread_over: Some(0),
        ..Burst::new(Station::User(user), start, bits.into())
    };
    modulate(link, burst)
}

/// A collision at these SNRs, in which each user's phase walks by `wander` radians in a sample.
fn collision(flags: &str, snrs: PerUser<f64>, wander: f32, seed: u64) -> (UplinkDecoder, Demapped) {
    let (link, mut rng) = (link_of(flags), rng(seed));
    let mut samples: Vec<_> = (0..52_000)
        .map(|_| noise(&mut rng, 0.04 * 128.0 / 104.0))
        .collect();
    for user in User::BOTH {
        let (wave, mut phase) = (burst(&link, user), 0.0);
        for (sum, sample) in samples[wave.start.0 as usize..]
            .iter_mut()
            .zip(wave.samples)
        {
            phase += wander * rng.sample::<f32, _>(StandardNormal);
            *sum += sample * Complex32::from_polar(Decibels(snrs[user]).amplitude() as f32, phase);
        }
    }
    let demapped = overhear(&link, vec![Waveform::new(SampleTime(0), samples)]).remove(0);
    (UplinkDecoder::new(link, Default::default()), demapped)
}

fn decoded((mut decoder, demapped): (UplinkDecoder, Demapped)) -> Vec<usize> {
    let notes = decoder.decode(demapped).notes();
    notes
        .iter()
        .map(|note| note.packets.iter().flatten().count())
        .collect()
}

#[test]
fn estimating_again_saves_collisions_whose_phase_outruns_the_pilots() {
    let (mut at_first, mut in_the_end) = (0, 0);
    for seed in 0..4 {
        let (decoder, demapped) = collision("", PerUser::both(4.0), 0.018, seed);
        let (mut plain, mut message) = (link_of("").modes().most_robust().decoder(), Vec::new());
        let verdicts = demapped
            .frames()
            .map(|(observation, metrics)| plain.decode(observation, metrics, &mut message));
        at_first += verdicts.filter(|verdict| verdict.converged).count();
        in_the_end += decoded((decoder, demapped))[0];
    }
    assert!(
        at_first < 32 && in_the_end >= 44,
        "{at_first}, then {in_the_end}"
    );
}

#[test]
fn the_strong_user_is_kept_when_the_weak_one_cannot_be_decoded() {
    // One sender needs 1.4 dB at this rate.
    let snrs = PerUser { a: 0.0, b: 9.0 };
    assert_eq!(decoded(collision("", snrs, 0.0, 1)), [0, 12]);
    assert_eq!(decoded(collision("--decoder joint", snrs, 0.0, 1)), [0, 0]);
}

/// A collision with a demapper of one's own, and the number of frames that this has demapped.
fn with_own_demapper(
    (decoder, demapped): (UplinkDecoder, Demapped),
    flags: &str,
    change: fn(&mut [f32]),
) -> ((UplinkDecoder, Demapped), Arc<AtomicUsize>) {
    let calls = Arc::new(AtomicUsize::new(0));
    let counter = calls.clone();
    let own = FrameDemapper::replaced_by(move |_, _, metrics| {
        counter.fetch_add(1, Ordering::Relaxed);
        change(metrics);
    });
    let demapped = demap_with(link_of(flags).modes(), own, demapped.tracked);
    ((decoder, demapped), calls)
}

#[test]
fn a_demapper_of_ones_own_makes_the_soft_values_of_every_try() {
    let flags = "--decoder xor";
    let clean = || collision(flags, PerUser::both(12.0), 0.018, 1);
    let erase = |metrics: &mut [f32]| metrics.fill(0.0);
    assert_eq!(decoded(clean()), [12, 12]);

    let (erased, calls) = with_own_demapper(clean(), flags, erase);
    assert_eq!(decoded(erased), [0, 0]);
    assert!(calls.load(Ordering::Relaxed) > 12, "no second try");

    let (decoder, mut demapped) = clean();
    demapped
        .frames_mut()
        .for_each(|(_, metrics)| erase(metrics));
    assert_eq!(decoded((decoder, demapped)), [0, 0]);
}

#[test]
fn only_a_frame_whose_soft_values_changed_counts_as_overwritten() {
    let (_, mut demapped) = collision("--decoder xor", PerUser::both(12.0), 0.0, 1);
    let (_, first) = demapped.frames_mut().next().unwrap();
    first[0] += 1.0;
    let modes = link_of("--decoder xor").modes().clone();
    assert!(demapped.is_overwritten(&modes, 0) && !demapped.is_overwritten(&modes, 1));
}

#[test]
fn sic_uses_a_demapper_of_ones_own() {
    let unequal = collision("", PerUser { a: 0.0, b: 9.0 }, 0.0, 1);
    let (erased, _) = with_own_demapper(unequal, "", |metrics| metrics.fill(0.0));
    assert_eq!(decoded(erased), [0, 0]);
}

#[test]
fn a_burst_decodes_alike_on_any_number_of_threads() {
    let on = |threads| {
        let (mut decoder, demapped) = collision("", PerUser::both(3.6), 0.018, 5);
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| decoder.decode(demapped))
    };
    let alone = on(1);
    assert!(alone.notes()[0].packets.iter().any(Option::is_some));
    assert!(on(2) == alone && on(5) == alone);
}

#[test]
fn the_pilots_are_expected_to_leave_more_error_when_the_phase_wanders() {
    let error = |wander| {
        collision("", PerUser::both(4.0), wander, 1)
            .1
            .tracked
            .estimation_error()
    };
    // The two users' 17 taps alone take 1.5% of the energy in their pilots, of which each has 1152 at twice the power.
    let (still, wandering) = (error(0.0), error(0.018));
    assert!(
        (0.015..0.04).contains(&still) && wandering > 0.04,
        "{still} {wandering}"
    );
}
