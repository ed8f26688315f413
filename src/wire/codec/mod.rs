//! One codec for each version of the air interface. `dispatch` picks it by the header's version.
//!
//! To add a header field, put it in its structure in `wire/control.rs`, and add a line for its bits
//! to `downlink` or `uplink` in the current version's file. That changes what is sent, and old
//! recordings must keep replaying, so a released version's file stays as it is. Instead:
//!
//! 1. Add a variant to `modem::Version`, and make it `CURRENT`.
//! 2. Copy the latest version's file, and add the field there.
//! 3. Fill in the matches on `Version`, which the compiler then refuses.

mod dispatch;
mod interface;
mod v1;
mod v2;

pub(crate) use dispatch::Control;
