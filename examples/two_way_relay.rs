//! Two users swap a message through a relay in two bursts, with the synchronous modem alone.
//!
//! Run it with `cargo run --release --example two_way_relay`.

use num_complex::Complex32;
use pnc_sdr::Error;
use pnc_sdr::scheme::SchemeSettings;
use pnc_sdr::transceiver::{Packet, Receiver, Transmitter};
use pnc_sdr::units::User;

/// A channel: a delay in samples, a gain, and a carrier offset in radians per sample.
fn path(burst: &[Complex32], delay: usize, gain: Complex32, offset: f32) -> Vec<Complex32> {
    let turned = (0..).zip(burst);
    let turned = turned.map(|(n, sample)| sample * gain * Complex32::cis(offset * n as f32));
    std::iter::repeat_n(Complex32::ZERO, delay)
        .chain(turned)
        .collect()
}

/// Feeds a receiver in pieces, as a radio would, and gives all the packets that it decodes.
fn receive(settings: &SchemeSettings, samples: &[Complex32]) -> Result<Vec<Packet>, Error> {
    let mut receiver = Receiver::new(settings)?;
    let bursts = samples
        .chunks(1000)
        .flat_map(|piece| receiver.receive(piece));
    Ok(bursts.flat_map(|burst| burst.packets).collect())
}

fn main() -> Result<(), Error> {
    let settings = SchemeSettings::default();
    let mut a = Transmitter::new(&settings, User::A)?;
    let mut b = Transmitter::new(&settings, User::B)?;
    let [packet_a, packet_b] = ["Hello from A", "Greetings from B"].map(|text| {
        let mut packet = text.as_bytes().to_vec();
        packet.resize(a.packet_bytes(), b' ');
        packet
    });

    // The uplink: both users send at once, and the relay decodes the XOR from the sum.
    let from_a = path(
        &a.transmit_colliding(&[&packet_a])?,
        503,
        Complex32::ONE,
        0.02,
    );
    let from_b = path(
        &b.transmit_colliding(&[&packet_b])?,
        500,
        Complex32::I * 0.8,
        0.0202,
    );
    let mut sum = from_a;
    sum.iter_mut().zip(from_b).for_each(|(sum, b)| *sum += b);
    let [Packet::Xor { bytes: xor }] = &receive(&settings, &sum)?[..] else {
        panic!("the relay did not decode the collision");
    };

    // The downlink: the relay is a lone sender, so it may take either user's name.
    let downlink = Transmitter::new(&settings, User::A)?.transmit(&[xor])?;
    for (user, own, far) in [("A", &packet_a, &packet_b), ("B", &packet_b, &packet_a)] {
        let heard = path(&downlink, 200, Complex32::new(0.3, -0.4), -0.05);
        let [Packet::Single { bytes, .. }] = &receive(&settings, &heard)?[..] else {
            panic!("{user} did not decode the downlink");
        };
        let recovered: Vec<u8> = bytes.iter().zip(own).map(|(xor, own)| xor ^ own).collect();
        assert_eq!(&recovered, far);
        println!(
            "{user} got: {}",
            String::from_utf8_lossy(&recovered).trim_end()
        );
    }
    Ok(())
}
