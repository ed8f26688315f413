//! Sorts points into curves.

use std::collections::HashSet;

use anyhow::Result;

use super::read::row::{Node, Row};
use super::runs::{self, Point};
use super::{Axis, Results};
use crate::error::bad_input;

/// More could not be told apart.
const MAX_CURVES: usize = 40;

impl Axis {
    /// The SNR of the multiple-access relay channel is not an Es/N0, but twice that.
    pub(super) fn title(self, files: &[Results]) -> &'static str {
        let rows = || files.iter().flat_map(|file| &file.rows);
        if self == Self::Snr && rows().any(|row| row.node.is_some()) {
            return "SNR, 1/σ² (dB)";
        }
        [
            "Eb/N0 per user (dB)",
            "Es/N0 per user (dB)",
            "Phase of B against A (degrees)",
            "Power of A over B",
        ][self as usize]
    }

    /// Of the axes that every point is on, the one with the most values. `level` wins a tie.
    ///
    /// An empty cell counts as a value, so that it is reported, and does not change the axis.
    pub(super) fn most_varied(files: &[Results], level: Self) -> Self {
        let values = |axis: Self| {
            let mut rows = files.iter().flat_map(|file| &file.rows);
            let is_everywhere = rows.all(|row| row.is_on(axis));
            let distinct = files.iter().map(|file| {
                let positions = file.rows.iter().map(|row| row.position[axis as usize]);
                let known = positions.clone().flatten().map(f64::to_bits);
                let empty = file
                    .rows
                    .iter()
                    .zip(positions)
                    .filter(|(row, x)| row.is_on(axis) && x.is_none());
                known.collect::<HashSet<_>>().len() + empty.count() * usize::from(axis == level)
            });
            (is_everywhere, distinct.max(), axis == level)
        };
        Self::ALL
            .into_iter()
            .rev()
            .max_by_key(|&axis| values(axis))
            .unwrap_or(level)
    }
}

/// The rows of one file that differ only along the axis.
pub(super) struct Curve<'a> {
    pub(super) label: String,
    /// Ascending.
    pub(super) points: Vec<Point<'a>>,
    /// What had to be assumed to make it.
    pub(super) note: Option<String>,
    pub(super) file: &'a str,
    settings: Vec<String>,
}

pub(super) fn curves(files: &[Results], axis: Axis, level: Axis) -> Result<Vec<Curve<'_>>> {
    let mut curves = Vec::new();
    for file in files {
        let first = curves.len();
        for group in described(file, axis, level)? {
            for mut run in runs::split(group.points) {
                let note = note_on(&run).map(str::to_owned);
                run.points.sort_by(|a, b| a.0.total_cmp(&b.0));
                curves.push(Curve {
                    label: group.label.clone(),
                    points: run.points,
                    note,
                    file: group.file,
                    settings: [&group.settings[..], &run.marks].concat(),
                });
                check_count(&curves)?;
            }
        }
        note_strays(&mut curves[first..]);
    }
    complete_labels(&mut curves);
    Ok(curves)
}

