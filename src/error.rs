//! The library's error type, and how the program tells the user's mistakes from other failures,
//! since they exit with different codes.

use std::fmt;
use std::ops::RangeInclusive;

/// Why a call refused an argument.
///
/// A call that returns an [`anyhow::Error`] may hold one of these, which `downcast_ref` finds.
///
/// ```
/// use pnc_sdr::Error;
/// use pnc_sdr::code::{ModularCode, Modulus};
///
/// let code = ModularCode::new(Modulus::Two, 0.5)?;
/// let error = code.encode(&[0; 3]).unwrap_err();
/// assert!(matches!(error.downcast_ref(), Some(Error::WrongLength { found: 3, .. })));
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// An argument has too many elements, or too few.
    WrongLength {
        /// The argument.
        name: String,
        /// How many elements it has.
        found: usize,
        /// How many it must have.
        expected: usize,
        /// What the elements are, in the plural: "bits", "symbols".
        unit: String,
    },
    /// A number lies outside its range, or is NaN.
    OutOfRange {
        /// The argument or setting.
        name: String,
        /// Its value.
        value: f64,
        /// The values that it may have.
        allowed: RangeInclusive<f64>,
    },
    /// An argument is wrong in some other way than by its length or range.
    InvalidValue {
        /// The argument or setting.
        name: String,
        /// What is wrong, as the rest of a sentence that starts with the name.
        reason: String,
    },
    /// A setting is valid by itself, but does not exist in combination with the others.
    Unsupported {
        /// The setting.
        name: String,
        /// What it must be instead, as the rest of a sentence that starts with the name.
        reason: String,
    },
    /// A [command](crate::commands) has no flag of this name.
    UnknownFlag {
        /// The name as it was given.
        name: String,
        /// A flag that it does have, whose name is much alike.
        similar: Option<String>,
    },
}

impl Error {
    /// Refuses an argument that has another number of elements than `expected`.
    pub(crate) fn check_length(
        name: &str,
        found: usize,
        expected: usize,
        unit: &str,
    ) -> Result<(), Self> {
        if found == expected {
            return Ok(());
        }
        Err(Self::WrongLength {
            name: name.into(),
            found,
            expected,
            unit: unit.into(),
        })
    }

    /// Refuses a value that lies outside `allowed`, or is NaN.
    pub(crate) fn check_range(
        name: &str,
        value: f64,
        allowed: RangeInclusive<f64>,
    ) -> Result<(), Self> {
        if allowed.contains(&value) {
            return Ok(());
        }
        Err(Self::OutOfRange {
            name: name.into(),
            value,
            allowed,
        })
    }

    pub(crate) fn invalid(name: impl Into<String>, reason: impl Into<String>) -> Self {
        Self::InvalidValue {
            name: name.into(),
            reason: reason.into(),
        }
    }

    pub(crate) fn unsupported(name: impl Into<String>, reason: impl Into<String>) -> Self {
        Self::Unsupported {
            name: name.into(),
            reason: reason.into(),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::WrongLength {
                name,
                found,
                expected,
                unit,
            } => write!(f, "{name} has {found} {unit}, but must have {expected}"),
            Self::OutOfRange {
                name,
                value,
                allowed,
            } => {
                let (least, most) = (allowed.start(), allowed.end());
                write!(f, "{name} is {value}, but must be from {least} to {most}")
            }
            Self::InvalidValue { name, reason } | Self::Unsupported { name, reason } => {
                write!(f, "{name} {reason}")
            }
            Self::UnknownFlag { name, similar } => {
                write!(f, "there is no flag {name}")?;
                similar
                    .iter()
                    .try_for_each(|similar| write!(f, "; did you mean {similar}?"))
            }
        }
    }
}

impl std::error::Error for Error {}

/// Bad usage or input that only a message describes, such as a fault in a file.
#[derive(Debug)]
pub(crate) struct BadInput(pub(crate) String);

impl fmt::Display for BadInput {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for BadInput {}

/// Whether an argument, a setting or an input file is at fault. The program exits with 2 for those.
pub fn is_bad_input(error: &anyhow::Error) -> bool {
    error
        .chain()
        .any(|cause| cause.is::<BadInput>() || cause.is::<Error>())
}

/// Formats an [`anyhow::Error`] that holds a [`BadInput`].
macro_rules! bad_input {
    ($($message:tt)*) => {
        anyhow::Error::new($crate::error::BadInput(format!($($message)*)))
    };
}

pub(crate) use bad_input;

/// [`Error::check_range`], for calls that return an [`anyhow::Error`].
pub(crate) fn within(name: &str, value: f64, allowed: RangeInclusive<f64>) -> anyhow::Result<()> {
    Ok(Error::check_range(name, value, allowed)?)
}

/// [`Error::check_length`], for calls that return an [`anyhow::Error`].
pub(crate) fn exactly(name: &str, found: usize, expected: usize, unit: &str) -> anyhow::Result<()> {
    Ok(Error::check_length(name, found, expected, unit)?)
}

/// The context of an error that has spoiled only a report, a trace or a recording.
#[derive(Debug)]
pub(crate) struct UnsavedLog;

impl fmt::Display for UnsavedLog {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the run is complete, but its report, trace or recording is not")
    }
}

/// Whether a run has done its job, even if it then failed to save a log.
pub(crate) fn is_complete(outcome: &anyhow::Result<()>) -> bool {
    outcome
        .as_ref()
        .err()
        .is_none_or(|error| error.is::<UnsavedLog>())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_length_can_be_matched_and_is_bad_input_under_any_context() {
        let error = exactly("llrs", 2, 3, "values").unwrap_err();
        assert_eq!(error.to_string(), "llrs has 2 values, but must have 3");
        let error = error.context("decoding");
        assert!(is_bad_input(&error));
        assert!(matches!(
            error.downcast_ref(),
            Some(Error::WrongLength {
                found: 2,
                expected: 3,
                ..
            })
        ));
    }

    #[test]
    fn a_range_includes_its_ends_and_excludes_nan() {
        assert!(within("drop", 0.0, 0.0..=1.0).is_ok() && within("drop", 1.0, 0.0..=1.0).is_ok());
        for value in [-0.5, 1.5, f64::NAN] {
            let error = within("drop", value, 0.0..=1.0).unwrap_err();
            assert!(is_bad_input(&error));
            assert!(matches!(
                error.downcast_ref(),
                Some(Error::OutOfRange { .. })
            ));
            assert_eq!(
                format!("{error:#}"),
                format!("drop is {value}, but must be from 0 to 1")
            );
        }
    }

    #[test]
    fn other_failures_are_not_bad_input() {
        assert!(!is_bad_input(&anyhow::anyhow!("the radio is unplugged")));
    }
}
