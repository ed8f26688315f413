//! Maps SigMF captures to byte ranges of the file.

use super::formats::sigmf_meta::Capture;
use crate::radio::convert::Conversion;
use crate::units::{Hertz, Tuning};

/// Captures whose frequencies differ by less are taken as one tuning. A radio's read-back varies a
/// little, though by far less than any crystal's error.
const SAME_FREQUENCY: Hertz = Hertz(100.0);

/// Gaps are shortened so that no index exceeds this, which is two weeks at 50 MS/s. Beyond it, the
/// resampler's f64 positions would lose the fractions of a sample.
const MAX_INDEX: u64 = 1 << 46;

/// A stretch of a file without gaps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Segment {
    pub(super) first_byte: u64,
    /// The first sample's index in the stream, counting lost samples.
    pub(super) index: u64,
    pub(super) samples: u64,
    pub(super) retuning: Retuning,
}

/// How a segment's tuning differs from that at the recording's start.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Retuning {
    pub(super) shift: Hertz,
    /// `None` if it has not changed.
    pub(super) sample_rate: Option<Hertz>,
}

impl Segment {
    /// From its samples to those of the `link`, if the recording starts at the tuning `start`. `None`
    /// if it does not hold the link's band.
    pub(super) fn conversion(&self, start: Tuning, link: Tuning) -> Option<Conversion> {
        let own = Tuning {
            frequency: Hertz(start.frequency.0 + self.retuning.shift.0),
            sample_rate: self.retuning.sample_rate.unwrap_or(start.sample_rate),
        };
        Conversion::between(own, link)
    }
}

/// Where the captures lie in a file of `bytes`. A file that was cut short gives what it has.
pub(super) fn segments(
    captures: &[Capture],
    offset: u64,
    bytes: u64,
    sample_bytes: u64,
) -> Vec<Segment> {
    let whole = [Capture::default()];
    let captures = if captures.is_empty() {
        &whole
    } else {
        captures
    };
    let (mut segments, mut byte, mut index, mut start) = (Vec::new(), 0u64, 0, offset);
    let (first_centre, mut retuning) = (
        captures.iter().find_map(Capture::centre),
        Retuning::default(),
    );
    for (place, capture) in captures.iter().enumerate() {
        if let Some((centre, first)) = capture.centre().zip(first_centre)
            && (centre.0 - first.0 - retuning.shift.0).abs() > SAME_FREQUENCY.0
        {
            retuning.shift = Hertz(centre.0 - first.0);
        }
        if let Some(rate) = capture.rate() {
            retuning.sample_rate = Some(rate).filter(|_| Some(rate) != captures[0].rate());
        }
        let next = captures.get(place + 1);
        byte = byte.saturating_add(capture.header_bytes).min(bytes);
        let stated = next.map_or(u64::MAX, |next| next.sample_start.saturating_sub(start));
        let samples = stated.min((bytes - byte) / sample_bytes);
        if samples > 0 {
            segments.push(Segment {
                first_byte: byte,
                index,
                samples,
                retuning,
            });
        }
        let spanned = next.and_then(|next| next.global_index?.checked_sub(capture.global_index?));
        index += spanned
            .unwrap_or(0)
            .min(MAX_INDEX.saturating_sub(index))
            .max(samples);
        byte += samples * sample_bytes;
        start = start.saturating_add(samples);
    }
    segments
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn capture(sample_start: u64, global_index: Option<u64>, header_bytes: u64) -> Capture {
        Capture {
            sample_start,
            global_index,
            header_bytes,
            ..Capture::default()
        }
    }

    #[test]
    fn headers_are_skipped_and_gaps_are_kept() {
        let captures = [capture(0, Some(50), 4), capture(10, Some(90), 6)];
        let segment = |first_byte, index, samples| Segment {
            first_byte,
            index,
            samples,
            retuning: Retuning::default(),
        };
        assert_eq!(
            segments(&captures, 0, 41, 2),
            [segment(4, 0, 10), segment(30, 40, 5)]
        );
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn any_captures_give_segments_in_order_and_inside_the_file(
            numbers in prop::collection::vec(prop_oneof![0..99u64, any::<u64>(), Just(u64::MAX)], 1..17),
            bytes in 0..999u64,
        ) {
            let triples = numbers[1..].as_chunks().0.iter();
            let captures: Vec<_> = triples.map(|&[a, b, c]| capture(a, Some(b), c)).collect();
            let (mut byte, mut index) = (0, 0);
            for segment in segments(&captures, numbers[0], bytes, 4) {
                prop_assert!(segment.first_byte >= byte && segment.index >= index);
                byte = segment.first_byte + 4 * segment.samples;
                index = segment.index + segment.samples;
            }
            prop_assert!(byte <= bytes && index <= (1 << 46) + bytes);
        }
    }
}
