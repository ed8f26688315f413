//! Code-aided channel estimation. When a frame fails, the channel and the noise are estimated again
//! from the frames that passed and from the decoder's soft decisions on the others.

use num_complex::Complex32;

use super::decoder_pool::DecoderPool;
use super::frame_decoders::FrameDecoders;
use super::sic;
use crate::modem::{Gains, Observation, SoftCell, SoftDecisions};
use crate::phy::format::{Demapped, Frame, Modes};
use crate::units::{Station, User};

/// Times that a payload is estimated again. It ends sooner if that saves no frame.
pub(crate) const RETRIES: usize = 3;

/// A frame whose gains have moved by less than this share of the noise would only fail again.
const LEAST_CHANGE: f32 = 0.02;

/// How far one frame has got.
pub(crate) struct Progress<'a> {
    /// Its number.
    pub(crate) frame: usize,
    /// The messages in it that are known, each with its sender.
    pub(crate) known: Vec<(Station, &'a [u8])>,
    /// That of a collision, if only it is known.
    pub(crate) combination: Option<&'a [u8]>,
    pub(crate) failed: bool,
}

impl Demapped {
    /// Renews the frames that have failed, and gives the numbers of those that are worth a new try.
    pub(crate) fn reestimate(
        &mut self,
        modes: &Modes,
        pool: &mut DecoderPool,
        progress: &[Progress],
    ) -> Vec<usize> {
        let beliefs = pool.map(progress, |progress, decoders| {
            believe(modes, decoders, &self.frames[progress.frame], progress)
        });
        let beliefs: Vec<_> = beliefs.into_iter().flatten().collect();
        if beliefs.is_empty() {
            return Vec::new();
        }
        self.tracked.refine(&beliefs);
        let mut renewed = Vec::new();
        for progress in progress.iter().filter(|progress| progress.failed) {
            let frame = &mut self.frames[progress.frame];
            let observation = self.tracked.observation(frame.cells.clone());
            if let Some(new) =
                observation.filter(|new| change(&frame.observation, new) > LEAST_CHANGE)
            {
                *frame = Frame::new(modes, frame.cells.clone(), frame.mcs, new);
                renewed.push(progress.frame);
            }
        }
        renewed
    }
}

fn believe(
    modes: &Modes,
    decoders: &mut FrameDecoders,
    frame: &Frame,
    progress: &Progress,
) -> Vec<SoftDecisions> {
    let scheme_of = |sender: Station| {
        let user = if sender == Station::User(User::B) {
            User::B
        } else {
            User::A
        };
        &modes.all()[usize::from(frame.mcs[user])].scheme
    };
    let exact = |&(sender, message): &(Station, &[u8])| {
        (sender, sic::cells_of(&**scheme_of(sender), sender, message))
    };
    let exact: Vec<_> = progress.known.iter().map(exact).collect();
    let guessed = match &exact[..] {
        [] if frame.shared_mcs().is_some() => decoders
            .of(scheme_of(Station::Relay))
            .soft_cells(&frame.observation, progress.combination),
        [(Station::User(user), cells)] if frame.lone_sender().is_none() => {
            let rest = sic::isolate(&frame.observation, user.other(), Some(cells));
            decoders
                .of(scheme_of(Station::User(user.other())))
                .soft_cells(&rest, None)
        }
        _ => Vec::new(),
    };
    let exact = exact
        .into_iter()
        .map(|(sender, cells)| (sender, cells.into_iter().map(SoftCell::from).collect()));
    let belief = |(sender, mut cells): (Station, Vec<SoftCell>)| {
        cells.truncate(frame.cells.len());
        SoftDecisions {
            sender,
            first: frame.cells.start,
            cells,
        }
    };
    exact.chain(guessed).map(belief).collect()
}

/// The mean energy of the change in the gains, over the noise.
fn change(old: &Observation, new: &Observation) -> f32 {
    fn gains(observation: &Observation) -> impl Iterator<Item = &Complex32> {
        match &observation.gains {
            Gains::Pair(gains) => gains.a.iter().chain(&gains.b[..]),
            Gains::Single(_, gains) => gains.iter().chain(&[][..]),
        }
    }
    let energy: f32 = gains(old)
        .zip(gains(new))
        .map(|(old, new)| (old - new).norm_sqr())
        .sum();
    energy / (new.noise_variance * new.received.len() as f32)
}
