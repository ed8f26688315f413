//! HARQ at the relay's link layer.
//!
//! In a round of HARQ the rates are aggressive, and many frames fail at first. The table of
//! `processes` follows each uplink packet until it is decoded or given up, and asks the users for
//! further parity. Decoded packets wait in the `outbox`, which is a forwarding `queue` for two users
//! and holds what is `relayed` for a destination. `downlinks` keeps what has been sent, and makes the
//! further parity that its receivers ask for. The `scheduler` joins them into rounds.
//!
//! A downlink's airtime is fixed when its round is granted. So it is reserved for what is at hand
//! then, and none is wasted on packets that may fail.

mod downlinks;
mod outbox;
mod processes;
mod queue;
mod relayed;
mod scheduler;
#[cfg(test)]
mod tests;

pub(super) use scheduler::{HarqDownlink, HarqScheduler};

/// The steps of parity that are sent for a request when a second request would cost more than
/// spare parity: at the end of a chain of increments, or of a transfer. Chosen by hand.
fn generously(steps: u8) -> u8 {
    (steps + steps / 8 + 4).min(crate::wire::MAX_STEPS)
}
