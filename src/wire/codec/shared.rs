//! The fields that versions 2 and 3 of the air interface lay out alike.

use crate::modem::HEADER_CONTENT;
use crate::units::{Decibels, Ppm};
use crate::wire::coding::{Coding, RateMode, Split};
use crate::wire::config::WireConfig;
use crate::wire::control::{Correction, ROUND_BITS, RoundTag};
use crate::wire::feedback::PrecodingCommand;
use crate::wire::fields::FieldCoder;

// The quantisation of a header's fields. The CFO is in cycles per sample, and the rest in dB.
const CFO_STEP: f64 = 1.0 / (1 << 18) as f64;
pub(super) const BACKOFF_STEP: f64 = 0.5;
pub(super) const LOWEST_CQI: f64 = -16.0;

// The quantisation of the feedback's fields. The delay is in samples, and the phase in cycles.
const DELAY_STEP: f64 = 1.0 / 256.0;
const SFO_STEP: Ppm = Ppm(1.0 / 64.0);
const PHASE_STEP: f64 = 1.0 / 1024.0;
const FINE_BACKOFF_STEP: Decibels = Decibels(1.0 / 32.0);

/// The split ends the relay's header, so that it can be read alone.
pub(super) const SPLIT_BITS: usize = 11;

/// Unless the code is punctured, the coding field is `mcs + RADIX * robust`. From version 3 on, a
/// sender leaves `robust` at zero there, since the content has a wider field for it.
const RADIX: u8 = 21;

/// The values of the coding field that this formula leaves unused. They stand for the MCSs from
/// [`RADIX`] on.
const SPARE: [u8; 12] = [40, 41, 61, 62, 82, 83, 103, 104, 124, 125, 126, 127];

const _: () = assert!(Coding::MOST_ENTRIES == RADIX as usize + SPARE.len());

pub(super) fn pack_coding(coding: Coding) -> u8 {
    match coding.mcs.checked_sub(RADIX) {
        Some(spare) => SPARE[usize::from(spare)],
        None => coding.mcs + (coding.increments << 4) + coding.robust * RADIX,
    }
}

pub(super) fn unpack_coding(field: u8, rate_mode: RateMode) -> Coding {
    let spare = (RADIX..).zip(SPARE).find(|&(_, spare)| spare == field);
    match (rate_mode, spare) {
        (RateMode::Punctured, _) => Coding {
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

pub(super) fn split(coder: &mut FieldCoder, split: &mut Split) {
    coder.unsigned(&mut split.after, 6);
    coder.unsigned(&mut split.mcs, 5);
}

pub(super) fn tag(coder: &mut FieldCoder, tag: &mut RoundTag) {
    coder.unsigned(&mut tag.epoch, ROUND_BITS);
    coder.unsigned(&mut tag.round, ROUND_BITS);
}

pub(super) fn coding(coder: &mut FieldCoder, coding: &mut Coding, wire: &WireConfig) {
    let mut field = pack_coding(*coding);
    coder.unsigned(&mut field, 7);
    *coding = unpack_coding(field, wire.rate_mode);
}

pub(super) fn backoff(coder: &mut FieldCoder, backoff: &mut Decibels) {
    coder.stepped(&mut backoff.0, 0.0, BACKOFF_STEP, 6);
}

/// The split that ends so many bits before the end of the relay's header.
pub(super) fn read_split(content: &[u8; HEADER_CONTENT], before_end: usize) -> Split {
    let (mut coder, mut read) = (FieldCoder::reader(content), Split::default());
    coder.skip(8 * HEADER_CONTENT - SPLIT_BITS - before_end);
    split(&mut coder, &mut read);
    read
}

/// A flag for whether it is valid, and its timing and its CFO with mantissas of these widths.
pub(super) fn correction(
    coder: &mut FieldCoder,
    correction: &mut Option<Correction>,
    [timing_bits, cfo_bits]: [u32; 2],
) {
    let (mut is_valid, mut errors) = (correction.is_some(), correction.unwrap_or_default());
    coder.flag(&mut is_valid);
    coder.floating(&mut errors.timing, timing_bits);
    let mut steps = (errors.cfo.0 / CFO_STEP).round() as i64;
    coder.floating(&mut steps, cfo_bits);
    errors.cfo.0 = steps as f64 * CFO_STEP;
    *correction = is_valid.then_some(errors);
}

pub(super) fn command(coder: &mut FieldCoder, command: &mut PrecodingCommand) {
    command.stamp.fields(coder);
    coder.fixed_point(&mut command.delay, DELAY_STEP, 9);
    coder.fixed_point(&mut command.sfo.0, SFO_STEP.0, 15);
    coder.fixed_point(&mut command.phase, PHASE_STEP, 10);
    coder.stepped(&mut command.backoff.0, 0.0, FINE_BACKOFF_STEP.0, 10);
    command.shape.fields(coder);
}
