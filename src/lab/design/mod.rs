//! Code design: decoding thresholds, and the search for degree profiles.

mod stored;

pub(crate) use stored::read_profile;
