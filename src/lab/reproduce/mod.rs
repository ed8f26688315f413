//! Reruns the papers' results. A paper is one file, and its line in [`PAPERS`].

mod claim;
mod curve;
mod li;
mod shen;
mod study;
mod sun;
mod tanc;
mod you;

pub(crate) use study::{Findings, Laboratory, Paper, Setting, Study};

pub(crate) const PAPERS: &[Paper] = &[tanc::PAPER, you::PAPER, shen::PAPER, sun::PAPER, li::PAPER];
