//! The destination, as the relay and the sources know it.

use std::sync::Arc;

use super::report;
use crate::link::far_end::{FarEnd, OtherUser};
use crate::link::frame_decoders::FrameDecoders;
use crate::link::frames::Frame;
use crate::link::timing::Symbols;
use crate::scheme::marc::Marc;
use crate::scheme::{BuiltScheme, Scheme};
use crate::units::{Snr, User};

pub(super) struct MarcDestination {
    pub(super) marc: Arc<Marc>,
    /// The same, as the link's bursts use it.
    scheme: Arc<dyn Scheme>,
}

/// A destination if the scheme has one, and otherwise the other user.
pub(in crate::link) fn far_end_of(built: &BuiltScheme) -> Box<dyn FarEnd> {
    match built.marc() {
        Some(marc) => Box::new(MarcDestination {
            marc: marc.clone(),
            scheme: built.scheme(),
        }),
        None => Box::new(OtherUser),
    }
}

impl FarEnd for MarcDestination {
    fn is_a_node_of_its_own(&self) -> bool {
        true
    }

    fn needs_forwarding(&self) -> bool {
        self.marc.is_relayed()
    }

    fn airtime(&self, slack: Symbols) -> Option<Symbols> {
        Some(slack + report::length(&*self.scheme) + slack)
    }

    fn read(&self, user: User, frames: &[Frame], decoder: &mut FrameDecoders) -> Option<Vec<u8>> {
        let own = frames.chunks_exact(report::FRAMES).nth(user as usize)?;
        report::verify(&decoder.decode(&self.scheme, own).0)
    }

    fn blame(&self, was_heard: bool, _: Snr) -> String {
        match was_heard {
            true => "the destination confirms no more of the file".into(),
            false => "it hears the relay, but never heard the destination".into(),
        }
    }
}
