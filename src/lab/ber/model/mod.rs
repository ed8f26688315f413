//! What is simulated: an `experiment`'s scheme, on a `channel` with some kind of `fading`, or on the
//! multiple-access relay channel (`marc`).

pub(super) mod channel;
pub(super) mod experiment;
pub(super) mod fading;
pub(super) mod marc;
