//! Version 3 of the air interface, as docs/air-interface.md gives it.

use super::interface::Codec;
use super::shared::{self, BACKOFF_STEP, LOWEST_CQI, SPLIT_BITS};
use crate::modem::HEADER_CONTENT;
use crate::units::{Decibels, PerUser, User};
use crate::wire::bundle::{Bundle, MAX_BUNDLES};
use crate::wire::coding::{Coding, McsNumbering, Split};
use crate::wire::config::WireConfig;
use crate::wire::control::{DownlinkControl, UplinkControl};
use crate::wire::feedback::Feedback;
use crate::wire::fields::FieldCoder;

/// Bits of the relay's header that are sent as zeros, and ignored.
const SPARE_DOWNLINK_BITS: usize = 7;

pub(super) struct V3;

impl Codec for V3 {
    fn fingerprint(&self, wire: &WireConfig) -> u16 {
        wire.fingerprint
    }

    fn downlink(&self, coder: &mut FieldCoder, control: &mut DownlinkControl, wire: &WireConfig) {
        let (grant, forwarded) = (&mut control.grant, &mut control.forwarded);
        shared::tag(coder, &mut control.tag);
        coder.flag(&mut control.closing);
        coder.flag(&mut grant.collide);
        coder.unsigned(&mut grant.wait, 24);
        coder.unsigned(&mut grant.spacing, 15);
        coder.unsigned(&mut grant.feedback.0, 3);
        backoffs(coder, &mut grant.backoff);
        coder.unsigned(&mut forwarded.age, 8);
        let mut in_pairs = (forwarded.decoded.a | forwarded.decoded.b) >> MAX_BUNDLES != 0;
        coder.flag(&mut in_pairs);
        let bundle = Bundle(1 + u8::from(in_pairs));
        for user in User::BOTH {
            shared::coding(coder, &mut grant.coding[user], wire);
            coder.unsigned(&mut grant.packets[user], 5);
            shared::coding(coder, &mut forwarded.coding[user], wire);
            bundle.fields(coder, &mut forwarded.decoded[user]);
            shared::correction(coder, &mut control.correction[user], [7, 5]);
        }
        coder.unsigned(&mut 0u8, SPARE_DOWNLINK_BITS as u32);
        assert_eq!(coder.left(), SPLIT_BITS, "bits before a downlink's end");
        shared::split(coder, &mut control.split);
    }

    fn uplink(&self, coder: &mut FieldCoder, control: &mut UplinkControl) {
        shared::tag(coder, &mut control.tag);
        coder.flag(&mut control.finished);
        coder.flag(&mut control.has_timed_bursts);
        coder.flag(&mut control.is_interactive);
        coder.unsigned(&mut control.backlog, 23);
        coder.floating(&mut control.advance, 7);
        shared::backoff(coder, &mut control.backoff);
        coder.unsigned(&mut control.age, 8);
        coder.unsigned(&mut control.extends, MAX_BUNDLES.into());
        for snr in &mut control.cqi.0 {
            coder.stepped(&mut snr.0, LOWEST_CQI, 1.0 / 8.0, 9);
        }
        control.stamp.fields(coder);
        let mut is_valid = control.downlink_phase.is_some();
        coder.flag(&mut is_valid);
        if is_valid {
            let ramp = control.downlink_phase.get_or_insert_default();
            ramp.fields(coder, control.stamp);
        }
    }

    fn feedback(&self, coder: &mut FieldCoder, feedback: &mut Feedback) {
        coder.flag(&mut feedback.adds_downlink_phase);
        feedback.target.fields(coder);
        for user in User::BOTH {
            shared::command(coder, &mut feedback.commands[user]);
        }
    }

    fn read_coding(&self, field: u8, numbering: McsNumbering) -> Coding {
        shared::unpack_coding(field, numbering.rate_mode)
    }

    fn read_split(&self, content: &[u8; HEADER_CONTENT]) -> Split {
        shared::read_split(content)
    }
}

/// Only the stronger user ever backs off, so one signed field serves both: A's back-off less B's.
fn backoffs(coder: &mut FieldCoder, backoffs: &mut PerUser<Decibels>) {
    let mut steps = ((backoffs.a.0 - backoffs.b.0) / BACKOFF_STEP).round() as i64;
    coder.signed(&mut steps, 7);
    let steps = PerUser {
        a: steps,
        b: -steps,
    };
    *backoffs = steps.map(|steps| Decibels(steps.clamp(0, 63) as f64 * BACKOFF_STEP));
}
