//! `pnc bench`. Only the report's form is tested, never a speed.

use crate::desk::{Desk, number};

#[test]
fn the_report_has_a_figure_for_each_decoder_and_for_the_relay() {
    let report = Desk::new().json("bench --seconds 0.001 --snr 10");
    let decoders = report["decoders"].as_array().unwrap();
    let states: Vec<_> = decoders.iter().map(|row| number(row, "states")).collect();
    assert_eq!(states, [2.0, 4.0, 8.0, 16.0]);
    for decoder in decoders {
        assert!(number(decoder, "edge_updates_per_second") > 0.0);
    }
    let trellis = report["trellis"].as_array().unwrap();
    let fields: Vec<_> = trellis.iter().map(|row| number(row, "q")).collect();
    assert_eq!(fields, [3.0, 5.0]);
    assert!(number(&report, "relay_samples_per_second") > 0.0);
    assert!(number(&report, "relay_real_time_margin") > 0.0);
    let latency = |which| number(&report, &format!("relay_latency_{which}_seconds"));
    assert!(latency("p99") >= latency("median"));
    assert!(number(&report, "relay_two_thread_speedup") > 0.0);
    let points = report["relay_operating_points"].as_array().unwrap();
    let aligned: Vec<_> = points.iter().map(|point| &point["aligned"]).collect();
    assert_eq!(aligned, [false, true]);
    let [free, aligned] = [0, 1].map(|place| number(&points[place], "samples_per_second"));
    assert_eq!(
        number(&report, "relay_worst_samples_per_second"),
        free.min(aligned)
    );
}

#[test]
fn each_role_gets_the_sample_rate_of_its_slowest_point() {
    let report = Desk::new()
        .json("bench --only relay --seconds 0.001 --snr 8 --antennas 2 --preset quiet-room");
    for role in ["relay", "user"] {
        let points = report["relay_operating_points"].as_array().unwrap().iter();
        let speeds = points.map(|point| {
            let of = |clock| {
                number(
                    &point[format!("{role}_node")],
                    &format!("samples_per_{clock}_second"),
                )
            };
            of("cpu").max(of("wall"))
        });
        assert_eq!(
            number(&report["sustained_sample_rates"], role),
            speeds.fold(f64::INFINITY, f64::min)
        );
    }
}

#[test]
fn the_decoders_alone_can_be_timed_on_a_matrix_file() {
    let desk = Desk::new();
    desk.write("tiny.alist", "3 2\n2 2\n1 2 1\n2 2\n1\n1 2\n2\n1 2\n2 3\n");
    let report = desk.json("bench --only decoders --code tiny.alist --seconds 0.001");
    assert_eq!(number(&report, "edges"), 4.0);
    assert!(report.get("relay_samples_per_second").is_none());
    let report =
        desk.json("bench --only decoders --code tiny.alist --seconds 0.001 --algorithm min-sum");
    assert_eq!(report["algorithm"], "min-sum");
    assert!(number(&report["decoders"][0], "edge_updates_per_second") > 0.0);
}

#[test]
fn bad_flags_are_refused_by_name() {
    let desk = Desk::new();
    desk.assert_refused("bench --seconds NaN", "seconds");
    desk.assert_refused("bench --antennas 3", "antennas");
    desk.assert_refused("bench --iterations 0", "iterations");
    desk.assert_refused("bench --backend mmx", "this processor runs");
    desk.assert_refused("bench --code missing.alist", "missing.alist");
}
