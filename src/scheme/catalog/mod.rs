//! The schemes that `--scheme` can name. A new one is a [`Kind`], and its [`Entry`] in a file here.

mod entry;
mod ldpc;
mod marc;
mod modular;
mod p2p;
mod ra;
mod ring;
mod shared_flags;
mod uncoded;

pub(crate) use shared_flags::algorithm;

use anyhow::Result;

use super::Purpose;
use super::kind::Kind;
use crate::error::bad_input;
pub(super) use entry::Design;
use entry::Entry;

fn entry(kind: Kind) -> &'static Entry {
    match kind {
        Kind::Ldpc => &ldpc::ENTRY,
        Kind::Modular => &modular::ENTRY,
        Kind::Ra => &ra::ENTRY,
        Kind::Ring => &ring::ENTRY,
        Kind::Uncoded => &uncoded::ENTRY,
        Kind::P2p => &p2p::ENTRY,
        Kind::Marc => &marc::ENTRY,
    }
}

/// The scheme of this name, or the default one: its name as it is stored, and its entry.
pub(super) fn find(name: Option<&str>, purpose: Purpose) -> Result<(&'static str, &'static Entry)> {
    let name = name.filter(|name| !name.eq_ignore_ascii_case(Kind::ANY));
    let name = name.unwrap_or(Kind::default().name());
    let is_allowed = |kind: &Kind| purpose == Purpose::Lab || !entry(*kind).lab_only;
    let is_named = |kind: &Kind| kind.name().eq_ignore_ascii_case(name);
    let problem = match Kind::ALL.into_iter().find(is_named) {
        Some(kind) if is_allowed(&kind) => return Ok((kind.name(), entry(kind))),
        Some(_) => "works only in `pnc ber`",
        None => "does not exist",
    };
    let allowed: Vec<_> = Kind::ALL
        .into_iter()
        .filter(is_allowed)
        .map(Kind::name)
        .collect();
    Err(bad_input!(
        "the scheme {name:?} {problem}; choose from {}",
        allowed.join(", ")
    ))
}
