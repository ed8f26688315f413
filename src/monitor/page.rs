//! The page itself, which is served live and saved with a state in it.

pub(super) const PAGE: &str = include_str!("page.html");

/// The placeholder in the page that a saved state replaces.
pub(super) const NO_STATE: &str = "null /* state */";
