//! Ctrl-C and SIGTERM.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::{Context, Result};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// A flag that the first signal raises, so that the work can tidy up. A second one exits at once.
pub(super) fn interrupt_flag() -> Result<Arc<AtomicBool>> {
    let raised = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        flag::register_conditional_shutdown(signal, 1, raised.clone())
            .and_then(|_| flag::register(signal, raised.clone()))
            .context("cannot install a signal handler")?;
    }
    Ok(raised)
}
