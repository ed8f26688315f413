//! Reruns the papers' results. A paper is one file, and its line in [`PAPERS`].
//!
//! That file asks a [`Study`] for curves, each of which is a run of `pnc ber`. It reads gains and
//! optima off them (`curve`), and sets those beside the paper's values (`claim`). Each verdict names
//! the *reading* of the paper that it rests on: what was assumed where the text leaves a choice.

mod claim;
mod curve;
mod li;
mod shen;
mod study;
mod sun;
mod tanc;
#[cfg(test)]
mod tests;
mod you;

pub(crate) use study::{Findings, Laboratory, Paper, Setting, Study};

pub(crate) const PAPERS: &[Paper] = &[tanc::PAPER, you::PAPER, shen::PAPER, sun::PAPER, li::PAPER];
