//! IP packets over the link.
//!
//! Packets from the `device` wait in a `fair_queue`, which has one queue for each `flow` and keeps
//! each short by `codel`. The link takes them out only as it makes a burst, and carries them as a
//! `stream` that never ends.

mod codel;
mod device;
mod fair_queue;
mod flow;
mod stream;

pub(crate) use device::open_tunnel;
#[cfg(test)]
pub(crate) use stream::tunnel_ends;
