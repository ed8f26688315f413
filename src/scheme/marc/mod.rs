//! The multiple-access relay channel: two sources reach one destination with a relay's help.
//!
//! The relay and the destination both hear the sources collide. The relay decodes what it can, and its message is a set of
//! parity checks on that, with which the destination decodes the collision that it has kept.

mod destination;
mod frames;
mod geometry;
mod plan;
mod receiver;
mod side_frames;

use std::sync::Arc;

use anyhow::Result;

pub use self::destination::DestinationReceiver;
pub use self::geometry::Geometry;
pub use self::plan::DestinationStrategy;
pub(crate) use self::plan::{Part, Plan};
pub(crate) use self::receiver::Receiver;
use self::receiver::Wiring;
use self::side_frames::SideFrames;
use super::adapter::Adapters;
use crate::code::marc::{MarcCode, Word, bits_of};
use crate::decode::Schedule;
use crate::modem::{Constellation, Modulation};
use crate::units::{PerUser, Station, User};

#[derive(Clone, Copy)]
pub(crate) struct MarcParameters {
    pub(crate) geometry: Geometry,
    pub(crate) destination: DestinationStrategy,
    /// Whether the relay sends its checks.
    pub(crate) is_relayed: bool,
    pub(crate) iterations: u32,
    pub(crate) schedule: Schedule,
}

/// The codes, and the graphs of everyone who decodes them.
#[derive(Clone)]
pub(crate) struct Marc {
    code: Arc<MarcCode>,
    parameters: MarcParameters,
    relay: Arc<Wiring>,
    unaided: Arc<Wiring>,
    /// By the source that is stronger at the destination.
    aided: PerUser<Arc<Wiring>>,
    side_frames: SideFrames,
    constellation: Constellation,
    adapters: Adapters,
}

impl Marc {
    pub(crate) fn new(code: MarcCode, parameters: MarcParameters) -> Result<Self> {
        let (relaying, length) = (code.profile().relay, code.profile().length());
        let aided = |stronger| {
            Wiring::new(
                &code,
                Plan::destination(relaying, parameters.destination, stronger),
            )
        };
        Ok(Self {
            relay: Wiring::new(&code, Plan::relay(relaying))?,
            unaided: Wiring::new(&code, Plan::unaided())?,
            aided: PerUser {
                a: aided(User::A)?,
                b: aided(User::B)?,
            },
            side_frames: SideFrames::new(code.relay_bits()),
            code: Arc::new(code),
            parameters,
            constellation: Modulation::Bpsk.constellation(),
            adapters: Adapters::new(1, length),
        })
    }

    pub(crate) fn code(&self) -> &MarcCode {
        &self.code
    }

    pub(crate) fn geometry(&self) -> Geometry {
        self.parameters.geometry
    }

    pub(crate) fn relay(&self) -> Receiver {
        self.receiver(self.relay.clone())
    }

    pub(crate) fn is_relayed(&self) -> bool {
        self.parameters.is_relayed
    }

    /// A receiver of both sources that has no checks from the relay.
    pub(crate) fn unaided(&self) -> Receiver {
        self.receiver(self.unaided.clone())
    }

    /// A receiver of both sources that has the relay's checks.
    pub(crate) fn aided(&self, stronger: User) -> Receiver {
        self.receiver(self.aided[stronger].clone())
    }

    fn receiver(&self, wiring: Arc<Wiring>) -> Receiver {
        Receiver::new(wiring, self.parameters.schedule, self.parameters.iterations)
    }

    /// The sources' codewords as pairs of bits, A's lowest. An absent source's is all zeros.
    pub(crate) fn pairs(&self, messages: PerUser<Option<&[u8]>>) -> Vec<u8> {
        let mut pairs = vec![0; self.code.profile().length()];
        let mut word = Vec::new();
        for user in User::BOTH {
            let Some(message) = messages[user] else {
                continue;
            };
            self.code.source(user).encode(message, &mut word);
            for (pair, bit) in pairs.iter_mut().zip(&word) {
                *pair |= bit << user as u8;
            }
        }
        pairs
    }

    /// What a source sends of such pairs.
    pub(crate) fn labels(&self, user: User, pairs: &[u8]) -> Vec<u8> {
        let bits = bits_of(Word::Source(user), pairs).into_iter();
        bits.zip(self.adapters.of(Station::User(user)))
            .map(|(bit, flip)| bit ^ flip)
            .collect()
    }

    /// A source's message in such pairs.
    pub(crate) fn message(&self, user: User, pairs: &[u8]) -> Vec<u8> {
        let mut message = Vec::new();
        let word = bits_of(Word::Source(user), pairs);
        self.code.source(user).extract(&word, &mut message);
        message
    }
}
