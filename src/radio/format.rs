//! IQ sample formats, named as SigMF datatypes, and their conversion to and from bytes.

use std::fmt;
use std::str::FromStr;

use num_complex::Complex32;

/// Larger values are taken as corrupt. No receiver delivers them, and sums of their squares would
/// come near the limit of f32.
const MAX_VALUE: f32 = 1e12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Number {
    F64,
    F32,
    I32,
    U32,
    I24,
    I16,
    U16,
    I8,
    U8,
}

/// SigMF's name, and those of UHD, SoapySDR, NumPy and the programs that write such files.
const NAMES: [(&str, Number, &[&str]); 9] = [
    (
        "cf32",
        Number::F32,
        &[
            "fc32",
            "complex64",
            "float",
            "float32",
            "cfile",
            "gnuradio",
            "gqrx",
        ],
    ),
    (
        "cf64",
        Number::F64,
        &["fc64", "complex128", "double", "float64"],
    ),
    ("ci32", Number::I32, &["sc32", "cs32", "int32"]),
    ("cu32", Number::U32, &[]),
    ("ci24", Number::I24, &["cs24"]),
    (
        "ci16",
        Number::I16,
        &["sc16", "cs16", "short", "int16", "sc16q11"],
    ),
    ("cu16", Number::U16, &["uint16"]),
    (
        "ci8",
        Number::I8,
        &["sc8", "cs8", "int8", "hackrf", "hackrf_transfer"],
    ),
    ("cu8", Number::U8, &["uint8", "rtl_sdr", "rtlsdr"]),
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
            Number::F32 | Number::I32 | Number::U32 => 4,
            Number::I24 => 3,
            Number::I16 | Number::U16 => 2,
            Number::I8 | Number::U8 => 1,
        }
    }

    pub(crate) fn is_float(self) -> bool {
        matches!(self.number, Number::F32 | Number::F64)
    }

    /// The formats to try if a file that is said to be in this one does not decode.
    pub(crate) fn mistaken_for(self) -> Vec<Self> {
        let other_signedness = match self.number {
            Number::I16 => Number::U16,
            Number::U16 => Number::I16,
            other => other,
        };
        let usual = [
            other_signedness,
            Number::U8,
            Number::I8,
            Number::I16,
            Number::F32,
            Number::F64,
        ];
        let usual = usual.map(|number| Self {
            number,
            big_endian: false,
        });
        let byte_swapped = Self {
            big_endian: !self.big_endian,
            ..self
        };
        let mut others = Vec::new();
        for other in usual
            .into_iter()
            .chain((self.bytes_per_sample() > 2).then_some(byte_swapped))
        {
            if other != self && !others.contains(&other) {
                others.push(other);
            }
        }
        others
    }

    /// Decodes `bytes` into `samples`, with integers scaled to a full scale of 1. Samples that are
    /// NaN or over [`MAX_VALUE`] become zero, and their count is returned.
    pub(super) fn decode(self, bytes: &[u8], samples: &mut Vec<Complex32>) -> usize {
        self.decode_scaled(bytes, 1.0, samples);
        let unusable = samples.iter_mut().filter(|sample| !is_usable(**sample));
        unusable.fold(0, |count, sample| {
            *sample = Complex32::ZERO;
            count + 1
        })
    }

    /// Decodes `bytes` into `samples`, each multiplied by `gain`, whether they are usable or not.
    pub(super) fn decode_scaled(self, bytes: &[u8], gain: f64, samples: &mut Vec<Complex32>) {
        samples.clear();
        samples.reserve(bytes.len() / self.bytes_per_sample());
        self.for_each(bytes, |re, im| {
            samples.push(Complex32::new((re * gain) as f32, (im * gain) as f32));
        });
    }

    /// Calls `take` with each sample's I and Q, with integers scaled to a full scale of 1.
    pub(super) fn for_each(self, bytes: &[u8], take: impl FnMut(f64, f64)) {
        let signed = |x: i32| f64::from(x) / 2f64.powi(31);
        let unsigned = |x: f64, half: f64| (x + 0.5 - half) / half;
        match self.number {
            Number::F64 => self.pairs(bytes, take, f64::from_le_bytes),
            Number::F32 => self.pairs(bytes, take, |x| f32::from_le_bytes(x).into()),
            Number::I32 => self.pairs(bytes, take, |x| signed(i32::from_le_bytes(x))),
            Number::I24 => self.pairs(bytes, take, |[a, b, c]| {
                signed(i32::from_le_bytes([0, a, b, c]))
            }),
            Number::I16 => self.pairs(bytes, take, |[a, b]| {
                signed(i32::from_le_bytes([0, 0, a, b]))
            }),
            Number::I8 => self.pairs(bytes, take, |[a]| signed(i32::from_le_bytes([0, 0, 0, a]))),
            Number::U32 => self.pairs(bytes, take, |x| {
                unsigned(u32::from_le_bytes(x).into(), 2f64.powi(31))
            }),
            Number::U16 => self.pairs(bytes, take, |x| {
                unsigned(u16::from_le_bytes(x).into(), 32768.0)
            }),
            Number::U8 => self.pairs(bytes, take, |[x]| unsigned(x.into(), 128.0)),
        }
    }

    fn pairs<const N: usize>(
        self,
        bytes: &[u8],
        mut take: impl FnMut(f64, f64),
        from_little_endian: impl Fn([u8; N]) -> f64,
    ) {
        let value = |mut bytes: [u8; N]| {
            if self.big_endian {
                bytes.reverse();
            }
            from_little_endian(bytes)
        };
        for &[re, im] in bytes.as_chunks().0.as_chunks().0 {
            take(value(re), value(im));
        }
    }
}

