//! Bytes through the public transmitter and receiver, over channels that are written out here.

use std::f64::consts::TAU;

use num_complex::Complex32;
use rand::{Rng, RngCore};

use super::{Packet, ReceivedBurst, Receiver, Transmitter};
use crate::Error;
use crate::scheme::SchemeSettings;
use crate::testing::{noise, rng};
use crate::units::{PerUser, User};

fn settings(flags: &str) -> SchemeSettings {
    #[derive(clap::Parser)]
    struct Line {
        #[command(flatten)]
        settings: SchemeSettings,
    }
    let words = ["pnc"].into_iter().chain(flags.split_whitespace());
    <Line as clap::Parser>::parse_from(words).settings
}

/// A transmitter, and random packets for it.
fn sender(flags: &str, user: User, packets: usize) -> (Transmitter, Vec<Vec<u8>>) {
    let (transmitter, mut rng) = (
        Transmitter::new(&settings(flags), user).unwrap(),
        rng(user as u64),
    );
    let mut packets = vec![vec![0; transmitter.packet_bytes()]; packets];
    packets.iter_mut().for_each(|packet| rng.fill_bytes(packet));
    (transmitter, packets)
}

/// Noise at which a burst of unit gain has this Es/N0. A burst has a power of 0.04, on 104 of 128
/// subcarriers.
fn noise_at(snr_db: f32, length: usize) -> Vec<Complex32> {
    let (variance, mut rng) = (0.04 * 128.0 / 104.0 / 10f32.powf(snr_db / 10.0), rng(7));
    (0..length).map(|_| noise(&mut rng, variance)).collect()
}

/// Adds a burst to the stream, with a CFO in cycles per sample.
fn add(stream: &mut [Complex32], burst: &[Complex32], start: usize, gain: Complex32, cfo: f64) {
    for (n, sample) in burst.iter().enumerate() {
        let phase = TAU * (cfo * n as f64).fract();
        stream[start + n] += sample * gain * Complex32::cis(phase as f32);
    }
}

fn receive(flags: &str, stream: &[Complex32]) -> Vec<ReceivedBurst> {
    Receiver::new(&settings(flags)).unwrap().receive(stream)
}

fn singles(user: User, packets: &[Vec<u8>]) -> Vec<Packet> {
    let single = |bytes| Packet::Single { user, bytes };
    packets.iter().cloned().map(single).collect()
}

/// A sends three packets and B two, 3 samples later and on a slightly different carrier.
fn collision(flags: &str, snr_db: f32) -> (Vec<Complex32>, PerUser<Vec<Vec<u8>>>) {
    let mut stream = Vec::new();
    let packets = PerUser::from_fn(|user| {
        let (count, start, gain, cfo) = match user {
            User::A => (3, 900, Complex32::ONE, 0.01),
            User::B => (2, 903, Complex32::from_polar(0.9, 2.0), 0.010_05),
        };
        let (mut transmitter, packets) = sender(flags, user, count);
        let burst = transmitter.transmit_colliding(&packets).unwrap();
        stream.resize(stream.len().max(start + burst.len()), Complex32::ZERO);
        add(&mut stream, &burst, start, gain, cfo);
        packets
    });
    let noise = noise_at(snr_db, stream.len());
    add(&mut stream, &noise, 0, Complex32::ONE, 0.0);
    (stream, packets)
}

#[test]
fn packets_cross_noise_an_echo_a_carrier_offset_and_dc() {
    let (mut transmitter, packets) = sender("", User::B, 3);
    let (burst, mut stream) = (
        transmitter.transmit(&packets).unwrap(),
        noise_at(8.0, 16_000),
    );
    add(&mut stream, &burst, 1234, Complex32::cis(1.0), -0.07);
    add(&mut stream, &burst, 1236, Complex32::I * 0.3, -0.07);
    stream.iter_mut().for_each(|sample| *sample += 0.05);
    let [burst] = &receive("", &stream)[..] else {
        panic!("not one burst")
    };
    assert_eq!(burst.packets, singles(User::B, &packets));
    let sender = &burst.senders[0];
    assert!((sender.arrival.0 - 1234).abs() <= 2, "{:?}", sender.arrival);
    assert!((sender.offset.0 + 0.07).abs() < 1e-4, "{:?}", sender.offset);
}

