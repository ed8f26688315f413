//! Samples behind a short header: NumPy's .npy and SDRangel's .sdriq.

use anyhow::Result;

use super::description::Description;
use super::source::Source;
use crate::error::bad_input;
use crate::files::NpyHeader;
use crate::units::Hertz;

/// No header of a plain array is longer.
const NPY_HEADER_BYTES: u64 = 4096;

/// One row or column of complex numbers, or a column of I beside one of Q.
pub(crate) fn npy(source: Source) -> Result<Description> {
    let name = source.name().to_owned();
    let header = NpyHeader::parse(&source.at_most(0, NPY_HEADER_BYTES)?);
    let header = header.map_err(|cause| bad_input!("{name}: {cause}"))?;
    let dimensions: Vec<_> = header
        .shape
        .iter()
        .copied()
        .filter(|&length| length != 1)
        .collect();
    let (count, kind, bits) = match (header.kind, &dimensions[..], header.fortran_order) {
        ('c', &[count], _) => (count, 'f', 4),
        (kind @ ('f' | 'i' | 'u'), &[count, 2], false)
        | (kind @ ('f' | 'i' | 'u'), &[2, count], true) => (count, kind, 8),
        _ => (0, '?', 0),
    };
    let bits = header.item_bytes.saturating_mul(bits);
    let order = if header.big_endian { "be" } else { "le" };
    let format = format!("c{kind}{bits}_{order}").parse().map_err(|_| {
        bad_input!(
            "{name}: this array is not one row of complex samples; save x.astype('complex64')"
        )
    })?;
    let bytes = count.saturating_mul(bits as u64 / 4);
    Ok(Description {
        format: Some(format),
        ..Description::behind_header(source, header.first_byte as u64, bytes)
    })
}

/// The 32-byte header holds the sample rate, the centre frequency, a timestamp, the bits per value,
/// padding, and a CRC-32 of all those. Returns `None` if the file has no such header.
pub(crate) fn sdriq(source: &Source) -> Result<Option<Description>> {
    let header = source.at_most(0, 32)?;
    let words: Vec<_> = header
        .as_chunks()
        .0
        .iter()
        .copied()
        .map(u32::from_le_bytes)
        .collect();
    let [rate, low, high, _, _, bits @ (16 | 24), _, crc] = words[..] else {
        return Ok(None);
    };
    let frequency = u64::from(high) << 32 | u64::from(low);
    Ok(
        (crc32fast::hash(&header[..28]) == crc).then(|| Description {
            format: if bits == 16 { "ci16" } else { "ci32" }.parse().ok(),
            sample_rate: Some(Hertz(rate.into())),
            frequency: (frequency > 0).then_some(Hertz(frequency as f64)),
            ..Description::behind_header(source.clone(), 32, source.length() - 32)
        }),
    )
}
