//! Finds out why a replay decoded nothing, by reading the recording's start in other formats.

use anyhow::Result;

use crate::radio::recording::Recording;

/// A second or two of the link, in the usual formats.
const TRIED_BYTES: u64 = 16 << 20;

/// Tries swapped I and Q, and then the formats that are often confused with the stated one. Returns
/// advice for the user. `packets` counts the packets that decode from a recording.
pub(super) fn search_formats(
    recording: &Recording,
    packets: impl Fn(&Recording) -> Result<usize>,
) -> Result<Option<String>> {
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
    Ok((!is_signal(&mirrored)?).then(|| {
        format!("as {stated}, the samples are clipped or look like no signal; is the format right?")
    }))
}