fn check_count(curves: &[Curve<'_>]) -> Result<()> {
    match curves.len() {
        ..=MAX_CURVES => Ok(()),
        _ => Err(bad_input!("a plot holds {MAX_CURVES} curves at most")),
    }
}

/// One point beside a whole curve may come of a slip in its description.
fn note_strays(curves: &mut [Curve<'_>]) {
    let has_whole = curves.iter().any(|curve| curve.points.len() > 1);
    for curve in curves.iter_mut().filter(|_| has_whole) {
        if let [
            (
                _,
                &Row {
                    line: Some(line), ..
                },
            ),
        ] = curve.points[..]
        {
            let note =
                format!("line {line} is a curve of its own, as its description or settings differ");
            curve.note.get_or_insert(note);
        }
    }
}

fn note_on(run: &runs::Run<'_>) -> Option<&'static str> {
    let is_in_order =
        run.points.is_sorted_by(|a, b| a.0 < b.0) || run.points.is_sorted_by(|a, b| a.0 > b.0);
    if run.is_guessed {
        Some("its curves are told apart by the order of the rows; a column `label` would name them")
    } else if !is_in_order && !run.points[0].1.is_ours {
        Some("rows out of order are taken as one curve; a column `label` would tell several apart")
    } else {
        None
    }
}

/// A file's points, by what their descriptions and the other axes say.
fn described(file: &Results, axis: Axis, level: Axis) -> Result<Vec<Curve<'_>>> {
    let mut curves: Vec<Curve<'_>> = Vec::new();
    for (row, number) in file.rows.iter().zip(1..) {
        let Some(x) = row.position[axis as usize] else {
            let (name, column) = (&file.name, axis.column());
            return Err(match row.line.filter(|_| row.is_on(axis)) {
                Some(line) => bad_input!(
                    "{name}: line {line} has no number for {column}; fill it in, or choose another --x"
                ),
                None => bad_input!("{name}: point {number} has no number for {column}"),
            });
        };
        let label = if row.description.is_empty() {
            &file.name
        } else {
            &row.description
        };
        let label = &match row.node {
            Some(Node::Relay) => format!("At the relay: {label}"),
            _ => label.clone(),
        };
        let mut settings = vec![row.series.clone()];
        settings.extend(settings_off_axis(row, axis, level));
        let same = curves
            .iter_mut()
            .find(|curve| (&curve.label, &curve.settings) == (label, &settings));
        match same {
            Some(curve) => curve.points.push((x, row)),
            None => curves.push(Curve {
                label: label.clone(),
                points: vec![(x, row)],
                note: None,
                file: &file.name,
                settings,
            }),
        }
        check_count(&curves)?;
    }
    Ok(curves)
}

/// The level, the phase and the power ratio as words; empty where they are on the axis or usual.
fn settings_off_axis(row: &Row, axis: Axis, level: Axis) -> [String; 3] {
    let value = |of: Axis| row.position[of as usize].filter(|_| of != axis);
    let level = [level, Axis::Ebn0, Axis::Snr]
        .into_iter()
        .find_map(|level| {
            let name = if level == Axis::Snr { "Es/N0" } else { "Eb/N0" };
            Some(format!("{name} {} dB", (value(level)? * 1e3).round() / 1e3))
        });
    let phase = value(Axis::Phase)
        .filter(|&degrees| degrees != 0.0)
        .map(|degrees| format!("{degrees}°"));
    let phase = phase.or(Some(row.phase_name.clone()).filter(|name| !name.is_empty()));
    [
        level.filter(|_| matches!(axis, Axis::Phase | Axis::PowerRatio)),
        phase.map(|phase| format!("phase {phase}")),
        value(Axis::PowerRatio)
            .filter(|&ratio| ratio != 1.0)
            .map(|ratio| format!("power ratio {ratio}")),
    ]
    .map(Option::unwrap_or_default)
}

/// Adds the settings to each label, and the file's name where two would still be the same.
fn complete_labels(curves: &mut [Curve<'_>]) {
    for curve in curves.iter_mut() {
        for setting in curve.settings.iter().filter(|setting| !setting.is_empty()) {
            curve.label += &format!(", {setting}");
        }
    }
    let labels: Vec<_> = curves.iter().map(|curve| curve.label.clone()).collect();
    for curve in curves {
        if labels.iter().filter(|&label| *label == curve.label).count() > 1 {
            curve.label += &format!(" ({})", curve.file);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn file(name: &str, levels_and_phases: &[(f64, f64)]) -> Results {
        let row = |&(level, phase): &(f64, f64)| Row {
            description: "code".to_owned(),
            position: [level, level - 3.0, phase, 1.0].map(Some),
            ..Row::default()
        };
        Results {
            name: name.to_owned(),
            rows: levels_and_phases.iter().map(row).collect(),
            notes: Vec::new(),
        }
    }

    fn labels(files: &[Results]) -> Vec<String> {
        let axis = Axis::most_varied(files, Axis::Ebn0);
        curves(files, axis, Axis::Ebn0)
            .unwrap()
            .into_iter()
            .map(|curve| curve.label)
            .collect()
    }

    #[test]
    fn the_most_varied_value_runs_along_the_axis_and_the_others_name_the_curves() {
        let by_level = file("a", &[(1.0, 0.0), (2.0, 0.0), (1.0, 45.0), (2.0, 45.0)]);
        assert_eq!(labels(&[by_level]), ["code", "code, phase 45°"]);
        let by_phase = file("a", &[(2.0, 0.0), (2.0, 45.0)]);
        assert_eq!(labels(&[by_phase]), ["code, Eb/N0 2 dB"]);
    }

    #[test]
    fn a_label_does_not_join_curves_that_were_apart() {
        let mut files = ["a", "b"].map(|name| file(name, &[(1.0, 0.0), (1.0, 0.0)]));
        files[0].rows[1].node = Some(Node::Relay);
        files[1].rows[1].description = "other".to_owned();
        files[0].label("A");
        files[1].label("B");
        assert_eq!(
            labels(&files),
            ["A", "At the relay: A", "B: code", "B: other"]
        );
    }

    #[test]
    fn equal_descriptions_are_told_apart_by_their_files() {
        let files = ["a", "b"].map(|name| file(name, &[(1.0, 0.0)]));
        assert_eq!(labels(&files), ["code (a)", "code (b)"]);
    }
}
