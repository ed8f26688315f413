//! The relay: grants uplinks, corrects the users, and forwards what it has decoded.
//!
//! For each downlink, the `state_machine` closes the oldest `round`, which updates the `pair` (a
//! `peer` for each user) and the rate policy. It then opens a new round: the policy chooses the
//! rates, `grants` makes a grant of them, and the `timeline` finds that its place.

mod grants;
mod pair;
mod peer;
mod round;
mod state_machine;
#[cfg(test)]
mod tests;
mod timeline;

pub(crate) use state_machine::Relay;
