//! A transmitter that takes time to come on.

use std::fmt;
use std::time::Duration;

use num_complex::Complex32;

use crate::channel::notation::written_as;
use crate::error::bad_input;
use crate::units::{SampleTime, Tuning};

const LONGEST: Settling = Settling(Duration::from_millis(100));

/// How long a transmitter puts out nothing after it is switched on, written as `20 us`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Settling(pub(crate) Duration);

written_as!(Settling, "a time with its unit, such as 20us");

impl fmt::Display for Settling {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        humantime::format_duration(self.0).fmt(f)
    }
}

impl Settling {
    fn read(text: &str) -> Option<Self> {
        humantime::parse_duration(text).ok().map(Self)
    }

    pub(crate) fn check(self) -> anyhow::Result<()> {
        if self.0 > LONGEST.0 {
            return Err(bad_input!(
                "settling is {self}, but must be at most {LONGEST}"
            ));
        }
        Ok(())
    }
}

/// Switches a transmitter on for each burst, and off in any gap.
#[derive(Clone, Debug)]
pub(crate) struct TransmitSwitch {
    /// In samples.
    settling: i64,
    /// When the output comes, or came, since it was last switched on.
    settled: SampleTime,
    last_end: Option<SampleTime>,
}

impl TransmitSwitch {
    pub(crate) fn new(settling: Settling, tuning: Tuning) -> Self {
        Self {
            settling: tuning.samples(settling.0),
            settled: SampleTime::default(),
            last_end: None,
        }
    }

    pub(super) fn apply(&mut self, start: SampleTime, burst: &mut [Complex32]) {
        if self.last_end != Some(start) {
            self.settled = start + self.settling;
        }
        self.last_end = Some(start + burst.len() as i64);
        let lost = (self.settled - start).clamp(0, burst.len() as i64);
        burst[..lost as usize].fill(Complex32::ZERO);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::units::Hertz;

    #[test]
    fn twenty_microseconds_at_ten_megasamples_cost_200_samples_after_each_silence() {
        let tuning = Tuning {
            sample_rate: Hertz(1e7),
            ..Tuning::default()
        };
        let mut switch = TransmitSwitch::new("20 us".parse().unwrap(), tuning);
        for (start, length, lost) in [
            (0, 1000, 200),
            (1000, 1000, 0),
            (2001, 150, 150),
            (2151, 1000, 50),
        ] {
            let mut burst = vec![Complex32::ONE; length];
            switch.apply(SampleTime(start), &mut burst);
            assert!(burst[..lost].iter().all(|x| x.re == 0.0), "at {start}");
            assert!(burst[lost..].iter().all(|x| x.re == 1.0), "at {start}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(64))]

        #[test]
        fn what_is_shown_reads_back(nanoseconds in 0..2_000_000_000u64) {
            let settling = Settling(Duration::from_nanos(nanoseconds));
            prop_assert_eq!(settling.to_string().parse(), Ok(settling));
        }
    }
}
