//! Measures the reception quality of captured samples, by running a node over them.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::Result;
use num_complex::Complex32;

use super::{Node, relay, user};
use crate::blocks::Control;
use crate::files::Nothing;
use crate::link::{Link, Reception, Transfer};
use crate::modem::Waveform;
use crate::radio::{Capabilities, Radio, Receiver, Transmitter};
use crate::units::{SampleTime, Station};

/// Runs a user's or the relay's flowgraph over `captured`, and discards what it transmits. Returns
/// `None` if it detects no burst.
pub(crate) fn run(
    link: &Arc<Link>,
    station: Station,
    captured: Vec<Waveform>,
) -> Result<Option<Reception>> {
    let radio = Radio::new(Playback(captured.into_iter()), Mute, Capabilities::Timed);
    let has_bursts = Arc::new(AtomicBool::new(false));
    let observed = has_bursts.clone();
    let control = Control::default().on_burst(move |_| observed.store(true, Ordering::Relaxed));
    let reception = match station {
        Station::User(id) => {
            let transfer = Transfer::new(Box::new(Nothing), Box::new(Nothing), 0);
            last_status(user::flowgraph(link, id, radio, transfer, control)?).reception
        }
        _ => last_status(relay::flowgraph(link, radio, 0, control)?).reception,
    };
    Ok(has_bursts.load(Ordering::Relaxed).then_some(reception))
}

fn last_status<S: Clone>(node: Node<S>) -> S {
    let status = node.status();
    // Without a transmitter the node always fails, at the latest when the samples end.
    let _ = node.run();
    status.get()
}

struct Playback(std::vec::IntoIter<Waveform>);

impl Receiver for Playback {
    fn receive(&mut self, samples: &mut Vec<Complex32>) -> Result<Option<SampleTime>> {
        Ok(self.0.next().map(|next| {
            *samples = next.samples;
            next.start
        }))
    }
}

struct Mute;

impl Transmitter for Mute {
    fn transmit(&mut self, _: SampleTime, _: &[Complex32]) -> Result<()> {
        Ok(())
    }

    fn idle_until(&mut self, _: SampleTime) -> Result<()> {
        Ok(())
    }
}
