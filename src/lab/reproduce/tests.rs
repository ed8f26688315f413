use std::path::Path;

use anyhow::Result;
use serde_json::{Value, json};

use super::{Laboratory, Paper, Setting, Study, shen, sun, you};
use crate::lab::stored::write_json;

/// Gives every curve the same points, so that no gain or best ratio of any paper is reproduced.
#[derive(Default)]
struct Contrary {
    /// The flags and the file's name of each curve.
    runs: Vec<(String, String)>,
}

impl Laboratory for Contrary {
    fn simulate(&mut self, flags: &str, checkpoint: &Path) -> Result<()> {
        let name = checkpoint.file_name().unwrap().to_string_lossy();
        self.runs.push((flags.to_owned(), name.into_owned()));
        let point = |step: i32| {
            let (level, rate) = (4 * step, 0.1f64.powi(1 + 2 * step));
            json!({ "ebn0_db": level, "snr_db": level, "ber": rate, "ser": rate, "frames": 9 })
        };
        write_json(
            checkpoint,
            &json!({ "points": Vec::from_iter((0..5).map(point)) }),
        )
    }

    fn note(&mut self, _line: &str) -> Result<()> {
        Ok(())
    }
}

fn run(paper: &Paper) -> (Value, Contrary) {
    let (folder, mut laboratory) = (tempfile::tempdir().unwrap(), Contrary::default());
    let findings = Study::run(paper, Setting::Full, 1, folder.path(), &mut laboratory).unwrap();
    (serde_json::to_value(findings).unwrap(), laboratory)
}

#[test]
fn a_miss_under_a_choice_that_the_paper_leaves_open_is_never_a_failure() {
    for paper in [you::PAPER, shen::PAPER, sun::PAPER] {
        let (findings, _) = run(&paper);
        let claims = findings["claims"].as_array().unwrap();
        assert!(claims.iter().any(|claim| claim["verdict"] == "open"));
        for claim in claims {
            assert_ne!(claim["verdict"], "fails", "{claim}");
            assert!(!claim["reading"].as_str().unwrap().is_empty(), "{claim}");
        }
    }
}

/// Version 0.1.0 left files of these names, with a new code for each frame or with no matrix.
#[test]
fn counts_made_under_another_reading_are_not_in_a_file_that_a_curve_goes_on_from() {
    let (_, laboratory) = run(&you::PAPER);
    let (_, of_sun) = run(&sun::PAPER);
    let earlier = [
        "rate-1-5-k-512-seed-1.json",
        "rate-0.4-random-puncturing-at-both-seed-1.json",
        "rate-0.6-cls-puncturing-at-relay-seed-1.json",
        "z3-uncoded-the-paper-s-coefficients-seed-1.json",
    ];
    let runs = [laboratory.runs, of_sun.runs].concat();
    for (flags, name) in &runs {
        assert!(!earlier.contains(&name.as_str()), "{name}");
        let mut alike = runs.iter().filter(|other| other.1 == *name);
        assert!(alike.all(|other| other.0 == *flags), "{name}");
    }
}
