//! Version 2 of the air interface, as docs/air-interface.md gives it.

use super::interface::Codec;
use crate::modem::HEADER_CONTENT;
use crate::units::{Decibels, Ppm, User};
use crate::wire::coding::{Coding, McsNumbering, RateMode, Split};
use crate::wire::config::WireConfig;
use crate::wire::control::{DownlinkControl, MAX_BUNDLES, ROUND_BITS, RoundTag, UplinkControl};
use crate::wire::feedback::Feedback;
use crate::wire::fields::FieldCoder;

// The quantisation of a header's fields. The CFO is in cycles per sample, and the rest in dB.
const CFO_STEP: f64 = 1.0 / (1 << 18) as f64;
const BACKOFF_STEP: f64 = 0.5;
const LOWEST_CQI: f64 = -16.0;
const CQI_STEP: f64 = 1.0 / 16.0;

// The quantisation of the feedback's fields. The delay is in samples, and the phase in cycles.
const DELAY_STEP: f64 = 1.0 / 256.0;
const SFO_STEP: Ppm = Ppm(1.0 / 64.0);
const PHASE_STEP: f64 = 1.0 / 1024.0;
const FINE_BACKOFF_STEP: Decibels = Decibels(1.0 / 32.0);

/// The split ends the relay's header, which has no spare bit.
const SPLIT_BITS: usize = 11;

/// Without HARQ, the coding field is `mcs + RADIX * robust`.
const RADIX: u8 = 21;

/// The values of the coding field that this formula leaves unused. They stand for the MCSs from
/// [`RADIX`] on.
const SPARE: [u8; 12] = [40, 41, 61, 62, 82, 83, 103, 104, 124, 125, 126, 127];

const _: () = assert!(Coding::MOST_ENTRIES == RADIX as usize + SPARE.len());

pub(super) struct V2;

impl Codec for V2 {
    fn fingerprint(&self, wire: &WireConfig) -> u16 {
        wire.v2_fingerprint
    }

    fn downlink(&self, coder: &mut FieldCoder, control: &mut DownlinkControl, wire: &WireConfig) {
        tag(coder, &mut control.tag);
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
            coding(coder, &mut control.grant.coding[user], wire);
            let mut bundles = control.grant.packets[user] / wire.bundle();
            coder.unsigned(&mut bundles, 4);
            control.grant.packets[user] = bundles * wire.bundle();
            backoff(coder, &mut control.grant.backoff[user]);
            coding(coder, &mut control.forwarded.coding[user], wire);
            for mask in (0..MAX_BUNDLES).map(|bundle| wire.bundle_mask(bundle)) {
                let mut decoded = control.forwarded.decoded[user] & mask != 0;
                coder.flag(&mut decoded);
                control.forwarded.decoded[user] |= if decoded { mask } else { 0 };
            }
            let (mut is_valid, mut correction) = (
                control.correction[user].is_some(),
                control.correction[user].unwrap_or_default(),
            );
            coder.flag(&mut is_valid);
            coder.floating(&mut correction.timing, 9);
            let mut steps = (correction.cfo.0 / CFO_STEP).round() as i64;
            coder.floating(&mut steps, 7);
            correction.cfo.0 = steps as f64 * CFO_STEP;
            control.correction[user] = is_valid.then_some(correction);
        }
        assert_eq!(coder.left(), SPLIT_BITS, "bits before a downlink's end");
        split(coder, &mut control.split);
    }

    fn uplink(&self, coder: &mut FieldCoder, control: &mut UplinkControl) {
        tag(coder, &mut control.tag);
        coder.flag(&mut control.finished);
        coder.flag(&mut control.has_timed_bursts);
        coder.unsigned(&mut control.backlog, 28);
        coder.signed(&mut control.advance, 22);
        backoff(coder, &mut control.backoff);
        coder.unsigned(&mut control.age, 8);
        coder.unsigned(&mut control.extends, MAX_BUNDLES.into());
        for snr in &mut control.cqi.0 {
            coder.stepped(&mut snr.0, LOWEST_CQI, CQI_STEP, 10);
        }
        control.stamp.fields(coder);
    }

    fn feedback(&self, coder: &mut FieldCoder, feedback: &mut Feedback) {
        for user in User::BOTH {
            let command = &mut feedback.0[user];
            command.stamp.fields(coder);
            coder.fixed_point(&mut command.delay, DELAY_STEP, 9);
            coder.fixed_point(&mut command.sfo.0, SFO_STEP.0, 15);
            coder.fixed_point(&mut command.phase, PHASE_STEP, 10);
            coder.stepped(&mut command.backoff.0, 0.0, FINE_BACKOFF_STEP.0, 10);
            command.shape.fields(coder);
        }
    }

    fn read_coding(&self, field: u8, numbering: McsNumbering) -> Coding {
        unpack_coding(field, numbering.rate_mode)
    }

    fn read_split(&self, content: &[u8; HEADER_CONTENT]) -> Split {
        let (mut coder, mut read) = (FieldCoder::reader(content), Split::default());
        coder.skip(8 * HEADER_CONTENT - SPLIT_BITS);
        split(&mut coder, &mut read);
        read
    }
}

pub(super) fn pack_coding(coding: Coding) -> u8 {
    match coding.mcs.checked_sub(RADIX) {
        Some(spare) => SPARE[usize::from(spare)],
        None => coding.mcs + (coding.increments << 4) + coding.robust * RADIX,
    }
}

fn unpack_coding(field: u8, rate_mode: RateMode) -> Coding {
    let spare = (RADIX..).zip(SPARE).find(|&(_, spare)| spare == field);
    match (rate_mode, spare) {
        (RateMode::Harq, _) => Coding {
            increments: field >> 4,
            ..Coding::of(field & 0xf)
        },
        (RateMode::Fixed | RateMode::Adaptive, Some((mcs, _))) => Coding::of(mcs),
        (RateMode::Fixed | RateMode::Adaptive, None) => Coding {
            robust: field / RADIX,
            ..Coding::of(field % RADIX)
        },
    }
}

fn split(coder: &mut FieldCoder, split: &mut Split) {
    coder.unsigned(&mut split.after, 6);
    coder.unsigned(&mut split.mcs, 5);
}

fn tag(coder: &mut FieldCoder, tag: &mut RoundTag) {
    coder.unsigned(&mut tag.epoch, ROUND_BITS);
    coder.unsigned(&mut tag.round, ROUND_BITS);
}

fn coding(coder: &mut FieldCoder, coding: &mut Coding, wire: &WireConfig) {
    let mut field = pack_coding(*coding);
    coder.unsigned(&mut field, 7);
    *coding = unpack_coding(field, wire.rate_mode);
}

fn backoff(coder: &mut FieldCoder, backoff: &mut Decibels) {
    coder.stepped(&mut backoff.0, 0.0, BACKOFF_STEP, 6);
}
