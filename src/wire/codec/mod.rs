//! One codec for each version of the air interface. `dispatch` picks it by the header's version.
//!
//! A header's control part is 232 bits. A codec lists its fields in order, each with its width, as
//! in `coder.unsigned(&mut control.grant.wait, 24)`. That one list both writes and reads them.
//!
//! # Adding a header field
//!
//! A new field changes what is sent, and old recordings must keep replaying. So it goes in a new
//! version, and a released version's file stays as it is.
//!
//! 1. Add the field to `DownlinkControl` or `UplinkControl` in `wire/control.rs`.
//! 2. Add a variant to `modem::Version`, and make it `CURRENT`. The compiler then points at each
//!    match on `Version` that needs a new arm.
//! 3. Copy `v2.rs`, and add a line for the field to its `downlink` or `uplink`. Version 2's
//!    downlink uses all 232 bits, so another field there must shrink. Its uplink has 17 to spare.
//! 4. Set the field in `Relay::compose` or `Terminal::answer`, under `link/mac/`.
//! 5. Describe it in `docs/air-interface.md`, and pin the new version in `wire/tests/`.

mod dispatch;
mod interface;
mod v1;
mod v2;

pub(crate) use dispatch::Control;
