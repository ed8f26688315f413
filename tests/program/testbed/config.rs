use super::bench::Bench;

/// Makes one change to a config. The error must name the line that the new text ends on.
#[track_caller]
fn refused(from: &str, to: &str, words: &str) {
    let bench = Bench::new("software-air");
    bench.edit(from, to);
    let config = bench.read("bench.toml");
    let line = config[..config.find(to).unwrap() + to.len()]
        .lines()
        .count();
    let outcome = bench.start("air").finish();
    outcome.fails(2, &format!("bench.toml:{line}: "));
    outcome.fails(2, words);
}

#[test]
fn an_unknown_key_is_refused_with_its_line_and_a_suggestion() {
    refused("sample_rate", "samplerate", "did you mean `sample_rate`?");
    refused("[relay]", "[relay]\nrx_gian = 3", "did you mean `rx_gain`?");
    refused("[user_a]", "[user-a]", "did you mean `user_a`?");
    refused("modulation", "modulaton", "did you mean `modulation`?");
    refused("seed", "colour", "socket, pace, seed");
    refused("\"indoor\"", "\"indor\"", "did you mean `indoor`?");
}

#[test]
fn a_bad_value_is_refused_with_its_line() {
    refused("\"915 MHz\"", "\"915 MB\"", "not a frequency");
    refused("\"915 MHz\"", "nan", "frequency is NaN");
    refused("\"915 MHz\"", "915 MHz", "frequency = 915 MHz");
    refused("\"1 MS/s\"", "-7", "sample_rate is -7");
    refused(
        "latency = \"50 ms\"",
        "latency = 50",
        "a time with its unit",
    );
    refused(
        "latency = \"50 ms\"",
        "latency = \"9 days\"",
        "timing.latency",
    );
    refused("{ a = 1.7, b = -1.2 }", "\"1,2\"", "a value for each user");
    refused("snr = 25", "snr = inf", "channel.snr is inf");
}

#[test]
fn a_bad_impairment_is_refused_with_its_line() {
    for (key, words) in [
        ("preset = \"busy_room\"", "did you mean `busy-room`?"),
        ("dopler = 10", "did you mean `doppler`?"),
        ("doppler = \"2 kHz\"", "channel.doppler is 2000 Hz"),
        ("k_factor = 6", "channel.k_factor is 6"),
        ("tone = [\"0@96k\", \"90@1k\"]", "channel.tone level is 90"),
        ("settling = 20", "a time with its unit"),
    ] {
        refused("snr = 25", key, words);
    }
}

#[test]
fn a_device_must_be_named_by_driver_or_serial() {
    let relay = "[relay]\ndevice = \"air\"";
    for loose in ["", "uhd", "label=radio", "driver="] {
        let named = format!("[relay]\ndevice = \"{loose}\"");
        refused(relay, &named, "name a driver or a serial");
    }
}

#[test]
fn a_newer_config_is_refused_by_its_version() {
    refused("version = 1", "new = 1\nversion = 2", "a version 2 config");
}

#[test]
fn a_frequency_may_be_typed_in_three_ways() {
    let bench = Bench::new("software-air");
    let _air = bench.air();
    let spellings = ["\"915 MHz\"", "915e6", "915_000_000"];
    for pair in spellings.windows(2) {
        bench.edit(pair[0], pair[1]);
        assert_eq!(bench.start("doctor").finish().json()["ready"], true);
    }
    bench.edit("915_000_000", "916e6");
    bench.start("doctor").finish().fails(2, "settings differ");
}

#[cfg(not(feature = "soapy"))]
#[test]
fn without_soapysdr_a_device_is_refused_with_how_to_get_it() {
    let outcome = Bench::new("usrp-b2xx").start("relay").finish();
    outcome.fails(2, "--features soapy");
}

#[test]
fn a_missing_frequency_is_not_blamed_on_the_first_line() {
    let bench = Bench::new("software-air");
    bench.write("bench.toml", "version = 1\n");
    let outcome = bench.start("air").finish();
    outcome.fails(2, "bench.toml: the file lacks `frequency`");
}
