//! Code that was written against a release must keep compiling, without warnings.
//!
//! The files in `tests/released/` are the examples of 0.1.0, and those in its subfolder the examples
//! of the commit that names it. They never change. Nothing calls them, so they are checked by the
//! compiler but not optimised.

#![deny(deprecated)]

#[allow(dead_code, clippy::all)]
#[rustfmt::skip]
#[path = "../released/own_flowgraph.rs"]
mod own_flowgraph;

#[allow(dead_code, clippy::all)]
#[rustfmt::skip]
#[path = "../released/own_scheme.rs"]
mod own_scheme;

#[allow(dead_code, clippy::all)]
#[rustfmt::skip]
#[path = "../released/9a2bb99"]
mod at_9a2bb99 {
    mod own_estimator;
    mod own_flowgraph;
    mod own_matrix;
    mod own_scheme;
    mod user_on_radio;
}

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
