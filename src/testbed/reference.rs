//! Checks on the air that radios which are meant to share a frequency reference really do. A bladeRF
//! or a LimeSDR cannot tell by itself.

use super::config::{NodeName, Testbed};
use crate::link::UserStatus;
use crate::units::{CyclesPerSample, Hertz, Ppm, Station, Tuning, User};

/// Radios on one reference differ by less than this. Their synthesisers' rounding is a few hertz,
/// and free crystals are seldom this close.
const LOCKED: Ppm = Ppm(0.03);

/// Several times the error of a measured carrier offset.
const MEASUREMENT_ERROR: CyclesPerSample = CyclesPerSample(1e-5);

impl Testbed {
    /// A warning if a user and the relay both have an outside reference, yet their carriers differ.
    pub(crate) fn unlocked_reference(&self, user: User, status: &UserStatus) -> Option<String> {
        let is_external = |node| {
            let source = self
                .device(node)
                .ok()
                .and_then(|it| it.clock_source.as_deref());
            source.is_some_and(|source| source != "internal")
        };
        let (offset, tuning) = (status.carrier_offset_hz?, self.link.tuning());
        let is_shared = is_external(NodeName::Relay) && is_external(Station::User(user).into());
        (is_shared && !is_locked(offset, tuning)).then(|| {
            format!(
                "warning: {user} is {offset:+.0} Hz off the relay's carrier, although both have a \
                 clock_source; check each one's reference cable"
            )
        })
    }
}

fn is_locked(offset: Hertz, tuning: Tuning) -> bool {
    let error = MEASUREMENT_ERROR.to_hertz(tuning.sample_rate);
    offset.0.abs() <= LOCKED.fraction() * tuning.frequency.0 + error.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn at_915_megahertz_a_locked_radio_is_within_37_hertz() {
        let locked =
            [37.0, -37.0, 38.0, -900.0].map(|hertz| is_locked(Hertz(hertz), Tuning::default()));
        assert_eq!(locked, [true, true, false, false]);
    }
}
