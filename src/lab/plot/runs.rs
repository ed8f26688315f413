//! Tells apart the curves that a file holds under one description.

use std::collections::{HashMap, HashSet};

use super::draw::page::extremes;
use super::read::number::is_number;
use super::read::row::Row;

pub(super) type Point<'a> = (f64, &'a Row);

/// Columns that say how a curve was made, even if they hold numbers.
const SETTINGS: [&str; 27] = [
    "label",
    "name",
    "curve",
    "series",
    "run",
    "decoder",
    "algorithm",
    "code",
    "modulation",
    "rate",
    "code_rate",
    "n",
    "k",
    "m",
    "z",
    "iterations",
    "iters",
    "max_iterations",
    "num_iter",
    "csi_error",
    "bits_per_frame",
    "message_bits",
    "lifting",
    "repeat",
    "q",
    "fingerprint",
    "settings",
];
/// Columns that differ between the parts of one curve.
const INCIDENTAL: [&str; 14] = [
    "",
    "frames",
    "frame_errors",
    "bit_errors",
    "codewords",
    "codeword_errors",
    "undetected_errors",
    "mean_iterations",
    "error",
    "version",
    "date",
    "host",
    "status",
    "note",
];
/// A longer value is numbered instead.
const MAX_VALUE: usize = 40;

/// One curve's points, and what sets it apart.
pub(super) struct Run<'a> {
    pub(super) marks: Vec<String>,
    pub(super) points: Vec<Point<'a>>,
    /// Whether only the order of the rows does.
    pub(super) is_guessed: bool,
}

/// Takes the points in the order of the file.
pub(super) fn split(mut points: Vec<Point<'_>>) -> Vec<Run<'_>> {
    let mut seen = HashSet::new();
    points.retain(|(x, row)| {
        seen.insert((
            x.to_bits(),
            row.values.map(|value| value.map(f64::to_bits)),
            &row.others,
        ))
    });
    let names = || points[0].1.others.iter().map(|(name, _)| name.as_str());
    let telling = || names().filter(|name| !INCIDENTAL.contains(name));
    let by = |name| (name, groups(&points, name));
    let overlap = overlap(&points);
    let parted = (telling()
        .map(by)
        .find(|(name, groups)| is_setting(name, groups)))
    .or_else(|| {
        telling()
            .map(by)
            .find(|(_, groups)| explains(overlap, groups))
    });
    let Some((name, groups)) = parted else {
        return by_order(points, overlap);
    };
    let mut runs = Vec::new();
    for ((value, points), number) in groups.into_iter().zip(1..) {
        let mark = match value.len() {
            0 => format!("no {name}"),
            1..=MAX_VALUE => format!("{name} {value}"),
            _ => format!("{name} {number}"),
        };
        runs.extend(split(points).into_iter().map(|mut run| {
            run.marks.insert(0, mark.clone());
            run
        }));
    }
    runs
}

type Group<'a> = (&'a str, Vec<Point<'a>>);

/// By their value in a column, in the order of first appearance.
fn groups<'a>(points: &[Point<'a>], name: &str) -> Vec<Group<'a>> {
    let (mut groups, mut places) = (Vec::<Group<'a>>::new(), HashMap::new());
    for &(x, row) in points {
        let value = row
            .others
            .iter()
            .find(|other| other.0 == name)
            .map_or("", |other| &other.1);
        let place = *places.entry(value).or_insert(groups.len());
        if place == groups.len() {
            groups.push((value, Vec::new()));
        }
        groups[place].1.push((x, row));
    }
    groups
}

