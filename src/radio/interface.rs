//! The interface that every radio implements. All times are on the receiver's sample clock.

use anyhow::Result;
use num_complex::Complex32;
use serde::Serialize;

use crate::units::{Antennas, SampleTime};

/// The two halves of one node's radio, which run on separate threads.
pub struct Radio {
    pub(crate) receiver: Box<dyn Receiver>,
    pub(crate) transmitter: Box<dyn Transmitter>,
    pub(crate) capabilities: Capabilities,
}

impl Radio {
    /// Joins two halves that share a sample clock.
    pub fn new(
        receiver: impl Receiver + 'static,
        transmitter: impl Transmitter + 'static,
        capabilities: Capabilities,
    ) -> Self {
        Self {
            receiver: Box::new(receiver),
            transmitter: Box::new(transmitter),
            capabilities,
        }
    }

    /// Splits the radio into its halves, for a flowgraph of your own.
    pub fn into_parts(self) -> (Box<dyn Receiver>, Box<dyn Transmitter>, Capabilities) {
        (self.receiver, self.transmitter, self.capabilities)
    }
}

/// How accurately a radio can time its bursts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Capabilities {
    /// Each burst leaves at the requested time plus a constant offset, which the link's timing
    /// advance removes.
    Timed,
    /// Bursts that are sent together keep their spacing, but the start of the group has timing
    /// jitter.
    Untimed,
}

/// The receiving half.
pub trait Receiver: Send {
    /// Replaces `samples` with the next block, and returns the time of its first sample. Returns
    /// `None` at the end of the stream.
    ///
    /// Time never goes back, and it jumps forward where samples were lost. A call must return
    /// within a fraction of a second. If no samples are ready by then, it leaves `samples` empty
    /// and returns the clock's current time.
    fn receive(&mut self, samples: &mut Vec<Complex32>) -> Result<Option<SampleTime>>;

    /// The antennas on which it receives. Only a relay makes use of two.
    fn antennas(&self) -> Antennas {
        Antennas::One
    }

    /// As [`receive`](Self::receive), which gives the first antenna's samples. A radio with two
    /// [`antennas`](Self::antennas) also replaces `second` with as many of the other's.
    fn receive_both(
        &mut self,
        samples: &mut Vec<Complex32>,
        second: &mut Vec<Complex32>,
    ) -> Result<Option<SampleTime>> {
        second.clear();
        self.receive(samples)
    }

    /// The overflows and stream restarts so far.
    fn events(&self) -> RadioEvents {
        RadioEvents::default()
    }

    /// Whether samples arrive in real time, unlike a recording's. Only then can a relay tell that
    /// its processing is late.
    fn is_live(&self) -> bool {
        false
    }
}

/// The transmitting half. Dropping it stops transmission.
pub trait Transmitter: Send {
    /// Queues a burst for the time `start`, which is after the end of all earlier bursts. The
    /// samples are within full scale.
    fn transmit(&mut self, start: SampleTime, samples: &[Complex32]) -> Result<()>;

    /// Tells the radio that no further burst will start before `time`.
    fn idle_until(&mut self, time: SampleTime) -> Result<()>;

    /// Waits until all queued bursts have been transmitted.
    fn drain(&mut self) -> Result<()> {
        Ok(())
    }

    /// The underflows and late bursts so far.
    fn events(&self) -> RadioEvents {
        RadioEvents::default()
    }
}

/// Counts of a radio's streaming faults.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct RadioEvents {
    /// Times that received samples were lost.
    pub overflows: u64,
    /// Times that the transmitter ran out of samples in the middle of a burst.
    pub underflows: u64,
    /// Bursts that reached the radio after their time.
    pub late_bursts: u64,
    /// Times that a stalled stream was restarted.
    pub stream_restarts: u64,
}

impl std::ops::Add for RadioEvents {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            overflows: self.overflows + other.overflows,
            underflows: self.underflows + other.underflows,
            late_bursts: self.late_bursts + other.late_bursts,
            stream_restarts: self.stream_restarts + other.stream_restarts,
        }
    }
}
