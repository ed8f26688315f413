//! Draws the oscillators and paths of a testbed from its settings and a seed.

use std::f64::consts::TAU;
use std::sync::Arc;

use anyhow::Result;
use num_complex::Complex32;
use rand::{Rng, SeedableRng};

use super::antenna::{Antenna, IncomingPath, ReceiveChain};
use super::impairments::Impairments;
use super::{ChannelSettings, DestinationChannel};
use crate::channel::{
    Fading, FrequencyReference, FrontEnd, Generator, Oscillator, Path, Propagation, TrueTime,
};
use crate::modem::numerology::{BURST_POWER, CELL_POWER, data_frequencies};
use crate::units::{Antennas, PerUser, Ppm, SampleTime, Station, Tuning, User};

/// Two stations that hear each other, alike in both directions.
struct Link {
    ends: [Station; 2],
    power: f64,
    fading: Option<Arc<Fading>>,
    /// Its oscillators are those of whichever radios turn up.
    propagation: Propagation,
    /// If it leads from a user to the relay: its fading and its taps at the second antenna.
    second: Option<(Option<Arc<Fading>>, Vec<Complex32>)>,
}

/// Who stands where. The users hear the relay but not each other.
pub(super) struct Scene {
    crystals: Vec<(Station, Ppm)>,
    reference: FrequencyReference,
    links: Vec<Link>,
    /// How far past a received sample's time the transmitted signals must be known.
    pub(super) lookahead: TrueTime,
    noise: f64,
    fade: Option<(TrueTime, f32)>,
    impairments: Impairments,
    rng: Generator,
}

impl Scene {
    pub(super) fn draw(settings: &ChannelSettings, tuning: Tuning, seed: u64) -> Result<Self> {
        let mut rng = Generator::seed_from_u64(seed);
        let impairments = Impairments::new(settings, tuning, seed);
        let phase_a = rng.random_range(0.0..TAU);
        let drawn = rng.random_range(0.0..TAU);
        let phases = PerUser {
            a: phase_a,
            b: phase_a + settings.phase.map_or(drawn, |phase| phase.radians()),
        };
        let powers = settings.power_ratio.powers();
        let profile_of = settings.delay_profiles(tuning)?;
        let mut precursor = 0;
        let mut link = |ends, power: f64, phase: f64, delay: f64| -> Result<Link> {
            let profile = profile_of(ends)?;
            precursor = precursor.max(profile.precursor());
            let gain = Complex32::from_polar(power.sqrt() as f32, phase as f32);
            let echoes = profile.draw(&data_frequencies(), &mut rng);
            let echoes = impairments.still_taps(ends, echoes);
            Ok(Link {
                ends,
                power,
                fading: impairments.fading(ends, &profile),
                second: impairments.second_antenna(ends, &profile, gain),
                propagation: Propagation {
                    transmitter: Oscillator::default(),
                    receiver: Oscillator::default(),
                    carrier: tuning.frequency.0 / tuning.sample_rate.0,
                    delay: TrueTime(delay - profile.precursor() as f64),
                    taps: echoes.iter().map(|echo| echo * gain).collect(),
                    drop: settings.drop,
                },
            })
        };
        let near = settings.destination.map(|own| own.relay_gain.power());
        let mut links = Vec::new();
        for user in User::BOTH {
            let (ends, power) = ([Station::User(user), Station::Relay], powers[user]);
            links.push(link(
                ends,
                near.unwrap_or(power),
                phases[user],
                settings.delay[user],
            )?);
        }
        let mut crystals =
            Vec::from(User::BOTH.map(|user| (Station::User(user), settings.ppm[user])));
        crystals.push((Station::Relay, Ppm(0.0)));
        if let Some(own) = settings.destination {
            let onward = DestinationChannel::MAX_SKEW;
            let ends = [Station::Relay, Station::Destination];
            links.push(link(ends, own.relay_gain.power(), 0.0, onward)?);
            for (user, skew) in [(User::A, 0.0), (User::B, own.skew)] {
                let ends = [Station::User(user), Station::Destination];
                let delay = settings.delay[user] + onward + skew;
                links.push(link(ends, powers[user], phases[user], delay)?);
            }
            crystals.push((Station::Destination, own.ppm));
        }
        Ok(Self {
            lookahead: TrueTime(Path::LOOKAHEAD.0 + precursor as f64),
            crystals,
            reference: settings.reference,
            links,
            noise: f64::from(CELL_POWER) * settings.snr.noise_variance(),
            fade: settings.fade.map(|fade| {
                let from = TrueTime(fade.after_seconds * tuning.sample_rate.0);
                (from, fade.depth.amplitude().recip() as f32)
            }),
            impairments,
            rng,
        })
    }

