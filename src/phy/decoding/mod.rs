//! What the receivers share.
//!
//! A `decoder_pool` spreads frames over threads, each with its own `frame_decoders`. A collision
//! may be separated by successive interference cancellation (`sic`), or be `xor_aided`. Frames that
//! fail are decoded again after `code_aided` channel estimation, unless the `deadline` has passed.
//! A `downlink_payload` holds the frames that a user or a destination needs. `effort` and `note`
//! report on the work and on each burst.

mod code_aided;
mod deadline;
mod decoder_pool;
mod downlink_payload;
mod effort;
mod frame_decoders;
mod note;
pub(super) mod sic;
pub(super) mod xor_aided;

pub(super) use code_aided::{FrameState, PayloadDecoder, decode_iteratively};
pub(crate) use deadline::Deadline;
pub(super) use decoder_pool::DecoderPool;
pub(super) use downlink_payload::{DownlinkPayload, overlap};
pub use effort::Effort;
pub(super) use frame_decoders::FrameDecoders;
pub use note::BurstNote;
