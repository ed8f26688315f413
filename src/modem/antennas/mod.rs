//! The second antenna, as a dimension of the receiver.
//!
//! Each antenna feeds one *port*. A burst is detected on all ports together, so it has one timing
//! and one header. The stages up to the tracker then work on each of the `ports`. After them,
//! `rejection` whitens the noise across the ports, which cancels an interferer by its direction.
//! The `combiner` turns the result into the one observation that a demapper takes, and
//! `measurements` says how well the antennas tell the users apart.

pub(super) mod combiner;
pub(super) mod measurements;
pub(super) mod ports;
pub(super) mod rejection;
