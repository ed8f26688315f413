//! Samples as bytes, by SigMF's names.

use std::fmt;
use std::str::FromStr;

use num_complex::Complex32;

/// No receiver delivers more, and its square would be near the end of what f32 holds.
const MAX_VALUE: f32 = 1e12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Number {
    F64,
    F32,
    I32,
    I16,
    I8,
    U8,
}

const NAMES: [(&str, Number); 6] = [
    ("cf32", Number::F32),
    ("cf64", Number::F64),
    ("ci32", Number::I32),
    ("ci16", Number::I16),
    ("ci8", Number::I8),
    ("cu8", Number::U8),
];

/// The type and byte order of a file's IQ samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SampleFormat {
    number: Number,
    big_endian: bool,
}

impl SampleFormat {
    /// What [`encode`] writes.
    pub(super) const CF32_LE: Self = Self {
        number: Number::F32,
        big_endian: false,
    };

    pub(crate) fn bytes_per_sample(self) -> usize {
        2 * match self.number {
            Number::F64 => 8,
            Number::F32 | Number::I32 => 4,
            Number::I16 => 2,
            Number::I8 | Number::U8 => 1,
        }
    }

    /// Replaces `samples`, with integers scaled to one. What is no usable number becomes zero,
    /// and the count of such samples is given.
    pub(super) fn decode(self, bytes: &[u8], samples: &mut Vec<Complex32>) -> usize {
        samples.clear();
        match self.number {
            Number::F64 => self.extend(bytes, samples, |x| f64::from_le_bytes(x) as f32),
            Number::F32 => self.extend(bytes, samples, f32::from_le_bytes),
            Number::I32 => self.extend(bytes, samples, |x| {
                i32::from_le_bytes(x) as f32 / 2f32.powi(31)
            }),
            Number::I16 => self.extend(bytes, samples, |x| {
                f32::from(i16::from_le_bytes(x)) / 32768.0
            }),
            Number::I8 => self.extend(bytes, samples, |x| f32::from(i8::from_le_bytes(x)) / 128.0),
            Number::U8 => self.extend(bytes, samples, |[x]| (f32::from(x) - 127.5) / 128.0),
        }
        let usable = |x: &Complex32| x.re.abs() <= MAX_VALUE && x.im.abs() <= MAX_VALUE;
        let unusable = samples.iter_mut().filter(|sample| !usable(sample));
        unusable.fold(0, |count, sample| {
            *sample = Complex32::ZERO;
            count + 1
        })
    }

    fn extend<const N: usize>(
        self,
        bytes: &[u8],
        samples: &mut Vec<Complex32>,
        from_little_endian: impl Fn([u8; N]) -> f32,
    ) {
        let value = |mut bytes: [u8; N]| {
            if self.big_endian {
                bytes.reverse();
            }
            from_little_endian(bytes)
        };
        let pairs = bytes.as_chunks().0.as_chunks().0.iter();
        samples.extend(pairs.map(|&[re, im]| Complex32::new(value(re), value(im))));
    }
}

/// The bytes of samples in [`SampleFormat::CF32_LE`].
pub(super) fn encode(samples: &[Complex32]) -> Vec<u8> {
    let pairs = samples.iter().map(|x| [x.re, x.im].map(f32::to_le_bytes));
    pairs.collect::<Vec<_>>().into_flattened().into_flattened()
}

/// Reads a SigMF datatype, or the name of the program that wrote the file.
impl FromStr for SampleFormat {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let lower = text.trim().to_lowercase();
        let (name, order) = match lower.as_str() {
            "hackrf" | "hackrf_transfer" | "cs8" => ("ci8", "le"),
            "gnuradio" => ("cf32", "le"),
            "rtl_sdr" => ("cu8", "le"),
            other => other.split_once('_').unwrap_or((other, "le")),
        };
        match (NAMES.iter().find(|(known, _)| *known == name), order) {
            (Some(&(_, number)), "le" | "be") => Ok(Self {
                number,
                big_endian: order == "be",
            }),
            _ if ["rf", "ri", "ru"].iter().any(|real| name.starts_with(real)) => {
                Err(format!("{text:?} means real samples, not IQ"))
            }
            _ => Err(format!(
                "{text:?} is not one of cf32, cf64, ci32, ci16, ci8 and cu8, with _le or _be for \
                 the byte order"
            )),
        }
    }
}

impl fmt::Display for SampleFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = NAMES.iter().find(|(_, number)| *number == self.number);
        let order = match (self.bytes_per_sample(), self.big_endian) {
            (2, _) => "",
            (_, true) => "_be",
            (_, false) => "_le",
        };
        write!(f, "{}{order}", name.ok_or(fmt::Error)?.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decode(format: &str, bytes: &[u8]) -> (Vec<Complex32>, usize) {
        let mut samples = Vec::new();
        let format: SampleFormat = format.parse().unwrap();
        let unusable = format.decode(bytes, &mut samples);
        (samples, unusable)
    }

    #[test]
    fn every_format_reads_a_half_and_minus_a_quarter() {
        let cases: [(&str, &[u8]); 9] = [
            ("cf32_le", &[0, 0, 0, 0x3f, 0, 0, 0x80, 0xbe]),
            ("cf32_be", &[0x3f, 0, 0, 0, 0xbe, 0x80, 0, 0]),
            (
                "cf64_be",
                &[0x3f, 0xe0, 0, 0, 0, 0, 0, 0, 0xbf, 0xd0, 0, 0, 0, 0, 0, 0],
            ),
            ("ci32_le", &[0, 0, 0, 0x40, 0, 0, 0, 0xe0]),
            ("ci16_le", &[0, 0x40, 0, 0xe0]),
            ("ci16_be", &[0x40, 0, 0xe0, 0]),
            ("ci8", &[0x40, 0xe0]),
            ("hackrf", &[0x40, 0xe0]),
            ("cu8", &[191, 96]),
        ];
        for (format, bytes) in cases {
            let (samples, _) = decode(format, bytes);
            assert_eq!(samples.len(), 1, "{format}");
            assert!(
                (samples[0] - Complex32::new(0.5, -0.25)).norm() < 0.006,
                "{format}"
            );
        }
    }

    #[test]
    fn what_is_no_number_becomes_zero_and_is_counted() {
        let values = [f32::NAN, 1.0, 1.0, f32::INFINITY, -1e30, 0.0, 2.0, 0.0];
        let (samples, unusable) = decode("cf32", values.map(f32::to_le_bytes).as_flattened());
        assert_eq!(samples, [0.0, 0.0, 0.0, 2.0].map(Complex32::from));
        assert_eq!(unusable, 3);
    }
}
