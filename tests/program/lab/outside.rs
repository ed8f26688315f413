//! Other people's matrices and curves, in the folder that `PNC_OUTSIDE_DATA` names.

use std::collections::HashMap;
use std::path::PathBuf;

use pnc_sdr::code::Code;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};

use crate::desk::{Desk, number};

/// Standard errors that a difference may reach. Some fifty are compared.
const TOLERANCE: f64 = 3.5;

fn data(folder: &str, name: &str) -> PathBuf {
    let root =
        std::env::var_os("PNC_OUTSIDE_DATA").expect("PNC_OUTSIDE_DATA names the data's folder");
    PathBuf::from(root).join(folder).join(name)
}

fn desk_with(matrices: &[&str]) -> Desk {
    let desk = Desk::new();
    for name in matrices {
        std::fs::copy(data("matrices", name), desk.path(name)).unwrap();
    }
    desk
}

#[test]
#[ignore = "needs the outside data"]
fn each_matrix_has_its_known_size_and_encodes_codewords() {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    for (name, n, k) in [
        ("96.33.964.txt", 96, 48),
        ("96.3.963.txt", 96, 50),
        ("1440.720.txt", 1440, 720),
        ("LDPC_N204_K102.alist", 204, 102),
        ("DEBUG_6_3.alist", 6, 3),
        ("CCSDS_64_128.alist", 128, 64),
        ("WIMAX_288_576.alist", 576, 288),
        ("WIFI_540_648.alist", 648, 540),
        ("MACKAY_504_1008.alist", 1008, 504),
        ("PEG_Reg_1008x504.alist", 1008, 504),
        ("MACKAY_4000_8000.alist", 8000, 4000),
        ("10GBPS-ETHERNET_1723_2048.alist", 2048, 1723),
        ("AR4JA_4096_8192.qc", 8192, 4096),
    ] {
        let code = Code::read(&data("matrices", name)).unwrap();
        assert_eq!((code.sent_bits(), code.message_bits()), (n, k), "{name}");
        let (mut word, mut extracted) = (Vec::new(), Vec::new());
        for _ in 0..20 {
            let message: Vec<u8> = (0..k).map(|_| rng.random_range(0..2)).collect();
            code.encode(&message, &mut word);
            code.extract(&word, &mut extracted);
            assert!(
                code.matrix().is_codeword(&word) && extracted == message,
                "{name}"
            );
        }
        let point =
            &desk_with(&[name]).points(&format!("--code {name} --snr 40 --max-frames 20"))[0];
        assert_eq!(point["frame_errors"], 0, "{name}");
    }
}

#[test]
#[ignore = "needs the outside data"]
fn the_non_binary_and_the_incomplete_matrix_are_refused_as_such() {
    for (name, cause) in [
        ("LDPC_N16_K8_GF64_exp.alist", "GF(64)"),
        ("802.11n.alist", "802.11n.alist:964:"),
    ] {
        desk_with(&[name]).assert_refused(&format!("code info {name}"), cause);
    }
}

#[test]
#[ignore = "needs the outside data"]
fn a_published_table_of_5g_shifts_is_the_matrix_of_the_named_code() {
    let desk = desk_with(&["NR_2_6_52.txt"]);
    desk.assert_refused("code info NR_2_6_52.txt", "--lifting");
    let info = desk.json("code info NR_2_6_52.txt --lifting 52");
    assert_eq!([&info["n"], &info["k"]], [2704, 520]);
    // The standard gives 416 bits this lifting, and fills the last two of the message's columns.
    desk.run("code convert nr:416,2496 named.qc");
    let rows = |name| -> Vec<Vec<String>> {
        let words = |line: &str| line.split_whitespace().map(str::to_owned).collect();
        desk.read(name).lines().map(words).collect()
    };
    let mut published = rows("NR_2_6_52.txt");
    published.iter_mut().for_each(|row| drop(row.drain(8..10)));
    assert_eq!(rows("named.qc")[2..44], published);
}

