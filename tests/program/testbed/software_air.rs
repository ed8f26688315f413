use super::bench::Bench;

/// Far more than crosses before a test interrupts it.
const ENDLESS: usize = 15_000_000;

fn bench(bytes: usize) -> Bench {
    let bench = Bench::new("software-air");
    bench.fill(bytes, 1);
    bench
}

#[test]
fn files_cross_whichever_node_starts_first() {
    let bench = bench(0);
    let _air = bench.air();
    let orders = [
        ["relay", "a", "b"],
        ["a", "relay", "b"],
        ["b", "a", "relay"],
    ];
    for (seed, order) in (1..).zip(orders) {
        bench.fill(10_000, seed);
        bench.exchange(order);
    }
}

#[test]
fn a_node_waits_for_an_air_that_starts_after_it() {
    let bench = bench(0);
    let mut relay = bench.start("relay");
    relay.says("Waiting for `pnc air`");
    let air = bench.air();
    relay.says("on the air");
    air.signal("KILL");
    relay.finish().fails(1, "the software air has stopped");
    // The killed air's socket is still there.
    assert_eq!(bench.air().signal("TERM").json()["attachments"], 0);
}

#[cfg(unix)]
#[test]
fn without_a_runtime_folder_the_air_is_in_a_private_one_or_nowhere() {
    use std::fs::{self, Permissions};
    use std::os::unix::fs::{MetadataExt, PermissionsExt};
    use std::process::Command;

    let bench = bench(0);
    let start = |subcommand: &str| {
        let mut command = Command::new("env");
        command.env("TMPDIR", bench.path(""));
        command.args(["-u", "XDG_RUNTIME_DIR", env!("CARGO_BIN_EXE_pnc")]);
        command.args([subcommand, "--config", "bench.toml"]);
        bench.spawn(command)
    };
    let user = fs::metadata(bench.path("")).unwrap().uid();
    let folder = bench.path(&format!("pnc-{user}"));
    let mut air = start("air");
    air.says(folder.join("pnc-air.sock").to_str().unwrap());
    start("relay").says("on the air");

    fs::set_permissions(&folder, Permissions::from_mode(0o777)).unwrap();
    for subcommand in ["air", "relay"] {
        start(subcommand).finish().fails(2, "must have mode 700");
    }
}

#[test]
fn files_cross_a_paced_air() {
    let bench = bench(2_000);
    bench.edit("pace = \"lockstep\"", "pace = \"paced\"");
    // Slow enough for any machine to keep up.
    bench.edit("1 MS/s", "200 kS/s");
    bench.edit("50 ms", "400 ms");
    let _air = bench.air();
    bench.exchange(["relay", "a", "b"]);
}

#[test]
fn files_cross_although_the_relay_is_killed_and_restarted() {
    let bench = bench(500_000);
    let _air = bench.air();
    let [relay, a, b] = ["relay", "a", "b"].map(|name| bench.node(name));
    bench.wait_for_mid_transfer();
    relay.signal("KILL");
    let _relay = bench.node("relay");
    for user in [a, b] {
        assert_eq!(user.finish().json()["status"]["relay_restarts"], 1);
    }
    bench.assert_crossed();
}

#[test]
fn a_user_that_restarts_with_another_file_never_mixes_the_two() {
    let bench = bench(30_000);
    bench.write("a", vec![7; ENDLESS]);
    let _air = bench.air();
    let [_relay, a, b] = ["relay", "a", "b"].map(|name| bench.node(name));
    bench.wait_for_mid_transfer();
    a.signal("KILL");
    bench.write("a", vec![9; 20_000]);
    bench.node("a").finish().json();
    assert_eq!(b.finish().json()["status"]["peer_restarts"], 1);
    bench.assert_crossed();
}

#[test]
fn a_signal_ends_a_node_and_leaves_no_output() {
    let bench = bench(ENDLESS);
    let _air = bench.air();
    let [_relay, a, b] = ["relay", "a", "b"].map(|name| bench.node(name));
    bench.wait_for_mid_transfer();
    a.signal("INT").fails(1, "interrupted");
    b.signal("TERM").fails(1, "interrupted");
    assert!(bench.partial_files().is_empty() && !bench.path("at-a").exists());
}

#[test]
fn a_node_whose_peers_never_appear_says_so() {
    let bench = bench(100);
    bench.edit("[timing]", "[timing]\npatience = \"1 s\"");
    let _air = bench.air();
    bench.node("a").finish().fails(1, "relay");
    bench.node("relay").finish().fails(1, "user");
}

#[test]
fn a_node_whose_link_settings_differ_says_so() {
    let bench = bench(100);
    let _air = bench.air();
    let _relay = bench.node("relay");
    bench.edit("qpsk", "bpsk");
    bench.edit("[timing]", "[timing]\npatience = \"1 s\"");
    bench.node("a").finish().fails(1, "settings");
}

#[test]
fn the_air_has_room_for_one_of_each() {
    let bench = bench(100);
    let _running = (bench.air(), bench.node("relay"));
    bench
        .start("relay")
        .finish()
        .fails(1, "the relay is already on this air");
    bench
        .start("air")
        .finish()
        .fails(2, "another air is running");
    bench
        .start("air --socket a")
        .finish()
        .fails(2, "is not a socket");
}

#[test]
fn a_node_never_writes_over_its_own_files() {
    let bench = bench(100);
    bench.write("take.sigmf-data", "precious");
    for (flags, cause) in [
        ("--send a --receive ./a", "named twice"),
        ("--send a --receive bench.toml", "named twice"),
        (
            "--send take.sigmf-data --receive got --record take",
            "named twice",
        ),
        (
            "--send a --receive got --record new --report new.sigmf-meta",
            "named twice",
        ),
        ("--send a --receive got --record ./", "needs a name"),
    ] {
        bench
            .start(&format!("user --id a {flags}"))
            .finish()
            .fails(2, cause);
    }
}

#[test]
fn an_air_for_three_nodes_refuses_a_destination() {
    let bench = bench(0);
    let _air = bench.air();
    bench.edit("modulation = \"qpsk\"\nrate = \"1/2\"", "scheme = \"marc\"");
    bench.edit("[air]", "[destination]\ndevice = \"air\"\n[air]");
    bench
        .start("destination")
        .finish()
        .fails(1, "no place for the destination");
}
