//! A relay's running estimates of what its two antennas receive, and how well they separate the users.

use serde::Serialize;

use crate::modem::{ArrayMeasurements, BurstMeasurements};
use crate::units::{Decibels, PerUser, Snr, Station, User};

/// The least weight of a new burst in each mean. Chosen by hand, to average over some fades.
const GAIN: f64 = 0.03;

/// An antenna is named if it receives this much less than the other.
const WEAK: Decibels = Decibels(10.0);

/// What a relay with two antennas has measured of them.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct AntennaStatus {
    /// Each antenna's mean Es/N0 of a user's bursts.
    pub snr_db: [Snr; 2],
    /// The mean squared correlation `ρ²` of the two users' signatures across the antennas. At 0 the
    /// antennas tell the users apart perfectly, and at 1 not at all. `None` until both are heard.
    pub correlation: Option<f64>,
    /// The antenna, 1 or 2, that receives at least 10 dB less than the other, as a dead one does.
    pub weak_antenna: Option<u8>,
}

#[derive(Clone, Copy, Debug, Default)]
struct RunningMean {
    value: f64,
    count: f64,
}

impl RunningMean {
    fn add(&mut self, value: f64) {
        self.count += 1.0;
        self.value += (value - self.value) * self.count.recip().max(GAIN);
    }

    fn get(self) -> Option<f64> {
        (self.count > 0.0).then_some(self.value)
    }
}

#[derive(Debug, Default)]
pub(super) struct AntennaMeter {
    /// Linear.
    snrs: [RunningMean; 2],
    correlation: RunningMean,
    /// The latest burst of each user.
    latest: PerUser<Option<ArrayMeasurements>>,
}

impl AntennaMeter {
    pub(super) fn measure(&mut self, burst: &BurstMeasurements) {
        let (Some(array), Station::User(user)) = (&burst.array, burst.header.sender()) else {
            return;
        };
        for (mean, snr) in self.snrs.iter_mut().zip(array.snrs) {
            mean.add(snr.noise_variance().recip());
        }
        self.latest[user] = Some(array.clone());
        // B's burst ends a round's uplink, so A's latest is of the same round.
        if let Some(a) = self.latest.a.as_ref().filter(|_| user == User::B) {
            let cells = a.correlations(array);
            self.correlation
                .add(f64::from(cells.iter().sum::<f32>()) / cells.len() as f64);
        }
    }

    /// `None` with one antenna.
    pub(super) fn read(&self) -> Option<AntennaStatus> {
        let snr_db = [self.snrs[0].get()?, self.snrs[1].get()?].map(Snr::from_linear);
        let is_weak = |&antenna: &usize| snr_db[antenna].0 + WEAK.0 <= snr_db[1 - antenna].0;
        Some(AntennaStatus {
            snr_db,
            correlation: self.correlation.get(),
            weak_antenna: (0..2).find(is_weak).map(|index| index as u8 + 1),
        })
    }
}
