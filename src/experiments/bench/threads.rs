//! Times the relay's decoder on one thread and on two.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::recording::Recording;
use super::run::RecordedRun;
use crate::link::{Link, LinkSettings, Timing};
use crate::modem::{Demodulator, Listening, Synchroniser, estimate, track};
use crate::phy::{Deadline, Demapped, UplinkDecoder, demap};
use crate::radio::ChannelSettings;
use crate::units::Station;
use crate::units::{Snr, Tuning};

/// About 1 dB above the SNR at which a QPSK pair at rate 1/2 fails on the default channel.
pub(crate) const NEAR_THRESHOLD: Snr = Snr(5.0);

/// The wall time that one thread takes for an exchange's bursts, over that of two.
pub(super) fn speed_up(duration: Duration, seed: u64) -> Result<f64> {
    let link = Link::new(
        &LinkSettings::default(),
        Timing::default(),
        Tuning::default(),
    )?;
    let channel = ChannelSettings {
        snr: NEAR_THRESHOLD,
        ..ChannelSettings::default()
    };
    let run = RecordedRun::make(&link, &channel, seed)?;
    let bursts = bursts(&link, run.recording(Station::Relay)?);
    let pool = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let (pools, mut spent) = ([pool(1)?, pool(2)?], [Duration::ZERO; 2]);
    let mut decoders = [(); 2].map(|()| UplinkDecoder::new(link.clone(), Deadline::default()));
    // The two pools alternate burst by burst, so that changes in the machine's load affect both
    // alike.
    while spent[0] < duration && !bursts.is_empty() {
        for burst in &bursts {
            for ((pool, decoder), spent) in pools.iter().zip(&mut decoders).zip(&mut spent) {
                let (burst, start) = (burst.clone(), Instant::now());
                pool.install(|| decoder.decode(burst));
                *spent += start.elapsed();
            }
        }
    }
    Ok(spent[0].div_duration_f64(spent[1]))
}

fn bursts(link: &Arc<Link>, recording: &Recording) -> Vec<Demapped> {
    let (mut synchroniser, mut demodulator) =
        (Synchroniser::new(Listening::Uplink), Demodulator::default());
    let mut bursts = Vec::new();
    synchroniser.jump_to(recording.span().start);
    for read in recording.reads(recording.span()) {
        synchroniser.push(&read.samples, &mut |capture| {
            bursts.push(demap(
                link.modes(),
                track(estimate(demodulator.demodulate(&capture))),
            ));
        });
    }
    bursts
}
