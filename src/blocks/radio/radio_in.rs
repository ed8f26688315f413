//! The receiving end of a radio.

use futuresdr::runtime::dev::prelude::*;

use crate::blocks::control::Control;
use crate::blocks::ports::{Flow, Outlet};
use crate::modem::Waveform;
use crate::radio::Receiver;
use crate::units::Antennas;

/// Reads timestamped samples from a radio, on a thread of its own.
#[derive(Block)]
#[blocking]
pub struct RadioIn {
    /// `None` once the block has finished, so that the radio is not held any longer.
    receiver: Option<Box<dyn Receiver>>,
    control: Control,
    #[output]
    output: Outlet<Waveform>,
}

impl RadioIn {
    /// Runs until the stream ends or `control` asks it to stop.
    pub fn new(receiver: Box<dyn Receiver>, control: Control) -> Self {
        Self {
            receiver: Some(receiver),
            control,
            output: Outlet::default(),
        }
    }

    /// Reads once, and says whether the stream is over.
    fn read(&mut self) -> Result<bool> {
        self.control.check_stop()?;
        let Some(receiver) = &mut self.receiver else {
            return Ok(true);
        };
        let (mut samples, mut second) = (Vec::new(), Vec::new());
        let start = receiver.receive_both(&mut samples, &mut second);
        *self.control.receiver_events.lock() = receiver.events();
        let Some(start) = start? else {
            return Ok(true);
        };
        if let Some(trace) = self.control.trace.as_ref().filter(|_| !samples.is_empty()) {
            trace.note_samples(start);
        }
        if receiver.is_live() {
            self.control.deadline.reach(start + samples.len() as i64);
        }
        let mut waveform = Waveform::new(start, samples);
        if receiver.antennas() == Antennas::Two {
            waveform = waveform.with_second_antenna(second)?;
        }
        self.output.push(Flow::Item(waveform));
        Ok(false)
    }
}

impl Kernel for RadioIn {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        if self.output.is_abandoned() {
            io.finished = true;
        } else if self.output.has_room() {
            let finished = self.read();
            io.finished = self.control.is_over(finished);
            io.call_again = !io.finished;
        }
        Ok(())
    }

    async fn deinit(&mut self, _: &mut MessageOutputs, _: &mut BlockMeta) -> Result<()> {
        self.receiver = None;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use futuresdr::runtime::mocker::Mocker;

    use super::*;
    use crate::blocks::mock::sink_for;
    use crate::blocks::testing::{items, random_cells, random_chunks};
    use crate::units::SampleTime;

    /// Delivers its waveforms, and then fails.
    struct Script(std::vec::IntoIter<Waveform>);

    impl Receiver for Script {
        fn receive(&mut self, samples: &mut Vec<Complex32>) -> Result<Option<SampleTime>> {
            let next = self.0.next().ok_or_else(|| anyhow::anyhow!("unplugged"))?;
            *samples = next.samples;
            Ok(Some(next.start))
        }
    }

    #[test]
    fn reads_of_any_size_pass_with_their_times_and_a_failure_keeps_its_cause() {
        let chunks = random_chunks(random_cells(9000, 1), 30, 1).into_iter();
        let reads: Vec<_> = (0..)
            .zip(chunks)
            .map(|(index, chunk)| Waveform::new(SampleTime(50 * index), chunk))
            .collect();
        let control = Control::default();
        let mut mocker = Mocker::new(RadioIn::new(
            Box::new(Script(reads.clone().into_iter())),
            control.clone(),
        ));
        let (mut sink, mut batches) = (sink_for(&mut mocker.output), Vec::new());
        for _ in 0..3 {
            mocker.run();
            batches.push(items(std::iter::from_fn(|| sink.pop()).collect()));
        }
        assert!(
            batches[0].len() < reads.len(),
            "it must pause while nobody reads"
        );
        assert!(batches.concat() == reads);
        assert_eq!(control.outcome().unwrap_err().to_string(), "unplugged");
    }
}
