//! IP over the link, in air time, between two simulated hosts on a perfect channel.
//!
//! `cargo test --release --lib link::tests::ip -- --nocapture` prints the figures.

use std::collections::VecDeque;
use std::io::ErrorKind;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::network::{Network, link_with, random_file};
use crate::files::tunnel_ends;
use crate::link::arq::Transfer;
use crate::link::config::{Link, Timing};
use crate::link::mac::Terminal;
use crate::radio::Capabilities;
use crate::units::{Hertz, PerUser, SampleTime, Tuning, User};

/// The IP protocols' numbers.
const PING: u8 = 1;
const TCP: u8 = 6;
const UDP: u8 = 17;

/// The data in a TCP segment of 1500 bytes.
const SEGMENT: f64 = 1448.0;

/// Samples from one ping to the next: a prime, so that they fall on all parts of a round.
const PING_INTERVAL: i64 = 30_011;

/// An IPv4 packet of a protocol, which carries one number.
fn packet(protocol: u8, length: usize, number: i64) -> Vec<u8> {
    let mut packet = vec![0; length];
    (packet[0], packet[9]) = (0x45, protocol);
    packet[24..32].copy_from_slice(&number.to_le_bytes());
    packet
}

/// What A sends beside its pings.
#[derive(Clone, Copy, PartialEq)]
enum Load {
    None,
    /// Slow start, then one more segment in each round trip, and 0.7 of the window after a loss.
    Tcp,
    /// Twice the link's highest rate.
    Udp,
}

/// Both hosts. B answers each ping, and acknowledges every second segment.
#[derive(Default)]
struct Hosts {
    now: i64,
    outgoing: PerUser<VecDeque<Vec<u8>>>,
    /// Each ping's round trip in samples.
    pings: Vec<i64>,
    /// The segments that B has received, the latest of them, and the gaps between them.
    received: i64,
    latest: i64,
    has_gap: bool,
    /// A's next segment, the latest that is acknowledged, and the next after the last loss.
    next: i64,
    acknowledged: i64,
    recovered_at: Option<i64>,
    window: f64,
}

impl Hosts {
    fn deliver(&mut self, to: User, received: &[u8]) {
        let number = i64::from_le_bytes(received[24..32].try_into().unwrap());
        match (to, received[9]) {
            (User::B, PING) => self.outgoing.b.push_back(received.to_vec()),
            (User::A, PING) => self.pings.push(self.now - number),
            (User::B, TCP) => {
                self.has_gap |= number > self.latest + 1;
                (self.received, self.latest) = (self.received + 1, number);
                if self.received % 2 == 0 {
                    // A negative number reports a loss.
                    let sign = if std::mem::take(&mut self.has_gap) {
                        -1
                    } else {
                        1
                    };
                    self.outgoing.b.push_back(packet(TCP, 52, sign * number));
                }
            }
            (User::A, TCP) => {
                self.acknowledged = number.abs();
                if number < 0
                    && self
                        .recovered_at
                        .is_none_or(|next| self.acknowledged > next)
                {
                    (self.window, self.recovered_at) =
                        ((0.7 * self.window).max(4.0), Some(self.next));
                }
                self.window += self.recovered_at.map_or(2.0, |_| 2.0 / self.window);
            }
            _ => {}
        }
    }

    /// Moves on to `now`, and sends what has come due.
    fn advance(&mut self, now: i64, load: Load) {
        let before = std::mem::replace(&mut self.now, now);
        let due =
            |interval: i64| (before / interval + 1..=now / interval).map(move |it| it * interval);
        self.outgoing
            .a
            .extend(due(PING_INTERVAL).map(|time| packet(PING, 84, time)));
        if load == Load::Udp {
            self.outgoing
                .a
                .extend(due(3600).map(|time| packet(UDP, 1500, time)));
        }
        while load == Load::Tcp && ((self.next - self.acknowledged) as f64) < self.window.max(10.0)
        {
            self.outgoing.a.push_back(packet(TCP, 1500, self.next));
            self.next += 1;
        }
    }
}

fn link(sample_rate: f64, latency_ms: u64) -> Arc<Link> {
    let timing = Timing {
        latency: Duration::from_millis(latency_ms),
        ..Timing::default()
    };
    let tuning = Tuning {
        sample_rate: Hertz(sample_rate),
        ..Tuning::default()
    };
    link_with("--rate auto", timing, tuning)
}

