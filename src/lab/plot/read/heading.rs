//! What a column's heading means, as other tools and people word it.

use std::ops::Range;

use crate::lab::plot::axis::PACKET_LOSS;

/// Our name for a column, and what a heading's letters and digits may be instead.
const LEVELS: [(&str, &[&str]); 2] = [
    ("ebn0_db", &["ebn0", "ebno", "ebovern0", "snrperbit"]),
    (
        "snr_db",
        &["snr", "esn0", "esno", "esovern0", "snrpersymbol"],
    ),
];
const RATES: [(&str, &[&str]); 3] = [
    (
        "ber",
        &[
            "ber",
            "biterrorrate",
            "biterrorratio",
            "biterrorprobability",
        ],
    ),
    (
        "fer",
        &[
            "fer",
            "bler",
            "wer",
            "cwer",
            "per",
            "frameerrorrate",
            "blockerrorrate",
            "worderrorrate",
            "codeworderrorrate",
            "packeterrorrate",
        ],
    ),
    ("ser", &["ser", "symbolerrorrate"]),
];

/// These go by our names alone.
const OWN_AXES: [&str; 2] = ["phase", "power_ratio"];
const OWN_VALUES: [&str; 2] = ["goodput_bps", PACKET_LOSS];

/// Words that add nothing.
const FILLERS: [&str; 5] = ["db", "dbs", "in", "percent", "pct"];
/// Words that make it something else than the level or the rate itself.
const DERIVED: [&str; 26] = [
    "low",
    "high",
    "lo",
    "hi",
    "lower",
    "upper",
    "std",
    "stddev",
    "stderr",
    "sd",
    "se",
    "var",
    "variance",
    "ci",
    "err",
    "errors",
    "count",
    "log",
    "log10",
    "lin",
    "linear",
    "limit",
    "target",
    "threshold",
    "gain",
    "vs",
];
/// The most words in one name, as in `E_b/N_0 dB`.
const MAX_WORDS: usize = 5;
const MAX_LETTERS: usize = 200;

#[derive(Clone, Debug, PartialEq)]
pub(in crate::lab::plot) struct Meaning {
    /// Our name for such a column.
    pub(in crate::lab::plot) column: &'static str,
    pub(in crate::lab::plot) is_axis: bool,
    /// What else the heading says, as `min-sum` in `BER (min-sum)`.
    pub(in crate::lab::plot) tag: String,
    pub(in crate::lab::plot) is_percent: bool,
}

/// A heading as we would write it.
pub(in crate::lab::plot) fn plain_name(heading: &str) -> String {
    heading.to_lowercase().replace([' ', '-'], "_")
}

impl Meaning {
    pub(in crate::lab::plot) fn of(heading: &str) -> Option<Self> {
        let plain = plain_name(heading);
        if let Some(&column) = OWN_AXES
            .iter()
            .chain(&OWN_VALUES)
            .find(|&&own| own == plain)
        {
            return Some(Self {
                column,
                is_axis: OWN_AXES.contains(&column),
                tag: String::new(),
                is_percent: false,
            });
        }
        if heading.len() > MAX_LETTERS || matches!(plain.as_str(), "relay_ber" | "relay_fer") {
            return None;
        }
        let search =
            |words: &[Range<usize>]| (find(&LEVELS, heading, words), find(&RATES, heading, words));
        let found = match search(&words(heading).collect::<Vec<_>>()) {
            (None, None) => search(&camel_case_words(heading)),
            found => found,
        };
        let (is_axis, (column, place)) = match found {
            (Some(level), None) => (true, level),
            (None, Some(rate)) => (false, rate),
            _ => return None,
        };
        let rest = format!("{} {}", &heading[..place.start], &heading[place.end..]);
        let all: Vec<_> = words(&rest).map(|word| rest[word].to_lowercase()).collect();
        let telling: Vec<_> = all
            .iter()
            .filter(|word| !FILLERS.contains(&word.as_str()))
            .collect();
        // `BER min` is a bound, but `BER min-sum` is a decoder's.
        let is_bound = matches!(telling[..], [word] if word == "min" || word == "max");
        if is_bound || telling.iter().any(|word| DERIVED.contains(&word.as_str())) {
            return None;
        }
        Some(Self {
            column,
            is_axis,
            tag: match telling.is_empty() {
                true => String::new(),
                false => tag(&rest),
            },
            is_percent: rest.contains('%')
                || all.iter().any(|word| word == "percent" || word == "pct"),
        })
    }
}

