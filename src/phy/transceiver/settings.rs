//! From a choice of scheme to the configuration that a transmitter and a receiver share.

use crate::Error;
use crate::phy::format::{McsTable, PhyConfig, packet_formats};
use crate::scheme::{Rate, RelayStrategy, SchemeSettings};
use crate::wire::{Protocol, RateMode, WireConfig};

/// A configuration with one MCS, whose combination is the XOR.
pub(super) fn configure(settings: &SchemeSettings) -> Result<PhyConfig, Error> {
    if settings.rate.is_some_and(Rate::is_auto) {
        return Err(Error::unsupported(
            "rate",
            "must be fixed, since only a link can adapt it",
        ));
    }
    let table = McsTable::new(settings).map_err(refusal)?;
    if table.far_end.is_a_node_of_its_own() || !table.modes.most_robust().combines_by_xor() {
        return Err(Error::unsupported(
            "scheme",
            "must be one whose relay forwards the XOR of the packets, such as ldpc or ra",
        ));
    }
    // A link hashes its protocol and latency as well, so it has another fingerprint.
    let [v1_fingerprint, fingerprint] =
        (table.agreements).map(|agreement| crc32fast::hash(&agreement) as u16);
    Ok(PhyConfig {
        formats: packet_formats(&table.modes).map_err(refusal)?,
        modes: table.modes,
        wire: WireConfig {
            v1_fingerprint,
            fingerprint,
            rate_mode: RateMode::Fixed,
        },
        protocol: Protocol::Pnc,
        far_end: table.far_end,
        has_auto_decoder: table.settings.decoder == Some(RelayStrategy::Auto),
    })
}

/// The [`Error`] that `cause` holds, or else one that gives its message.
pub(super) fn refusal(cause: anyhow::Error) -> Error {
    cause
        .downcast()
        .unwrap_or_else(|cause| Error::invalid("settings", format!("cannot be used: {cause:#}")))
}
