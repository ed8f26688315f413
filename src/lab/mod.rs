//! Error-rate runs, sweeps of the link, code design and plots.

pub(crate) mod ber;
mod cluster;
pub(crate) mod design;
mod limit;
pub(crate) mod marc;
pub(crate) mod plot;
mod random;
pub(crate) mod reproduce;
mod stored;
pub(crate) mod sweep;

pub(crate) use cluster::Cluster;
pub(crate) use stored::write_json;
