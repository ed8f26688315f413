//! A sweep's results for people.

use crate::lab::sweep::{Point, Report, protocol_name};

pub(super) const HEADING: &str =
    "SNR, dB  protocol    kbit/s  loss up     down  collided  over XOR  over routing";

pub(super) fn row(point: &Point) -> String {
    let percent =
        |share: Option<f64>| share.map_or("-".into(), |share| format!("{:.1}%", 100.0 * share));
    let gain = |gain: Option<f64>| gain.map_or(String::new(), |gain| format!("{gain:.2}"));
    let figures = format!(
        "{:7.1}  {:<9} {:8.1} {:>8} {:>8} {:>9} {:>9} {:>13}",
        point.snr_db,
        protocol_name(point.protocol),
        point.goodput_bps as f64 / 1e3,
        percent(point.uplink_loss),
        percent(point.downlink_loss),
        percent(point.collision_share),
        gain(point.gain_over_xor_relay),
        gain(point.gain_over_routing),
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
    let line = |baseline, mean: Option<f64>, gain: fn(&Point) -> Option<f64>| {
        let points = report.points.iter().filter_map(gain).count();
        Some(format!(
            "PNC's mean gain over {baseline} is {:.2}, over the SNRs at which both carried their data ({points})",
            mean?
        ))
    };
    let lines = [
        line("the XOR relay", report.mean_gain_over_xor_relay, |point| {
            point.gain_over_xor_relay
        }),
        line("routing", report.mean_gain_over_routing, |point| {
            point.gain_over_routing
        }),
    ];
    lines.into_iter().flatten().collect()
}
