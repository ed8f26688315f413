//! A payload as a sequence of frames, each of which is one codeword of its scheme.
//!
//! A transmitter calls `encode` and then `map`. A receiver calls `demap`.

use std::ops::Range;

use anyhow::{Context, Result};
use num_complex::Complex32;

use super::demapper::FrameDemapper;
use super::frame_plan::FramePlan;
use super::mcs::Modes;
use super::observer::DecodingObserver;
use crate::modem::{
    Burst, BurstMeasurements, Observation, Tracked, TrailerDecoder, TrailerSize, Version,
};
use crate::units::{PerUser, Station, User};

/// What a burst carries before coding: the messages of its frames, one bit in each byte.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Messages {
    pub(crate) bits: Vec<u8>,
    /// HARQ retransmissions, which come first: for each, the MCS that its increment extends it to.
    /// Only that increment is sent of the frame.
    pub(crate) extended_to: Vec<u8>,
}

/// A last message that falls short is padded with zeros.
impl From<Vec<u8>> for Messages {
    fn from(bits: Vec<u8>) -> Self {
        Self {
            bits,
            extended_to: Vec::new(),
        }
    }
}

impl Burst<Messages> {
    /// The message of each new frame. The last may fall short.
    pub(crate) fn new_frames<'a>(&'a self, modes: &'a Modes) -> impl Iterator<Item = &'a [u8]> {
        let (plan, mut rest) = (FramePlan::of_burst(modes, self), &self.payload.bits[..]);
        let frames = (0..).map_while(move |frame| {
            let bits = modes.get(plan.mcs(frame))?.scheme.message_bits(self.sender);
            let message = rest.split_off(..bits.min(rest.len()))?;
            (!message.is_empty()).then_some(message)
        });
        frames.skip(self.payload.extended_to.len())
    }
}

/// Channel coding: turns a burst's messages into constellation labels.
pub(crate) fn encode(modes: &Modes, mut burst: Burst<Messages>) -> Result<Burst<Vec<u8>>> {
    let (sender, plan) = (burst.sender, FramePlan::of_burst(modes, &burst));
    let Messages {
        mut bits,
        extended_to,
    } = std::mem::take(&mut burst.payload);
    let mut increments = extended_to
        .into_iter()
        .filter_map(|to| modes.increment_to(to, sender));
    let (mut labels, mut frame, mut start) = (Vec::new(), Vec::new(), 0);
    for number in (0..).map(|frame| plan.mcs(frame)) {
        let mcs = modes
            .get(number)
            .with_context(|| format!("the encoder has no MCS {number}"))?;
        if start >= bits.len() {
            break;
        }
        let end = start + mcs.scheme.message_bits(sender);
        bits.resize(bits.len().max(end), 0);
        mcs.scheme.encode(sender, &bits[start..end], &mut frame);
        labels.extend_from_slice(&frame[increments.next().unwrap_or(0..mcs.symbols(sender))]);
        start = end;
    }
    Ok(burst.map(|_| labels))
}

/// Constellation mapping: turns a burst's labels into data cells. All MCSs of HARQ share one
/// constellation, so an increment is mapped like any other frame.
pub(crate) fn map(
    modes: &Modes,
    sender: Station,
    burst: &Burst<Vec<u8>>,
) -> Result<Vec<Complex32>> {
    let (plan, mut labels) = (FramePlan::of_burst(modes, burst), &burst.payload[..]);
    let mut cells = Vec::with_capacity(labels.len());
    for number in (0..).map(|frame| plan.mcs(frame)) {
        let mcs = modes
            .get(number)
            .with_context(|| format!("the mapper has no MCS {number}"))?;
        let (frame, rest) = labels.split_at(labels.len().min(mcs.symbols(sender)));
        cells.extend(mcs.scheme.constellation(sender).map(frame)?);
        labels = rest;
        if labels.is_empty() {
            break;
        }
    }
    Ok(cells)
}

/// One received frame, with its soft values.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Frame {
    /// Its data cells' indices in the payload.
    pub(crate) cells: Range<usize>,
    /// Each user's MCS. A lone sender's stands for both.
    pub(crate) mcs: PerUser<u8>,
    pub(crate) observation: Observation,
    /// Whether it is a collision that only SIC may decode.
    needs_sic: bool,
    /// The soft values. Empty if it needs SIC, or if a lazy demapper has left them for later.
    pub(crate) metrics: Vec<f32>,
}

