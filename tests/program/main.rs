//! The `pnc` program, as a user runs it.

mod bench;
mod desk;
mod exchange;
mod lab;
mod testbed;
