//! The transmitting end of a radio.

use futuresdr::runtime::dev::prelude::*;

use crate::blocks::control::Control;
use crate::blocks::ports::{Flow, Inlet};
use crate::modem::Waveform;
use crate::radio::Transmitter;

/// Hands timed bursts to a radio, on a thread of its own.
#[derive(Block)]
#[blocking]
pub struct RadioOut {
    /// `None` once the block has finished, which stops transmission.
    transmitter: Option<Box<dyn Transmitter>>,
    control: Control,
    #[input]
    input: Inlet<Waveform>,
}

impl RadioOut {
    /// Runs until its input ends and the last burst has left, or `control` asks it to stop.
    pub fn new(transmitter: Box<dyn Transmitter>, control: Control) -> Self {
        Self {
            transmitter: Some(transmitter),
            control,
            input: Inlet::default(),
        }
    }

    /// Writes what is waiting, and says whether that was the last.
    fn write(&mut self) -> Result<bool> {
        let Some(transmitter) = &mut self.transmitter else {
            return Ok(true);
        };
        // Of several `Flow::Until` in a row, the radio needs only the last.
        let mut idle_until = None;
        while let Some(flow) = self.input.pop() {
            self.control.check_stop()?;
            idle_until = match flow {
                Flow::Item(burst) => transmitter
                    .transmit(burst.start, &burst.samples)
                    .map(|()| None)?,
                Flow::Until(time) => Some(time),
            };
        }
        if let Some(time) = idle_until {
            transmitter.idle_until(time)?;
        }
        let finished = self.input.is_exhausted();
        if finished && self.control.check_stop().is_ok() {
            transmitter.drain()?;
        }
        *self.control.transmitter_events.lock() = transmitter.events();
        Ok(finished)
    }
}

impl Kernel for RadioOut {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        let finished = self.write();
        io.finished = self.control.is_over(finished);
        Ok(())
    }

    async fn deinit(&mut self, _: &mut MessageOutputs, _: &mut BlockMeta) -> Result<()> {
        self.transmitter = None;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicBool, Ordering};
    use std::sync::{Arc, mpsc};

    use futuresdr::runtime::mocker::Mocker;

    use super::*;
    use crate::blocks::mock::source_for;
    use crate::blocks::testing::{items, random_chunks, ticked};
    use crate::units::SampleTime;

    struct Log(mpsc::Sender<Flow<Waveform>>);

    impl Transmitter for Log {
        fn transmit(&mut self, start: SampleTime, samples: &[Complex32]) -> Result<()> {
            Ok(self
                .0
                .send(Flow::Item(Waveform::new(start, samples.to_vec())))?)
        }

        fn idle_until(&mut self, time: SampleTime) -> Result<()> {
            Ok(self.0.send(Flow::Until(time))?)
        }
    }

    #[test]
    fn every_burst_and_the_last_promise_reach_the_radio_until_it_is_stopped() {
        let bursts: Vec<_> = (0..20)
            .map(|n| Waveform::new(SampleTime(n), vec![Complex32::ONE; n as usize]))
            .collect();
        let ((log, written), stop) = (mpsc::channel(), Arc::new(AtomicBool::new(false)));
        let control = Control::new(stop.clone());
        let mut mocker = Mocker::new(RadioOut::new(Box::new(Log(log)), control.clone()));
        let mut source = source_for(&mut mocker.input);
        for chunk in random_chunks(ticked(bursts.clone()), 5, 1) {
            chunk.into_iter().for_each(|flow| source.push(flow));
            mocker.run();
        }
        stop.store(true, Ordering::Relaxed);
        source.push(Flow::Item(bursts[5].clone()));
        mocker.run();

        let written: Vec<_> = written.try_iter().collect();
        assert_eq!(written.last(), Some(&Flow::Until(SampleTime(19))));
        assert!(items(written) == bursts);
        assert_eq!(control.outcome().unwrap_err().to_string(), "interrupted");
    }
}
