//! All that the physical layer knows of a link.

use std::ops::Range;
use std::sync::Arc;

use anyhow::Result;

use super::far_end::FarEnd;
use super::mcs::Modes;
use super::packet::PacketFormat;
use crate::error::bad_input;
use crate::modem::Header;
use crate::modem::numerology::symbols_for;
use crate::units::{Station, User};
use crate::wire::{
    Coding, Control, DestinationControl, DownlinkControl, Grant, Protocol, RoundTag, UplinkControl,
    WireConfig,
};

/// A link's MCSs, packet formats and header settings. It is cheap to clone.
#[derive(Clone)]
pub(crate) struct PhyConfig {
    pub(crate) modes: Modes,
    /// One for each MCS.
    pub(crate) formats: Arc<[PacketFormat]>,
    pub(crate) wire: WireConfig,
    pub(crate) protocol: Protocol,
    pub(crate) far_end: FarEnd,
    /// Whether the relay's decoder is `auto`, and not one that was asked for by name.
    pub(crate) has_auto_decoder: bool,
}

/// The packet format of each MCS, if every one fits the air interface.
pub(crate) fn packet_formats(modes: &Modes) -> Result<Arc<[PacketFormat]>> {
    let formats = modes.all().iter().cloned().map(PacketFormat::new);
    let formats: Arc<[_]> = formats.collect::<Result<_>>()?;
    if modes.rate_mode().has_increments() && formats[0].frames() > 1 {
        return Err(bad_input!(
            "rate auto needs a frame of at least 1024 message bits"
        ));
    }
    Ok(formats)
}

impl PhyConfig {
    pub(crate) fn format(&self, mcs: u8) -> Option<&PacketFormat> {
        self.formats.get(usize::from(mcs))
    }

    /// The formats of a user's packets in these slots, for as long as their MCSs exist.
    pub(crate) fn formats_in(
        &self,
        user: User,
        coding: Coding,
        slots: Range<u8>,
    ) -> impl Iterator<Item = &PacketFormat> {
        slots.map_while(move |slot| self.format(coding.in_slot(user, slot.into())))
    }

    /// OFDM symbols that a user's payload takes, with this many new packets.
    pub(crate) fn payload_symbols(&self, user: User, coding: Coding, packets: u8) -> usize {
        let new = self
            .formats_in(user, coding, 0..packets)
            .map(|format| format.cells(Station::User(user)));
        symbols_for(usize::from(coding.increments) * self.modes.increment() + new.sum::<usize>())
    }

    /// OFDM symbols in the longer of the two payloads that are granted.
    pub(crate) fn longer_payload(&self, grant: &Grant) -> usize {
        let [a, b] = User::BOTH
            .map(|user| self.payload_symbols(user, grant.coding[user], grant.packets[user]));
        a.max(b)
    }

    /// The round that any station's header names. `None` if its settings differ.
    pub(crate) fn round_of(&self, header: &Header) -> Option<RoundTag> {
        let wire = &self.wire;
        Some(match header.sender() {
            Station::User(_) => UplinkControl::parse(header, wire).readable()?.tag,
            Station::Relay => DownlinkControl::parse(header, wire).readable()?.tag,
            Station::Destination => DestinationControl::parse(header, wire).readable()?.tag,
        })
    }
}
