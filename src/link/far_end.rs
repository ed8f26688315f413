//! Who gets a user's packets in the end. The relay and the users work alike for any.

use std::any::Any;

use super::frame_decoders::FrameDecoders;
use super::frames::Frame;
use super::timing::Symbols;
use crate::units::{Snr, User};

pub(super) trait FarEnd: Any + Send + Sync {
    /// Whether it is a fourth node. That hears the uplink itself, so a packet which the relay failed
    /// on may still arrive, and it acknowledges in bursts of its own, whatever reaches it.
    fn is_a_node_of_its_own(&self) -> bool;

    /// Whether the relay's downlinks carry what it has decoded.
    fn needs_forwarding(&self) -> bool;

    /// Symbols that it needs after each uplink, for a burst with `slack` on either side.
    fn airtime(&self, slack: Symbols) -> Option<Symbols>;

    /// What such a burst says to `user`, if that part of it is intact.
    fn read(&self, user: User, frames: &[Frame], decoder: &mut FrameDecoders) -> Option<Vec<u8>>;

    /// Why a user that hears the relay at `snr`, and is heard by it, gets nowhere.
    fn blame(&self, was_heard: bool, snr: Snr) -> String;
}

/// The far end in a two-way exchange.
pub(super) struct OtherUser;

impl FarEnd for OtherUser {
    fn is_a_node_of_its_own(&self) -> bool {
        false
    }

    fn needs_forwarding(&self) -> bool {
        true
    }

    fn airtime(&self, _: Symbols) -> Option<Symbols> {
        None
    }

    fn read(&self, _: User, _: &[Frame], _: &mut FrameDecoders) -> Option<Vec<u8>> {
        None
    }

    fn blame(&self, was_heard: bool, snr: Snr) -> String {
        let how = if was_heard {
            "too few packets get"
        } else {
            "no packet gets"
        };
        format!("all three nodes hear each other, but {how} through at {snr:.1} dB")
    }
}
