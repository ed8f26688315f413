//! What all iterative decoders share: their settings, when they stop, and what they report.
//!
//! [`DecoderSettings`] go in. A decoder implements [`Iterate`], which runs until it converges,
//! reaches the iteration limit, or is stopped by [`EarlyTermination`]. A [`Verdict`] comes out.
//! A word's [`equivocation`] tells beforehand whether it has a chance.

mod algorithm;
mod early_termination;
mod equivocation;
mod iterate;
mod schedule;
mod settings;
mod verdict;

pub use algorithm::Algorithm;
pub(crate) use early_termination::EarlyTermination;
pub(crate) use equivocation::equivocation;
pub(crate) use iterate::Iterate;
pub use schedule::Schedule;
pub use settings::DecoderSettings;
pub use verdict::Verdict;
