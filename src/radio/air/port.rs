//! One radio on the air.

use std::sync::Arc;

use anyhow::{Result, ensure};
use num_complex::Complex32;

use super::ChannelSettings;
use super::antenna::{Antenna, BLOCK, NoiselessTap, Sent};
use super::medium::{Admission, Air, Newcomer, Pace};
use crate::channel::{Oscillator, TrueTime};
use crate::radio::{Capabilities, Radio, Receiver, Transmitter};
use crate::units::{Antennas, SampleTime, Station, Tuning};

/// The most blocks in one read.
const READ_BLOCKS: usize = 16;

/// A radio's place on the air.
#[derive(Clone)]
struct Port {
    air: Arc<Air>,
    node: u64,
}

/// Each station with its radio.
type Radios = Vec<(Station, Radio)>;

impl Air {
    /// The air and each station's radio on it. Time stands still until all of them run. The relay
    /// receives on so many `antennas`, and one station's antennas may have a `tap`.
    pub(crate) fn new(
        settings: &ChannelSettings,
        tuning: Tuning,
        seed: u64,
        antennas: Antennas,
        tap: Option<(Station, NoiselessTap)>,
    ) -> Result<(Arc<Self>, Radios)> {
        let air = Self::empty(settings, tuning, seed, Pace::Lockstep)?;
        let radios = air.admit_all(antennas).into_iter().map(|mut admission| {
            let station = admission.station;
            if let Some((_, tap)) = tap.as_ref().filter(|(tapped, _)| *tapped == station) {
                admission.antenna.tap(tap);
            }
            let (receiver, transmitter) = air.open(admission);
            (
                station,
                Radio::new(receiver, transmitter, Capabilities::Timed),
            )
        });
        let radios = radios.collect();
        Ok((air, radios))
    }

    /// Switches a radio on.
    pub(super) fn attach(
        self: &Arc<Self>,
        newcomer: Newcomer,
    ) -> Result<(AirReceiver, AirTransmitter)> {
        Ok(self.open(self.admit(newcomer)?))
    }

    fn open(self: &Arc<Self>, admission: Admission) -> (AirReceiver, AirTransmitter) {
        let Admission {
            node,
            station,
            antenna,
        } = admission;
        let port = Port {
            air: self.clone(),
            node,
        };
        let transmitter = AirTransmitter {
            port: port.clone(),
            station,
            oscillator: antenna.oscillator,
        };
        let receiver = AirReceiver { port, antenna };
        (receiver, transmitter)
    }
}

pub(super) struct AirReceiver {
    port: Port,
    antenna: Antenna,
}

impl AirReceiver {
    /// The time of the next sample.
    pub(super) fn clock(&self) -> SampleTime {
        self.antenna.next
    }

    fn end_of_next_block(&self) -> TrueTime {
        let end = self.antenna.next + BLOCK as i64;
        self.antenna.oscillator.true_time(end)
    }
}

impl Receiver for AirReceiver {
    fn receive(&mut self, samples: &mut Vec<Complex32>) -> Result<Option<SampleTime>> {
        self.receive_both(samples, &mut Vec::new())
    }

    fn antennas(&self) -> Antennas {
        Antennas::with_second(self.antenna.second.is_some())
    }

    fn receive_both(
        &mut self,
        samples: &mut Vec<Complex32>,
        second: &mut Vec<Complex32>,
    ) -> Result<Option<SampleTime>> {
        let Port { air, node } = &self.port;
        let Some(delivery) = air.collect(*node, self.end_of_next_block()) else {
            return Ok(None);
        };
        for sent in &delivery.bursts {
            self.antenna.hear(sent);
        }
        if self.end_of_next_block() < delivery.oldest {
            self.antenna.next = self.antenna.oscillator.sample_time(delivery.horizon);
        }
        let start = self.antenna.next;
        samples.clear();
        second.clear();
        while samples.len() < READ_BLOCKS * BLOCK && self.end_of_next_block() <= delivery.horizon {
            self.antenna.listen(samples, second);
        }
        Ok(Some(start))
    }
}

impl Drop for AirReceiver {
    fn drop(&mut self) {
        self.port.air.stop_listening(self.port.node);
    }
}

pub(super) struct AirTransmitter {
    port: Port,
    station: Station,
    oscillator: Oscillator,
}

impl AirTransmitter {
    /// Sends a burst, unless it is too late for that.
    pub(super) fn try_transmit(&self, start: SampleTime, samples: &[Complex32]) -> bool {
        let sent = Sent {
            from: self.station,
            oscillator: self.oscillator,
            start,
            samples: samples.into(),
        };
        self.port.air.send(self.port.node, sent)
    }

    /// Takes the whole radio off the air, which ends its receiver's stream.
    pub(super) fn detach(self) {
        self.port.air.detach(self.port.node);
    }
}

impl Transmitter for AirTransmitter {
    fn transmit(&mut self, start: SampleTime, samples: &[Complex32]) -> Result<()> {
        ensure!(
            self.try_transmit(start, samples),
            "{} sent a burst into time that it had promised to leave idle",
            self.station
        );
        Ok(())
    }

    fn idle_until(&mut self, time: SampleTime) -> Result<()> {
        let time = self.oscillator.true_time(time);
        self.port.air.promise(self.port.node, time);
        Ok(())
    }
}

impl Drop for AirTransmitter {
    fn drop(&mut self) {
        let forever = TrueTime(f64::INFINITY);
        self.port.air.promise(self.port.node, forever);
    }
}
