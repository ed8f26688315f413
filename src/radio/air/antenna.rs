//! Everything that one node hears.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex32;

use super::impairments::Crystals;
use crate::channel::{
    Fading, FrontEnd, Generator, Interference, IqMixer, Oscillator, Path, Propagation,
    TransmitChain, TrueTime,
};
use crate::units::{SampleTime, Station};

/// Samples are made in blocks of this size, so that none depends on how they are read.
pub(super) const BLOCK: usize = 32 * Path::GRAIN;

/// A burst on its way.
#[derive(Clone)]
pub(super) struct Sent {
    pub(super) from: Station,
    pub(super) oscillator: Oscillator,
    /// On the sender's clock.
    pub(super) start: SampleTime,
    pub(super) samples: Arc<[Complex32]>,
}

impl Sent {
    pub(super) fn span(&self) -> Range<TrueTime> {
        let end = self.start + self.samples.len() as i64;
        self.oscillator.true_time(self.start)..self.oscillator.true_time(end)
    }
}

/// One block of what one station contributes to an antenna's samples: its signal after the path and
/// the receiver's mixer and gain, with no noise, interference or quantisation.
pub(crate) struct NoiselessBlock {
    /// Counted from zero.
    pub(crate) antenna: usize,
    pub(crate) from: Station,
    pub(crate) start: SampleTime,
    pub(crate) samples: Vec<Complex32>,
}

/// Gets every such block that is not silent. Only a trace may use it, and no receiver.
pub(crate) type NoiselessTap = Arc<dyn Fn(NoiselessBlock) + Send + Sync>;

/// The way from one station to an antenna.
pub(super) struct IncomingPath {
    from: Station,
    /// That station's transmitter as it is switched on.
    chain: TransmitChain,
    fading: Option<Arc<Fading>>,
    propagation: Propagation,
    crystals: Crystals,
    rng: Generator,
    /// Laid once that station's radio, and so its oscillator, is known.
    path: Option<(TransmitChain, Path)>,
}

impl IncomingPath {
    pub(super) fn new(
        from: Station,
        chain: TransmitChain,
        fading: Option<Arc<Fading>>,
        propagation: Propagation,
        crystals: Crystals,
        rng: Generator,
    ) -> Self {
        Self {
            from,
            chain,
            fading,
            propagation,
            crystals,
            rng,
            path: None,
        }
    }

    fn carry(&mut self, sent: &Sent) {
        // Every radio that is switched on has a new epoch.
        if self.propagation.transmitter.epoch != sent.oscillator.epoch {
            self.path = None;
        }
        self.propagation.transmitter = sent.oscillator;
        let (chain, path) = self.path.get_or_insert_with(|| {
            let ends = [sent.oscillator, self.propagation.receiver];
            let crystals = ends.map(|oscillator| self.crystals.wander_of(oscillator));
            let path = Path::new(self.propagation.clone(), crystals, &mut self.rng);
            (self.chain.driven_by(sent.oscillator), path)
        });
        let mut burst = chain.radiate(sent.oscillator, sent.start, &sent.samples);
        if let Some(fading) = &self.fading {
            burst = fading.apply(sent.oscillator, sent.start, &burst).into();
        }
        path.send(sent.start, &burst);
    }
}

/// What the sum of all paths goes through, in this order.
pub(super) struct ReceiveChain {
    /// From this time on, every path is scaled by this.
    pub(super) fade: Option<(TrueTime, f32)>,
    pub(super) interference: Interference,
    pub(super) mixer: IqMixer,
    pub(super) front_end: FrontEnd,
}

impl ReceiveChain {
    fn fade(&self, now: TrueTime, block: &mut [Complex32]) {
        if let Some((_, gain)) = self.fade.filter(|&(from, _)| now >= from) {
            block.iter_mut().for_each(|sample| *sample *= gain);
        }
    }

    /// What [`Self::apply`] is about to make of one station's part of a block.
    fn apply_noiseless(&self, clock: Oscillator, start: SampleTime, block: &mut [Complex32]) {
        self.fade(clock.true_time(start), block);
        self.mixer.clone().down(start, block);
        block
            .iter_mut()
            .for_each(|sample| *sample *= self.front_end.gain());
    }

