//! The LDPC frames in which the relay's checks and the destination's reports travel on the air.

use crate::code::BuiltIn;
use crate::decode::Schedule;
use crate::modem::Modulation;
use crate::scheme::{Ldpc, LdpcParameters, RelayStrategy};
use crate::units::{PerUser, Station};

/// The codes that may carry the relay's checks in one QPSK frame, the strongest first.
const CHECK_CODES: [BuiltIn; 3] = [BuiltIn::Half, BuiltIn::TwoThirds, BuiltIn::ThreeQuarters];

const CARRIER_ITERATIONS: u32 = 50;

/// The frames of those who are not sources.
#[derive(Clone)]
pub(super) struct Carriers {
    pub(super) checks: Ldpc,
    /// As robust as a header, so that they reach any source that the destination can hear.
    pub(super) reports: Ldpc,
}

impl Carriers {
    pub(super) fn new(relay_bits: usize) -> Self {
        let carrier = |code: BuiltIn, modulation| {
            Ldpc::new(LdpcParameters {
                algorithm: crate::decode::Algorithm::SumProduct,
                code: code.code(),
                modulations: PerUser::both(modulation),
                decoder: RelayStrategy::Xor,
                iterations: CARRIER_ITERATIONS,
                schedule: Schedule::Layered,
                adapters: true,
            })
        };
        let fits = |code: &BuiltIn| 2 * code.code().message_bits() >= relay_bits;
        let code = CHECK_CODES.into_iter().find(fits);
        Self {
            checks: carrier(code.unwrap_or(BuiltIn::ThreeQuarters), Modulation::Qpsk),
            reports: carrier(BuiltIn::Header, Modulation::Bpsk),
        }
    }

    pub(super) fn of(&self, station: Station) -> Option<&Ldpc> {
        match station {
            Station::User(_) => None,
            Station::Relay => Some(&self.checks),
            Station::Destination => Some(&self.reports),
        }
    }
}
