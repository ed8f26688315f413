//! What a paper's file works with, and what comes of it.

use std::fmt;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Result;
use serde::Serialize;

use super::claim::Claim;
use super::curve::Curve;
use crate::files::{OutputFile, read_text};
use crate::lab::plot::{Axis, Plot, Results};
use crate::lab::stored::{FORMAT_VERSION, MAX_BYTES, parse_json, write_json, write_whole};

/// The flags that a curve may sweep, and their fields. The first that holds a list is the axis.
const AXES: [(&str, &str); 3] = [
    ("--power-ratio", "power_ratio"),
    ("--snr", "snr_db"),
    ("--ebn0", "ebn0_db"),
];

#[derive(Debug)]
pub(crate) struct Paper {
    /// Its first author.
    pub(crate) name: &'static str,
    pub(crate) title: &'static str,
    /// Declares the curves, the figures and the claims.
    pub(super) study: fn(&mut Study<'_>) -> Result<()>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Setting {
    Quick,
    Full,
}

/// The program around a study.
pub(crate) trait Laboratory {
    /// Runs `pnc ber` to its end, with the counts in `checkpoint`.
    fn simulate(&mut self, flags: &str, checkpoint: &Path) -> Result<()>;

    /// Shows progress. Fails if the user has interrupted.
    fn note(&mut self, line: &str) -> Result<()>;
}

#[derive(Debug, Serialize)]
pub(crate) struct Findings {
    format_version: u64,
    paper: &'static str,
    title: &'static str,
    setting: Setting,
    seed: u64,
    claims: Vec<Claim>,
    figures: Vec<String>,
    curves: Vec<Recipe>,
}

#[derive(Debug, Serialize)]
struct Recipe {
    label: String,
    command: String,
    file: String,
}

pub(crate) struct Study<'a> {
    laboratory: &'a mut dyn Laboratory,
    folder: &'a Path,
    findings: Findings,
}

impl<'a> Study<'a> {
    /// Fills `folder` with the curves, the figures, and the claims as Markdown and JSON.
    pub(crate) fn run(
        paper: &Paper,
        setting: Setting,
        seed: u64,
        folder: &'a Path,
        laboratory: &'a mut dyn Laboratory,
    ) -> Result<Findings> {
        let table = folder.join("claims.md");
        // Fails now, and not after hours.
        OutputFile::create(&table)?;
        let findings = Findings {
            format_version: FORMAT_VERSION,
            paper: paper.name,
            title: paper.title,
            setting,
            seed,
            claims: Vec::new(),
            figures: Vec::new(),
            curves: Vec::new(),
        };
        let mut study = Self {
            laboratory,
            folder,
            findings,
        };
        (paper.study)(&mut study)?;
        write_json(&folder.join("claims.json"), &study.findings)?;
        write_whole(&table, |file| Ok(writeln!(file, "{}", study.findings)?))?;
        Ok(study.findings)
    }

    /// The first value in the quick setting, and the second in the full one.
    pub(super) fn pick<T>(&self, quick: T, full: T) -> T {
        match self.findings.setting {
            Setting::Quick => quick,
            Setting::Full => full,
        }
    }

    pub(super) fn seed(&self) -> u64 {
        self.findings.seed
    }

    /// Shows progress. Fails if the user has interrupted.
    pub(super) fn note(&mut self, line: &str) -> Result<()> {
        self.laboratory.note(line)
    }

    /// Measures what `pnc ber` does with these flags. The label names the file too, so it must be
    /// the paper's only curve of that name. Counts from an earlier run are kept and extended, so a
    /// label must name every choice of reading that the curve's code, channel or decoder depends on.
    pub(super) fn curve(&mut self, label: &str, flags: &str) -> Result<Curve> {
        let flags = format!("{flags} --seed {}", self.seed());
        let words = label.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '.');
        let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
        let name = format!(
            "{}-seed-{}.json",
            words.join("-").to_lowercase(),
            self.seed()
        );
        let (file, command) = (self.folder.join(&name), format!("pnc ber {flags}"));
        self.note(&command)?;
        self.laboratory.simulate(&flags, &file)?;
        let results = parse_json(&file, &read_text(&file, MAX_BYTES)?, "a curve")?;
        self.findings.curves.push(Recipe {
            label: label.to_owned(),
            command,
            file: name,
        });
        Ok(Curve {
            label: label.to_owned(),
            file,
            axis: swept_field(&flags),
            results,
        })
    }

    /// Names a picture among the findings, and returns where to draw it.
    pub(super) fn figure_path(&mut self, name: &str) -> PathBuf {
        let name = format!("{name}.svg");
        let path = self.folder.join(&name);
        self.findings.figures.push(name);
        path
    }

    pub(super) fn figure<'c>(
        &mut self,
        name: &str,
        title: &str,
        curves: impl IntoIterator<Item = &'c Curve>,
    ) -> Result<()> {
        let (mut files, mut level) = (Vec::new(), Axis::Snr);
        for curve in curves {
            let mut results = Results::read(&curve.file)?;
            results.label(&curve.label);
            files.push(results);
            if curve.axis == "ebn0_db" {
                level = Axis::Ebn0;
            }
        }
        let plot = Plot {
            files,
            axis: None,
            level,
            quantity: None,
            title: Some(title.to_owned()),
            show_limits: true,
        };
        plot.write(&self.figure_path(name))
    }

    /// Adds a claim to the table. Its text names the quantity and its unit.
    pub(super) fn record(&mut self, claim: Claim) -> Result<()> {
        let [text, _, measured, ..] = &claim.rows()[0];
        self.findings.claims.push(claim);
        self.note(&format!("{text}: {measured}"))
    }
}

