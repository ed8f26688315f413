//! `--trace` and `--record`. The Python package's tests check the cells.

use std::collections::HashMap;
use std::path::Path;

use serde_json::Value;

use crate::desk::{Desk, expect_exit, number};
use crate::exchange::random;

/// The rows of a trace's `rounds.csv`.
pub(crate) struct Rounds(Vec<HashMap<String, String>>);

impl Rounds {
    /// Checks that the rows are in the order of their rounds and users, with none twice.
    pub(crate) fn read(folder: &Path) -> Self {
        let mut table = csv::Reader::from_path(folder.join("rounds.csv")).unwrap();
        let rows: Vec<HashMap<String, String>> = table.deserialize().map(Result::unwrap).collect();
        let keys = rows
            .iter()
            .map(|row| (row["round"].parse::<u64>().unwrap(), &row["user"]));
        assert!(keys.is_sorted_by(|a, b| a < b));
        Self(rows)
    }

    /// A user's values in a column, without the empty ones.
    pub(crate) fn values(&self, user: &str, column: &str) -> Vec<f64> {
        let cells = self
            .0
            .iter()
            .filter(|row| row["user"] == user)
            .map(|row| &row[column]);
        cells
            .filter(|cell| !cell.is_empty())
            .map(|cell| cell.parse().unwrap())
            .collect()
    }

    /// Checks that each of a user's columns adds up to a field of a node's `status`.
    pub(crate) fn assert_totals(
        &self,
        user: &str,
        status: &Value,
        columns_and_fields: &[(&str, &str)],
    ) {
        for (column, field) in columns_and_fields {
            let total: f64 = self.values(user, column).iter().sum();
            assert_eq!(total, number(status, field), "{column} of {user}");
        }
    }

    /// The same for the report of a run of all nodes.
    pub(crate) fn assert_matches(&self, report: &Value) {
        for user in ["a", "b"] {
            assert_eq!(
                self.values(user, "round").len() as f64,
                number(&report["relay"], "rounds")
            );
            let of_user = [
                "packets_sent",
                "increments_sent",
                "downlink_packets",
                "downlink_failures",
            ];
            self.assert_totals(
                user,
                &report["users"][user],
                &of_user.map(|name| (name, name)),
            );
            let (at_relay, source) = (
                &report["relay"]["users"][user],
                &report["destination"]["users"][user],
            );
            let of_relay = [
                "packets_decoded",
                "packets_collided",
                "packets_recovered",
                "packets_forwarded",
            ];
            self.assert_totals(user, at_relay, &of_relay.map(|name| (name, name)));
            self.assert_totals(user, at_relay, &[("packets_detected", "packets")]);
            if !source.is_null() {
                self.assert_totals(
                    user,
                    source,
                    &[
                        ("destination_packets", "packets"),
                        ("destination_decoded", "packets_decoded"),
                    ],
                );
            }
        }
    }
}

