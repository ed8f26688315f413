//! An MCS's code under HARQ: the further parity of a frame, step by step.

use crate::bits;
use crate::code::{BuiltIn, SplitCode};
use crate::decode::DecoderSettings;
use crate::scheme::{BuiltScheme, Purpose, algorithm};
use crate::units::Station;
use crate::wire::{MAX_STEPS, ParityDemand, STEP_BITS};

/// A code has this many further parity bits more than it has message bits. With them it decodes
/// even where the first transmission brought almost nothing.
const BEYOND_MESSAGE: usize = 576;

/// The rate-compatible code of one MCS. A frame has one codeword for each bit of a label.
pub(crate) struct HarqCode {
    pub(in crate::phy) family: SplitCode,
    pub(in crate::phy) codewords: usize,
    /// The steps of further parity that a frame has. They are sent in a circle.
    pub(crate) steps: u8,
    pub(in crate::phy) settings: DecoderSettings,
}

impl HarqCode {
    /// `None` unless the scheme has a built-in LDPC code.
    pub(super) fn of(built: &BuiltScheme) -> Option<Self> {
        let (scheme, settings) = (built.scheme(), built.settings());
        let codewords = scheme.constellation(Station::Relay).points().len().ilog2() as usize;
        let size = (
            scheme.symbols(Station::Relay),
            scheme.message_bits(Station::Relay) / codewords,
        );
        let code = BuiltIn::ALL.iter().find(|code| code.size() == size)?.code();
        let steps = ((code.message_bits() + BEYOND_MESSAGE) / STEP_BITS).min(MAX_STEPS.into());
        Some(Self {
            family: SplitCode::new(code, steps * STEP_BITS)?,
            codewords,
            steps: steps as u8,
            settings: DecoderSettings {
                iterations: settings.iterations?,
                schedule: settings.schedule?,
                algorithm: algorithm(settings, Purpose::Air),
            },
        })
    }

    pub(crate) fn demand(&self, steps: u8) -> ParityDemand {
        ParityDemand {
            codewords: self.codewords,
            steps: steps.min(self.steps),
        }
    }

    /// The bytes of an increment for the frame with this message: `count` steps, from step `*next`,
    /// which is moved on.
    pub(crate) fn increment(&self, message: &[u8], next: &mut u8, count: u8) -> Vec<u8> {
        let (code, mut words, mut parity) = (self.family.code(), Vec::new(), Vec::new());
        code.encode(&bits::stack(message, code.message_bits()), &mut words);
        for _ in 0..count {
            let first = usize::from(*next) * STEP_BITS;
            let step: [u8; STEP_BITS] =
                std::array::from_fn(|bit| self.family.parity(&words, first + bit));
            for codeword in 0..self.codewords {
                parity.extend(step.map(|stacked| stacked >> codeword & 1));
            }
            *next = (*next + 1) % self.steps;
        }
        bits::pack(&parity)
    }
}
