//! Draws what a channel has beyond still paths and noise.
//!
//! Each impairment has generators of its own, so turning one on changes nothing else in a scene.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::Complex32;
use rand::Rng;

use super::ChannelSettings;
use crate::channel::{
    Amplifier, ClockNoise, DelayProfile, Fading, Generator, Interference, IqMixer, Oscillator,
    PacketKind, PacketSource, PhaseNoise, Seed, Synthesiser, ToneSource, Traffic, TransmitChain,
    TransmitSwitch, Wander,
};
use crate::modem::numerology::{BURST_POWER, data_frequencies};
use crate::units::{CyclesPerSample, Hertz, Station, Tuning, User};

/// The power of a burst as it is sent, and of a mean user's where it arrives.
const SIGNAL_POWER: f64 = BURST_POWER as f64;

/// The branches of the seed. Their numbers decide what a seed gives.
#[derive(Clone, Copy)]
enum Stream {
    Fading = 0,
    Echo = 1,
    Tones = 2,
    Wideband = 3,
    Narrowband = 4,
    TransmitPhase = 5,
    ReceivePhase = 6,
    TransmitSynthesiser = 7,
    ReceiveSynthesiser = 8,
    Wander = 9,
    SecondAntenna = 10,
}

/// Draws the wander of any radio's crystal.
#[derive(Clone, Copy)]
pub(super) struct Crystals {
    wander: Wander,
    tuning: Tuning,
    seed: Seed,
}

impl Crystals {
    /// Gives the same to all who ask about one radio. Radios differ by their clocks' random epochs.
    pub(super) fn wander_of(self, oscillator: Oscillator) -> Option<ClockNoise> {
        let seed = self.seed.branch(oscillator.epoch.0 as u64);
        let wanders = !oscillator.is_locked() && self.wander != Wander::NONE;
        wanders.then(|| ClockNoise::new(self.wander, self.tuning, seed))
    }
}

/// Makes each link's and each radio's impairments.
pub(super) struct Impairments {
    settings: ChannelSettings,
    tuning: Tuning,
    seed: Seed,
}

impl Impairments {
    pub(super) fn new(settings: &ChannelSettings, tuning: Tuning, seed: u64) -> Self {
        Self {
            settings: settings.clone(),
            tuning,
            seed: Seed(seed),
        }
    }

    /// The part of a link's impulse response that stands still, given its drawn multipath.
    pub(super) fn still_taps(&self, link: [Station; 2], drawn: Vec<Complex32>) -> Vec<Complex32> {
        let taps = match self.fraction(self.settings.doppler) {
            Some(_) => vec![Complex32::ONE],
            None => drawn,
        };
        let mut rng = self.seed(Stream::Echo, &link).generator();
        match self.settings.echo {
            Some(echo) => echo.add_to(&taps, &data_frequencies(), &mut rng),
            None => taps,
        }
    }

    /// The part that moves.
    pub(super) fn fading(&self, link: [Station; 2], profile: &DelayProfile) -> Option<Arc<Fading>> {
        let doppler = self.fraction(self.settings.doppler)?;
        Some(Arc::new(Fading::draw(
            profile,
            doppler,
            self.settings.k_factor,
            &mut self.seed(Stream::Fading, &link).generator(),
        )))
    }

    /// The fading and the still taps from a user to the relay's second antenna, for a path with
    /// this `gain` at the first. The echoes are drawn anew, and the line of sight has a phase of
    /// its own. `None` for any other link.
    pub(super) fn second_antenna(
        &self,
        link: [Station; 2],
        profile: &DelayProfile,
        gain: Complex32,
    ) -> Option<(Option<Arc<Fading>>, Vec<Complex32>)> {
        let [Station::User(user), Station::Relay] = link else {
            return None;
        };
        let seed = self.seed(Stream::SecondAntenna, &link);
        let (mut rng, apart) = (
            seed.generator(),
            Self {
                settings: self.settings.clone(),
                seed,
                ..*self
            },
        );
        let drawn = rng.random_range(0.0..TAU);
        let phase = self
            .settings
            .antenna_phases
            .map_or(drawn, |phases| phases[user].radians());
        let gain = gain * Complex32::from_polar(self.second_amplitude(), phase as f32);
        let taps = apart.still_taps(link, profile.draw(&data_frequencies(), &mut rng));
        Some((
            apart.fading(link, profile),
            taps.iter().map(|tap| tap * gain).collect(),
        ))
    }

