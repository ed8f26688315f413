//! Gives a radio on the software air a transmit and a receive gain, so that bring-up can be rehearsed.
//!
//! At the nominal gains, signals have the levels that the channel's settings state. Less transmit
//! gain lowers the SNR. The receive gain comes before a 12-bit converter, so too little adds
//! quantisation noise, and too much clips.

use std::ops::RangeInclusive;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use anyhow::Result;
use num_complex::Complex32;

use crate::channel::quantise;
use crate::error::{bad_input, within};
use crate::radio::device::{DeviceSettings, Gain, GainControl};
use crate::radio::{Radio, RadioEvents, Receiver, Transmitter};
use crate::units::{Antennas, Decibels, SampleTime};

/// One direction's gain, from 0 dB to `most`.
#[derive(Clone)]
struct Amplifier {
    nominal: Decibels,
    most: Decibels,
    /// The bits of the `f32` that scales the samples.
    scale: Arc<AtomicU32>,
}

impl Amplifier {
    /// A gain that is left out is the least, as on hardware.
    fn new(key: &str, gain: Option<&Gain>, nominal: Decibels, most: Decibels) -> Result<Self> {
        let gain = match gain {
            None => Decibels(0.0),
            Some(Gain::Overall(gain)) => *gain,
            Some(Gain::Stages(_)) => {
                return Err(bad_input!(
                    "{key} names stages, but the software air has none; give one number"
                ));
            }
        };
        within(key, gain.0, 0.0..=most.0)?;
        let amplifier = Self {
            nominal,
            most,
            scale: Arc::default(),
        };
        amplifier.set(gain).map(|_| amplifier)
    }

    fn scale(&self) -> f32 {
        f32::from_bits(self.scale.load(Ordering::Relaxed))
    }
}

impl GainControl for Amplifier {
    fn range(&self) -> Result<RangeInclusive<Decibels>> {
        Ok(Decibels(0.0)..=self.most)
    }

    fn set(&self, gain: Decibels) -> Result<Gain> {
        let scale = Decibels(gain.0 - self.nominal.0).amplitude() as f32;
        self.scale.store(scale.to_bits(), Ordering::Relaxed);
        Ok(Gain::Overall(gain))
    }
}

/// Both gains of one node.
pub(crate) struct AirGains {
    rx: Amplifier,
    tx: Amplifier,
}

impl AirGains {
    /// The ranges are about those of a USRP B2xx. No transmit gain is over the nominal one, since the
    /// air leaves room for no stronger signal.
    pub(crate) fn new(rx: Option<&Gain>, tx: Option<&Gain>) -> Result<Self> {
        Ok(Self {
            rx: Amplifier::new("rx_gain", rx, Decibels(40.0), Decibels(76.0))?,
            tx: Amplifier::new("tx_gain", tx, Decibels(70.0), Decibels(70.0))?,
        })
    }

    pub(crate) fn of(settings: &DeviceSettings) -> Result<Self> {
        Self::new(settings.rx_gain.as_ref(), settings.tx_gain.as_ref())
    }

    /// In dBFS: q² / 12 on each of I and Q, for a step q of 1/2048.
    pub(crate) fn quantisation_noise() -> Decibels {
        Decibels::from_power(2048f64.powi(-2) / 6.0)
    }

    /// The receive and the transmit gain control.
    pub(crate) fn controls(&self) -> [Box<dyn GainControl>; 2] {
        [Box::new(self.rx.clone()), Box::new(self.tx.clone())]
    }

    pub(crate) fn apply_to(self, radio: Radio) -> Radio {
        Radio::new(
            Amplified(radio.receiver, self.rx),
            Amplified(radio.transmitter, self.tx),
            radio.capabilities,
        )
    }
}

/// One half of a radio, behind its gain.
struct Amplified<T>(T, Amplifier);

impl Receiver for Amplified<Box<dyn Receiver>> {
    fn receive(&mut self, samples: &mut Vec<Complex32>) -> Result<Option<SampleTime>> {
        self.receive_both(samples, &mut Vec::new())
    }

    fn antennas(&self) -> Antennas {
        self.0.antennas()
    }

    fn receive_both(
        &mut self,
        samples: &mut Vec<Complex32>,
        second: &mut Vec<Complex32>,
    ) -> Result<Option<SampleTime>> {
        let (time, scale) = (self.0.receive_both(samples, second)?, self.1.scale());
        for sample in samples.iter_mut().chain(second) {
            *sample = Complex32::new(quantise(sample.re * scale), quantise(sample.im * scale));
        }
        Ok(time)
    }

    fn events(&self) -> RadioEvents {
        self.0.events()
    }

    fn is_live(&self) -> bool {
        self.0.is_live()
    }
}

impl Transmitter for Amplified<Box<dyn Transmitter>> {
    fn transmit(&mut self, start: SampleTime, samples: &[Complex32]) -> Result<()> {
        let scale = self.1.scale();
        self.0.transmit(
            start,
            &samples
                .iter()
                .map(|sample| sample * scale)
                .collect::<Vec<_>>(),
        )
    }

    fn idle_until(&mut self, time: SampleTime) -> Result<()> {
        self.0.idle_until(time)
    }

    fn drain(&mut self) -> Result<()> {
        self.0.drain()
    }

    fn events(&self) -> RadioEvents {
        self.0.events()
    }
}
