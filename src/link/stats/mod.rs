//! What the nodes report.
//!
//! Each node of the MAC fills in one `record` for each round. Its `accumulator` sums those into the
//! node's `status`, to which `reception` adds the EVM, fading and interference. `ratios` derives
//! loss and goodput from a status. The summary, the JSON and the monitor all read these. A trace
//! gets the records themselves.

mod accumulator;
mod antennas;
mod ratios;
mod recent;
mod reception;
mod record;
mod status;

pub(super) use accumulator::Accumulator;
pub use antennas::AntennaStatus;
pub(crate) use ratios::{Loss, goodput};
pub(crate) use recent::{RecentRounds, RoundSummary};
pub use reception::{Interferer, InterfererKind, Reception, Reference};
pub(crate) use record::{
    BurstRecord, CollisionRecord, DestinationRound, ForwardingRecord, GrantResponse, PacketRecord,
    RelayRound, RoundEnd, RoundObserver, RoundRecord, TransferProgress, UserRound,
};
pub use status::{
    AlignmentStatus, DestinationStatus, Leg, RateUse, RelayHelp, RelayStatus, SourceStatus,
    UplinkStatus, UserStatus,
};
