//! Version 3 of the air interface, as docs/air-interface.md gives it.

use super::interface::Codec;
use super::shared::{self, BACKOFF_STEP, LOWEST_CQI, SPLIT_BITS};
use crate::modem::HEADER_CONTENT;
use crate::units::{Decibels, PerUser, Snr, Station, User};
use crate::wire::bundle::{Bundle, MAX_BUNDLES};
use crate::wire::coding::{Coding, FrameFields, McsNumbering, RateMode};
use crate::wire::config::WireConfig;
use crate::wire::control::{DownlinkControl, Forwarded, UplinkControl};
use crate::wire::cqi::EffectiveSnr;
use crate::wire::destination::{DestinationControl, ReportGrant, SOUNDED_CELLS, Target};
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
            report_grant(coder, &mut control.report);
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
        cqi(coder, &mut control.cqi);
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

/// The header of a destination's report, which no earlier version has.
pub(super) fn destination(coder: &mut FieldCoder, control: &mut DestinationControl) {
    /// The SNR of the code 0, which no cell that is reported has, and the step between codes.
    const UNHEARD: f64 = -10.0;
    const STEP: f64 = 5.0 / 16.0;
    shared::tag(coder, &mut control.tag);
    coder.floating(&mut control.advance, 7);
    coder.unsigned(&mut control.wanted.0, 3);
    control.requests.fields(coder);
    cqi(coder, &mut control.cqi);
    for user in User::BOTH {
        let heard = control.snrs[user].map(|snrs| snrs.map(|snr| Snr(snr.0.max(UNHEARD + STEP))));
        let mut snrs = heard.unwrap_or([Snr(UNHEARD); SOUNDED_CELLS]);
        snrs.iter_mut()
            .for_each(|snr| coder.stepped(&mut snr.0, UNHEARD, STEP, 7));
        control.snrs[user] = snrs.iter().all(|snr| snr.0 > UNHEARD).then_some(snrs);
    }
}

fn report_grant(coder: &mut FieldCoder, grant: &mut ReportGrant) {
    let mut is_direct = grant.target == Target::Destination;
    coder.flag(&mut is_direct);
    grant.target = if is_direct {
        Target::Destination
    } else {
        Target::Relay
    };
    coder.unsigned(&mut grant.gap, 10);
    coder.unsigned(&mut grant.size.0, 3);
    shared::correction(coder, &mut grant.correction, [7, 5]);
}

fn cqi(coder: &mut FieldCoder, cqi: &mut EffectiveSnr) {
    for snr in &mut cqi.0 {
        coder.stepped(&mut snr.0, LOWEST_CQI, 1.0 / 8.0, 9);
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
