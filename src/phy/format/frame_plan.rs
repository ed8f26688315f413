//! Which MCS each frame of a burst has. Every stage works that out from the header alone.

use super::mcs::Modes;
use crate::modem::{Burst, HEADER_CONTENT, Header, Version};
use crate::units::Station;
use crate::wire::{Coding, FrameFields, Split};

/// The header's fields that give each frame's MCS.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FramePlan {
    pub(crate) sender: Station,
    pub(crate) coding: Coding,
    pub(crate) split: Split,
    /// In a downlink of HARQ: where its increments start, and their MCS.
    pub(crate) increments: Option<Split>,
    /// Whether an uplink belongs to a round of HARQ.
    pub(crate) is_harq: bool,
}

impl FramePlan {
    /// A burst with no second section and no HARQ.
    pub(crate) fn plain(sender: Station, coding: Coding) -> Self {
        Self {
            sender,
            coding,
            split: Split::default(),
            increments: None,
            is_harq: false,
        }
    }

    pub(super) fn of_burst<P>(modes: &Modes, burst: &Burst<P>) -> Self {
        let coding = modes.coding(Version::CURRENT, burst.coding);
        let control = burst.spread_over.map(|_| &burst.content);
        Self::new(Version::CURRENT, burst.sender, coding, control)
    }

    /// A burst of an unknown version has no cells, and its fields are not read.
    pub(crate) fn of_header(modes: &Modes, header: &Header) -> Self {
        let sender = header.sender();
        let Some(version) = header.known_version() else {
            return Self::plain(sender, Coding::default());
        };
        let (coding, content) = (modes.coding(version, header.coding()), header.content());
        Self::new(
            version,
            sender,
            coding,
            header.is_spread().then_some(&content),
        )
    }

    /// `control` is the header's content if the burst is interleaved, as only the link layer's are.
    /// The content of other bursts may be anything, so no field is read from it.
    fn new(
        version: Version,
        sender: Station,
        coding: Coding,
        control: Option<&[u8; HEADER_CONTENT]>,
    ) -> Self {
        let fields = control.map(|content| FrameFields::from_content(version, sender, content));
        let fields = fields.unwrap_or_default();
        Self {
            sender,
            coding: Coding {
                robust: coding.robust.max(fields.robust),
                ..coding
            },
            split: fields.split,
            increments: fields.increments,
            is_harq: fields.is_harq,
        }
    }

    /// The MCS of a new frame, counted from the first.
    pub(crate) fn mcs(self, frame: usize) -> u8 {
        if let Some(section) = self.increments.filter(|it| frame >= it.after.into()) {
            return section.mcs;
        }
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
    use crate::wire::{Control, DownlinkControl, McsNumbering, RateMode, WireConfig};

    #[test]
    fn users_take_turns_at_the_robust_mcs_and_a_downlink_changes_once() {
        let frames = |plan: FramePlan| [0, 1, 2, 3].map(|frame| plan.mcs(frame));
        let numbering = McsNumbering {
            rate_mode: RateMode::Adaptive,
            of_v1: &[],
        };
        let coding = Coding::from_field(Version::V2, 2 * 21 + 17, numbering);
        assert_eq!(
            frames(FramePlan::new(
                Version::V2,
                Station::User(User::A),
                coding,
                None
            )),
            [2, 17, 2, 17]
        );
        assert_eq!(
            frames(FramePlan::new(
                Version::V2,
                Station::User(User::B),
                coding,
                None
            )),
            [17, 2, 17, 2]
        );
        let wire = WireConfig {
            v1_fingerprint: 0,
            fingerprint: 0,
            rate_mode: RateMode::Adaptive,
        };
        let control = DownlinkControl {
            split: Split { after: 3, mcs: 20 },
            ..DownlinkControl::default()
        };
        let content = control.encode(&wire);
        assert_eq!(content[27..], [0x60, 0xa0]);
        assert_eq!(
            frames(FramePlan::new(
                Version::V2,
                Station::Relay,
                Coding::of(4),
                Some(&content)
            )),
            [4, 4, 4, 20]
        );
    }
}
