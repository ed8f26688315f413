//! The receive-only checks of `pnc doctor`.
//!
//! `examine` receives for a moment from the software air, or through `devices` from hardware. The
//! samples go to a level meter and to `capture`, which looks for interference and for a running
//! link. `report` turns both measurements into warnings and problems.

mod capture;
#[cfg_attr(not(feature = "soapy"), path = "no_devices.rs")]
mod devices;
mod examine;
mod report;

pub(crate) use report::{BusCheck, NodeCheck};
