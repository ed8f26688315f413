//! SoapySDR's sample streams, with their errors handled.
//!
//! `rx` reads samples, recovers from overflows and stalls, and downconverts to the link's rate.
//! `tx` completes partial writes, and polls the stream's status. No call blocks for longer than
//! `timeout`.

pub(super) mod rx;
pub(super) mod timeout;
pub(super) mod tx;
