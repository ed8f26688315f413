//! The byte streams that the link carries.
//!
//! The sending node reads from a `Source`, and the receiving node writes to a `Sink`. `interface`
//! defines both; `file`, `pipe` and `tunnel` implement them for files, pipes and IP packets.

pub(super) mod file;
pub(super) mod interface;
pub(super) mod pipe;
pub(super) mod tunnel;
