//! The analogue parts of a radio, and their flaws.
//!
//! A burst leaves through a [`TransmitChain`]: mixer, amplifier, and antenna switch. What a
//! receiver hears passes an [`IqMixer`] and then its [`FrontEnd`].

mod amplifier;
mod front_end;
mod iq_imbalance;
mod mixer;
mod settling;
mod transmit_chain;

pub(crate) use amplifier::Amplifier;
pub(crate) use front_end::{FrontEnd, quantise};
pub use iq_imbalance::IqImbalance;
pub(crate) use mixer::IqMixer;
pub use settling::Settling;
pub(crate) use settling::TransmitSwitch;
pub(crate) use transmit_chain::TransmitChain;