impl Frame {
    /// Demaps an observation. `modes` must have both MCSs.
    pub(crate) fn new(
        modes: &Modes,
        demapper: &FrameDemapper,
        cells: Range<usize>,
        mcs: PerUser<u8>,
        observation: Observation,
    ) -> Self {
        let (needs_sic, metrics) = (mcs.a != mcs.b, Vec::new());
        Self {
            cells,
            mcs,
            observation,
            needs_sic,
            metrics,
        }
        .demapped(modes, demapper)
    }

    /// The same frame under another estimate of its channel.
    pub(crate) fn with_observation(
        &self,
        modes: &Modes,
        demapper: &FrameDemapper,
        observation: Observation,
    ) -> Self {
        Self {
            cells: self.cells.clone(),
            observation,
            metrics: Vec::new(),
            ..*self
        }
        .demapped(modes, demapper)
    }

    fn demapped(mut self, modes: &Modes, demapper: &FrameDemapper) -> Self {
        if let Some(mcs) = self
            .shared_mcs()
            .and_then(|mcs| modes.get(mcs))
            .filter(|_| !demapper.is_lazy)
        {
            demapper.demap(&*mcs.scheme, &self.observation, &mut self.metrics);
        }
        self
    }

    /// The MCS whose own decoder takes the frame. `None` if it needs SIC.
    pub(crate) fn shared_mcs(&self) -> Option<u8> {
        (!self.needs_sic).then_some(self.mcs.a)
    }

    /// The frame's one sender, or `None` if the users collided.
    pub(crate) fn lone_sender(&self) -> Option<Station> {
        self.observation.lone_sender()
    }
}

/// A payload's frames, with the soft values that the scheme's decoder starts from.
#[derive(Clone, Debug, PartialEq)]
pub struct Demapped {
    pub(in crate::phy) tracked: Tracked,
    /// The first sender's frame plan.
    pub(in crate::phy) plan: FramePlan,
    /// HARQ increments. They are demapped once they are combined with the soft buffer's frames.
    pub(in crate::phy) increments: Vec<Observation>,
    pub(in crate::phy) frames: Vec<Frame>,
    pub(in crate::phy) demapper: FrameDemapper,
    pub(crate) observer: DecodingObserver,
    /// Whether [`Self::frames_mut`] has been called.
    may_be_overwritten: bool,
}

impl Demapped {
    /// Cuts a payload into frames, and demaps them as their schemes do.
    pub fn new(modes: &Modes, tracked: Tracked) -> Self {
        demap(modes, tracked)
    }

    /// For a demapper of your own: each frame, with soft values to overwrite. They are in the order
    /// of its [`Scheme::demap`](crate::scheme::Scheme::demap), and none if the frame needs SIC.
    ///
    /// A frame whose values you change gets no second try after code-aided channel estimation,
    /// since that would need your demapper again.
    /// [`Stages::demapper`](crate::blocks::Stages::demapper) has no such loss.
    pub fn frames_mut(&mut self) -> impl Iterator<Item = (&Observation, &mut [f32])> {
        self.may_be_overwritten = true;
        (self.frames.iter_mut()).map(|frame| (&frame.observation, &mut frame.metrics[..]))
    }

    /// One sender, or the two users of a collision.
    pub fn senders(&self) -> &[BurstMeasurements] {
        self.tracked.senders()
    }

    /// The MCS: the index of the frames' scheme among [`Modes::schemes`].
    #[doc(alias = "mcs")]
    pub fn mode(&self) -> u8 {
        self.plan.coding.mcs
    }

    /// The arguments of [`FrameDecoder::decode`](crate::scheme::FrameDecoder::decode) for each
    /// frame of that scheme. With `--rate auto`, a burst may hold others too.
    pub fn frames(&self) -> impl Iterator<Item = (&Observation, &[f32])> {
        let frames = self
            .frames
            .iter()
            .filter(|frame| frame.shared_mcs() == Some(self.mode()));
        frames.map(|frame| (&frame.observation, &frame.metrics[..]))
    }

    /// Whether a frame's soft values have been changed through [`Self::frames_mut`].
    pub(in crate::phy) fn is_overwritten(&self, modes: &Modes, frame: usize) -> bool {
        self.may_be_overwritten && {
            let frame = &self.frames[frame];
            frame
                .with_observation(modes, &self.demapper, frame.observation.clone())
                .metrics
                != frame.metrics
        }
    }

    /// The content of the trailer, which is the end of the payload, if it passes its CRC.
    pub(in crate::phy) fn trailer(
        &self,
        size: TrailerSize,
        decoder: &mut TrailerDecoder,
    ) -> Option<Vec<u8>> {
        let end = self.tracked.cells();
        let start = end.checked_sub(size.cells()).filter(|&start| start < end)?;
        decoder.decode(&self.tracked.observation(start..end)?)
    }

