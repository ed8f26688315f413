//! PNC's gain over each baseline, and the fields that hold it.

use serde::Serialize;
use serde::ser::{SerializeMap, Serializer};

use super::confidence::Estimate;
use crate::link::Protocol;
use crate::scheme::name_of;

/// Those of an exchange, and then those of a link with a destination.
pub(super) const BASELINES: [Protocol; 4] = [
    Protocol::XorRelay,
    Protocol::Routing,
    Protocol::Direct,
    Protocol::TwoHop,
];

/// The name of the field with PNC's gain over a baseline, as in `gain_over_xor_relay`.
pub(crate) fn gain_field(baseline: Protocol) -> String {
    format!("gain_over_{}", name_of(&baseline).replace('-', "_"))
}

/// A gain, and the ends of its 95% confidence interval.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Gain {
    pub(crate) value: Option<f64>,
    low: Option<f64>,
    pub(crate) high: Option<f64>,
}

/// One gain for each of the [`BASELINES`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Gains {
    each: [Gain; 4],
    /// What its fields' names start with.
    prefix: &'static str,
}

impl Gains {
    pub(super) fn new(prefix: &'static str, estimates: &[Option<Estimate>; 4]) -> Self {
        let gain = |estimate: &Option<Estimate>| {
            let [low, high] = estimate.as_ref().map_or([None; 2], Estimate::interval);
            Gain {
                value: estimate.as_ref().map(|it| it.value),
                low,
                high,
            }
        };
        Self {
            each: estimates.each_ref().map(gain),
            prefix,
        }
    }

    pub(crate) fn over(&self, baseline: Protocol) -> Gain {
        let index = BASELINES.iter().position(|it| *it == baseline);
        index.map(|index| self.each[index]).unwrap_or_default()
    }
}

/// An exchange's baselines always have their fields, and the others only if there is a gain.
impl Serialize for Gains {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        for (baseline, gain) in BASELINES.into_iter().zip(self.each) {
            if gain.value.is_some() || !baseline.needs_destination() {
                for (ending, value) in [
                    ("", gain.value),
                    ("_ci_low", gain.low),
                    ("_ci_high", gain.high),
                ] {
                    map.serialize_entry(
                        &format!("{}{}{ending}", self.prefix, gain_field(baseline)),
                        &value,
                    )?;
                }
            }
        }
        map.end()
    }
}
