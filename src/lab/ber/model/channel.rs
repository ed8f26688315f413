//! Random frames across the symbol-level channel `y = hA xA + hB xB + n`.

use num_complex::Complex32;

use crate::lab::ber::{Conditions, Experiment, Fading, Phase, SecondAntenna, Tally};
use crate::lab::random::Random;
use crate::modem::{Combining, Gains, Observation, combine};
use crate::scheme::{Scheme, Verdict};
use crate::simd::vectorised;
use crate::units::{Degrees, PerUser, Station, User};

/// Makes any frame of one point from its number alone.
pub(in crate::lab::ber) struct FrameSource<'a> {
    experiment: &'a Experiment,
    scheme: &'a dyn Scheme,
    conditions: Conditions,
    random: Random,
    prepared: PerUser<Prepared>,
    draws: Vec<Complex32>,
    /// Whether the signal and the gain that the receiver knows are both real. The noise's imaginary
    /// part then changes no LLR, and is left out.
    is_real: bool,
    /// The first antenna's.
    observation: Observation,
    /// Both antennas' together, if there are two.
    combined: Option<Observation>,
}

/// A few of a user's frames in a row, which are encoded together.
struct Prepared {
    /// The number of the first, once there are any.
    first: Option<u64>,
    messages: Vec<Vec<u8>>,
    labels: Vec<Vec<u8>>,
}

impl Prepared {
    fn new(scheme: &dyn Scheme, user: User) -> Self {
        let frames = scheme.simulation().frames_together(user);
        Self {
            first: None,
            messages: vec![vec![0; scheme.message_bits(Station::User(user))]; frames],
            labels: vec![Vec::new(); frames],
        }
    }

    /// Where a frame lies, once it has been prepared.
    fn place(&self, number: u64) -> usize {
        (number % self.messages.len() as u64) as usize
    }

    fn labels(&mut self, scheme: &dyn Scheme, user: User, random: &Random, number: u64) -> &[u8] {
        let first = number - self.place(number) as u64;
        if self.first.replace(first) != Some(first) {
            for (step, message) in (0..).zip(&mut self.messages) {
                Stream::Message
                    .of(&random.branch(first + step), user)
                    .fill_bits(message);
            }
            (scheme.simulation()).encode_together(scheme, user, &self.messages, &mut self.labels);
        }
        &self.labels[self.place(number)]
    }
}

/// Each kind of draw has its own stream, so that runs that differ in one respect, such as the
/// decoder or the channel knowledge, still see the same messages, gains and noise.
#[derive(Clone, Copy)]
enum Stream {
    Message,
    Noise,
    Phase,
    Fading,
    EstimationError,
    SecondAntenna,
}

impl Stream {
    fn of(self, frame: &Random, user: User) -> Random {
        frame.branch(2 * self as u64 + user as u64)
    }
}

impl<'a> FrameSource<'a> {
    pub(in crate::lab::ber) fn new(
        experiment: &'a Experiment,
        scheme: &'a dyn Scheme,
        conditions: Conditions,
    ) -> Self {
        let silence = vec![Complex32::ZERO; scheme.symbols(Station::User(User::A))];
        let gains = if experiment.link.is_single_user() {
            Gains::Single(Station::User(User::A), silence.clone())
        } else {
            Gains::Pair(PerUser::both(silence.clone()))
        };
        Self {
            experiment,
            scheme,
            conditions,
            random: experiment.random(conditions),
            prepared: PerUser::from_fn(|user| Prepared::new(scheme, user)),
            draws: silence.clone(),
            is_real: experiment.link.is_single_user()
                && experiment.fading == Fading::None
                && experiment.csi_error == 0.0
                && experiment.second_port().is_none()
                && (scheme.constellation(Station::User(User::A)).points().iter())
                    .all(|point| point.im == 0.0),
            observation: Observation::new(
                silence,
                gains,
                conditions.snr_db.noise_variance() as f32,
            ),
            combined: None,
        }
    }

    /// What the receiver sees, and the messages that were sent.
    pub(in crate::lab::ber) fn frame(&mut self, number: u64) -> (&Observation, PerUser<Vec<u8>>) {
        let drawn = self.scheme.simulation().drawn(number);
        let scheme = drawn.as_deref().unwrap_or(self.scheme);
        if let Some(antenna) = self.experiment.second_port() {
            self.receive(scheme, number, Some(antenna));
            let second = self.observation.clone();
            self.receive(scheme, number, None);
            let is_aligned = self.experiment.link.settings().is_modular();
            let combining = if is_aligned {
                Combining::Aligned
            } else {
                Combining::Separable
            };
            self.combined = Some(combine([self.observation.clone(), second], combining));
        } else {
            self.receive(scheme, number, None);
        }
        (
            self.combined.as_ref().unwrap_or(&self.observation),
            self.messages(number),
        )
    }