/// What changes from each point to the next is a measurement, whatever its name.
fn is_setting(name: &str, groups: &[Group<'_>]) -> bool {
    let is_named = SETTINGS.contains(&name);
    let is_set = |(value, points): &Group<'_>| {
        !value.is_empty()
            && (is_named || !is_number(value))
            && (points.len() > 1 || points[0].1.is_ours)
    };
    // Nor is one curve cut into pieces by a number of frames that grows along it.
    let is_name =
        |(value, points): &Group<'_>| points[0].1.is_ours || is_named && !is_number(value);
    let mut spans: Vec<_> = groups.iter().map(|(_, points)| span(points)).collect();
    spans.sort_by(|a, b| a.0.total_cmp(&b.0));
    let interleave = spans.array_windows().any(|[a, b]| b.0 <= a.1);
    groups.len() > 1 && groups.iter().all(is_set) && (interleave || groups.iter().all(is_name))
}

/// The least and the greatest place on the axis.
fn span(points: &[Point<'_>]) -> (f64, f64) {
    extremes(points.iter().map(|point| point.0)).unwrap_or_default()
}

/// Whether these groups have fewer points at one place, and are no more than it takes.
fn explains(before: usize, groups: &[Group<'_>]) -> bool {
    groups.len() <= before && groups.iter().all(|(_, points)| overlap(points) < before)
}

/// The most points at one place on the axis.
fn overlap(points: &[Point<'_>]) -> usize {
    let mut counts = HashMap::new();
    for (x, _) in points {
        *counts.entry(x.to_bits()).or_insert(0) += 1;
    }
    counts.into_values().max().unwrap_or(0)
}

fn by_order(points: Vec<Point<'_>>, overlap: usize) -> Vec<Run<'_>> {
    let rises = points.is_sorted_by(|a, b| a.0 <= b.0);
    let runs = match overlap {
        ..=1 => by_table(points),
        _ if rises || points.is_sorted_by(|a, b| a.0 >= b.0) => in_turns(&points, overlap),
        _ => by_restart(&points),
    };
    let is_guessed = runs.len() > 1;
    let run = |(points, number)| Run {
        marks: is_guessed
            .then(|| format!("run {number}"))
            .into_iter()
            .collect(),
        points,
        is_guessed,
    };
    runs.into_iter().zip(1..).map(run).collect()
}

/// Another's table goes on with the last if it lies beyond it. Ours, with equal settings, always do.
fn by_table(points: Vec<Point<'_>>) -> Vec<Vec<Point<'_>>> {
    let mut runs: Vec<(Vec<Point<'_>>, f64, f64)> = Vec::new();
    for table in points.chunk_by(|a, b| a.1.table == b.1.table || a.1.is_ours && b.1.is_ours) {
        let (least, most) = span(table);
        match runs.last_mut() {
            Some((run, from, to)) if least > *to || most < *from => {
                run.extend(table);
                (*from, *to) = (least.min(*from), most.max(*to));
            }
            _ => runs.push((table.to_vec(), least, most)),
        }
    }
    runs.into_iter().map(|(run, ..)| run).collect()
}

/// The rows are sorted, so the curves take turns at each place.
fn in_turns<'a>(points: &[Point<'a>], count: usize) -> Vec<Vec<Point<'a>>> {
    let mut runs = vec![Vec::new(); count];
    for place in points.chunk_by(|a, b| a.0 == b.0) {
        runs.iter_mut()
            .zip(place)
            .for_each(|(run, &point)| run.push(point));
    }
    runs
}

/// A curve ends with its table, or where the axis turns back.
fn by_restart<'a>(points: &[Point<'a>]) -> Vec<Vec<Point<'a>>> {
    let rises = points.array_windows().filter(|[a, b]| a.0 < b.0).count();
    let is_rising = 2 * rises + 1 >= points.len();
    let has_tables = points[0].1.table != points[points.len() - 1].1.table;
    let tables = points.chunk_by(|a, b| a.1.table == b.1.table);
    let runs = tables.flat_map(|table| {
        let is_one = has_tables && overlap(table) == 1;
        table.chunk_by(move |a, b| is_one || a.0 != b.0 && (a.0 < b.0) == is_rising)
    });
    runs.map(<[_]>::to_vec).collect()
}
