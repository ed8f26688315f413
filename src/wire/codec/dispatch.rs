//! A header is read by the codec of the version that it names, and written by the current one.

use super::interface::Codec;
use super::shared::pack_coding;
use super::v1::V1;
use super::v2::V2;
use super::v3::{self, V3};
use crate::modem::{HEADER_CONTENT, Header, Version};
use crate::units::Station;
use crate::wire::coding::{Coding, FrameFields, McsNumbering};
use crate::wire::config::WireConfig;
use crate::wire::control::{DownlinkControl, Parsed, UplinkControl};
use crate::wire::destination::DestinationControl;
use crate::wire::feedback::Feedback;
use crate::wire::fields::FieldCoder;

const FINGERPRINT_BITS: u32 = 16;

fn codec_of(version: Version) -> &'static dyn Codec {
    match version {
        Version::V1 => &V1,
        Version::V2 => &V2,
        Version::V3 => &V3,
    }
}

/// The control fields of a header.
pub(crate) trait Control: Default + Copy {
    /// Writes or reads the fields after the fingerprint, as a version lays them out.
    fn fields(&mut self, version: Version, coder: &mut FieldCoder, wire: &WireConfig);

    fn encode(self, wire: &WireConfig) -> [u8; HEADER_CONTENT] {
        self.encode_as(Version::CURRENT, wire)
    }

    fn encode_as(mut self, version: Version, wire: &WireConfig) -> [u8; HEADER_CONTENT] {
        let mut coder = FieldCoder::writer();
        let mut fingerprint = codec_of(version).fingerprint(wire);
        coder.unsigned(&mut fingerprint, FINGERPRINT_BITS);
        self.fields(version, &mut coder, wire);
        coder.content()
    }

    fn parse(header: &Header, wire: &WireConfig) -> Parsed<Self> {
        Self::decode(header.version(), &header.content(), wire)
    }

    /// Nothing is read from a header whose version `number` is unknown.
    fn decode(number: u8, content: &[u8; HEADER_CONTENT], wire: &WireConfig) -> Parsed<Self> {
        let Some(version) = Version::from_number(number) else {
            return Parsed::OtherVersion(number, None);
        };
        let (mut coder, mut fingerprint, mut control) =
            (FieldCoder::reader(content), 0u16, Self::default());
        coder.unsigned(&mut fingerprint, FINGERPRINT_BITS);
        control.fields(version, &mut coder, wire);
        let has_our_settings = fingerprint == codec_of(version).fingerprint(wire);
        if version != Version::CURRENT {
            Parsed::OtherVersion(number, has_our_settings.then_some(control))
        } else if has_our_settings {
            Parsed::Ours(control)
        } else {
            Parsed::OtherSettings(control)
        }
    }
}

impl Control for DownlinkControl {
    fn fields(&mut self, version: Version, coder: &mut FieldCoder, wire: &WireConfig) {
        codec_of(version).downlink(coder, self, wire);
    }
}

impl Control for UplinkControl {
    fn fields(&mut self, version: Version, coder: &mut FieldCoder, wire: &WireConfig) {
        codec_of(version).uplink(coder, self, wire);
    }
}

impl Control for DestinationControl {
    fn fields(&mut self, _: Version, coder: &mut FieldCoder, _: &WireConfig) {
        v3::destination(coder, self);
    }
}

impl Coding {
    /// What a version means by the modem's coding field.
    pub(crate) fn from_field(version: Version, field: u8, numbering: McsNumbering) -> Self {
        codec_of(version).read_coding(field, numbering)
    }

    /// The coding field of a burst that is sent.
    pub(crate) fn field(self) -> u8 {
        const { assert!(matches!(Version::CURRENT, Version::V3)) };
        pack_coding(Self { robust: 0, ..self })
    }
}

impl FrameFields {
    pub(crate) fn from_content(
        version: Version,
        sender: Station,
        content: &[u8; HEADER_CONTENT],
    ) -> Self {
        codec_of(version).read_frame_fields(sender, content)
    }
}

impl Feedback {
    /// The trailer's bytes. This also rounds every field of `self` to the value that is sent.
    pub(crate) fn encode(&mut self) -> Vec<u8> {
        let mut coder = FieldCoder::writer();
        codec_of(Version::CURRENT).feedback(&mut coder, self);
        coder.bytes()
    }

    pub(crate) fn decode(version: Version, trailer: &[u8]) -> Self {
        let mut feedback = Self::default();
        codec_of(version).feedback(&mut FieldCoder::reader(trailer), &mut feedback);
        feedback
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::modem::AIR_INTERFACE_VERSION;
    use crate::wire::coding::RateMode;

    /// Both fingerprints are the one that the content begins with.
    fn config_for(content: &[u8; HEADER_CONTENT], rate_mode: RateMode) -> WireConfig {
        let fingerprint = u16::from_le_bytes([content[0], content[1]]);
        WireConfig {
            v1_fingerprint: fingerprint,
            fingerprint,
            rate_mode,
        }
    }

    fn survives<C: Control + PartialEq>(content: &[u8; HEADER_CONTENT], wire: &WireConfig) -> bool {
        let read = C::decode(AIR_INTERFACE_VERSION, content, wire)
            .readable()
            .unwrap();
        C::decode(AIR_INTERFACE_VERSION, &read.encode(wire), wire) == Parsed::Ours(read)
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(128))]

        #[test]
        fn any_bytes_read_as_fields_that_survive_being_sent(content: [u8; HEADER_CONTENT]) {
            for rate_mode in [RateMode::Fixed, RateMode::Adaptive, RateMode::Punctured] {
                let wire = config_for(&content, rate_mode);
                prop_assert!(survives::<DownlinkControl>(&content, &wire));
                prop_assert!(survives::<UplinkControl>(&content, &wire));
                prop_assert!(survives::<DestinationControl>(&content, &wire));
            }
        }

        #[test]
        fn the_split_read_alone_is_that_of_the_whole_header(content: [u8; HEADER_CONTENT]) {
            let wire = config_for(&content, RateMode::Adaptive);
            for version in [Version::V1, Version::V2, Version::V3] {
                let whole = DownlinkControl::decode(version as u8, &content, &wire).readable().unwrap();
                prop_assert_eq!(FrameFields::from_content(version, Station::Relay, &content).split, whole.split);
            }
        }

        #[test]
        fn nothing_is_read_from_a_header_of_an_unknown_version(content: [u8; HEADER_CONTENT]) {
            let wire = config_for(&content, RateMode::Fixed);
            for number in (0..16).filter(|number| !(1..=AIR_INTERFACE_VERSION).contains(number)) {
                prop_assert_eq!(DownlinkControl::decode(number, &content, &wire), Parsed::OtherVersion(number, None));
                prop_assert_eq!(UplinkControl::decode(number, &content, &wire), Parsed::OtherVersion(number, None));
            }
        }
    }
}
