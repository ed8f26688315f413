//! The page itself, which is served live and saved with a state in it.

pub(super) const PAGE: &str = include_str!("page.html");

/// In the page, the place of a saved state.
pub(super) const NO_STATE: &str = "null /* state */";
