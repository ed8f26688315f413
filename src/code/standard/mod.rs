//! The LDPC codes of 5G NR, DVB-S2 and CCSDS, by name.
//!
//! Each family's file parses the name and takes its table from ldpc-toolbox, and `sparse` converts
//! that to a parity matrix.

mod ccsds;
pub(super) mod dvbs2;
mod nr;
mod sparse;
#[cfg(test)]
mod tests;

use anyhow::Result;

use super::Code;

/// Builds a code from what follows the colon, split at its commas.
type Family = fn(&[&str]) -> Result<Code>;

const FAMILIES: [(&str, Family); 5] = [
    ("nr", nr::code),
    ("5g", nr::code),
    ("dvbs2", dvbs2::code),
    ("dvb-s2", dvbs2::code),
    ("ccsds", ccsds::code),
];

/// For a message that lists the names of codes.
pub(super) const FORMS: [&str; 3] = ["nr:K,N", "dvbs2:RATE[,short]", "ccsds:K,N"];

/// Whether the name starts as a standard code's does, as in `nr:`.
pub(super) fn is_name(name: &str) -> bool {
    name.split_once(':')
        .is_some_and(|(start, _)| family(start).is_some())
}

/// `None` if the name is not of this form. A family's name alone gets an error that shows the rest.
pub(super) fn named(name: &str) -> Option<Result<Code>> {
    let name = name.to_lowercase();
    let (start, rest) = name.split_once(':').unwrap_or((&name, ""));
    let parts: Vec<_> = rest.split(',').map(str::trim).collect();
    Some(family(start)?(&parts))
}

fn family(name: &str) -> Option<Family> {
    let found = FAMILIES
        .iter()
        .find(|(known, _)| name.eq_ignore_ascii_case(known));
    found.map(|&(_, family)| family)
}