/// False for NaN, and for values over [`MAX_VALUE`].
pub(super) fn is_usable(sample: Complex32) -> bool {
    sample.re.abs() <= MAX_VALUE && sample.im.abs() <= MAX_VALUE
}

/// The bytes of samples in [`SampleFormat::CF32_LE`].
pub(super) fn encode(samples: &[Complex32]) -> Vec<u8> {
    let pairs = samples.iter().map(|x| [x.re, x.im].map(f32::to_le_bytes));
    pairs.collect::<Vec<_>>().into_flattened().into_flattened()
}

/// Reads a SigMF datatype, another tool's name for one, or the name of the program that wrote the file.
impl FromStr for SampleFormat {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let lower = text.trim().to_lowercase();
        let (name, big_endian) = match lower.strip_suffix("_be") {
            Some(name) => (name, true),
            None => (lower.strip_suffix("_le").unwrap_or(&lower), false),
        };
        let is_real = ["rf", "ri", "ru"].iter().any(|real| name.starts_with(real))
            || matches!(name, "f32" | "f64" | "s32" | "s16" | "s8" | "u16" | "u8");
        match NAMES
            .iter()
            .find(|(known, _, others)| *known == name || others.contains(&name))
        {
            Some(&(_, number, _)) => Ok(Self {
                number,
                big_endian: big_endian && !matches!(number, Number::I8 | Number::U8),
            }),
            None if is_real => Err(format!("{text:?} means real samples, not IQ")),
            None if matches!(name, "sc12" | "cs12" | "cu12" | "sc4" | "cs4" | "cu4") => Err(
                format!("{text:?} means packed samples, which are not read; record as sc16"),
            ),
            None => Err(format!(
                "{text:?} is not one of {}, with _le or _be for the byte order, nor UHD's or \
                 SoapySDR's name for one",
                NAMES.map(|(name, ..)| name).join(", ")
            )),
        }
    }
}

impl fmt::Display for SampleFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = NAMES.iter().find(|(_, number, _)| *number == self.number);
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
        let cases: [(&str, &[u8]); 15] = [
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
            ("cu16_le", &[0, 0xc0, 0, 0x60]),
            ("cu32_be", &[0xc0, 0, 0, 0, 0x60, 0, 0, 0]),
            ("ci24", &[0, 0, 0x40, 0, 0, 0xe0]),
            ("sc16", &[0, 0x40, 0, 0xe0]),
            ("CS16", &[0, 0x40, 0, 0xe0]),
            ("fc32", &[0, 0, 0, 0x3f, 0, 0, 0x80, 0xbe]),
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
