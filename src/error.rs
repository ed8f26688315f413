//! Tells the user's mistakes from other failures, since they exit with different codes.

use std::fmt;

/// Bad usage or input. Anywhere in an error's chain, it makes the program exit with 2.
#[derive(Debug)]
pub(crate) struct BadInput(pub(crate) String);

impl fmt::Display for BadInput {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for BadInput {}

/// Whether the user is at fault.
pub(crate) fn is_bad_input(error: &anyhow::Error) -> bool {
    error.chain().any(|cause| cause.is::<BadInput>())
}

/// Formats an [`anyhow::Error`] that holds a [`BadInput`].
macro_rules! bad_input {
    ($($message:tt)*) => {
        anyhow::Error::new($crate::error::BadInput(format!($($message)*)))
    };
}

pub(crate) use bad_input;

/// Refuses a setting that lies outside `allowed`, or is not a number.
pub(crate) fn within(
    name: &str,
    value: f64,
    allowed: std::ops::RangeInclusive<f64>,
) -> anyhow::Result<()> {
    if allowed.contains(&value) {
        return Ok(());
    }
    let (least, most) = allowed.into_inner();
    Err(bad_input!(
        "{name} is {value}, but must be from {least} to {most}"
    ))
}

/// Refuses an argument that has another number of `things` than it must.
pub(crate) fn exactly(name: &str, found: usize, needed: usize, things: &str) -> anyhow::Result<()> {
    if found == needed {
        return Ok(());
    }
    Err(bad_input!(
        "{name} has {found} {things}, but must have {needed}"
    ))
}
