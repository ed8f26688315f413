//! All of these are `reference.sigmf-data` in other forms: one collision, so two packets.

use serde_json::{Value, json};

use crate::desk::Desk;

impl Desk {
    /// Saves the reference's numbers as `name`.
    fn save<T: IntoIterator<Item = u8>>(&self, name: &str, encode: impl Fn([f32; 2]) -> T) {
        let bytes = std::fs::read(self.path("reference.sigmf-data")).unwrap();
        let pairs = bytes.as_chunks().0.as_chunks().0.iter();
        let encoded = pairs.flat_map(|pair| encode(pair.map(f32::from_le_bytes)));
        self.write(name, encoded.collect::<Vec<_>>());
    }

    /// Saves the reference's metadata for `name`, with these fields of `global` or with `captures`.
    fn save_meta(&self, name: &str, changes: Value) {
        let mut meta: Value = serde_json::from_str(&self.read("reference.sigmf-meta")).unwrap();
        for (key, value) in changes.as_object().unwrap() {
            let table = if key == "captures" {
                &mut meta
            } else {
                &mut meta["global"]
            };
            table[key] = value.clone();
        }
        self.write(&format!("{name}.sigmf-meta"), meta.to_string());
    }

    /// Checks the number of packets, and that `note` was said, or nothing if that is empty.
    #[track_caller]
    fn assert_replay(&self, arguments: &str, packets: u32, note: &str) -> Value {
        let (report, notes) = self.json_and_notes(&format!("replay {arguments} --config air.toml"));
        assert_eq!(report["packets"], packets, "{arguments}: {notes}");
        assert!(
            notes.contains(note) && notes.is_empty() == note.is_empty(),
            "{arguments}: {notes}"
        );
        report
    }
}

fn cf32(sample: [f32; 2]) -> Vec<u8> {
    sample.map(f32::to_le_bytes).concat()
}

fn ci16(sample: [f32; 2]) -> Vec<u8> {
    sample
        .map(|x| ((x * 32767.0) as i16).to_le_bytes())
        .concat()
}

#[test]
fn the_rate_comes_from_the_header_the_name_or_the_metadata_and_else_is_said_to_be_assumed() {
    let desk = Desk::with_inputs();
    assert_eq!(
        desk.assert_replay("iq16-2M.wav", 2, "no frequency")["sample_rate"],
        2e6
    );
    desk.assert_replay("arch.sigmf.gz", 2, "");
    let gqrx = "gqrx_20260101_120000_915000000_2000000_fc.raw";
    for name in [gqrx, "twice.sigmf-data"] {
        desk.save(name, |sample| cf32(sample).repeat(2));
    }
    desk.assert_replay(gqrx, 2, "by its name, it has 2000000 samples a second");
    desk.save_meta("twice", json!({"core:sample_rate": 2e6}));
    desk.assert_replay("twice.sigmf-data --format cf32", 2, "");
    desk.save("usrp_samples.dat", ci16);
    desk.assert_replay(
        "usrp_samples.dat --format sc16",
        2,
        "1000000 a second is assumed",
    );
    desk.save("take_433MHz.cs16", ci16);
    desk.assert_replay(
        "take_433MHz.cs16",
        2,
        "in its name is too far from the link",
    );
}

#[test]
fn no_result_depends_on_the_scale() {
    let desk = Desk::with_inputs();
    let expected = desk.assert_replay("reference.sigmf-meta", 2, "");
    desk.save_meta("scaled", json!({}));
    for exponent in [-90, -45, 15, 23, 31, 100] {
        desk.save("scaled.sigmf-data", |sample| {
            cf32(sample.map(|x| x * 2f32.powi(exponent)))
        });
        let report = desk.assert_replay("scaled.sigmf-meta", 2, "");
        for (burst, field) in [
            (0, "packets"),
            (0, "seconds"),
            (1, "packets"),
            (1, "seconds"),
        ] {
            assert_eq!(
                report["bursts"][burst][field],
                expected["bursts"][burst][field]
            );
        }
    }
}

