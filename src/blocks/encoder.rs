//! Channel coding.

use std::sync::Arc;

use futuresdr::runtime::dev::prelude::*;

use super::{Inlet, Outlet};
use crate::link::encode;
use crate::modem::Burst;
use crate::scheme::Scheme;

/// Encodes a burst's messages, one bit in each byte, into constellation labels.
///
/// A last message that falls short is padded with zeros.
#[derive(Block)]
pub struct Encoder {
    scheme: Arc<dyn Scheme>,
    #[input]
    input: Inlet<Burst<Vec<u8>>>,
    #[output]
    output: Outlet<Burst<Vec<u8>>>,
}

impl Encoder {
    /// Encodes as the scheme does for each burst's sender.
    pub fn new(scheme: Arc<dyn Scheme>) -> Self {
        Self {
            scheme,
            input: Inlet::default(),
            output: Outlet::default(),
        }
    }
}

impl Kernel for Encoder {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        self.output.convert(&mut self.input, io, |burst| {
            Ok(Some(encode(&*self.scheme, burst)))
        })
    }
}
