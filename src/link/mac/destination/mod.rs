//! The destination of the multiple-access relay channel (MARC).
//!
//! The relay and the users run as in an exchange, with the scheme `marc`. But each user's far end is
//! the destination, which has no file to send. Its `state_machine` delivers the sources' packets, and
//! sends one burst in each round, called a report. With adaptive rates the `reporter` makes that,
//! from the `uplinks` that it has followed.

mod reporter;
mod state_machine;
mod uplinks;

pub(crate) use state_machine::Destination;
