//! The page itself, which is served live and saved with a state in it. It is one file in the end.
//!
//! `charts.js` draws plots at the size that they have on the screen, `panels.js` fills the page from
//! a state, and `follow.js` fetches the states.

pub(super) const PAGE: &str = concat!(
    include_str!("body.html"),
    "<style>\n",
    include_str!("style.css"),
    "</style>\n<script>\n\"use strict\";\n",
    include_str!("charts.js"),
    include_str!("panels.js"),
    include_str!("follow.js"),
    "</script>\n</html>\n"
);

/// The placeholder in the page that a saved state replaces.
pub(super) const NO_STATE: &str = "null /* state */";
