//! One codec for each version of the air interface. `dispatch` picks it by the header's version.
//! `shared` has the fields that two versions lay out alike.
//!
//! A header's *content* is 232 bits: a 16-bit fingerprint of the settings that all nodes must share,
//! and then the codec's fields. A codec lists its fields in order, each with its width, as in
//! `coder.unsigned(&mut control.grant.wait, 24)`. That one list both writes and reads them.
//!
//! # Adding a header field
//!
//! A new field changes what is sent, and old recordings must keep replaying. So it goes in a new
//! version, and a released version's file stays as it is.
//!
//! 1. Add the field to `DownlinkControl` or `UplinkControl` in `wire/control.rs`.
//! 2. Add a variant to `modem::Version`, and make it `CURRENT`. The compiler then points at each
//!    match on `Version` that needs a new arm.
//! 3. Copy `v3.rs`, and add a line for the field to its `downlink` or `uplink`. Both headers are
//!    full, and `read_frame_fields` finds some fields by their places. A field for the users can go in
//!    the trailer instead.
//! 4. Declare the new module here, and return it from `codec_of` in `dispatch.rs`. In that file,
//!    also update `Coding::field`. Choose the version's fingerprint in `wire/config.rs`.
//! 5. Set the field in `Relay::compose` or `Sender::answer`, under `link/mac/`.
//! 6. Describe it in `docs/air-interface.md`, and pin the new version in `wire/tests/`.

mod dispatch;
mod interface;
mod shared;
mod v1;
mod v2;
mod v3;

pub(crate) use dispatch::Control;
