//! The lengths of the users' bursts at which a candidate uplink has the highest goodput.
//!
//! All pairs of lengths are tried, to maximise
//!
//! ```text
//! goodput = (2 min(a, b) + w |a − b|) / (overhead + uplink cells + downlink cells)
//! ```
//!
//! where `a` and `b` are the bytes that each user is expected to deliver. The weight `w` is 1, or
//! [`SURPLUS_WEIGHT`] while both users have more waiting than a burst holds.

use super::candidates::{Candidate, best_by};
use super::multiple_access::MultipleAccess;
use crate::link::config::Link;
use crate::modem::numerology::{DATA_CARRIERS, OVERHEAD_SYMBOLS};
use crate::phy::DownlinkRates;
use crate::units::{PerUser, Station, User};
use crate::wire::Bundle;

/// The fixed airtime of a round, in cells: the preambles and headers of three bursts, and four
/// symbols for the two changes of direction.
pub(super) const OVERHEAD_CELLS: usize = (3 * OVERHEAD_SYMBOLS + 4) * DATA_CARRIERS;

/// Bytes that are allowed for a user's acknowledgement, on top of its backlog. Chosen by hand.
pub(super) const ACK_BYTES: f64 = 40.0;

/// While both users have much to send, the weight of the bytes that one sends beyond the other.
/// They gain little, since the other's bytes must follow later with nothing to be combined with.
/// Chosen by hand, small enough to favour equal rates.
const SURPLUS_WEIGHT: f64 = 0.1;

/// What all the rounds that one search compares have in common.
#[derive(Clone, Copy)]
pub(super) struct LengthSearch<'a> {
    pub(super) link: &'a Link,
    pub(super) backlog: PerUser<u64>,
    /// Whether both users have more waiting than a burst holds.
    pub(super) is_saturated: bool,
    pub(super) downlink: DownlinkRates,
    /// The most frames in any burst, which the sampling frequency offset sets.
    pub(super) most_frames: usize,
    /// Under HARQ: the share of the downlink's airtime that is left for data.
    pub(super) harq_share: Option<f64>,
}

/// A candidate at its best length.
#[derive(Clone, Copy)]
pub(super) struct Scored {
    pub(super) candidate: Candidate,
    pub(super) packets: PerUser<u8>,
    /// In bytes for each cell of airtime.
    pub(super) goodput: f64,
}

impl LengthSearch<'_> {
    /// A candidate with its best numbers of packets, up to `most_packets`. The downlink's trailer
    /// takes `trailer_cells`.
    pub(super) fn best(
        &self,
        candidate: Candidate,
        most_packets: u8,
        trailer_cells: usize,
    ) -> Option<Scored> {
        let frame = self.link.modes().all()[0].symbols(Station::Relay);
        let most =
            (most_packets.min(self.link.phy.wire.most_packets())).min(self.most_frames as u8);
        let totals = PerUser::from_fn(|user| self.totals(&candidate, user, most));
        let surplus = if self.is_saturated {
            SURPLUS_WEIGHT
        } else {
            1.0
        };
        let goodput = |packets: PerUser<u8>| {
            let total = PerUser::from_fn(|user| totals[user][usize::from(packets[user]) - 1]);
            let (frames, downlink) = self.downlink(&candidate, total.map(|it| it.bits));
            if frames > self.most_frames && packets != PerUser::both(1) {
                return 0.0;
            }
            let slots = match candidate.access {
                MultipleAccess::TimeDivision => packets.a + packets.b,
                MultipleAccess::Unaligned | MultipleAccess::Aligned => packets.a.max(packets.b),
            };
            let PerUser { a, b } = total.map(|it| it.bytes);
            let others = OVERHEAD_CELLS + trailer_cells + usize::from(slots) * frame;
            (2.0 * a.min(b) + surplus * (a - b).abs()) / (others as f64 + downlink)
        };
        let counts = totals.each_ref().map(|totals| 1..=totals.len() as u8);
        let pairs = (counts.a).flat_map(|a| counts.b.clone().map(move |b| PerUser { a, b }));
        let in_whole_bundles = |&PerUser { a, b }: &PerUser<u8>| {
            let Bundle(size) = Bundle::for_packets(a.max(b));
            a.is_multiple_of(size) && b.is_multiple_of(size)
        };
        let (packets, goodput) = best_by(pairs.filter(in_whole_bundles), goodput)?;
        Some(Scored {
            candidate,
            packets,
            goodput,
        })
    }

    /// The frames of the downlink that forwards packets with so many `bits`, and the cells that it
    /// costs. Under HARQ, only the packets that hold data are forwarded.
    fn downlink(&self, candidate: &Candidate, bits: PerUser<usize>) -> (usize, f64) {
        let shares = self
            .harq_share
            .map_or(PerUser::both(1.0), |_| candidate.probabilities);
        let data = PerUser::from_fn(|user| (bits[user] as f64 * f64::from(shares[user])) as usize);
        let sections = self.downlink.sections(&self.link.phy, data);
        (
            sections.frames,
            sections.cells as f64 / self.harq_share.unwrap_or(1.0),
        )
    }

    /// What a user's burst holds, for each number of packets from one up. The list ends with the
    /// whole bundle that holds the backlog.
    fn totals(&self, candidate: &Candidate, user: User, most: u8) -> Vec<BurstLoad> {
        let (wanted, probability) = (
            self.backlog[user] as f64 + ACK_BYTES,
            candidate.probabilities[user],
        );
        let (mut totals, mut bits, mut bytes) = (Vec::new(), 0, 0.0);
        for format in self
            .link
            .phy
            .formats_in(user, candidate.coding[user], 0..most)
        {
            if bytes >= wanted && totals.len().is_multiple_of(Bundle::PAIR.0.into()) {
                break;
            }
            bits += format.forwarded_bits();
            bytes += format.capacity(user) as f64;
            totals.push(BurstLoad {
                bits,
                bytes: wanted.min(bytes) * f64::from(probability),
            });
        }
        totals
    }
}

/// The content of one burst.
#[derive(Clone, Copy)]
struct BurstLoad {
    /// The bits to forward.
    bits: usize,
    /// The bytes that it is expected to deliver.
    bytes: f64,
}
