//! What every radio provides. All times are on one sample clock, the receiver's.

use anyhow::Result;
use num_complex::Complex32;
use serde::Serialize;

use crate::units::SampleTime;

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

    /// Parts the halves again, for a flowgraph of one's own.
    pub fn into_parts(self) -> (Box<dyn Receiver>, Box<dyn Transmitter>, Capabilities) {
        (self.receiver, self.transmitter, self.capabilities)
    }
}

/// How well a radio places its bursts in time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Capabilities {
    /// A burst leaves a steady number of samples from the time asked for. The link's timing
    /// feedback removes that offset.
    Timed,
    /// Bursts sent together keep their spacing, but the whole group leaves only roughly on time.
    Untimed,
}

/// The receiving half.
pub trait Receiver: Send {
    /// Replaces `samples` with the next ones and gives the time of the first, or gives `None`
    /// once the stream has ended for good.
    ///
    /// Time never goes back, and jumps where samples were lost. A call returns within a fraction
    /// of a second, with no samples if need be; the time then says how far the clock has run.
    fn receive(&mut self, samples: &mut Vec<Complex32>) -> Result<Option<SampleTime>>;

    /// What has gone wrong so far.
    fn events(&self) -> RadioEvents {
        RadioEvents::default()
    }

    /// Whether samples come as time passes, unlike a recording's. A relay can then tell that it is late.
    fn is_live(&self) -> bool {
        false
    }
}

/// The transmitting half. Dropping it stops transmission.
pub trait Transmitter: Send {
    /// Sends a burst that starts after all earlier ones have ended. Samples are within full scale.
    fn transmit(&mut self, start: SampleTime, samples: &[Complex32]) -> Result<()>;

    /// Takes the node's promise that no further burst starts before `time`.
    fn idle_until(&mut self, time: SampleTime) -> Result<()>;

    /// Waits until the bursts already taken have left.
    fn drain(&mut self) -> Result<()> {
        Ok(())
    }

    /// What has gone wrong so far.
    fn events(&self) -> RadioEvents {
        RadioEvents::default()
    }
}

/// Counts of a radio's mishaps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct RadioEvents {
    /// Times that received samples were lost.
    pub overflows: u64,
    /// Times that the transmitter ran dry in the middle of a burst.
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
