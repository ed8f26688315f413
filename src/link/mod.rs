//! The link layer: scheduling, link adaptation, precoding and ARQ, as state machines with no I/O
//! and no clock.
//!
//! The relay runs numbered *rounds*. The downlink of round `n` grants the uplink of round `n`,
//! which comes a little later, and forwards what was decoded in an earlier round. The relay sets
//! the rounds' length, and how many are in flight. With adaptive rates, HARQ repairs failed frames
//! on each hop. For whatever is still lost, the users run selective-repeat ARQ from end to end.
//!
//! Build a [`Link`] from [`LinkSettings`] and [`Timing`], and give each user a [`Transfer`]. The
//! nodes report in a [`RelayStatus`], a [`UserStatus`] or a [`DestinationStatus`].

// The link stands on `phy`, and that on `wire`. Each folder here imports only those listed before it:
//
//   config/      the settings, checked and made into a `Link`
//   stats/       the counters and measurements that nodes report
//   arq/         files to packet bodies and back, with acknowledgements
//   adaptation/  the choice of each round's rates
//   precoding/   channel prediction, so that the users arrive in phase
//   mac/         the nodes' state machines, which drive all of the above

mod adaptation;
mod arq;
mod config;
mod mac;
mod precoding;
mod stats;
#[cfg(test)]
pub(crate) mod tests;

pub use crate::phy::{
    BurstNote, Collected, Demapped, Downlink, Effort, Messages, Modes, OwnPackets, Uplink,
};
pub use crate::wire::Protocol;
pub use arq::{Inbox, Transfer};
pub use config::{Link, LinkSettings, Precoding, Timing};
pub(crate) use config::{MIN_LATENCY, TICK};
pub(crate) use mac::{Destination, GaveUp, Node, Relay, Replayed, Step, Terminal};
pub(crate) use precoding::aligned_gain;
pub use stats::{
    AlignmentStatus, AntennaStatus, DestinationStatus, Interferer, InterfererKind, Leg, RateUse,
    Reception, Reference, RelayHelp, RelayStatus, SourceStatus, UplinkStatus, UserStatus,
};
pub(crate) use stats::{
    BurstRecord, CollisionRecord, DestinationRound, GrantResponse, Loss, RelayRound, RoundRecord,
    UserRound, goodput,
};
pub(crate) use stats::{RecentRounds, RoundSummary};