    /// Samples from the end of a burst to the end of all that is heard of it.
    pub(super) fn longest_echo(&self) -> usize {
        let paths = self.links.iter().map(|link| &link.propagation);
        let last_tap = paths
            .map(|path| path.delay.0 + path.taps.len() as f64)
            .fold(0.0, f64::max);
        (last_tap + self.lookahead.0).ceil() as usize
    }

    pub(super) fn stations(&self) -> impl Iterator<Item = Station> {
        self.crystals.iter().map(|&(station, _)| station)
    }

    /// The antenna of a radio that is switched on at `now`, and may bring its own crystal. One with
    /// no error at all is the shared reference.
    pub(super) fn antenna(
        &mut self,
        station: Station,
        crystal: Option<Ppm>,
        antennas: Antennas,
        now: TrueTime,
    ) -> Antenna {
        let rng = &mut self.rng;
        let usual = self.crystals.iter().find(|(owner, _)| *owner == station);
        let (reference, error) = match (crystal, self.reference) {
            (Some(Ppm(0.0)), _) | (None, FrequencyReference::Shared) => {
                (FrequencyReference::Shared, None)
            }
            _ => (
                FrequencyReference::Free,
                crystal.or(usual.map(|&(_, ppm)| ppm)),
            ),
        };
        // Clocks start anywhere, so that no node can lean on a shared time.
        let oscillator = Oscillator {
            reference,
            error: error.unwrap_or_default(),
            epoch: SampleTime(rng.random_range(0..1 << 30)),
        };
        let mut power = 0.0;
        let (mut incoming, mut at_second) = (Vec::new(), Vec::new());
        for link in self.links.iter().filter(|l| l.ends.contains(&station)) {
            let far_end = link.ends[usize::from(link.ends[0] == station)];
            let propagation = Propagation {
                receiver: oscillator,
                ..link.propagation.clone()
            };
            // Both antennas get the same bursts from the same transmitter, and lose the same ones.
            let losses = Generator::from_rng(rng);
            let path = |fading, propagation| {
                let (chain, crystals) = (
                    self.impairments.transmit_chain(far_end),
                    self.impairments.crystals(),
                );
                IncomingPath::new(
                    far_end,
                    chain,
                    fading,
                    propagation,
                    crystals,
                    losses.clone(),
                )
            };
            if let Some((fading, taps)) = link.second.clone().filter(|_| antennas == Antennas::Two)
            {
                at_second.push(path(
                    fading,
                    Propagation {
                        taps,
                        ..propagation.clone()
                    },
                ));
            }
            incoming.push(path(link.fading.clone(), propagation));
            power += link.power * f64::from(BURST_POWER);
        }
        let (noise, first) = (Generator::from_rng(rng), oscillator.sample_time(now));
        let interference = || self.impairments.interference(station, oscillator);
        let strongest = power * self.impairments.crest() + interference().power();
        let antenna = |incoming, interference, noise| {
            let front_end = FrontEnd::new(power, self.noise, noise);
            let receive_chain = ReceiveChain {
                fade: self.fade,
                interference,
                mixer: self.impairments.receive_mixer(station, oscillator),
                front_end: front_end.with_headroom((strongest + self.noise) / (power + self.noise)),
            };
            Antenna::new(station, oscillator, first, incoming, receive_chain)
        };
        let mut main = antenna(incoming, interference(), noise);
        if antennas == Antennas::Two {
            let (interference, noise) = self
                .impairments
                .at_second_antenna(interference(), oscillator);
            main.second = Some(Box::new(antenna(at_second, interference, noise)));
        }
        main
    }
}
