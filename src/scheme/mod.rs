//! PNC schemes: how a user encodes, what the relay decodes, and how the far end recovers.
//!
//! The simulator and the radio run the same scheme code. Messages hold one bit in each byte.

// Each folder but `catalog` is one scheme, as is `uncoded`, and implements the trait in `interface`.
// The flags are `settings`, with their `values` and the relay's decoding `strategy`. They name a
// `kind`, whose entry in the `catalog` makes the `built` scheme for a `purpose`: the air, or
// `simulation`. `adapter` has the i.i.d. channel adapters, which scramble the code bits. For other programs,
// `batch` decodes many frames, and `soft_format` lets any demapper feed a decoder.

mod adapter;
mod batch;
mod built;
mod catalog;
mod interface;
mod kind;
mod ldpc;
pub(crate) mod marc;
mod modular;
mod purpose;
mod ra;
mod ring;
mod settings;
mod simulation;
mod soft_format;
mod strategy;
#[cfg(test)]
mod testing;
mod uncoded;
mod values;

pub use crate::decode::{Algorithm, Schedule, Verdict};
pub use batch::decode_frames;
pub use built::BuiltScheme;
pub use interface::{FrameDecoder, Scheme};
pub(crate) use kind::Kind;
pub(crate) use ldpc::{Ldpc, LdpcParameters};
pub use marc::{DestinationReceiver, DestinationStrategy, Geometry};
pub(crate) use purpose::MAX_PACKET_CELLS;
pub use purpose::Purpose;
pub use ra::{Interleaver, PunctureAt};
pub use ring::Coefficients;
pub(crate) use settings::OwnCode;
pub use settings::SchemeSettings;
pub(crate) use simulation::{Errors, FrameQueue};
pub use soft_format::SoftFormat;
pub use strategy::RelayStrategy;
pub(crate) use values::{AsTyped, deserialize_as_typed, name_of};
pub use values::{Modulations, Rate, Switch};

// Earlier names, which two blocks have too. A type alias would not let `use` reach the variants.
#[doc(no_inline)]
pub use self::{DestinationStrategy as DestinationDecoder, RelayStrategy as RelayDecoder};
pub(crate) use catalog::algorithm;
