//! `--scheme p2p`: one user and no relay, to compare a code with published curves.

use anyhow::Result;

use super::entry::{Design, Entry, refuse_other_flags};
use super::shared_flags::{NO_CODE, modulations};
use super::{ldpc, uncoded};
use crate::error::bad_input;
use crate::scheme::{Purpose, RelayStrategy, SchemeSettings};

pub(super) const ENTRY: Entry = Entry {
    flags: &[
        "modulation",
        "code",
        "lifting",
        "rate",
        "message-bits",
        "algorithm",
        "iterations",
        "schedule",
        "adapters",
    ],
    reads_matrix: true,
    lab_only: true,
    has_mcs_table: false,
    build,
};

fn build(settings: &mut SchemeSettings, purpose: Purpose) -> Result<Design> {
    if modulations(settings, purpose).shared().is_none() {
        return Err(bad_input!(
            "the scheme p2p has one user, so --modulation takes one name"
        ));
    }
    let is_uncoded = match &settings.code {
        Some(code) => NO_CODE.contains(&code.as_str()),
        None => settings.rate.is_some_and(|rate| rate.is_near(1.0)),
    };
    let design = if is_uncoded {
        settings.code = None;
        refuse_other_flags(settings, uncoded::ENTRY.flags, "a user without a code")?;
        (uncoded::ENTRY.build)(settings, purpose)?
    } else {
        if settings.message_bits.is_some() {
            return Err(bad_input!(
                "--message-bits goes with --code none: a code fixes its own"
            ));
        }
        ldpc::design(settings, purpose, RelayStrategy::Xor)?
    };
    Ok(Design {
        description: format!("{}, one user", design.description),
        is_single_user: true,
        ..design
    })
}