#[test]
#[ignore = "needs the outside data"]
fn the_log_of_another_simulator_is_plotted_over_eb_n0() {
    let desk = Desk::new();
    let log = data("curves", "LDPC_N576_K288_flooding_AMS_min_i100_WiMAX.txt");
    std::fs::copy(log, desk.path("log.txt")).unwrap();
    let plot = desk.json("plot log.txt");
    let points = plot["curves"][0]["points"].as_array().unwrap();
    assert_eq!(points.len(), 17);
    assert_eq!(
        points[16],
        json!({"ebn0_db": 4.0, "ber": 9.81e-9, "fer": 3.8e-7})
    );
}

fn assert_fer(point: &Value, expected: f64, their_frames: f64) {
    let (fer, frames) = (number(point, "fer"), number(point, "frames"));
    let pooled = (fer * frames + expected * their_frames) / (frames + their_frames);
    let error = (pooled * (1.0 - pooled) * (1.0 / frames + 1.0 / their_frames)).sqrt();
    assert!(
        (fer - expected).abs() <= TOLERANCE * error,
        "not {expected}: {point}"
    );
}

/// Their spread from frame to frame is not published, so ours stands in for it.
fn assert_ber(point: &Value, expected: f64, their_frames: f64) {
    let ours = (number(point, "ber_high") - number(point, "ber_low")) / (2.0 * 1.96);
    let error = ours * (1.0 + number(point, "frames") / their_frames).sqrt();
    let rounding = expected * 0.005;
    let difference = (number(point, "ber") - expected).abs();
    assert!(
        difference <= TOLERANCE * error + rounding,
        "not {expected}: {point}"
    );
}

#[test]
#[ignore = "needs the outside data"]
fn single_user_error_rates_match_the_published_curves() {
    let desk = desk_with(&["WIMAX_288_576.alist", "WIFI_540_648.alist"]);
    let uncoded = "--code none --message-bits 4003";
    // Every second point, up to where one would take more than a second.
    for (curve, link, highest_ebn0) in [
        (
            "LDPC_N576_K288_flooding_SPA_i100_WiMAX",
            "--code WIMAX_288_576.alist --schedule flooding --iterations 100",
            2.0,
        ),
        (
            "LDPC_N648_K540_hlayered_SPA_i20_Wi-Fi",
            "--code WIFI_540_648.alist --iterations 20",
            4.0,
        ),
        (
            "LDPC_N1024_K512_hlayered_SPA_i10_5G",
            "--code nr:512,1024 --iterations 10",
            1.75,
        ),
        ("Uncoded_K4003_BPSK_AWGN", uncoded, 10.0),
        (
            "Uncoded_K4003_BPSK_RAYLEIGH",
            &format!("{uncoded} --fading fast"),
            44.0,
        ),
    ] {
        let mut table = csv::Reader::from_path(data("curves", &format!("{curve}.csv"))).unwrap();
        let rows = table
            .deserialize::<HashMap<String, String>>()
            .step_by(2)
            .map(Result::unwrap);
        let values = rows.map(|row| {
            ["ebn0_db", "ber", "fer", "frames"].map(|key| row[key].parse::<f64>().unwrap())
        });
        let values: Vec<_> = values.filter(|&[ebn0, ..]| ebn0 <= highest_ebn0).collect();
        assert!(values.len() >= 3, "{curve}");
        for [ebn0, ber, fer, frames] in values {
            let point = &desk.points(&format!(
                "--scheme p2p {link} --ebn0 {ebn0} --frame-errors 200"
            ))[0];
            assert_fer(point, fer, frames);
            assert_ber(point, ber, frames);
        }
    }
}

#[test]
#[ignore = "needs the outside data"]
fn wimax_pairs_match_a_separate_double_precision_decoder() {
    let desk = desk_with(&["WIMAX_288_576.alist"]);
    let link = "--code WIMAX_288_576.alist --schedule flooding --iterations 100 --frame-errors 500";
    for (decoder, phase, ebn0, fer) in [
        ("joint", 0, 2.5, 0.42),
        ("joint", 45, 2.0, 0.126),
        ("joint", 90, 1.5, 0.22),
        ("xor", 0, 2.5, 0.47),
        ("xor", 45, 3.0, 0.41),
        ("xor", 90, 3.5, 0.26),
    ] {
        let point = &desk.points(&format!(
            "{link} --decoder {decoder} --phase {phase} --ebn0 {ebn0}"
        ))[0];
        assert_fer(point, fer, 4000.0);
    }
}