#[test]
fn metadata_as_other_programs_write_it_is_read() {
    let desk = Desk::with_inputs();
    desk.save("x.sigmf-data", cf32);
    let at = |start, hertz| json!({"core:sample_start": start, "core:frequency": hertz});
    for (changes, note) in [
        (json!({"captures": [at(0, 0.0)]}), "no frequency"),
        (
            json!({"captures": [at(0, 915e6), at(100, 914_999_999.999_9)]}),
            "",
        ),
        (json!({"core:sample_rate": "1000000"}), ""),
    ] {
        desk.save_meta("x", changes);
        desk.assert_replay("x.sigmf-meta", 2, note);
    }
    desk.save_meta("x", json!({"core:sample_rate": "fast"}));
    desk.assert_refused("replay x.sigmf-meta", "core:sample_rate");

    desk.save("x.sigmf-data", |sample| {
        sample
            .map(|x| ((x * 32767.0 + 32768.0) as u16).to_le_bytes())
            .concat()
    });
    desk.save_meta("x", json!({"core:datatype": "cu16_le"}));
    desk.assert_replay("x.sigmf-meta", 2, "");

    desk.save("ncd.bin", ci16);
    let samples = std::fs::read(desk.path("ncd.bin")).unwrap();
    desk.write("ncd.bin", [&[b'H'; 45][..], &samples, &[b'T'; 7]].concat());
    let changes = json!({
        "core:datatype": "ci16_le",
        "core:dataset": "ncd.bin",
        "core:trailing_bytes": 7,
        "captures": [{"core:header_bytes": 45, "core:frequency": 915e6}],
    });
    desk.save_meta("ncd", changes);
    desk.assert_replay("ncd.bin", 2, "");
}

#[test]
fn a_hint_names_why_nothing_decodes_and_its_cure_works() {
    let desk = Desk::with_inputs();
    desk.save("swapped.sigmf-data", |[re, im]| cf32([im, re]));
    desk.save_meta("swapped", json!({}));
    desk.assert_replay("swapped.sigmf-meta", 0, "I and Q are swapped");
    desk.assert_replay("swapped.sigmf-meta --swap-iq", 2, "");

    desk.save("x.sigmf-data", |sample| {
        sample.map(|x| (x * 127.0 + 128.0) as u8)
    });
    desk.save_meta("x", json!({"core:datatype": "ci8"}));
    desk.assert_replay("x.sigmf-meta", 0, "give --format cu8");
    desk.assert_replay("x.sigmf-meta --format cu8", 2, "said to be ci8");

    desk.save("bare", ci16);
    desk.assert_replay("bare --format cf32", 0, "give --format ci16_le");
    desk.assert_replay("bare --format ci16_be", 0, "give --format ci16_le");
}

#[test]
fn recordings_that_were_cut_off_retuned_or_renamed_are_read_whole() {
    let desk = Desk::with_inputs();
    desk.assert_replay("stale-length_915MHz.wav", 4, "before it updated the header");
    desk.assert_replay(
        "rate-per-capture.sigmf-meta",
        4,
        "sample rate changes to 2000000",
    );
    desk.assert_replay("retuned.sigmf-meta", 4, "moves by 300000 Hz");
    desk.write(
        "retuned.sigmf-meta",
        desk.read("retuned.sigmf-meta")
            .replace("915300000", "868000000"),
    );
    desk.assert_replay(
        "retuned.sigmf-meta",
        2,
        "17040 of its samples do not hold the link's band",
    );
    for name in ["UPPER.SIGMF-META", "UPPER.SIGMF-DATA", "UPPER"] {
        desk.assert_replay(name, 2, "");
    }
}

#[test]
fn a_wrong_sample_rate_gets_a_hint_that_works() {
    let desk = Desk::with_inputs();
    desk.assert_replay(
        "says-1M-is-2M.sigmf-meta",
        0,
        "at 2 MS/s, 2 packets decode; give --sample-rate 2000000",
    );
    desk.assert_replay("says-1M-is-2M.sigmf-meta --sample-rate 2000000", 2, "");
}

#[test]
fn gnu_radios_inline_headers_are_skipped() {
    let desk = Desk::with_inputs();
    desk.assert_replay("gr-meta-sink.dat --format cf32", 2, "no frequency");
    desk.write(
        "twice.dat",
        std::fs::read(desk.path("gr-meta-sink.dat"))
            .unwrap()
            .repeat(2),
    );
    assert_eq!(
        desk.assert_replay("twice.dat", 4, "no frequency")["samples"],
        2 * 8520
    );
}

#[test]
fn overwritten_bytes_cost_only_the_collision_that_they_hit() {
    use rand::{RngCore, SeedableRng};

    let desk = Desk::with_inputs();
    let clean = std::fs::read(desk.path("reference.sigmf-data")).unwrap();
    desk.save_meta("hit", json!({}));
    for seed in 1..=3 {
        let mut bytes = clean.repeat(6);
        rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed)
            .fill_bytes(&mut bytes[clean.len() + 30_001..][..4096]);
        desk.write("hit.sigmf-data", bytes);
        let (report, _) = desk.json_and_notes("replay hit.sigmf-meta --config air.toml");
        assert!(report["packets"].as_u64().unwrap() >= 10, "{report}");
    }
}