#[test]
fn a_collision_gives_the_xor_and_then_the_rest_of_the_longer_burst() {
    for flags in ["", "--modulation bpsk,qpsk", "--scheme ra"] {
        let (stream, PerUser { a, b }) = collision(flags, 16.0);
        let xor = |index: usize| {
            let byte = |packet: &[u8], n| packet.get(n).copied().unwrap_or(0);
            let bytes = (0..a[0].len().max(b[0].len()))
                .map(|n| byte(&a[index], n) ^ byte(&b[index], n))
                .collect();
            Packet::Xor { bytes }
        };
        let [burst] = &receive(flags, &stream)[..] else {
            panic!("{flags}: not one burst")
        };
        assert_eq!(burst.senders.len(), 2, "{flags}");
        assert_eq!(burst.packets[..2], [xor(0), xor(1)], "{flags}");
        assert_eq!(burst.packets[2..], singles(User::A, &a[2..]), "{flags}");
    }
}

#[test]
fn the_result_is_the_same_however_the_stream_is_split() {
    let stream = collision("", 10.0).0.repeat(2);
    let whole = receive("", &stream);
    assert_eq!(whole.len(), 2);
    for most in [2, 150, 9000] {
        let (mut receiver, mut rng) = (Receiver::new(&settings("")).unwrap(), rng(1));
        let (mut rest, mut bursts) = (&stream[..], Vec::new());
        while let Some(piece) = rest.split_off(..rng.random_range(0..=most).min(rest.len())) {
            bursts.extend(receiver.receive(piece));
            if rest.is_empty() {
                break;
            }
        }
        assert!(bursts == whole, "pieces of up to {most}");
    }
}

#[test]
fn full_and_all_zero_bursts_back_to_back_need_no_silence_and_no_flush() {
    let (mut transmitter, _) = sender("", User::A, 0);
    let zeros = vec![vec![0; transmitter.packet_bytes()]; transmitter.max_packets()];
    let stream = [&zeros[..], &zeros[..1]].map(|packets| transmitter.transmit(packets).unwrap());
    let bursts = receive("", &stream.concat());
    let packets: Vec<_> = bursts.into_iter().map(|burst| burst.packets).collect();
    assert_eq!(
        packets,
        [&zeros[..], &zeros[..1]].map(|sent| singles(User::A, sent))
    );
}

#[test]
fn a_packet_that_is_wiped_out_is_lost_in_its_place() {
    let (mut transmitter, packets) = sender("", User::A, 3);
    let (burst, mut stream) = (
        transmitter.transmit(&packets).unwrap(),
        noise_at(15.0, 14_000),
    );
    // The payload starts at symbol 17, and a packet takes 24 symbols of 144 samples.
    let (start, end) = ((17 + 24) * 144, (17 + 48) * 144);
    add(&mut stream, &burst, 0, Complex32::ONE, 0.0);
    stream[start..end].copy_from_slice(&noise_at(0.0, end - start));
    let mut expected = singles(User::A, &packets);
    expected[1] = Packet::Lost;
    assert_eq!(receive("", &stream)[0].packets, expected);
}

#[test]
fn samples_that_are_not_finite_do_no_lasting_harm() {
    let (mut transmitter, packets) = sender("", User::A, 1);
    let burst = transmitter.transmit(&packets).unwrap();
    for value in [f32::NAN, f32::INFINITY] {
        let mut stream = burst.repeat(2);
        stream[3000..4000].fill(Complex32::new(value, value));
        let last = receive("", &stream).pop().unwrap();
        assert_eq!(last.senders[0].arrival.0, burst.len() as i64, "{value}");
        assert_eq!(last.packets, singles(User::A, &packets), "{value}");
    }
}

#[test]
fn other_settings_are_reported_unless_they_only_concern_decoding() {
    let (mut transmitter, packets) = sender("", User::A, 1);
    let stream = transmitter.transmit(&packets).unwrap();
    let other = &receive("--rate 3/4", &stream)[0];
    assert!(other.settings_differ && other.packets.is_empty());
    let same = &receive("--decoder xor --iterations 9", &stream)[0];
    assert!(!same.settings_differ && same.packets == singles(User::A, &packets));
}

#[test]
fn bad_settings_and_packets_give_errors_that_can_be_matched() {
    for flags in ["--rate auto", "--scheme marc", "--scheme modular"] {
        let error = Receiver::new(&settings(flags)).unwrap_err();
        assert!(matches!(error, Error::Unsupported { .. }), "{error}");
    }
    let error = Transmitter::new(&settings("--rate 0.123"), User::A).unwrap_err();
    assert!(error.to_string().contains("rate"), "{error}");

    let (mut transmitter, mut packets) = sender("", User::A, 300);
    for count in [0, transmitter.max_packets() + 1, 300] {
        let error = transmitter.transmit(&packets[..count]).unwrap_err();
        assert!(matches!(error, Error::OutOfRange { .. }), "{error}");
    }
    // 2304 message bits, less the CRC's 32.
    packets[1].pop();
    let error = transmitter.transmit_colliding(&packets[..2]).unwrap_err();
    assert_eq!(
        error.to_string(),
        "packets[1] has 283 bytes, but must have 284"
    );
}
