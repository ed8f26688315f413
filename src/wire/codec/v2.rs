//! Version 2 of the air interface, for replaying its recordings.

use super::interface::Codec;
use super::shared::{self, LOWEST_CQI};
use crate::modem::HEADER_CONTENT;
use crate::units::{Station, User};
use crate::wire::bundle::{Bundle, MAX_BUNDLES};
use crate::wire::coding::{Coding, FrameFields, McsNumbering};
use crate::wire::config::WireConfig;
use crate::wire::control::{DownlinkControl, UplinkControl};
use crate::wire::feedback::Feedback;
use crate::wire::fields::FieldCoder;

pub(super) struct V2;

impl Codec for V2 {
    fn fingerprint(&self, wire: &WireConfig) -> u16 {
        wire.fingerprint
    }

    fn downlink(&self, coder: &mut FieldCoder, control: &mut DownlinkControl, wire: &WireConfig) {
        // A link had one size of bundle, that of its longest burst.
        let bundle = Bundle::for_packets(wire.most_packets());
        shared::tag(coder, &mut control.tag);
        coder.flag(&mut control.closing);
        coder.flag(&mut control.grant.collide);
        coder.unsigned(&mut control.grant.wait, 24);
        if control.grant.collide {
            coder.unsigned(&mut control.grant.spacing, 13);
            coder.unsigned(&mut control.grant.feedback.0, 2);
        } else {
            coder.unsigned(&mut control.grant.spacing, 15);
        }
        coder.unsigned(&mut control.forwarded.age, 8);
        for user in User::BOTH {
            shared::coding(coder, &mut control.grant.coding[user], wire);
            let mut bundles = control.grant.packets[user] / bundle.0;
            coder.unsigned(&mut bundles, 4);
            control.grant.packets[user] = bundles * bundle.0;
            shared::backoff(coder, &mut control.grant.backoff[user]);
            shared::coding(coder, &mut control.forwarded.coding[user], wire);
            bundle.fields(coder, &mut control.forwarded.decoded[user]);
            shared::correction(coder, &mut control.correction[user], [9, 7]);
        }
        shared::split(coder, &mut control.split);
    }

    fn uplink(&self, coder: &mut FieldCoder, control: &mut UplinkControl, _: &WireConfig) {
        shared::tag(coder, &mut control.tag);
        coder.flag(&mut control.finished);
        coder.flag(&mut control.has_timed_bursts);
        coder.unsigned(&mut control.backlog, 28);
        coder.signed(&mut control.advance, 22);
        shared::backoff(coder, &mut control.backoff);
        coder.unsigned(&mut control.age, 8);
        coder.unsigned(&mut control.extends, MAX_BUNDLES.into());
        for snr in &mut control.cqi.0 {
            coder.stepped(&mut snr.0, LOWEST_CQI, 1.0 / 16.0, 10);
        }
        control.stamp.fields(coder);
    }

    /// It had no target, since each user derived one from the two shapes.
    fn feedback(&self, coder: &mut FieldCoder, feedback: &mut Feedback) {
        for user in User::BOTH {
            shared::command(coder, &mut feedback.commands[user]);
        }
    }

    fn read_coding(&self, field: u8, numbering: McsNumbering) -> Coding {
        shared::unpack_coding(field, numbering.rate_mode)
    }

    fn read_frame_fields(&self, sender: Station, content: &[u8; HEADER_CONTENT]) -> FrameFields {
        let split = (sender == Station::Relay).then(|| shared::read_split(content, 0));
        FrameFields {
            split: split.unwrap_or_default(),
            ..FrameFields::default()
        }
    }
}