    /// Whether [`Self::bpsk_frame`] can stand for [`Self::frame`].
    pub(in crate::lab::ber) fn is_bpsk_in_noise(&self) -> bool {
        self.is_real
            && self.scheme.constellation(Station::User(User::A)).points()
                == [Complex32::ONE, -Complex32::ONE]
    }

    /// The same frame with no observation in between: replaces `llrs` with each label's `4 h y / N0`.
    pub(in crate::lab::ber) fn bpsk_frame(
        &mut self,
        number: u64,
        llrs: &mut Vec<f32>,
    ) -> PerUser<Vec<u8>> {
        let labels = (self.prepared.a).labels(self.scheme, User::A, &self.random, number);
        let power = self.conditions.power_ratio.powers().a as f32;
        let (gain, variance) = (power.sqrt(), self.observation.noise_variance);
        llrs.resize(labels.len(), 0.0);
        (Stream::Noise.of(&self.random.branch(number), User::A))
            .fill_real_gaussian(llrs, variance / 2.0);
        vectorised(
            #[inline(always)]
            move || {
                for (llr, &label) in llrs.iter_mut().zip(labels) {
                    let signal = f32::from_bits(gain.to_bits() ^ u32::from(label) << 31);
                    *llr = (*llr + signal) * (4.0 * gain / variance);
                }
            },
        );
        self.messages(number)
    }

    fn messages(&self, number: u64) -> PerUser<Vec<u8>> {
        (self.prepared.each_ref()).map(|prepared| prepared.messages[prepared.place(number)].clone())
    }

    /// The generator of all that differs between the antennas.
    fn random_at(&self, number: u64, second: Option<SecondAntenna>) -> Random {
        let frame = self.random.branch(number);
        match second {
            Some(_) => Stream::SecondAntenna.of(&frame, User::A),
            None => frame,
        }
    }

    /// Fills `observation` with one antenna's frame.
    fn receive(&mut self, scheme: &dyn Scheme, number: u64, second: Option<SecondAntenna>) {
        let mut noise = Stream::Noise.of(&self.random_at(number, second), User::A);
        let (received, variance) = (
            &mut self.observation.received,
            self.observation.noise_variance,
        );
        if self.is_real {
            let draws = &mut bytemuck::cast_slice_mut(&mut self.draws)[..received.len()];
            noise.fill_real_gaussian(draws, variance / 2.0);
            vectorised(
                #[inline(always)]
                || {
                    for (received, &draw) in received.iter_mut().zip(&*draws) {
                        *received = draw.into();
                    }
                },
            );
        } else {
            noise.fill_gaussian(received, variance);
        }
        self.transmit(scheme, number, User::A, second);
        if !self.experiment.link.is_single_user() {
            self.transmit(scheme, number, User::B, second);
        }
    }

    /// Compares a decoder's result with what it should have made of these messages.
    pub(in crate::lab::ber) fn count(
        &self,
        sent: &PerUser<Vec<u8>>,
        decoded: &[u8],
        verdict: Verdict,
    ) -> Tally {
        let (simulation, sent) = (self.scheme.simulation(), sent.each_ref().map(Vec::as_slice));
        // A silent B's message stays all zeros.
        let errors = simulation.errors(self.scheme, sent, decoded);
        Tally::of_frame(errors, simulation.codewords(), verdict)
    }

    fn transmit(
        &mut self,
        scheme: &dyn Scheme,
        number: u64,
        user: User,
        second: Option<SecondAntenna>,
    ) {
        let (frame, at_antenna) = (&self.random.branch(number), &self.random_at(number, second));
        let labels = self.prepared[user].labels(scheme, user, &self.random, number);
        let gains = match &mut self.observation.gains {
            Gains::Pair(gains) => &mut gains[user],
            Gains::Single(_, gains) => gains,
        };
        // Without interference, A has the first port to itself, and B the second.
        let is_silent =
            self.experiment.is_interference_free && second.is_some() == (user == User::A);
        let power = if is_silent {
            0.0
        } else {
            self.conditions.power_ratio.powers()[user] as f32
        };
        let fading = self.experiment.fading;
        let phase = if user == User::B {
            self.conditions.phase
        } else {
            Phase::default()
        };
        let error_fading = match self.experiment.csi_error_per_symbol {
            true => Fading::Fast,
            false => fading,
        };
        let varies = error_fading == Fading::Fast || phase == Phase::Dither;
        let skipped = scheme.simulation().skipped(user);
        let distinct = if varies || !skipped.is_empty() {
            gains.len()
        } else {
            1
        };
        let mut path = Path {
            gains: &mut gains[..distinct],
            draws: &mut self.draws,
            frame,
            user,
        };
        path.set(power, phase);
        if let Some(SecondAntenna { phases }) = second {
            path.frame = at_antenna;
            path.turn(phases.map(|phases| phases[user]));
        }
        path.fade(fading);
        path.silence(skipped);
        let points = scheme.constellation(Station::User(user)).points();
        path.carry(points, labels, &mut self.observation.received);
        path.add_estimation_error(power * self.experiment.csi_error as f32, error_fading);
        path.silence(skipped);
        let first = gains[0];
        gains[distinct..].fill(first);
    }
}

