//! The gain stages of one RF chain, set and read back.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::{Result, ensure};
use soapysdr::Direction;

use super::board::Board;
use crate::error::bad_input;
use crate::radio::device::{Gain, GainControl};
use crate::radio::soapy::drivers::GainStage;
use crate::units::Decibels;

/// Drivers round a gain to their own steps, which are at most this large.
const TOLERANCE: Decibels = Decibels(1.0);

#[derive(Clone)]
pub(crate) struct Gains {
    board: Board,
    direction: Direction,
    channel: usize,
    /// Each stage's gain, as last read back.
    stages: Arc<Mutex<Vec<(String, Decibels)>>>,
}

impl Gains {
    /// Switches AGC off and sets `gain`, or the minimum gain if there is none.
    pub(crate) fn new(
        board: &Board,
        direction: Direction,
        channel: usize,
        gain: Option<&Gain>,
    ) -> Result<Self> {
        let device = &board.device;
        if device.has_gain_mode(direction, channel)? {
            // Automatic gain would move in the middle of a burst.
            device.set_gain_mode(direction, channel, false)?;
            ensure!(
                !device.gain_mode(direction, channel)?,
                "this {} does not switch its automatic gain off",
                board.model
            );
        }
        let gains = Self {
            board: board.clone(),
            direction,
            channel,
            stages: Arc::default(),
        };
        let least = Decibels(device.gain_range(direction, channel)?.minimum);
        match gain {
            Some(Gain::Overall(gain)) => gains.set_overall(*gain)?,
            _ => gains.set_overall(least)?,
        }
        if let Some(Gain::Stages(stages)) = gain {
            gains.set_stages(stages)?;
        }
        Ok(gains)
    }

    /// Its name in a config.
    pub(crate) fn key(&self) -> &'static str {
        match self.direction {
            Direction::Rx => "rx_gain",
            Direction::Tx => "tx_gain",
        }
    }

    pub(crate) fn summary(&self) -> String {
        let rough = match self.board.driver.hides_gain {
            true => " or the tuner's next step",
            false => "",
        };
        let stages = self.lock();
        let stages = stages.iter().map(|(n, g)| format!("{n} {g} dB{rough}"));
        stages.collect::<Vec<_>>().join(", ")
    }

    /// The gain of the opt-in stages that are on, such as a HackRF's `AMP`.
    pub(crate) fn amplifier_gain(&self) -> Decibels {
        let is_opt_in = |name: &str| {
            self.tabulated_stages()
                .iter()
                .any(|s| s.name == name && s.share == 0.0)
        };
        let stages = self.lock();
        let opt_in = stages.iter().filter(|(name, _)| is_opt_in(name));
        Decibels(opt_in.map(|(_, gain)| gain.0).sum())
    }

    /// Must follow each start of this direction's stream.
    pub(crate) fn restore(&self) -> Result<()> {
        self.reapply(|gain| gain)
    }

    /// Turns every stage down until the next [`restore`](Self::restore).
    pub(crate) fn mute(&self) -> Result<()> {
        self.reapply(|_| Decibels(0.0))
    }

    fn reapply(&self, change: fn(Decibels) -> Decibels) -> Result<()> {
        if self.board.driver.forgets_gains {
            for (name, gain) in self.lock().iter() {
                self.write_stage(name, change(*gain))?;
            }
        }
        Ok(())
    }

    fn lock(&self) -> MutexGuard<'_, Vec<(String, Decibels)>> {
        self.stages.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The stages in the driver table, whose steps cannot be queried. It is empty for most drivers.
    fn tabulated_stages(&self) -> &'static [GainStage] {
        let both = self.board.driver.stages;
        both.map_or(&[], |both| {
            both[usize::from(self.direction == Direction::Tx)]
        })
    }

    fn set_overall(&self, gain: Decibels) -> Result<()> {
        let (device, direction, channel) = (&self.board.device, self.direction, self.channel);
        let range = device.gain_range(direction, channel)?;
        self.board.check_range(self.key(), gain.0, &[range], "dB")?;
        device.set_gain(direction, channel, gain.0)?;
        *self.lock() = self.read_back()?;
        if self.tabulated_stages().is_empty() {
            return self.check_granted(self.key(), gain, device.gain(direction, channel)?);
        }
        // Keep the driver's choice for the RF amplifier. Its values for the other stages do not fit
        // the hardware's steps, so the rest of the gain is distributed again.
        self.set_stages(&distribute(
            self.tabulated_stages(),
            Decibels(gain.0 - self.amplifier_gain().0),
        ))
    }

    fn set_stages(&self, stages: &BTreeMap<String, Decibels>) -> Result<()> {
        // Hold the lock throughout, so that a stream's thread cannot restore the old gains in
        // between.
        let mut kept = self.lock();
        for (name, gain) in stages {
            self.set_stage(name, *gain)?;
        }
        *kept = self.read_back()?;
        Ok(())
    }

    fn set_stage(&self, name: &str, gain: Decibels) -> Result<()> {
        let (device, direction, channel) = (&self.board.device, self.direction, self.channel);
        let (key, model) = (format!("{}.{name}", self.key()), &self.board.model);
        let names = device.list_gains(direction, channel)?;
        if !names.iter().any(|known| known == name) {
            let names = names.join(", ");
            return Err(bad_input!(
                "{key} is no stage of this {model}, which has {names}"
            ));
        }
        let range = device.gain_element_range(direction, channel, name)?;
        self.board.check_range(&key, gain.0, &[range], "dB")?;
        let known = self
            .tabulated_stages()
            .iter()
            .find(|stage| stage.name == name);
        let coarse = Some(Decibels(range.step)).filter(|step| *step > TOLERANCE);
        let step = known.map(|stage| stage.step).or(coarse);
        if let Some(step) = step.filter(|step| (gain.0 - range.minimum) % step.0 != 0.0) {
            return Err(bad_input!(
                "{key} is {gain} dB, but this {model} takes steps of {step} dB"
            ));
        }
        self.write_stage(name, gain)?;
        self.check_granted(&key, gain, device.gain_element(direction, channel, name)?)
    }

    fn write_stage(&self, stage: &str, gain: Decibels) -> Result<()> {
        let device = &self.board.device;
        Ok(device.set_gain_element(self.direction, self.channel, stage, gain.0)?)
    }

    fn read_back(&self) -> Result<Vec<(String, Decibels)>> {
        let (device, direction, channel) = (&self.board.device, self.direction, self.channel);
        let read = |name: String| {
            let gain = device.gain_element(direction, channel, name.as_str())?;
            Ok((name, Decibels(gain)))
        };
        let stages = device.list_gains(direction, channel)?.into_iter().map(read);
        stages.collect()
    }

    fn check_granted(&self, key: &str, wanted: Decibels, granted: f64) -> Result<()> {
        ensure!(
            (granted - wanted.0).abs() <= TOLERANCE.0,
            "this {} was asked for {key} {wanted} dB, but reads back {granted} dB",
            self.board.model
        );
        Ok(())
    }
}

