//! What the nodes report. The MAC writes it, and commands and the monitor read it.
//!
//! `status` has each node's counters, to which `usage` adds the relay's packets and MCSs, and
//! `reception` the EVM, fading and interference. `ratios` derives loss and goodput from them.

mod ratios;
mod reception;
mod status;
pub(super) mod usage;

pub(crate) use ratios::{Loss, goodput};
pub(super) use reception::ReceptionMeter;
pub use reception::{Interferer, InterfererKind, Reception, Reference};
pub(super) use status::average;
pub use status::{
    AlignmentStatus, DestinationStatus, Leg, RateUse, RelayStatus, SourceStatus, UplinkStatus,
    UserStatus,
};
