//! The multiple-access relay channel in theory: achievable rates, EXIT analysis and code design.
//!
//! Its channel is real, and an SNR is that of Li et al.: 1/σ², for sources that send ±1.

mod charts;
mod detector;
mod exit;
mod gaussian;
mod rates;
mod search;

pub(crate) use charts::{exit_chart, rates_chart, regions_chart};
pub(crate) use exit::{Analysis, Conditions, Convergence, Node};
pub(crate) use rates::{Rates, forwarding_threshold, limit};
pub(crate) use search::Search;
