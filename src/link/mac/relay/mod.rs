//! The relay: grants uplinks, corrects the users' timing and carriers, and forwards what it
//! decodes.
//!
//! For each downlink, the `state_machine` closes the oldest open `round`, which updates the `pair`
//! (a `peer` for each user), the rate policy and the statistics. It then opens a new round: the
//! policy chooses the rates, `grants` turns them into a grant and its airtime, and the `timeline`
//! schedules it. The timeline also sets how many rounds are in flight. Under `harq/`, a packet may
//! outlive its round, and is forwarded whenever it has been decoded. With adaptive rates, a
//! `destination` reports in each round what it lacks.

mod destination;
mod grants;
mod harq;
mod pair;
mod peer;
mod round;
mod state_machine;
#[cfg(test)]
mod tests;
mod timeline;

pub(crate) use state_machine::Relay;
