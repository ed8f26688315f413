//! Reruns the papers' results. A paper is one file, and its line in [`PAPERS`].

mod claim;
mod curve;
mod shen;
mod study;
mod tanc;

pub(crate) use study::{Findings, Laboratory, Setting, Study};

pub(crate) const PAPERS: &[Paper] = &[tanc::PAPER, shen::PAPER];

#[derive(Debug)]
pub(crate) struct Paper {
    /// Its first author.
    pub(crate) name: &'static str,
    pub(crate) title: &'static str,
    /// Declares the curves, the figures and the claims.
    study: fn(&mut Study<'_>) -> anyhow::Result<()>,
}
