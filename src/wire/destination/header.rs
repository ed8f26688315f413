//! The header of the destination's report with adaptive rates, and the relay's grant for it.

use crate::modem::TrailerSize;
use crate::units::{PerUser, Snr};
use crate::wire::control::{Correction, RoundTag};
use crate::wire::cqi::EffectiveSnr;
use crate::wire::harq::DownlinkRequests;

/// The cells of a source's burst whose SNRs are reported.
pub(crate) const SOUNDED_CELLS: usize = 7;

/// The node for which an uplink's rates are chosen, and which may ask the sources for further parity.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Target {
    /// The relay decodes the uplink, and sends the destination what that lacks.
    #[default]
    Relay,
    /// The destination decodes it alone, and the relay only passes on requests.
    Destination,
}

/// What a downlink tells the destination.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct ReportGrant {
    /// The target of the uplink that the downlink grants.
    pub(crate) target: Target,
    /// Symbols from the end of that uplink to the start of the report.
    pub(crate) gap: u16,
    /// The most that the report's trailer may take.
    pub(crate) size: TrailerSize,
    /// The errors of the report in the round that the downlink closes.
    pub(crate) correction: Option<Correction>,
}

impl ReportGrant {
    /// The longest gap that a header can hold.
    pub(crate) const MAX_GAP: u16 = 1023;
}

/// The destination's header.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct DestinationControl {
    /// The round whose grant the report answers.
    pub(crate) tag: RoundTag,
    /// The timing advance that it applied, in samples.
    pub(crate) advance: i64,
    /// The size of trailer that would have held all of its needs.
    pub(crate) wanted: TrailerSize,
    /// What it needs to decode the downlinks that it has kept.
    pub(crate) requests: DownlinkRequests,
    /// The channel quality indicator of the downlink, as a user reports it.
    pub(crate) cqi: EffectiveSnr,
    /// Each source's SNRs on a few cells, in the newest round that the trailer covers. `None` if the
    /// destination did not hear that source.
    pub(crate) snrs: PerUser<Option<[Snr; SOUNDED_CELLS]>>,
}