    /// The same interference as the second antenna gets it, each source from a direction of its
    /// own. Also gives the generator of that antenna's noise.
    pub(super) fn at_second_antenna(
        &self,
        mut interference: Interference,
        receiver: Oscillator,
    ) -> (Interference, Generator) {
        let seed = self.seed(Stream::SecondAntenna, &[]);
        let mut rng = seed.generator();
        let sources = interference.tones.len() + interference.packets.len();
        let gain =
            |_| Complex32::from_polar(self.second_amplitude(), rng.random_range(0.0..TAU) as f32);
        interference.gains = (0..sources).map(gain).collect();
        (
            interference,
            self.seed(Stream::SecondAntenna, &[Station::Relay])
                .branch(receiver.epoch.0 as u64)
                .generator(),
        )
    }

    fn second_amplitude(&self) -> f32 {
        self.settings
            .antenna_loss
            .unwrap_or_default()
            .amplitude()
            .recip() as f32
    }

    /// The power gain of a path that a receiver should leave room for.
    pub(super) fn crest(&self) -> f64 {
        let doppler = self.fraction(self.settings.doppler);
        doppler.map_or(1.0, |_| Fading::crest(self.settings.k_factor))
    }

    pub(super) fn crystals(&self) -> Crystals {
        Crystals {
            wander: self.settings.wander,
            tuning: self.tuning,
            seed: self.seed(Stream::Wander, &[]),
        }
    }

    pub(super) fn transmit_chain(&self, station: Station) -> TransmitChain {
        let (compression, settling) = (self.settings.compression, self.settings.settling);
        let jumps = self
            .settings
            .phase_jump
            .iter()
            .filter(|_| station == Station::User(User::B));
        TransmitChain {
            mixer: self.mixer(
                [Stream::TransmitPhase, Stream::TransmitSynthesiser],
                station,
            ),
            steps: jumps.map(|jump| jump.at(self.tuning.sample_rate)).collect(),
            amplifier: compression.map(|backoff| Amplifier::new(SIGNAL_POWER, backoff)),
            switch: settling.map(|time| TransmitSwitch::new(time, self.tuning)),
        }
    }

    pub(super) fn receive_mixer(&self, station: Station, receiver: Oscillator) -> IqMixer {
        self.mixer([Stream::ReceivePhase, Stream::ReceiveSynthesiser], station)
            .driven_by(receiver)
    }

    pub(super) fn interference(&self, station: Station, receiver: Oscillator) -> Interference {
        let tuning = self.tuning;
        let mut rng = self.seed(Stream::Tones, &[station]).generator();
        let tone = |&tone| ToneSource::new(tone, SIGNAL_POWER, tuning, receiver, &mut rng);
        let packets = |kind, traffic: Option<Traffic>, stream| {
            let traffic = traffic.filter(|traffic| traffic.share > 0.0)?;
            let seed = self.seed(stream, &[]);
            let source = PacketSource::new(kind, traffic, SIGNAL_POWER, tuning, receiver, seed);
            Some(source)
        };
        let edge = data_frequencies().into_iter().fold(0.0, f32::max);
        let reach = CyclesPerSample(edge.into()).to_hertz(tuning.sample_rate);
        let (wide, narrow) = (PacketKind::Wideband, PacketKind::Narrowband { reach });
        let sources = [
            packets(wide, self.settings.wideband, Stream::Wideband),
            packets(narrow, self.settings.narrowband, Stream::Narrowband),
        ];
        Interference {
            tones: self.settings.tone.iter().map(tone).collect(),
            packets: sources.into_iter().flatten().collect(),
            gains: Vec::new(),
        }
    }

    fn mixer(&self, streams: [Stream; 2], station: Station) -> IqMixer {
        let [free, locked] = streams.map(|stream| self.seed(stream, &[station]).generator());
        let linewidth = self.fraction(self.settings.linewidth);
        IqMixer {
            imbalance: self.settings.iq_imbalance,
            phase_noise: linewidth.map(|linewidth| PhaseNoise::new(linewidth, free)),
            synthesiser: Some(Synthesiser::new(
                self.settings.phase_noise,
                self.tuning.sample_rate,
                locked,
            )),
        }
    }

    /// A setting over the sample rate, unless it is left out or zero.
    fn fraction(&self, setting: Option<Hertz>) -> Option<CyclesPerSample> {
        let setting = setting.filter(|setting| setting.0 > 0.0)?;
        Some(CyclesPerSample(setting.0 / self.tuning.sample_rate.0))
    }

    fn seed(&self, stream: Stream, owners: &[Station]) -> Seed {
        let label = |station: &Station| match station {
            Station::User(User::A) => 0,
            Station::User(User::B) => 1,
            Station::Relay => 2,
            Station::Destination => 3,
        };
        let root = self.seed.branch(stream as u64);
        owners.iter().map(label).fold(root, Seed::branch)
    }
}
