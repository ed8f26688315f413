//! `--scheme uncoded`.

use std::sync::Arc;

use anyhow::Result;

use super::entry::{Design, Entry};
use super::shared_flags::{modulations, settle_rate};
use crate::error::{bad_input, within};
use crate::scheme::uncoded::Uncoded;
use crate::scheme::{Purpose, Rate, SchemeSettings, Switch};

pub(super) const ENTRY: Entry = Entry {
    flags: &["modulation", "rate", "message-bits", "adapters"],
    reads_matrix: false,
    lab_only: false,
    has_mcs_table: false,
    build,
};

/// As long as a frame of the built-in codes.
const DEFAULT_BITS: usize = 2304;
const MAX_BITS: usize = 1 << 20;

fn build(settings: &mut SchemeSettings, purpose: Purpose) -> Result<Design> {
    let modulations = modulations(settings, purpose);
    let modulation = modulations.shared().ok_or_else(|| {
        bad_input!(
            "the scheme uncoded needs one modulation for both users; ldpc can carry {modulations}"
        )
    })?;
    let adapters = *settings.adapters.get_or_insert(Switch::On);
    let bits = *settings.message_bits.get_or_insert(DEFAULT_BITS);
    within("--message-bits", bits as f64, 1.0..=MAX_BITS as f64)?;
    settle_rate(settings, Rate::of(bits, bits), "an uncoded frame")?;
    Ok(Design {
        scheme: Arc::new(Uncoded::new(modulation, bits, adapters == Switch::On)),
        description: format!("uncoded, {bits} bits, {modulations}"),
        agreement: format!("{modulations} {adapters} {bits}").into_bytes(),
        is_single_user: false,
        marc: None,
    })
}
