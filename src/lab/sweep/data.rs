//! Random files that are never stored.

use anyhow::Result;
use rand::Rng;

use crate::channel::{Generator, Seed};
use crate::files::{Nothing, Source};
use crate::link::Transfer;
use crate::units::PerUser;

/// Each user sends this many bytes, and drops what arrives once its checksum is verified.
pub(crate) fn random_transfers(bytes: u64, seed: u64, sessions: PerUser<u64>) -> PerUser<Transfer> {
    PerUser::from_fn(|user| {
        let seed = Seed(seed).branch(user as u64);
        let source = RandomBytes {
            seed,
            generator: seed.generator(),
            size: bytes,
            left: bytes,
        };
        Transfer::new(Box::new(source), Box::new(Nothing), sessions[user])
    })
}

struct RandomBytes {
    seed: Seed,
    generator: Generator,
    size: u64,
    left: u64,
}

impl Source for RandomBytes {
    fn read(&mut self, count: usize, bytes: &mut Vec<u8>) -> Result<bool> {
        let count = self.left.min(count as u64);
        bytes.extend((0..count).map(|_| self.generator.random::<u8>()));
        self.left -= count;
        Ok(self.left == 0)
    }

    fn size(&self) -> Option<u64> {
        Some(self.size)
    }

    fn rewind(&mut self) -> Result<()> {
        (self.generator, self.left) = (self.seed.generator(), self.size);
        Ok(())
    }
}
