//! From FutureSDR's sample streams to ours.

use futuresdr::runtime::dev::prelude::*;

use super::queue::{Flow, Outlet};
use crate::modem::Waveform;
use crate::units::SampleTime;

/// Takes an ordinary stream of samples, such as a `FileSource`'s, and stamps it with a count
/// from zero.
#[derive(Block, Default)]
pub struct FromStream<I = DefaultCpuReader<Complex32>>
where
    I: CpuBufferReader<Item = Complex32>,
{
    now: SampleTime,
    #[input]
    input: I,
    #[output]
    output: Outlet<Waveform>,
}

impl FromStream {
    /// With FutureSDR's default buffer. [`Default`] gives any other.
    pub fn new() -> Self {
        Self::default()
    }
}

impl<I: CpuBufferReader<Item = Complex32>> Kernel for FromStream<I> {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        let ended = self.input.finished();
        if self.output.has_room() && !self.input.slice().is_empty() {
            let waveform = Waveform::new(self.now, self.input.slice().to_vec());
            self.input.consume(waveform.samples.len());
            self.now = self.now + waveform.samples.len() as i64;
            self.output.push(Flow::Item(waveform));
        }
        io.finished = ended && self.input.slice().is_empty() || self.output.is_abandoned();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use futuresdr::runtime::mocker::{Mocker, Reader};

    use super::*;
    use crate::blocks::mock::sink_for;
    use crate::blocks::testing::{items, random_cells, random_chunks};

    #[test]
    fn every_sample_is_stamped_with_its_place_in_the_stream() {
        let samples = random_cells(5000, 1);
        let mut mocker = Mocker::new(FromStream::<Reader<Complex32>>::default());
        let (mut sink, mut joined) = (sink_for(&mut mocker.output), Vec::new());
        for chunk in random_chunks(samples.clone(), 300, 1) {
            mocker.input.set(chunk);
            mocker.run();
        }
        for waveform in items(std::iter::from_fn(|| sink.pop()).collect()) {
            assert_eq!(waveform.start, SampleTime(joined.len() as i64));
            joined.extend(waveform.samples);
        }
        assert_eq!(joined, samples);
    }
}
