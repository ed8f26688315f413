//! The destination's decoder, for other programs.

use std::sync::Arc;

use num_complex::Complex32;

use super::{Marc, Receiver};
use crate::Error;
use crate::modem::{Gains, Observation};
use crate::scheme::{Scheme, Verdict};
use crate::units::{PerUser, Station, User};

/// Decodes both sources of the scheme `marc` from their collision and the relay's checks.
/// [`BuiltScheme::destination`](crate::scheme::BuiltScheme::destination) makes one.
pub struct DestinationReceiver {
    marc: Arc<Marc>,
    /// By the source that is the stronger.
    aided: PerUser<Receiver>,
    unaided: Receiver,
}

impl DestinationReceiver {
    pub(in crate::scheme) fn new(marc: Arc<Marc>) -> Self {
        Self {
            aided: PerUser::from_fn(|stronger| marc.aided(stronger)),
            unaided: marc.unaided(),
            marc,
        }
    }

    /// Each source's message. `checks` is the relay's message, or `None` to do without it.
    ///
    /// # Errors
    ///
    /// An [`Error`] unless the observation is a collision of the scheme's length, and there are as
    /// many checks as the relay sends.
    pub fn decode(
        &mut self,
        observation: &Observation,
        checks: Option<&[u8]>,
    ) -> Result<(PerUser<Vec<u8>>, Verdict), Error> {
        let Gains::Pair(gains) = &observation.gains else {
            return Err(Error::invalid(
                "observation",
                "has one sender, but must be a collision",
            ));
        };
        for values in [&observation.received, &gains.a, &gains.b] {
            Error::check_length(
                "observation",
                values.len(),
                self.marc.symbols(Station::User(User::A)),
                "symbols",
            )?;
        }
        let power = gains
            .each_ref()
            .map(|gains| gains.iter().map(Complex32::norm_sqr).sum::<f32>());
        let receiver = match checks {
            Some(checks) => {
                Error::check_length(
                    "checks",
                    checks.len(),
                    self.marc.message_bits(Station::Relay),
                    "bits",
                )?;
                &mut self.aided[if power.a < power.b { User::B } else { User::A }]
            }
            None => &mut self.unaided,
        };
        let (mut likelihoods, mut pairs) = (Vec::new(), Vec::new());
        self.marc.demap(observation, &mut likelihoods);
        let verdict = receiver.decode(&likelihoods, checks.unwrap_or_default(), &mut pairs);
        Ok((
            PerUser::from_fn(|user| self.marc.message(user, &pairs)),
            verdict,
        ))
    }
}
