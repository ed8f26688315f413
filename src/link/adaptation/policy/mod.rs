//! The rate policies. `rate_policy` is the one type that the relay holds, and it is `fixed`,
//! `adaptive` or `punctured`. Each takes a `Situation` and gives a `RateChoice`; the last two also
//! learn from each `RoundOutcome`.

mod adaptive;
mod collecting;
mod fixed;
mod punctured;
mod rate_policy;

pub(crate) use rate_policy::RatePolicy;
