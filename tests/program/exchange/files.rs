//! Any two files arrive, and the report says how.

use super::{desk_with, exchange, exchange_of, random};
use crate::desk::number;

#[test]
fn every_kind_of_file_arrives_with_every_modulation() {
    let text = "Two users transmit at once.\r\n".repeat(200).into_bytes();
    let pairs = [
        (random(1, 9000), random(2, 9000)),
        (text.clone(), random(3, 5000)),
        (vec![0; 8000], vec![0; 8000]),
        (vec![0xff; 4000], vec![0; 4000]),
        (text.clone(), text),
        (vec![], vec![]),
        (vec![7], vec![]),
        (vec![0], random(4, 30_000)),
    ];
    for modulation in ["bpsk", "qpsk", "16qam"] {
        for (a, b) in &pairs {
            let report = exchange_of(a, b, &format!("--modulation {modulation}"));
            assert_eq!(
                report["retransmissions"],
                0,
                "{modulation}, {} and {} bytes",
                a.len(),
                b.len()
            );
            assert!(number(&report["relay"], "collisions_decoded") > 0.0);
        }
    }
}

#[test]
fn zeros_arrive_without_the_adapters_to_whiten_them() {
    exchange_of(&[0; 5000], &[0; 5000], "--adapters off");
}

#[test]
fn every_rate_decoder_and_mix_of_modulations_carries_files() {
    for flags in [
        "--rate 2/3",
        "--rate 0.75 --modulation 16qam --snr 30",
        "--rate 5/12",
        "--rate 5/6 --modulation 64qam --protocol xor-relay --snr 30",
        "--modulation 64qam --snr 40",
        "--decoder joint",
        "--decoder xor --schedule flooding",
        "--modulation qpsk,bpsk",
        "--modulation bpsk,qpsk --protocol xor-relay",
        "--scheme uncoded --modulation bpsk --multipath none",
    ] {
        exchange(6000, flags);
    }
}

#[test]
fn a_tiny_matrix_file_serves_as_the_code() {
    // The (7,4) Hamming code, so that a packet is hundreds of frames.
    let hamming = "7 3\n3 4\n2 2 2 3 1 1 1\n4 4 4\n1 2\n1 3\n2 3\n1 2 3\n1\n2\n3\n1 2 4 5\n1 3 4 6\n2 3 4 7\n";
    let (a, b) = (random(1, 1500), random(2, 900));
    let desk = desk_with(&a, &b);
    desk.write("hamming.alist", hamming);
    desk.run("exchange a b --code hamming.alist --modulation qpsk,bpsk --multipath none --snr 30 --power-ratio 4");
    assert_eq!(std::fs::read(desk.path("received/from-a")).unwrap(), a);
    assert_eq!(std::fs::read(desk.path("received/from-b")).unwrap(), b);
}

#[test]
fn a_seed_fixes_the_report() {
    let report = |seed: u64| {
        let mut report = exchange(20_000, &format!("--snr 8 --drop 0.1 --seed {seed}"));
        report["wall_seconds"].take();
        report["seed"].take();
        report
    };
    assert_eq!(report(5), report(5));
    assert_ne!(report(5), report(6));
}

#[test]
fn goodput_is_both_files_over_the_airtime() {
    let report = exchange_of(&random(1, 7000), &random(2, 3000), "--sample-rate 2e6");
    let bits = number(&report, "goodput_bps") * number(&report, "air_seconds");
    assert!((bits - 80_000.0).abs() < 1e-6, "{bits}");
    // 96 data subcarriers with one bit each, 2e6 / 144 times a second.
    assert!((number(&report, "raw_rate_bps") - 1_333_333.3).abs() < 0.1);
}

#[test]
fn the_summary_names_the_files_and_each_users_estimates() {
    let summary = desk_with(b"hello", b"world!").run("exchange a b --snr 12 --ppm -10,5");
    for expected in [
        "from-a: 5 B",
        "from-b: 6 B",
        "goodput",
        "airtime",
        "loss",
        "-10.00 ppm",
        "+5.00 ppm",
    ] {
        assert!(summary.contains(expected), "no {expected:?} in:\n{summary}");
    }
}

#[test]
fn a_strangers_config_toml_in_the_folder_does_no_harm() {
    let desk = desk_with(b"hello", b"world");
    desk.write("config.toml", "log_level = \"chatty\"\nqueue_size = 0\n");
    assert_eq!(desk.json("exchange a b")["complete"], true);
    assert_eq!(desk.read("received/from-a"), "hello");
}
