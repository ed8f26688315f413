//! Runs a link-layer state machine between two ports.

use anyhow::{Result, ensure};

use crate::blocks::control::{Control, Watch};
use crate::blocks::ports::{Flow, Inlet, Outlet};
use crate::link::{Node, Step};
use crate::modem::Burst;
use crate::phy::Messages;
use crate::units::Station;

/// The node of this `station`, with its records going to the monitor and to any trace.
pub(super) fn observed<N: Node>(mut node: N, station: Station, control: &Control) -> N {
    let (trace, snapshot) = (control.trace.clone(), control.snapshot.clone());
    node.observe(Box::new(move |record| {
        snapshot.lock().recent.add(station, record);
        trace.iter().for_each(|trace| trace.note_round(record));
    }));
    node
}

/// Feeds the node the decoded bursts and ticks that are waiting, and says whether it has finished.
/// `before_sending` is called after each input, and before the node's answer to it goes out.
pub(super) fn drive<N: Node<Status: Clone>>(
    node: &mut N,
    input: &mut Inlet<N::Received>,
    output: &mut Outlet<Burst<Messages>>,
    control: &Control,
    status: &Watch<N::Status>,
    mut before_sending: impl FnMut(&mut N),
) -> Result<bool> {
    let mut bursts = Vec::new();
    while output.has_room()
        && let Some(flow) = input.pop()
    {
        let step = match flow {
            Flow::Item(received) => {
                control.observe(|| N::notes(&received));
                node.receive(received, &mut bursts).map(|()| None)
            }
            Flow::Until(now) => {
                control.snapshot.lock().recent.advance_to(now);
                control
                    .band_before(now)
                    .into_iter()
                    .for_each(|band| node.survey(band));
                node.tick(now, &mut bursts).map(Some)
            }
        };
        status.lock().clone_from(node.status());
        before_sending(node);
        if let Ok(Some(Step::IdleUntil(time))) = step {
            control.deadline.set(time);
        }
        for burst in bursts.drain(..) {
            control
                .trace
                .iter()
                .for_each(|trace| trace.note_sent(&burst));
            output.push(Flow::Item(burst));
        }
        match step? {
            Some(Step::IdleUntil(time)) => output.push(Flow::Until(time)),
            Some(Step::Done) => return Ok(true),
            None => {}
        }
    }
    ensure!(
        !input.is_exhausted() && !output.is_abandoned(),
        "the radio's stream ended before the exchange did"
    );
    Ok(false)
}
