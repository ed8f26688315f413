//! One echo as a file gives it.

use std::fmt;
use std::str::FromStr;

use num_complex::Complex64;

use crate::error::bad_input;
use crate::units::{Station, User};

/// No delay or gain is larger, so that no square overflows.
const MAX_MAGNITUDE: f64 = 1e30;

/// The paths' names, in the order of their numbers.
const NAMES: [&str; 5] = [
    "a",
    "b",
    "relay-destination",
    "a-destination",
    "b-destination",
];

/// For someone who took `path` to mean a single echo, as some books do.
const WHAT_A_PATH_IS: &str = "a path is the way between two nodes: a or b for a user's to the \
    relay, or relay-destination, a-destination or b-destination. Leave the column out to give all \
    paths the same echoes";

#[derive(Clone, Copy, Debug)]
pub(super) struct Row {
    pub(super) place: Place,
    pub(super) path: Option<PathLabel>,
    pub(super) delay_ns: f64,
    pub(super) gain: Complex64,
}

/// Where an echo stands in its file.
#[derive(Clone, Copy, Debug)]
pub(super) enum Place {
    /// Of a text, from one.
    Line(usize),
    /// Of an array, from zero as in NumPy.
    Index(usize),
}

impl Place {
    pub(super) fn fault(self, file: &str, cause: impl fmt::Display) -> anyhow::Error {
        match self {
            Self::Line(line) => bad_input!("{file}:{line}: {cause}"),
            Self::Index(index) => bad_input!("{file}: at index {index}, {cause}"),
        }
    }
}

/// Whether a delay or a part of a gain can be worked with.
pub(super) fn is_usable(value: f64) -> bool {
    value.abs() <= MAX_MAGNITUDE
}

/// The way between two nodes, in both directions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct PathName(usize);

impl PathName {
    pub(super) fn between(ends: [Station; 2]) -> Self {
        let user = User::BOTH
            .into_iter()
            .find(|&user| ends.contains(&Station::User(user)));
        Self(match (user, ends.contains(&Station::Relay)) {
            (Some(user), true) => user as usize,
            (None, _) => 2,
            (Some(user), false) => 3 + user as usize,
        })
    }
}

impl fmt::Display for PathName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(NAMES[self.0])
    }
}

/// A cell of the `path` column.
#[derive(Clone, Copy, Debug)]
pub(super) enum PathLabel {
    Name(PathName),
    /// A file may count from zero or from one.
    Number(usize),
}

impl PathLabel {
    pub(super) fn of_number(number: f64) -> Result<Self, String> {
        match number >= 0.0 && number.fract() == 0.0 {
            true => Ok(Self::Number(number as usize)),
            false => Err(format!("path is {number}, but {WHAT_A_PATH_IS}")),
        }
    }

    pub(super) fn number(self) -> Option<usize> {
        match self {
            Self::Name(_) => None,
            Self::Number(number) => Some(number),
        }
    }

    /// In a file whose numbers start at `first`.
    pub(super) fn name(self, first: usize) -> Result<PathName, String> {
        match self {
            Self::Name(name) => Ok(name),
            Self::Number(number) if number - first < NAMES.len() => Ok(PathName(number - first)),
            Self::Number(number) => Err(format!("path is {number}, but {WHAT_A_PATH_IS}")),
        }
    }
}

/// Takes `a`, `User A`, `a-relay`, `relay->b`, `b_destination` and the like, or a number.
impl FromStr for PathLabel {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if let Ok(number) = text.replace(',', ".").parse() {
            return Self::of_number(number);
        }
        let lower = text.to_lowercase();
        let words = lower.split(|letter: char| !letter.is_alphanumeric());
        let station = |word| match word {
            "a" => Some(Station::User(User::A)),
            "b" => Some(Station::User(User::B)),
            "r" | "relay" => Some(Station::Relay),
            "d" | "destination" => Some(Station::Destination),
            _ => None,
        };
        let stations: Option<Vec<_>> = words
            .filter(|word| !["", "user", "to"].contains(word))
            .map(station)
            .collect();
        let ends = match stations.as_deref() {
            Some(&[Station::User(_), Station::User(_)]) => None,
            Some(&[user @ Station::User(_)]) => Some([user, Station::Relay]),
            Some(&[from, to]) if from != to => Some([from, to]),
            _ => None,
        };
        let start: String = text.chars().take(24).collect();
        ends.map(|ends| Self::Name(PathName::between(ends)))
            .ok_or_else(|| format!("path is {start:?}, but {WHAT_A_PATH_IS}"))
    }
}