fn desk(bytes: usize) -> Desk {
    let desk = Desk::new();
    desk.write("a", random(1, bytes));
    desk.write("b", random(2, bytes / 2));
    desk
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[test]
fn a_traces_totals_are_the_reports_and_tracing_changes_no_result() {
    let desk = desk(40_000);
    for line in [
        "exchange a b --drop 0.2",
        "exchange a b --rate auto --preset busy-room --snr 10 --antennas 2",
        "exchange a b --scheme ra --rate auto --snr 5 --protocol xor-relay",
        "collect a b --rate auto --snr 3 --drop 0.05",
        "collect a b --snr 3",
    ] {
        let [mut plain, mut traced] =
            ["", "--trace t --trace-cells"].map(|flags| desk.json(&format!("{line} {flags}")));
        let rounds = Rounds::read(&desk.path("t"));
        rounds.assert_matches(&traced);
        assert!(rounds.values("b", "time_s").is_sorted(), "{line}");
        let snr = number(&traced["relay"]["users"]["a"], "snr_db");
        assert!(
            (mean(&rounds.values("a", "snr_db")) - snr).abs() < 0.01,
            "{line}"
        );
        (plain["wall_seconds"], traced["wall_seconds"]) = (Value::Null, Value::Null);
        assert_eq!(plain, traced, "{line}");
    }
}

#[test]
fn only_aligned_rounds_have_a_phase_error_and_its_rms_is_the_reports() {
    let desk = desk(60_000);
    let still = "exchange a b --multipath none --reference shared --trace t";
    desk.run(still);
    let rounds = Rounds::read(&desk.path("t"));
    assert!(rounds.values("a", "phase_error_deg").is_empty());
    assert_eq!(
        rounds.values("a", "phase_difference_deg").len() as f64,
        rounds.values("a", "collided").iter().sum::<f64>()
    );

    let report = desk.json(&format!("{still} --precoding on"));
    let errors = Rounds::read(&desk.path("t")).values("a", "phase_error_deg");
    let rms = mean(&Vec::from_iter(errors.iter().map(|error| error * error))).sqrt();
    let reported = number(&report["relay"]["alignment"], "error_degrees");
    assert!(
        errors.len() > 10 && (rms / reported - 1.0).abs() < 0.1,
        "{rms} {reported}"
    );
}

#[test]
fn a_replay_of_an_exchanges_recording_traces_the_same_bursts() {
    let desk = desk(20_000);
    for (line, decoded) in [
        ("exchange a b --snr 7", "packets_decoded"),
        ("collect a b --snr 3", "destination_decoded"),
    ] {
        desk.run(&format!("{line} --record take --trace live"));
        let report = desk.json("replay take.sigmf-meta --trace replayed --trace-cells");
        let [live, replayed] = ["live", "replayed"].map(|folder| Rounds::read(&desk.path(folder)));
        let total = |rounds: &Rounds, column| -> f64 {
            ["a", "b"]
                .iter()
                .flat_map(|user| rounds.values(user, column))
                .sum()
        };
        assert_eq!(
            total(&replayed, "packets_decoded"),
            number(&report, "packets"),
            "{line}"
        );
        assert_eq!(total(&live, decoded), number(&report, "packets"), "{line}");
        // A node may end between recording the relay's last farewell and decoding it.
        let [live, replayed] =
            ["live", "replayed"].map(|folder| desk.read(&format!("{folder}/channels.csv")));
        let further = replayed.strip_prefix(&live).expect(line);
        assert!(
            further.lines().all(|row| row.contains(",relay,")),
            "{line}: {further}"
        );
        assert!(
            desk.path("replayed/y.npy").exists() && !desk.path("replayed/true_x_a.npy").exists()
        );
    }
}

#[test]
fn a_run_that_gives_up_is_traced_to_its_end() {
    let desk = desk(1000);
    let (report, _) = expect_exit(
        desk.command("exchange a b --snr 0 --iterations 2 --trace t --json"),
        1,
    );
    Rounds::read(&desk.path("t")).assert_matches(&serde_json::from_str(&report).unwrap());
}

#[test]
fn after_a_kill_the_tables_point_only_to_what_the_arrays_hold() {
    let desk = desk(20_000_000);
    let mut run = desk
        .command("exchange a b --trace t --trace-cells")
        .spawn()
        .unwrap();
    let has_grown = || {
        desk.path("t/rounds.csv")
            .metadata()
            .is_ok_and(|file| file.len() > 3000)
    };
    while !has_grown() && run.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    run.kill().unwrap();
    run.wait().unwrap();
    assert!(
        Rounds::read(&desk.path("t"))
            .values("a", "packets_decoded")
            .iter()
            .sum::<f64>()
            > 0.0
    );
    assert!(desk.read("t/trace.json").contains("\"finished\": false"));
    let frames = desk.read("t/frames.csv").lines().count() - 1;
    let array = std::fs::read(desk.path("t/true_h_b.npy")).unwrap();
    let header = String::from_utf8_lossy(&array[..128]);
    let cells: usize = header
        .split_once("'shape': (")
        .unwrap()
        .1
        .split_once(',')
        .unwrap()
        .0
        .parse()
        .unwrap();
    assert!(frames > 0 && frames * 2304 <= cells && 128 + 8 * cells <= array.len());
}

#[test]
fn a_trace_that_cannot_be_written_is_refused_and_an_earlier_one_stays() {
    let desk = desk(10);
    desk.run("exchange a b --trace t");
    let earlier = desk.read("t/rounds.csv");
    for (line, cause) in [
        ("exchange a b --trace a", "cannot create the folder a"),
        ("exchange t/rounds.csv b --trace t", "named twice"),
        (
            "exchange a b --trace t --report t/trace.json",
            "named twice",
        ),
        ("exchange a absent --trace t", "absent"),
        ("exchange a b --trace-cells", "--trace <DIR>"),
        (
            "exchange a b --trace t --record absent/take",
            "cannot write",
        ),
    ] {
        desk.assert_refused(line, cause);
    }
    assert_eq!(desk.read("t/rounds.csv"), earlier);
}
