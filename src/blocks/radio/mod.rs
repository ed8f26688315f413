//! The source and the sink of a node's samples. Each blocks on the radio, so each has its own thread.

mod radio_in;
mod radio_out;

pub use radio_in::RadioIn;
pub use radio_out::RadioOut;
