//! A user: answers each downlink's grant with a burst, sends its file and receives the far end's.
//!
//! The `terminal` hands the packets that it receives to the `arq`. To answer a grant, `uplink` takes
//! `harq` increments and then new packets, and builds a `burst` of them. On a timeout, `diagnosis`
//! gives the cause.

mod arq;
mod burst;
mod diagnosis;
mod failures;
mod harq;
mod terminal;
mod uplink;

pub(crate) use terminal::Terminal;