    fn apply(&mut self, clock: Oscillator, start: SampleTime, block: &mut [Complex32]) {
        self.fade(clock.true_time(start), block);
        self.interference.add_to(start, block);
        self.mixer.down(start, block);
        self.front_end.convert(block);
    }
}

/// The paths that end at one node, and its half-duplex front end.
pub(super) struct Antenna {
    station: Station,
    pub(super) oscillator: Oscillator,
    incoming: Vec<IncomingPath>,
    receive_chain: ReceiveChain,
    /// When the node itself transmits, and so hears nothing.
    deaf: VecDeque<Range<SampleTime>>,
    /// The time of the next sample to be made. It may be moved on, but never back.
    pub(super) next: SampleTime,
    /// The same node's second antenna, if it has one.
    pub(super) second: Option<Box<Self>>,
    /// The tap, with this antenna's number.
    tap: Option<(NoiselessTap, usize)>,
}

impl Antenna {
    pub(super) fn new(
        station: Station,
        oscillator: Oscillator,
        first: SampleTime,
        incoming: Vec<IncomingPath>,
        receive_chain: ReceiveChain,
    ) -> Self {
        Self {
            station,
            oscillator,
            incoming,
            receive_chain,
            deaf: VecDeque::new(),
            next: first,
            second: None,
            tap: None,
        }
    }

    /// Taps this antenna, and the second if there is one.
    pub(super) fn tap(&mut self, tap: &NoiselessTap) {
        self.tap = Some((tap.clone(), 0));
        if let Some(second) = &mut self.second {
            second.tap = Some((tap.clone(), 1));
        }
    }

    /// Takes anyone's burst. That of its own station, on whichever radio, deafens it.
    pub(super) fn hear(&mut self, sent: &Sent) {
        if sent.from == self.station {
            let nearest = |time: TrueTime| self.oscillator.sample_time(TrueTime(time.0 + 0.5));
            let span = sent.span();
            self.deaf.push_back(nearest(span.start)..nearest(span.end));
        }
        for path in self.incoming.iter_mut().filter(|a| a.from == sent.from) {
            path.carry(sent);
        }
        if let Some(second) = &mut self.second {
            second.hear(sent);
        }
    }

    /// Appends the next [`BLOCK`] samples of each antenna. Every burst that reaches into them must
    /// be known.
    pub(super) fn listen(&mut self, samples: &mut Vec<Complex32>, of_second: &mut Vec<Complex32>) {
        if let Some(second) = &mut self.second {
            second.next = self.next;
            second.listen(of_second, &mut Vec::new());
        }
        let (start, end) = (self.next, self.next + BLOCK as i64);
        self.next = end;
        let filled = samples.len();
        samples.resize(filled + BLOCK, Complex32::ZERO);
        let block = &mut samples[filled..];
        while self
            .deaf
            .pop_front_if(|during| during.end <= start)
            .is_some()
        {}
        if !self
            .deaf
            .front()
            .is_some_and(|during| during.start <= start && end <= during.end)
        {
            for incoming in &mut self.incoming {
                let Some((_, path)) = &mut incoming.path else {
                    continue;
                };
                let Some((tap, antenna)) = &self.tap else {
                    path.add_to(start, block);
                    continue;
                };
                let mut samples = vec![Complex32::ZERO; BLOCK];
                path.add_to(start, &mut samples);
                if samples.iter().any(|&sample| sample != Complex32::ZERO) {
                    block
                        .iter_mut()
                        .zip(&samples)
                        .for_each(|(sum, sample)| *sum += sample);
                    self.receive_chain
                        .apply_noiseless(self.oscillator, start, &mut samples);
                    tap(NoiselessBlock {
                        antenna: *antenna,
                        from: incoming.from,
                        start,
                        samples,
                    });
                }
            }
            self.receive_chain.apply(self.oscillator, start, block);
        }
        for during in self.deaf.iter().take_while(|during| during.start < end) {
            let from = (during.start.max(start) - start) as usize;
            let to = (during.end.clamp(start, end) - start) as usize;
            self.receive_chain.front_end.blank(&mut block[from..to]);
        }
    }
}
