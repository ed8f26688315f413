//! The LDPC frames in which the relay's checks and the destination's reports travel on the air.

use crate::code::BuiltIn;
use crate::decode::Schedule;
use crate::modem::Modulation;
use crate::scheme::{Ldpc, LdpcParameters, RelayStrategy};
use crate::units::{PerUser, Station};

/// The codes that may carry the relay's checks in one QPSK frame, the strongest first.
const CHECK_CODES: [BuiltIn; 3] = [BuiltIn::Half, BuiltIn::TwoThirds, BuiltIn::ThreeQuarters];

const ITERATIONS: u32 = 50;

/// The frame formats of the relay and of the destination.
#[derive(Clone)]
pub(super) struct SideFrames {
    pub(super) checks: Ldpc,
    /// As robust as a header, so that they reach any source that the destination can hear.
    pub(super) reports: Ldpc,
}

impl SideFrames {
    pub(super) fn new(relay_bits: usize) -> Self {
        let format = |code: BuiltIn, modulation| {
            Ldpc::new(LdpcParameters {
                algorithm: crate::decode::Algorithm::SumProduct,
                code: code.code(),
                modulations: PerUser::both(modulation),
                decoder: RelayStrategy::Xor,
                iterations: ITERATIONS,
                schedule: Schedule::Layered,
                adapters: true,
            })
        };
        let fits = |code: &BuiltIn| 2 * code.code().message_bits() >= relay_bits;
        let code = CHECK_CODES.into_iter().find(fits);
        Self {
            checks: format(code.unwrap_or(BuiltIn::ThreeQuarters), Modulation::Qpsk),
            reports: format(BuiltIn::Header, Modulation::Bpsk),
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
