//! Code that was written against a release must keep compiling, without warnings.
//!
//! The files in `tests/released/` are the examples of 0.1.0, and never change. Nothing calls them,
//! so they are checked by the compiler but not optimised.

#![deny(deprecated)]

#[allow(dead_code, clippy::all)]
#[rustfmt::skip]
#[path = "../released/own_flowgraph.rs"]
mod own_flowgraph;

#[allow(dead_code, clippy::all)]
#[rustfmt::skip]
#[path = "../released/own_scheme.rs"]
mod own_scheme;

#[test]
fn the_strategies_answer_to_their_earlier_names() {
    use pnc_sdr::scheme::RelayDecoder::Joint;
    use pnc_sdr::scheme::{
        DestinationDecoder, DestinationStrategy, RelayDecoder, RelayStrategy, SchemeSettings,
    };

    let mut settings = SchemeSettings::default();
    (settings.decoder, settings.destination) = (Some(Joint), Some(DestinationDecoder::Xor));
    assert_eq!(settings.decoder, Some::<RelayDecoder>(RelayStrategy::Joint));
    assert_eq!(settings.destination, Some(DestinationStrategy::Xor));
}
