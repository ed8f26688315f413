//! What recording programs put in a file's name.

use crate::radio::SampleFormat;
use crate::units::Hertz;

/// A lower figure in a name is more likely a bandwidth than a carrier.
const MIN_CARRIER: Hertz = Hertz(62e6);

/// File extensions that imply a format without being its name.
const EXTENSIONS: [(&str, &str); 7] = [
    ("complex", "cf32"),
    ("complex16s", "ci8"),
    ("complex16u", "cu8"),
    ("complex32s", "ci16"),
    ("complex32u", "cu16"),
    ("c16", "ci16"),
    ("c8", "ci8"),
];

#[derive(Clone, Copy)]
pub(crate) struct NameHints {
    pub(crate) format: Option<SampleFormat>,
    pub(crate) sample_rate: Option<Hertz>,
    pub(crate) frequency: Option<Hertz>,
    /// Whether the name has a program's fixed form, so that the frequency is surely the centre.
    pub(crate) is_certain: bool,
}

impl NameHints {
    pub(crate) fn of(name: &str) -> Self {
        let name = name.to_lowercase();
        let name = name.strip_suffix(".gz").unwrap_or(&name);
        let (stem, ending) = name.rsplit_once('.').unwrap_or((name, ""));
        let words: Vec<_> = stem.split(['_', '-', ' ', '@']).collect();
        let hertz = |word: &str| {
            word.parse::<Hertz>()
                .ok()
                .filter(|hertz| hertz.0.is_normal())
        };
        // gqrx_DATE_TIME_FREQUENCY_RATE_fc.raw
        if let Some([frequency, rate, _]) = words.array_windows().find(|[_, _, last]| *last == "fc")
            && words.iter().any(|word| word.ends_with("gqrx"))
        {
            return Self {
                format: Some(SampleFormat::CF32_LE),
                sample_rate: hertz(rate),
                frequency: hertz(frequency),
                is_certain: true,
            };
        }
        let other = EXTENSIONS.iter().find(|(known, _)| *known == ending);
        let format = other.map_or(ending, |(_, format)| format).parse().ok();
        let is_carrier = |hertz: &Hertz| hertz.0 >= MIN_CARRIER.0;
        // rtl_433 writes g001_433.92M_250k.cu8.
        let (frequency, sample_rate) = match words[..] {
            [.., frequency, rate]
                if format.is_some() && frequency.ends_with('m') && rate.ends_with('k') =>
            {
                (hertz(frequency).filter(is_carrier), hertz(rate))
            }
            _ => {
                let with = |unit| {
                    words
                        .iter()
                        .filter(move |word| word.ends_with(unit))
                        .filter_map(|word| hertz(word))
                };
                (only(with("hz").filter(is_carrier)), only(with("sps")))
            }
        };
        Self {
            format,
            sample_rate,
            frequency,
            is_certain: false,
        }
    }
}

fn only(mut values: impl Iterator<Item = Hertz>) -> Option<Hertz> {
    values.next().filter(|_| values.next().is_none())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_give_the_format_the_rate_and_the_frequency() {
        for (name, format, rate, frequency) in [
            (
                "gqrx_20260101_120000_915000000_2000000_fc.raw",
                "cf32",
                2e6,
                915e6,
            ),
            ("SDRSharp_20150303_122423Z_403000kHz_IQ.wav", "", 0.0, 403e6),
            (
                "baseband_915500000Hz_12-00-00_01-01-2026.wav",
                "",
                0.0,
                915.5e6,
            ),
            ("g001_433.92M_250k.cu8", "cu8", 250e3, 433.92e6),
            (
                "HackRF-20260101_120000-915MHz-2MSps-2MHz.complex16s",
                "ci8",
                2e6,
                915e6,
            ),
            ("take_2.048Msps.sc16.gz", "ci16", 2.048e6, 0.0),
            ("from_433MHz_to_915MHz.dat", "", 0.0, 0.0),
            ("usrp_samples.dat", "", 0.0, 0.0),
        ] {
            let named = NameHints::of(name);
            let [found_rate, found_frequency] = [named.sample_rate, named.frequency]
                .map(|found| found.map_or(0.0, |hertz| hertz.0));
            assert_eq!(
                (named.format, found_rate, found_frequency),
                (format.parse().ok(), rate, frequency),
                "{name}"
            );
        }
    }
}
