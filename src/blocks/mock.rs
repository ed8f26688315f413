//! The other ends of a block's ports, for testing it under FutureSDR's `Mocker`.
//!
//! ```
//! use futuresdr::runtime::dev::prelude::*;
//! use futuresdr::runtime::mocker::Mocker;
//! use pnc_sdr::blocks::mock::{sink_for, source_for};
//! use pnc_sdr::blocks::{Flow, Inlet, Outlet};
//!
//! #[derive(Block, Default)]
//! struct Length {
//!     #[input]
//!     input: Inlet<Vec<u8>>,
//!     #[output]
//!     output: Outlet<usize>,
//! }
//!
//! impl Kernel for Length {
//!     async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> Result<()> {
//!         self.output.convert(&mut self.input, io, |bytes| Ok(Some(bytes.len())))
//!     }
//! }
//!
//! let mut mocker = Mocker::new(Length::default());
//! let mut source = source_for(&mut mocker.input);
//! let mut sink = sink_for(&mut mocker.output);
//! source.push(Flow::Item(vec![7; 3]));
//! mocker.run();
//! assert_eq!(sink.pop(), Some(Flow::Item(3)));
//! ```

use futuresdr::runtime::dev::prelude::BufferWriter;

use super::ports::{Inlet, Outlet};

/// What is pushed into the result arrives at `input`.
pub fn source_for<T: Send + 'static>(input: &mut Inlet<T>) -> Outlet<T> {
    let mut source = Outlet::default();
    source.connect(input);
    source
}

/// What `output` gives can be popped from the result. A block pauses while much waits there.
pub fn sink_for<T: Send + 'static>(output: &mut Outlet<T>) -> Inlet<T> {
    let mut sink = Inlet::default();
    output.connect(&mut sink);
    sink
}