fn swept_field(flags: &str) -> &'static str {
    let is_swept = |flag: &str| {
        let mut words = flags.split_whitespace().skip_while(|&word| word != flag);
        words.nth(1).is_some_and(|value| value.contains([':', ',']))
    };
    AXES.into_iter()
        .find(|axis| is_swept(axis.0))
        .map_or("snr_db", |axis| axis.1)
}

/// A Markdown table that also reads well as plain text.
impl fmt::Display for Findings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut rows = vec![Claim::HEADINGS.map(str::to_owned)];
        rows.extend(self.claims.iter().flat_map(Claim::rows));
        let widths = [0, 1, 2, 3, 4].map(|column| {
            rows.iter()
                .map(|row| row[column].chars().count())
                .max()
                .unwrap_or(0)
        });
        rows.insert(1, widths.map(|width| "-".repeat(width)));
        let setting = format!("{:?}", self.setting).to_lowercase();
        writeln!(f, "{} ({setting} setting, seed {})", self.title, self.seed)?;
        for row in rows {
            f.write_str("\n|")?;
            for (cell, width) in row.iter().zip(widths) {
                write!(f, " {cell:width$} |")?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::mem::discriminant;

    use serde_json::{Value, json};

    use super::*;
    use crate::lab::reproduce::claim::{Expected, Reading};

    /// Its error rate is 0.1 at 0 dB, and falls by `--slope` decades in a decibel.
    struct Waterfalls;

    impl Laboratory for Waterfalls {
        fn simulate(&mut self, flags: &str, checkpoint: &Path) -> Result<()> {
            let slope: i32 = flags.split(' ').nth(1).unwrap().parse()?;
            let point = |level| json!({ "ebn0_db": level, "ber": 0.1f64.powi(1 + slope * level), "frames": 9 });
            write_json(checkpoint, &json!({ "points": [point(0), point(4)] }))
        }

        fn note(&mut self, _line: &str) -> Result<()> {
            Ok(())
        }
    }

    /// Only people's scripts read claims.json, so what must last is its fields and their types.
    fn assert_has_the_fields_of(new: &Value, stored: &Value) {
        match stored {
            Value::Object(fields) => (fields.iter())
                .for_each(|(name, field)| assert_has_the_fields_of(&new[name], field)),
            Value::Array(items) => assert_has_the_fields_of(&new[0], &items[0]),
            _ => assert_eq!(discriminant(new), discriminant(stored), "{new}, {stored}"),
        }
    }

    #[test]
    fn a_study_leaves_its_figure_and_a_table_with_the_claim_that_failed() {
        let paper = Paper {
            name: "test",
            title: "Two slopes",
            study: |study| {
                let steep = study.curve("steep, 2/1", "--slope 2 --ebn0 0,4")?;
                let flat = study.curve("flat", "--slope 1 --ebn0 0,4")?;
                study.figure("both", "Both", [&steep, &flat])?;
                let reading = Reading::new("BER 1e-4", steep.gain_over(&flat, "ber", 1e-4));
                study.record(Claim::settled("Gain", Expected::Above(2.0), reading))
            },
        };
        let folder = tempfile::tempdir().unwrap();
        Study::run(&paper, Setting::Quick, 7, folder.path(), &mut Waterfalls).unwrap();
        let read = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
        assert!(
            read("claims.md").contains("| Gain  | over 2 | 1.50     | does not hold | BER 1e-4 |")
        );
        assert!(read("claims.json").contains(r#""reading": "BER 1e-4""#));
        assert!(read("claims.json").contains("pnc ber --slope 2 --ebn0 0,4 --seed 7"));
        assert!(read("both.svg").contains("steep, 2/1"));
        let stored = include_str!("../../../tests/stored/claims-1.json");
        let [stored, new] = [stored, &read("claims.json")].map(|text| text.parse().unwrap());
        assert_has_the_fields_of(&new, &stored);
    }
}
