//! Version 1 of the air interface, for replaying its recordings. Only the fields that a receiver
//! needs are read, and nothing is sent.

use super::interface::Codec;
use crate::modem::HEADER_CONTENT;
use crate::units::{Station, User};
use crate::wire::bundle::MAX_BUNDLES;
use crate::wire::coding::{Coding, FrameFields, McsNumbering, RateMode};
use crate::wire::config::WireConfig;
use crate::wire::control::{DownlinkControl, RoundTag, UplinkControl};
use crate::wire::feedback::Feedback;
use crate::wire::fields::FieldCoder;

pub(super) struct V1;

impl Codec for V1 {
    fn fingerprint(&self, wire: &WireConfig) -> u16 {
        wire.v1_fingerprint
    }

    fn downlink(&self, coder: &mut FieldCoder, control: &mut DownlinkControl, _: &WireConfig) {
        tag(coder, &mut control.tag);
        coder.skip(49);
        coder.unsigned(&mut control.forwarded.age, 8);
        for user in User::BOTH {
            coder.skip(4);
            coder.unsigned(&mut control.forwarded.decoded[user], MAX_BUNDLES.into());
            coder.skip(45);
        }
        control.forwarded.is_v1 = true;
    }

    fn uplink(&self, coder: &mut FieldCoder, control: &mut UplinkControl, _: &WireConfig) {
        tag(coder, &mut control.tag);
        coder.skip(62);
        coder.unsigned(&mut control.age, 8);
        coder.unsigned(&mut control.extends, MAX_BUNDLES.into());
    }

    /// This version had no precoding.
    fn feedback(&self, _: &mut FieldCoder, _: &mut Feedback) {}

    /// The low four bits number the MCS, and with HARQ the high three count the increments.
    fn read_coding(&self, field: u8, numbering: McsNumbering) -> Coding {
        let (number, increments) = match numbering.rate_mode {
            RateMode::Punctured => (field & 0xf, field >> 4),
            RateMode::Fixed | RateMode::Adaptive => (field, 0),
        };
        let mcs = numbering.of_v1.get(usize::from(number));
        Coding {
            increments,
            ..Coding::of(mcs.copied().unwrap_or(u8::MAX))
        }
    }

    /// Its downlinks had one MCS throughout.
    fn read_frame_fields(&self, _: Station, _: &[u8; HEADER_CONTENT]) -> FrameFields {
        FrameFields::default()
    }
}

fn tag(coder: &mut FieldCoder, tag: &mut RoundTag) {
    coder.unsigned(&mut tag.epoch, 12);
    coder.unsigned(&mut tag.round, 12);
}
