//! `pnc ber`, `pnc plot` and `pnc code`.

mod algorithms;
mod ber;
mod bler;
mod code;
mod outside;
mod plot;
mod repeatable;
mod stored;

use serde_json::Value;

use crate::desk::Desk;

impl Desk {
    /// The points of `pnc ber` with these flags.
    pub(crate) fn points(&self, flags: &str) -> Vec<Value> {
        self.json(&format!("ber {flags}"))["points"]
            .as_array()
            .unwrap()
            .clone()
    }
}
