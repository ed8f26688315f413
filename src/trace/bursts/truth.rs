//! In loopback: what was really sent, and what really arrived of it. No receiver sees any of this.

use std::collections::{HashMap, VecDeque};
use std::ops::Range;

use num_complex::Complex32;

use crate::modem::{Burst, HEADER_CONTENT, Header};
use crate::phy::Messages;
use crate::radio::air::NoiselessBlock;
use crate::units::{SampleTime, Station};

/// Bursts of one station that are kept until they are received: more than any pipeline holds.
const MAX_BURSTS: usize = 300;

/// Samples of one station at one antenna that are kept. The longest burst has 400,000.
const MAX_SAMPLES: usize = 1 << 20;

/// The modulator writes the last two bytes of a header's content itself.
const COMPARED_CONTENT: usize = HEADER_CONTENT - 2;

#[derive(Default)]
pub(super) struct Truth {
    sent: HashMap<Station, VecDeque<Burst<Messages>>>,
    /// For each antenna and station.
    blocks: HashMap<(usize, Station), VecDeque<NoiselessBlock>>,
}

impl Truth {
    pub(super) fn add_sent(&mut self, burst: Burst<Messages>) {
        let bursts = self.sent.entry(burst.sender).or_default();
        bursts.push_back(burst);
        if bursts.len() > MAX_BURSTS {
            bursts.pop_front();
        }
    }

    pub(super) fn add_samples(&mut self, block: NoiselessBlock) {
        let (length, blocks) = (
            block.samples.len(),
            self.blocks.entry((block.antenna, block.from)).or_default(),
        );
        blocks.push_back(block);
        if blocks.len() * length > MAX_SAMPLES {
            blocks.pop_front();
        }
    }

    /// The burst that had this header. Its sender's earlier ones were missed, and are forgotten.
    pub(super) fn take_sent(&mut self, header: &Header) -> Option<Burst<Messages>> {
        let (bursts, content) = (self.sent.get_mut(&header.sender())?, header.content());
        let index = bursts
            .iter()
            .position(|it| it.content[..COMPARED_CONTENT] == content[..COMPARED_CONTENT])?;
        bursts.drain(..=index).next_back()
    }

    /// What one station contributed to an antenna's samples. Its earlier samples are forgotten.
    pub(super) fn take_samples(
        &mut self,
        antenna: usize,
        from: Station,
        span: Range<SampleTime>,
    ) -> Vec<Complex32> {
        let mut samples = vec![Complex32::ZERO; (span.end - span.start) as usize];
        let blocks = self.blocks.entry((antenna, from)).or_default();
        while blocks
            .pop_front_if(|it| it.start + it.samples.len() as i64 <= span.start)
            .is_some()
        {}
        for block in blocks.iter().take_while(|it| it.start < span.end) {
            let first = block.start.max(span.start);
            let (from, to) = (
                (first - block.start) as usize,
                (first - span.start) as usize,
            );
            samples[to..]
                .iter_mut()
                .zip(&block.samples[from..])
                .for_each(|(sample, own)| *sample = *own);
        }
        samples
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_span_is_cut_from_the_blocks_with_silence_between_them() {
        let mut truth = Truth::default();
        for (start, value) in [(0, 1.0), (4, 2.0), (12, 3.0)] {
            let (start, samples) = (SampleTime(start), vec![Complex32::from(value); 4]);
            truth.add_samples(NoiselessBlock {
                antenna: 1,
                from: Station::Relay,
                start,
                samples,
            });
        }
        let mut take =
            |antenna| truth.take_samples(antenna, Station::Relay, SampleTime(6)..SampleTime(13));
        assert_eq!(
            take(1),
            [2.0, 2.0, 0.0, 0.0, 0.0, 0.0, 3.0].map(Complex32::from)
        );
        assert_eq!(take(0), [Complex32::ZERO; 7]);
    }
}
