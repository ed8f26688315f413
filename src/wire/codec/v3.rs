//! Version 3 of the air interface, as docs/air-interface.md gives it.

use super::interface::Codec;
use super::shared::{self, BACKOFF_STEP, LOWEST_CQI, SPLIT_BITS};
use crate::modem::HEADER_CONTENT;
use crate::units::{Decibels, PerUser, Station, User};
use crate::wire::bundle::{Bundle, MAX_BUNDLES};
use crate::wire::coding::{Coding, FrameFields, McsNumbering, RateMode};
use crate::wire::config::WireConfig;
use crate::wire::control::{DownlinkControl, Forwarded, UplinkControl};
use crate::wire::feedback::Feedback;
use crate::wire::fields::FieldCoder;

/// Bits in a header's content before its flag for HARQ: the fingerprint, the tag and three flags.
const BEFORE_HARQ_FLAG: usize = 16 + 24 + 3;

pub(super) struct V3;

impl Codec for V3 {
    fn fingerprint(&self, wire: &WireConfig) -> u16 {
        wire.fingerprint
    }

    fn downlink(&self, coder: &mut FieldCoder, control: &mut DownlinkControl, wire: &WireConfig) {
        let (grant, mut is_harq) = (&mut control.grant, control.harq.is_some());
        shared::tag(coder, &mut control.tag);
        coder.flag(&mut control.closing);
        coder.flag(&mut grant.collide);
        coder.flag(&mut grant.harq);
        coder.flag(&mut is_harq);
        let mut harq = is_harq.then(|| control.harq.get_or_insert_default());
        coder.unsigned(&mut grant.wait, 23);
        coder.unsigned(&mut grant.spacing, 15);
        let trailer = harq
            .as_mut()
            .map_or(&mut grant.feedback, |it| &mut it.trailer);
        coder.unsigned(&mut trailer.0, 3);
        backoffs(coder, &mut grant.backoff);
        coder.unsigned(&mut control.forwarded.age, 8);
        codings(coder, &mut grant.coding, wire);
        for user in User::BOTH {
            coder.unsigned(&mut grant.packets[user], 5);
            shared::correction(coder, &mut control.correction[user], [7, 5]);
        }
        if let Some(harq) = harq {
            coder.unsigned(&mut 0u64, 37);
            shared::split(coder, &mut harq.increments);
        } else {
            forwarded(coder, &mut control.forwarded, wire);
        }
        assert_eq!(coder.left(), SPLIT_BITS, "bits before a downlink's end");
        shared::split(coder, &mut control.split);
    }

    fn uplink(&self, coder: &mut FieldCoder, control: &mut UplinkControl, wire: &WireConfig) {
        shared::tag(coder, &mut control.tag);
        coder.flag(&mut control.finished);
        coder.flag(&mut control.has_timed_bursts);
        coder.flag(&mut control.is_interactive);
        coder.flag(&mut control.harq);
        coder.unsigned(&mut control.robust, 5);
        backlog(coder, &mut control.backlog);
        coder.floating(&mut control.advance, 7);
        shared::backoff(coder, &mut control.backoff);
        if wire.rate_mode == RateMode::Adaptive {
            control.requests.fields(coder);
        } else {
            coder.unsigned(&mut control.age, 8);
            coder.unsigned(&mut control.extends, 30);
        }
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

    fn read_frame_fields(&self, sender: Station, content: &[u8; HEADER_CONTENT]) -> FrameFields {
        let (mut coder, mut fields) = (FieldCoder::reader(content), FrameFields::default());
        let mut is_harq = false;
        coder.skip(BEFORE_HARQ_FLAG);
        coder.flag(&mut is_harq);
        match sender {
            Station::Relay => {
                fields.split = shared::read_split(content, 0);
                fields.increments = is_harq.then(|| shared::read_split(content, SPLIT_BITS));
            }
            Station::User(_) => {
                fields.is_harq = is_harq;
                coder.unsigned(&mut fields.robust, 5);
            }
            Station::Destination => {}
        }
        fields
    }
}

/// Each user's MCS, and one field for what both users always share: their robust MCS, or with a
/// punctured code the number of their increments.
fn codings(coder: &mut FieldCoder, codings: &mut PerUser<Coding>, wire: &WireConfig) {
    let mut shared = codings.a.robust.max(codings.a.increments);
    coder.unsigned(&mut shared, 5);
    for user in User::BOTH {
        let coding = &mut codings[user];
        coder.unsigned(&mut coding.mcs, 6);
        match wire.rate_mode.has_increments() {
            true => coding.increments = shared.min(Coding::MAX_INCREMENTS),
            false => coding.robust = shared,
        }
    }
}

fn forwarded(coder: &mut FieldCoder, forwarded: &mut Forwarded, wire: &WireConfig) {
    let mut in_pairs = (forwarded.decoded.a | forwarded.decoded.b) >> MAX_BUNDLES != 0;
    coder.flag(&mut in_pairs);
    codings(coder, &mut forwarded.coding, wire);
    for user in User::BOTH {
        Bundle(1 + u8::from(in_pairs)).fields(coder, &mut forwarded.decoded[user]);
    }
}

/// In words of four bytes. It is rounded up, so that no last few bytes are left for another round.
fn backlog(coder: &mut FieldCoder, bytes: &mut u64) {
    let words = bytes.div_ceil(4);
    let mut words = words.next_multiple_of(1 << (words >> 6).checked_ilog2().unwrap_or(0));
    coder.magnitude(&mut words, 6);
    *bytes = 4 * words;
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