/// Runs until `start`, calls `count`, runs until `end`, and gives the count's growth for each sample.
fn rate_of(
    network: &mut Network,
    [start, end]: [i64; 2],
    mut count: impl FnMut(&Network) -> f64,
    mut each_step: impl FnMut(i64),
) -> f64 {
    let [before, after] = [start, end].map(|until| {
        while network.now.0 < until {
            each_step(network.now.0 + crate::link::TICK);
            network.step(&mut |_, _| true);
            network.forget();
        }
        count(network)
    });
    (after - before) / (end - start) as f64
}

/// The pings' mean round trip in samples, and TCP's bytes in a sample, over the `span`.
fn run(link: &Arc<Link>, load: Load, span: [i64; 2]) -> (f64, f64) {
    let hosts = Arc::new(Mutex::new(Hosts::default()));
    let mut network = Network::starting(link.clone(), &PerUser::default(), SampleTime(0));
    for user in User::BOTH {
        let (sending, receiving) = (hosts.clone(), hosts.clone());
        let next = move |buffer: &mut [u8]| {
            let packet = sending.lock().unwrap().outgoing[user].pop_front();
            let packet = packet.ok_or(ErrorKind::WouldBlock)?;
            buffer[..packet.len()].copy_from_slice(&packet);
            Ok(packet.len())
        };
        let (source, sink) = tunnel_ends(next, move |packet| {
            receiving.lock().unwrap().deliver(user, packet)
        });
        let transfer = Transfer::new(source, sink, user as u64);
        network.users[user].station.node =
            Terminal::new(link.clone(), user, Capabilities::Timed, transfer);
    }
    let mut pings = Vec::new();
    let count = |_: &Network| {
        let mut hosts = hosts.lock().unwrap();
        pings = std::mem::take(&mut hosts.pings);
        hosts.received as f64 * SEGMENT
    };
    let tcp = rate_of(&mut network, span, count, |now| {
        hosts.lock().unwrap().advance(now, load)
    });
    assert!(
        pings.len() as i64 > (span[1] - span[0]) / PING_INTERVAL - 5,
        "pings were lost"
    );
    (pings.iter().sum::<i64>() as f64 / pings.len() as f64, tcp)
}

/// The bytes in a sample of a file that goes from A to B alone.
fn file_rate(link: &Arc<Link>) -> f64 {
    let files = PerUser {
        a: random_file(0, 1_200_000),
        b: Vec::new(),
    };
    let mut network = Network::starting(link.clone(), &files, SampleTime(0));
    network.run(|_, _| true);
    files.a.len() as f64 / network.now.0 as f64
}

#[test]
fn an_idle_ping_takes_four_latencies_and_under_45_000_samples() {
    for (sample_rate, latency_ms) in [(1e6, 10), (1e6, 20), (1e6, 50), (5e6, 5)] {
        let (ping, _) = run(
            &link(sample_rate, latency_ms),
            Load::None,
            [1_000_000, 3_000_000],
        );
        println!(
            "{sample_rate} S/s, {latency_ms} ms: an idle ping takes {:.1} ms",
            ping / sample_rate * 1e3
        );
        assert!(
            ping < 4e-3 * latency_ms as f64 * sample_rate + 45_000.0,
            "{ping}"
        );
    }
}

#[test]
fn a_ping_passes_tcp_and_a_udp_overload_and_tcp_keeps_four_fifths_of_a_files_goodput() {
    for (sample_rate, latency_ms, most_ms) in [(1e6, 20, 250.0), (5e6, 5, 60.0)] {
        let link = link(sample_rate, latency_ms);
        let (beside_tcp, tcp) = run(&link, Load::Tcp, [3_000_000, 10_000_000]);
        let (beside_udp, _) = run(&link, Load::Udp, [1_000_000, 4_000_000]);
        let (pings, share) = (
            [beside_tcp, beside_udp].map(|it| it / sample_rate * 1e3),
            tcp / file_rate(&link),
        );
        println!(
            "{sample_rate} S/s, {latency_ms} ms: pings take {pings:.0?} ms; TCP has {share:.3} of a file's goodput"
        );
        assert!(pings.iter().all(|&ping| ping <= most_ms) && share >= 0.8);
    }
}
