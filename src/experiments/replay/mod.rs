//! Decodes a recording for `pnc replay`.
//!
//! `receiver` plays it into a node's receive chain and collects the bursts. If no packet decodes,
//! `format_search` tries the start of the recording in other sample formats and rates.

mod format_search;
mod receiver;

pub(crate) use receiver::{FoundBurst, Replay, Replayed};
