//! From our bursts to FutureSDR's sample streams.

use futuresdr::runtime::dev::prelude::*;

use super::queue::{Flow, Inlet};
use crate::modem::Waveform;
use crate::units::SampleTime;

/// Lays timed bursts into an ordinary stream of samples that starts at time zero, with zeros
/// between them. A burst that starts before the last one has ended is an error.
///
/// Each burst's first sample has the tag `burst_start` with its length, as FutureSDR's radio sink
/// expects.
#[derive(Block, Default)]
pub struct ToStream<O = DefaultCpuWriter<Complex32>>
where
    O: CpuBufferWriter<Item = Complex32>,
{
    /// The end of what has been taken from the input.
    end: SampleTime,
    /// What is left to write of that: zeros first, then samples.
    zeros: usize,
    samples: std::vec::IntoIter<Complex32>,
    /// Whether the samples have yet to be tagged.
    needs_tag: bool,
    skips_gaps: bool,
    #[input]
    input: Inlet<Waveform>,
    #[output]
    output: O,
}

impl ToStream {
    /// With FutureSDR's default buffer. [`Default`] gives any other.
    pub fn new() -> Self {
        Self::default()
    }
}

impl<O: CpuBufferWriter<Item = Complex32>> ToStream<O> {
    /// Puts the bursts end to end, whatever their times. FutureSDR's radio sink heeds a tag only
    /// where nothing comes before it, and only if its buffer holds the whole burst.
    #[must_use]
    pub fn without_gaps(mut self) -> Self {
        self.skips_gaps = true;
        self
    }

    /// Writes what fits, and says whether that was all.
    fn flush(&mut self) -> bool {
        let (space, mut tags) = self.output.slice_with_tags();
        let zeros = self.zeros.min(space.len());
        let count = space.len().min(zeros + self.samples.len());
        if count > zeros && std::mem::take(&mut self.needs_tag) {
            tags.add_tag(
                zeros,
                Tag::NamedUsize("burst_start".into(), self.samples.len()),
            );
        }
        space[..zeros].fill(Complex32::ZERO);
        space[zeros..count].fill_with(|| self.samples.next().unwrap_or_default());
        self.output.produce(count);
        self.zeros -= zeros;
        self.zeros + self.samples.len() == 0
    }
}

impl<O: CpuBufferWriter<Item = Complex32>> Kernel for ToStream<O> {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        while self.flush() {
            let Waveform { start, samples, .. } = match self.input.pop() {
                Some(Flow::Item(burst)) => burst,
                Some(Flow::Until(time)) => Waveform::new(time.max(self.end), Vec::new()),
                None => {
                    io.finished = self.input.is_exhausted();
                    break;
                }
            };
            anyhow::ensure!(
                start >= self.end,
                "a burst starts at sample {}, but the stream is at {}",
                start.0,
                self.end.0
            );
            self.zeros = if self.skips_gaps {
                0
            } else {
                (start - self.end) as usize
            };
            self.needs_tag = true;
            self.end = start + samples.len() as i64;
            self.samples = samples.into_iter();
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use futuresdr::runtime::mocker::{Mocker, Writer};

    use super::*;
    use crate::blocks::mock::source_for;
    use crate::blocks::testing::random_chunks;

    /// Three bursts' samples, each of which holds its burst's start, and each tag's place and length.
    fn stream_of(block: ToStream<Writer<Complex32>>) -> (Vec<u8>, Vec<(usize, usize)>) {
        let mut mocker = Mocker::new(block);
        let mut source = source_for(&mut mocker.input);
        for (start, length) in [(5, 20), (25, 3), (60, 10)] {
            source.push(Flow::Item(Waveform::new(
                SampleTime(start),
                vec![Complex32::new(start as f32, 0.0); length],
            )));
        }
        source.push(Flow::Until(SampleTime(90)));
        let (mut stream, mut bursts) = (Vec::new(), Vec::new());
        for room in random_chunks(0..200, 9, 1) {
            mocker.output.reserve(room.len());
            mocker.run();
            let (samples, tags) = mocker.output.take();
            bursts.extend(tags.into_iter().map(|ItemTag { index, tag }| match tag {
                Tag::NamedUsize(name, length) if name == "burst_start" => {
                    (stream.len() + index, length)
                }
                other => panic!("{other:?}"),
            }));
            stream.extend(samples.iter().map(|sample| sample.re as u8));
        }
        (stream, bursts)
    }

    #[test]
    fn bursts_land_at_their_times_with_a_tag_however_little_room_there_is() {
        let expected = [
            &[0; 5][..],
            &[5; 20],
            &[25; 3],
            &[0; 32],
            &[60; 10],
            &[0; 20],
        ];
        assert_eq!(
            stream_of(ToStream::default()),
            (expected.concat(), vec![(5, 20), (25, 3), (60, 10)])
        );
    }

    #[test]
    fn without_gaps_each_burst_follows_the_last() {
        let expected = [&[5; 20][..], &[25; 3], &[60; 10]];
        assert_eq!(
            stream_of(ToStream::default().without_gaps()),
            (expected.concat(), vec![(0, 20), (20, 3), (23, 10)])
        );
    }
}