/// One user's gains on one frame, while they are being drawn.
struct Path<'a> {
    /// One for the whole frame, or one for each symbol.
    gains: &'a mut [Complex32],
    draws: &'a mut [Complex32],
    frame: &'a Random,
    user: User,
}

impl Path<'_> {
    fn set(&mut self, power: f32, phase: Phase) {
        let mut random = Stream::Phase.of(self.frame, self.user);
        let phasors = &mut self.draws[..if phase == Phase::Dither {
            self.gains.len()
        } else {
            1
        }];
        match phase {
            Phase::Fixed(degrees) => phasors.fill(Complex32::cis(degrees.radians() as f32)),
            Phase::Random | Phase::Dither => random.fill_phasors(phasors),
        }
        let amplitude = power.sqrt();
        apply(self.gains, phasors, |_, phasor| phasor * amplitude);
    }

    /// Turns all gains by one phase, which is drawn unless it is given.
    fn turn(&mut self, phase: Option<Degrees>) {
        let mut phasor = [Complex32::cis(phase.unwrap_or_default().radians() as f32)];
        if phase.is_none() {
            Stream::Phase
                .of(self.frame, self.user)
                .fill_phasors(&mut phasor);
        }
        apply(self.gains, &phasor, |gain, phasor| gain * phasor);
    }

    fn fade(&mut self, fading: Fading) {
        if fading != Fading::None {
            self.apply_gaussian(Stream::Fading, 1.0, fading, |gain, fade| gain * fade);
        }
    }

    fn silence(&mut self, symbols: &[u32]) {
        for &symbol in symbols {
            self.gains[symbol as usize] = Complex32::ZERO;
        }
    }

    fn carry(&self, points: &[Complex32], labels: &[u8], received: &mut [Complex32]) {
        if let ([gain], &[zero, one]) = (&*self.gains, points) {
            // Unlike a look-up, this vectorises.
            let (zero, step) = (gain * zero, gain * (one - zero));
            vectorised(
                #[inline(always)]
                move || {
                    for (received, &label) in received.iter_mut().zip(labels) {
                        *received += zero + step * f32::from(label);
                    }
                },
            );
        } else if let [gain] = *self.gains {
            let scaled: Vec<_> = points.iter().map(|point| gain * point).collect();
            let symbols = received.iter_mut().zip(labels);
            symbols.for_each(|(received, &label)| *received += scaled[usize::from(label)]);
        } else {
            let faded = received.iter_mut().zip(labels).zip(&*self.gains);
            faded.for_each(|((received, &label), gain)| {
                *received += gain * points[usize::from(label)]
            });
        }
    }

    /// Turns the true gains into the receiver's estimates. The errors are drawn as often as the
    /// gains of this kind of fading would be.
    fn add_estimation_error(&mut self, variance: f32, fading: Fading) {
        if variance > 0.0 {
            self.apply_gaussian(Stream::EstimationError, variance, fading, |gain, error| {
                gain + error
            });
        }
    }

    fn apply_gaussian(
        &mut self,
        stream: Stream,
        variance: f32,
        fading: Fading,
        combine: impl Fn(Complex32, Complex32) -> Complex32,
    ) {
        let draws = &mut self.draws[..if fading == Fading::Fast {
            self.gains.len()
        } else {
            1
        }];
        stream
            .of(self.frame, self.user)
            .fill_gaussian(draws, variance);
        apply(self.gains, draws, combine);
    }
}

/// `draws` has one value for the whole frame, or one for each symbol.
fn apply(
    gains: &mut [Complex32],
    draws: &[Complex32],
    combine: impl Fn(Complex32, Complex32) -> Complex32,
) {
    match *draws {
        [draw] => gains
            .iter_mut()
            .for_each(|gain| *gain = combine(*gain, draw)),
        _ => gains
            .iter_mut()
            .zip(draws)
            .for_each(|(gain, &draw)| *gain = combine(*gain, draw)),
    }
}
