//! What the codec of each version provides.

use crate::modem::HEADER_CONTENT;
use crate::units::Station;
use crate::wire::coding::{Coding, FrameFields, McsNumbering};
use crate::wire::config::WireConfig;
use crate::wire::control::{DownlinkControl, UplinkControl};
use crate::wire::feedback::Feedback;
use crate::wire::fields::FieldCoder;

/// The layout of one version of the air interface.
///
/// A method that takes a [`FieldCoder`] lists the fields in the order of their bits. That one list
/// serves both to write and to read them.
pub(super) trait Codec {
    /// The hash of the link's settings, with which a header's content begins.
    fn fingerprint(&self, wire: &WireConfig) -> u16;

    /// The relay's header, after the fingerprint.
    fn downlink(&self, coder: &mut FieldCoder, control: &mut DownlinkControl, wire: &WireConfig);

    /// A user's header, after the fingerprint.
    fn uplink(&self, coder: &mut FieldCoder, control: &mut UplinkControl, wire: &WireConfig);

    /// The precoding feedback in a downlink's trailer.
    fn feedback(&self, coder: &mut FieldCoder, feedback: &mut Feedback);

    /// What the modem's seven-bit coding field means.
    fn read_coding(&self, field: u8, numbering: McsNumbering) -> Coding;

    /// The fields alone that the encoder and the demapper need, since they have no [`WireConfig`].
    fn read_frame_fields(&self, sender: Station, content: &[u8; HEADER_CONTENT]) -> FrameFields;
}