    /// The number of frames before a trailer of this size.
    pub(in crate::phy) fn frames_before(&self, trailer: TrailerSize) -> usize {
        let end = self.tracked.cells().saturating_sub(trailer.cells());
        self.frames.partition_point(|frame| frame.cells.end <= end)
    }

    pub(crate) fn tracked(&self) -> &Tracked {
        &self.tracked
    }

    /// Each frame's data cells, and each user's MCS in it.
    pub(crate) fn frame_layout(&self) -> Vec<(Range<usize>, PerUser<u8>)> {
        (self.frames.iter())
            .map(|frame| (frame.cells.clone(), frame.mcs))
            .collect()
    }

    pub(crate) fn first_frame(&self) -> Option<ShownFrame> {
        let frame = self.frames.first()?;
        let precoded = self
            .senders()
            .iter()
            .all(|sender| sender.header.is_precoded());
        Some(ShownFrame {
            observation: frame.observation.clone(),
            mcs: frame.mcs,
            count: self.frames.len(),
            aligned: precoded && frame.lone_sender().is_none(),
        })
    }
}

/// A copy of a frame, for the monitor.
#[derive(Clone, Debug)]
pub(crate) struct ShownFrame {
    pub(crate) observation: Observation,
    /// Each user's MCS. A lone sender's stands for both.
    pub(crate) mcs: PerUser<u8>,
    /// Whether it is a collision of precoded users.
    pub(crate) aligned: bool,
    /// The frames of its burst, which it stands for.
    pub(crate) count: usize,
}

/// Cuts a payload into increments and frames, as its headers say, and demaps the frames.
pub(crate) fn demap(modes: &Modes, tracked: Tracked) -> Demapped {
    demap_with(modes, FrameDemapper::default(), tracked)
}

/// The same with a demapper that may be a replacement.
pub(crate) fn demap_with(modes: &Modes, demapper: FrameDemapper, tracked: Tracked) -> Demapped {
    let plans = tracked
        .senders()
        .iter()
        .map(|sender| FramePlan::of_header(modes, &sender.header));
    let plans: Vec<_> = plans.collect();
    let (plan, mut increments, mut frames) = (plans[0], Vec::new(), Vec::new());
    let has_frames = match modes.rate_mode().mixes_mcss() {
        // With adaptive rates, a destination's payload is all trailer.
        true => plan.sender != Station::Destination,
        false => plans.iter().all(|other| other.coding == plan.coding),
    };
    if has_frames {
        let (count, length) = (usize::from(plan.coding.increments), modes.increment());
        increments.extend(
            (0..count).map_while(|index| tracked.observation(index * length..(index + 1) * length)),
        );
        while let Some(frame) =
            next_frame(modes, &demapper, &tracked, &plans, &frames, count * length)
        {
            frames.push(frame);
        }
    }
    Demapped {
        tracked,
        plan,
        increments,
        frames,
        demapper,
        observer: DecodingObserver::default(),
        may_be_overwritten: false,
    }
}

/// The frame that follows those `before` it, the first of which starts at cell `first`.
fn next_frame(
    modes: &Modes,
    demapper: &FrameDemapper,
    tracked: &Tracked,
    plans: &[FramePlan],
    before: &[Frame],
    first: usize,
) -> Option<Frame> {
    let (number, start) = (
        before.len(),
        before.last().map_or(first, |last| last.cells.end),
    );
    let cells = start..start + modes.get(plans[0].mcs(number))?.symbols(plans[0].sender);
    let observation = tracked.observation(cells.clone())?;
    let mcs_of = |user: User| {
        let sender = observation.lone_sender().unwrap_or(Station::User(user));
        let mcs = plans.iter().find(|plan| plan.sender == sender)?.mcs(number);
        modes.get(mcs).map(|_| mcs)
    };
    let mcs = PerUser {
        a: mcs_of(User::A)?,
        b: mcs_of(User::B)?,
    };
    // HARQ needs each user's own packet. And link adaptation counts on SIC alone for some unaligned
    // pairs, although recordings of earlier versions may not.
    let header = &tracked.senders()[0].header;
    let has_pair_decoder = modes.get(mcs.a)?.joint_threshold.is_some()
        || !modes.rate_mode().mixes_mcss()
        || header.is_precoded()
        || header.known_version() != Some(Version::CURRENT);
    let is_pair = observation.lone_sender().is_none();
    let needs_sic = is_pair && (mcs.a != mcs.b || plans[0].is_harq || !has_pair_decoder);
    let metrics = Vec::new();
    Some(
        Frame {
            cells,
            mcs,
            observation,
            needs_sic,
            metrics,
        }
        .demapped(modes, demapper),
    )
}
