//! Which MCS each frame of a burst has. Every stage works that out from the header alone.

use super::mcs::{Coding, Modes};
use crate::modem::{AIR_INTERFACE_VERSION, Burst, HEADER_CONTENT, Header};
use crate::units::Station;

/// A downlink's second section, for the user who can receive faster.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Split {
    /// Frames before it. With none, there is only one section.
    pub(super) after: u8,
    pub(super) mcs: u8,
}

impl Split {
    /// It takes this many bits at the end of the header's content.
    pub(super) const BITS: usize = 11;
    pub(super) const LATEST: u8 = 63;

    fn read(content: &[u8; HEADER_CONTENT]) -> Self {
        let [.., low, high] = *content;
        let field = u16::from_le_bytes([low, high]) >> (16 - Self::BITS);
        Self {
            after: field as u8 & Self::LATEST,
            mcs: (field >> 6) as u8,
        }
    }

    pub(super) fn write(self, content: &mut [u8; HEADER_CONTENT]) {
        let field = (u16::from(self.after) | u16::from(self.mcs) << 6) << (16 - Self::BITS);
        let ([.., low, high], bits) = (content, field.to_le_bytes());
        (*low, *high) = (*low | bits[0], bits[1]);
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct FramePlan {
    pub(super) sender: Station,
    pub(super) coding: Coding,
    pub(super) split: Split,
}

impl FramePlan {
    pub(super) fn of_burst<P>(modes: &Modes, burst: &Burst<P>) -> Self {
        let coding = modes.coding(AIR_INTERFACE_VERSION, burst.coding);
        Self::new(
            burst.sender,
            coding,
            burst.spread_over.map(|_| &burst.content),
        )
    }

    pub(super) fn of_header(modes: &Modes, header: &Header) -> Self {
        let coding = modes.coding(header.version(), header.coding());
        Self::new(
            header.sender(),
            coding,
            header.is_spread().then_some(&header.content()),
        )
    }

    /// Only the link layer spreads its bursts. The content of others may be anything.
    fn new(sender: Station, coding: Coding, control: Option<&[u8; HEADER_CONTENT]>) -> Self {
        let split = control
            .filter(|_| sender == Station::Relay)
            .map(Split::read);
        Self {
            sender,
            coding,
            split: split.unwrap_or_default(),
        }
    }

    /// The MCS of a new frame, counted from the first.
    pub(super) fn mcs(self, frame: usize) -> u8 {
        match self.sender {
            Station::User(user) => self.coding.in_slot(user, frame),
            _ if self.split.after > 0 && frame >= self.split.after.into() => self.split.mcs,
            _ => self.coding.mcs,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::User;

    #[test]
    fn users_take_turns_at_the_robust_mcs_and_a_downlink_changes_once() {
        let frames = |plan: FramePlan| [0, 1, 2, 3].map(|frame| plan.mcs(frame));
        let coding = Coding::from_field(2 * 21 + 17, false);
        assert_eq!(
            frames(FramePlan::new(Station::User(User::A), coding, None)),
            [2, 17, 2, 17]
        );
        assert_eq!(
            frames(FramePlan::new(Station::User(User::B), coding, None)),
            [17, 2, 17, 2]
        );
        let mut content = [0; HEADER_CONTENT];
        Split { after: 3, mcs: 20 }.write(&mut content);
        assert_eq!(content[27..], [0x60, 0xa0]);
        assert_eq!(
            frames(FramePlan::new(
                Station::Relay,
                Coding::of(4),
                Some(&content)
            )),
            [4, 4, 4, 20]
        );
    }
}
