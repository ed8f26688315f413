//! Soft demapping.

use std::sync::Arc;

use futuresdr::runtime::dev::prelude::*;

use super::{Inlet, Outlet};
use crate::link::{Demapped, demap};
use crate::modem::Tracked;
use crate::scheme::Scheme;

/// Cuts a payload into frames and computes their soft values: of the pair where the users
/// collided, and of the one sender elsewhere.
#[derive(Block)]
pub struct Demapper {
    scheme: Arc<dyn Scheme>,
    #[input]
    input: Inlet<Tracked>,
    #[output]
    output: Outlet<Demapped>,
}

impl Demapper {
    /// Demaps as the scheme's decoder expects.
    pub fn new(scheme: Arc<dyn Scheme>) -> Self {
        Self {
            scheme,
            input: Inlet::default(),
            output: Outlet::default(),
        }
    }
}

impl Kernel for Demapper {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        self.output.convert(&mut self.input, io, |tracked| {
            Ok(Some(demap(&*self.scheme, &tracked)))
        })
    }
}