fn tag(rest: &str) -> String {
    let rest = ["(dB)", "[dB]", "_db", "(%)", "[%]"]
        .iter()
        .fold(rest.to_owned(), |rest, unit| rest.replace(unit, ""));
    let rest = rest.trim_matches(|c: char| c.is_whitespace() || "_-,.:".contains(c));
    let inside = rest
        .strip_prefix(['(', '['])
        .and_then(|rest| rest.strip_suffix([')', ']']));
    inside.unwrap_or(rest).to_owned()
}

/// The longest run of words that spells one of the names.
fn find(
    names: &[(&'static str, &[&str])],
    heading: &str,
    words: &[Range<usize>],
) -> Option<(&'static str, Range<usize>)> {
    let mut runs = (1..=MAX_WORDS).rev().flat_map(|count| words.windows(count));
    runs.find_map(|run| {
        let typed: String = run.iter().map(|word| &heading[word.clone()]).collect();
        // As in `bits per frame`.
        if typed.eq_ignore_ascii_case("per") && typed != "PER" && words.len() > 1 {
            return None;
        }
        let letters = typed.to_lowercase();
        let bare = letters.trim_end_matches('s').trim_end_matches("db");
        let (column, _) = names
            .iter()
            .find(|(_, spellings)| spellings.contains(&bare))?;
        Some((*column, run[0].start..run[run.len() - 1].end))
    })
}

fn words(text: &str) -> impl Iterator<Item = Range<usize>> {
    let words = text
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty());
    words.map(|word| {
        let start = word.as_ptr().addr() - text.as_ptr().addr();
        start..start + word.len()
    })
}

/// The words, split further where the case changes, as in `EbNoVec`, `berEst` and `BERsim`.
fn camel_case_words(text: &str) -> Vec<Range<usize>> {
    let starts_word = |at: usize| matches!(text.as_bytes()[..=at], [.., b'a'..=b'z' | b'0'..=b'9', b'A'..=b'Z'] | [.., b'A'..=b'Z', b'A'..=b'Z', b'a'..=b'z']);
    let split = |word: Range<usize>| {
        let inner = word.clone().skip(1).filter(|&at| starts_word(at));
        let edges: Vec<_> = [word.start]
            .into_iter()
            .chain(inner)
            .chain([word.end])
            .collect();
        edges
            .array_windows()
            .map(|&[start, end]| start..end)
            .collect::<Vec<_>>()
    };
    words(text).flat_map(split).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn headings_are_known_by_their_words() {
        for (heading, expected) in [
            ("Eb/N0 (dB)", Some(("ebn0_db", ""))),
            ("$E_b/N_0$ in dB", Some(("ebn0_db", ""))),
            ("EbNodB", Some(("ebn0_db", ""))),
            ("SNR per bit", Some(("ebn0_db", ""))),
            ("Es/N0", Some(("snr_db", ""))),
            ("Block error rate", Some(("fer", ""))),
            ("BER (min-sum 0.75)", Some(("ber", "min-sum 0.75"))),
            ("spa_bler", Some(("fer", "spa"))),
            ("EbNoVec", Some(("ebn0_db", "Vec"))),
            ("berTheory", Some(("ber", "Theory"))),
            ("BERsim", Some(("ber", "sim"))),
            ("berStd", None),
            ("bitsPerFrame", None),
            ("User", None),
            ("Eb/N0 (linear)", None),
            ("log10(BER)", None),
            ("ber_max", None),
            ("bits_per_frame", None),
            ("limit_snr_db", None),
            ("BER at an SNR of 3", None),
            ("number", None),
        ] {
            let meaning = Meaning::of(heading);
            let found = meaning
                .as_ref()
                .map(|meaning| (meaning.column, meaning.tag.as_str()));
            assert_eq!(found, expected, "{heading}");
        }
    }
}
