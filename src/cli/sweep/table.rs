//! A sweep's results for people.

use crate::lab::sweep::{Point, Report, protocol_name};

/// The widths of the columns of the goodput and of the two gains.
fn widths(has_intervals: bool) -> [usize; 3] {
    match has_intervals {
        true => [15, 13, 13],
        false => [8, 9, 13],
    }
}

pub(super) fn heading(has_intervals: bool) -> String {
    let [goodput, xor, routing] = widths(has_intervals);
    let heading = format!(
        "SNR, dB  protocol  {:>goodput$}  loss up     down  collided {:>xor$} {:>routing$}",
        "kbit/s", "over XOR", "over routing"
    );
    match has_intervals {
        true => format!("± gives the 95% confidence interval over the seeds\n{heading}"),
        false => heading,
    }
}

/// A figure and, if it has a confidence interval, the distance to that interval's upper end.
fn with_margin(value: Option<f64>, high: Option<f64>, decimals: usize) -> String {
    match (value, high) {
        (Some(value), Some(high)) => format!("{value:.decimals$} ± {:.decimals$}", high - value),
        (Some(value), None) => format!("{value:.decimals$}"),
        (None, _) => String::new(),
    }
}

pub(super) fn row(point: &Point, has_intervals: bool) -> String {
    let [goodput, xor, routing] = widths(has_intervals);
    let percent =
        |share: Option<f64>| share.map_or("-".into(), |share| format!("{:.1}%", 100.0 * share));
    let kilobits = |bits: u64| bits as f64 / 1e3;
    let figures = format!(
        "{:7.1}  {:<9} {:>goodput$} {:>8} {:>8} {:>9} {:>xor$} {:>routing$}",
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
        with_margin(
            point.gain_over_xor_relay,
            point.gain_over_xor_relay_ci_high,
            2
        ),
        with_margin(point.gain_over_routing, point.gain_over_routing_ci_high, 2),
    );
    let failure = point.error.as_ref().map_or(String::new(), |error| {
        format!(
            "\n{:9}{} of {} failed: {error}",
            "", point.failed_trials, point.trials
        )
    });
    figures.trim_end().to_owned() + &failure
}

/// A line for each baseline that PNC could be compared with.
pub(super) fn mean_gains(report: &Report) -> Vec<String> {
    let line = |baseline, mean: Option<f64>, high, gain: fn(&Point) -> Option<f64>| {
        let points = report.points.iter().filter_map(gain).count();
        Some(format!(
            "PNC's mean gain over {baseline} is {}, over the SNRs at which both carried their data ({points})",
            with_margin(Some(mean?), high, 2)
        ))
    };
    let lines = [
        line(
            "the XOR relay",
            report.mean_gain_over_xor_relay,
            report.mean_gain_over_xor_relay_ci_high,
            |point| point.gain_over_xor_relay,
        ),
        line(
            "routing",
            report.mean_gain_over_routing,
            report.mean_gain_over_routing_ci_high,
            |point| point.gain_over_routing,
        ),
    ];
    lines.into_iter().flatten().collect()
}
