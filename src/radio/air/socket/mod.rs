//! The air as a process of its own, `pnc air`. Each node is a `client` of its `server`, and they
//! exchange samples over a Unix socket by the `protocol` `pnc-air 1`.

mod client;
mod protocol;
mod server;

pub(crate) use client::attach;
pub(crate) use server::AirServer;