impl GainControl for Gains {
    fn range(&self) -> Result<RangeInclusive<Decibels>> {
        let range = self.board.device.gain_range(self.direction, self.channel)?;
        let opt_in = self
            .tabulated_stages()
            .iter()
            .filter(|stage| stage.share == 0.0);
        let opt_in: f64 = opt_in.map(|stage| stage.most.0).sum();
        Ok(Decibels(range.minimum)..=Decibels(range.maximum - opt_in))
    }

    fn set(&self, gain: Decibels) -> Result<Gain> {
        if self.tabulated_stages().is_empty() {
            return self.set_overall(gain).map(|()| Gain::Overall(gain));
        }
        let mut stages = distribute(self.tabulated_stages(), gain);
        for stage in self.tabulated_stages() {
            stages.entry(stage.name.into()).or_default();
        }
        self.set_stages(&stages)?;
        Ok(Gain::Stages(self.lock().iter().cloned().collect()))
    }
}

/// Two antennas' receivers, which are kept at one gain.
impl GainControl for [Gains; 2] {
    fn range(&self) -> Result<RangeInclusive<Decibels>> {
        self[0].range()
    }

    fn set(&self, gain: Decibels) -> Result<Gain> {
        self[1].set(gain)?;
        self[0].set(gain)
    }
}

/// Distributes a gain over the stages in whole steps, rounding down.
fn distribute(stages: &[GainStage], gain: Decibels) -> BTreeMap<String, Decibels> {
    let mut left = gain.0.max(0.0);
    let take = |stage: &GainStage| {
        let steps = ((left * stage.share).min(stage.most.0) / stage.step.0).floor();
        left -= steps * stage.step.0;
        (stage.name.into(), Decibels(steps * stage.step.0))
    };
    let shared = stages.iter().filter(|stage| stage.share > 0.0);
    shared.map(take).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::radio::soapy::drivers::Driver;

    #[test]
    fn every_gain_of_a_hackrf_is_met_within_a_step_by_settings_that_its_board_takes() {
        let [receiving, _] = Driver::of_module("hackrf").stages.unwrap();
        for gain in 0..=102 {
            let stages = distribute(receiving, Decibels(gain.into()));
            let [lna, vga] = ["LNA", "VGA"].map(|name| stages[name].0 as u32);
            // The masks and limits are libhackrf's.
            assert!(lna & 7 == 0 && lna <= 40 && vga & 1 == 0 && vga <= 62);
            assert_eq!((lna + vga, stages.len()), (gain & !1, 2));
        }
    }
}
