//! Finds out why a replay decoded nothing, by reading the recording's start in other formats and at
//! other sample rates.

use anyhow::Result;

use crate::radio::convert::Conversion;
use crate::radio::recording::Recording;
use crate::units::{Hertz, Tuning};

/// A second or two of the link, in the usual formats.
const TRIED_BYTES: u64 = 16 << 20;

/// Sample rates to try: these multiples of the link's, and an RTL-SDR's usual rates.
const RATE_MULTIPLES: [f64; 7] = [1.0, 2.0, 4.0, 5.0, 8.0, 10.0, 20.0];
const RTL_SDR_RATES: [f64; 2] = [2.048e6, 2.4e6];

/// Tries swapped I and Q, the formats that are often confused with the stated one, and the usual
/// sample rates. Returns advice for the user. `packets_at` counts the packets that decode from a
/// recording, if it was made at a given tuning.
pub(super) fn search_formats(
    recording: &Recording,
    (taken, link): (Tuning, Tuning),
    packets_at: impl Fn(&Recording, Tuning) -> Result<usize>,
) -> Result<Option<String>> {
    // Its start may be tuned away from the link.
    let packets_at = |start: &Recording, tuning| match Conversion::between(tuning, link) {
        Some(_) => packets_at(start, tuning),
        None => Ok(0),
    };
    let packets = |start: &Recording| packets_at(start, taken);
    let stated = recording.format;
    let is_signal = |start: &Recording| {
        anyhow::Ok(start.levels()?.looks_like_a_signal(start.format.is_float()))
    };
    let mut mirrored = recording.prefix_as(stated, TRIED_BYTES);
    mirrored.is_swapped ^= true;
    if let count @ 1.. = packets(&mirrored)? {
        let cure = if mirrored.is_swapped { "add" } else { "drop" };
        return Ok(Some(format!(
            "I and Q are swapped: the other way round, {count} packets decode; {cure} --swap-iq"
        )));
    }
    for format in stated.mistaken_for() {
        let start = recording.prefix_as(format, TRIED_BYTES);
        if is_signal(&start)?
            && let count @ 1.. = packets(&start)?
        {
            return Ok(Some(format!(
                "the samples are not {stated}: as {format}, {count} packets decode; give --format {format}"
            )));
        }
    }
    let (start, rates) = (
        recording.prefix_as(stated, TRIED_BYTES),
        RATE_MULTIPLES.map(|it| it * link.sample_rate.0),
    );
    for sample_rate in rates.into_iter().chain(RTL_SDR_RATES).map(Hertz) {
        if sample_rate != taken.sample_rate
            && let count @ 1.. = packets_at(
                &start,
                Tuning {
                    sample_rate,
                    ..taken
                },
            )?
        {
            return Ok(Some(format!(
                "the sample rate is wrong: at {} MS/s, {count} packets decode; give --sample-rate {sample_rate}",
                sample_rate.0 / 1e6
            )));
        }
    }
    Ok((!is_signal(&mirrored)?).then(|| {
        format!("as {stated}, the samples are clipped or look like no signal; is the format right?")
    }))
}
