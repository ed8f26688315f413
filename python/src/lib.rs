//! `pnc_sdr._native`: the public Rust library, as the Python package calls it.
//!
//! The Python side checks and converts the arguments, so the arrays here are contiguous and of one
//! type. A batch is a flat array of rows. `threads` spreads the rows over the cores with the GIL
//! released, `frames` makes observations of them, and `errors` turns failures into exceptions. Each
//! other file wraps one part of the library.

mod channel;
mod code;
mod commands;
mod demap;
mod errors;
mod frames;
mod modem;
mod modular;
mod recording;
mod results;
mod scheme;
mod stages;
mod threads;

#[pyo3::pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use crate::{
        channel::Channel,
        code::Code,
        commands::{Flags, command_line, measure, replay, send},
        demap::{constellation, demap},
        frames::Frames,
        modem::{Receiver, Transmitter},
        modular::ModularCode,
        recording::Recording,
        scheme::Scheme,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
