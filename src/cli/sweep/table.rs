//! A sweep's results for people.

use crate::lab::sweep::{Point, Report, protocol_name};
use crate::link::Protocol;

#[derive(Clone, Copy)]
pub(super) struct Table {
    pub(super) has_intervals: bool,
    pub(super) baselines: [Protocol; 2],
}

/// A figure and, if it has a confidence interval, the distance to that interval's upper end.
fn with_margin(value: Option<f64>, high: Option<f64>, decimals: usize) -> String {
    match (value, high) {
        (Some(value), Some(high)) => format!("{value:.decimals$} ± {:.decimals$}", high - value),
        (Some(value), None) => format!("{value:.decimals$}"),
        (None, _) => String::new(),
    }
}

impl Table {
    /// The headings of the two gains.
    fn gain_headings(self) -> [String; 2] {
        self.baselines.map(|baseline| match baseline {
            Protocol::XorRelay => "over XOR".into(),
            other => format!("over {}", protocol_name(other)),
        })
    }

    /// The widths of the columns of the goodput and of the two gains.
    fn widths(self) -> [usize; 3] {
        let [first, second] = self.gain_headings().map(|heading| heading.len() + 1);
        match self.has_intervals {
            true => [15, first.max(13), second.max(13)],
            false => [8, first, second],
        }
    }

    pub(super) fn heading(self) -> String {
        let ([goodput, first, second], [one, two]) = (self.widths(), self.gain_headings());
        let heading = format!(
            "SNR, dB  protocol  {:>goodput$}  loss up     down  collided {one:>first$} {two:>second$}",
            "kbit/s"
        );
        match self.has_intervals {
            true => format!("± gives the 95% confidence interval over the seeds\n{heading}"),
            false => heading,
        }
    }

    pub(super) fn row(self, point: &Point) -> String {
        let [goodput, first, second] = self.widths();
        let percent =
            |share: Option<f64>| share.map_or("-".into(), |share| format!("{:.1}%", 100.0 * share));
        let kilobits = |bits: u64| bits as f64 / 1e3;
        let [one, two] = (self.baselines.map(|it| point.gains.over(it)))
            .map(|gain| with_margin(gain.value, gain.high, 2));
        let figures = format!(
            "{:7.1}  {:<9} {:>goodput$} {:>8} {:>8} {:>9} {one:>first$} {two:>second$}",
            point.snr_db,
            protocol_name(point.protocol),
            with_margin(
                Some(kilobits(point.goodput_bps)),
                point.goodput_bps_ci_high.map(kilobits),
                1
            ),
            percent(point.uplink_loss),
            percent(point.downlink_loss),
            percent(point.collision_share),
        );
        let failure = point.error.as_ref().map_or(String::new(), |error| {
            format!(
                "\n{:9}{} of {} failed: {error}",
                "", point.failed_trials, point.trials
            )
        });
        figures.trim_end().to_owned() + &failure
    }
}

/// A line for each baseline that PNC could be compared with.
pub(super) fn mean_gains(report: &Report, baselines: [Protocol; 2]) -> Vec<String> {
    let line = |baseline| {
        let mean = report.mean_gains.over(baseline);
        let points = (report.points.iter())
            .filter_map(|it| it.gains.over(baseline).value)
            .count();
        let name = match baseline {
            Protocol::XorRelay => "the XOR relay",
            Protocol::Direct => "sending directly",
            other => protocol_name(other),
        };
        Some(format!(
            "PNC's mean gain over {name} is {}, over the SNRs at which both carried their data ({points})",
            with_margin(Some(mean.value?), mean.high, 2)
        ))
    };
    baselines.into_iter().filter_map(line).collect()
}
