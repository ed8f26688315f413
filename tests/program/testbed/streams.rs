//! Pipes and IP over the link.

use std::io::Write;
use std::process::{Command, Stdio};

use super::bench::Bench;
use crate::desk::expect_exit;

#[test]
fn a_pipe_crosses_although_it_stays_silent_until_the_other_file_is_in() {
    let bench = Bench::new("software-air");
    bench.fill(20_000, 1);
    let (_air, relay, b) = (bench.air(), bench.node("relay"), bench.node("b"));
    let mut command = bench.command("user --id a --config bench.toml --send - --receive -");
    let mut a = command
        .env("XDG_RUNTIME_DIR", bench.path(""))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();

    let mut received = vec![0; 20_000];
    std::io::Read::read_exact(a.stdout.as_mut().unwrap(), &mut received).unwrap();
    bench.write("at-a", received);
    a.stdin
        .take()
        .unwrap()
        .write_all(&std::fs::read(bench.path("a")).unwrap())
        .unwrap();
    let a = a.wait_with_output().unwrap();
    assert!(a.status.success() && a.stdout.is_empty(), "{a:?}");
    assert!(String::from_utf8_lossy(&a.stderr).contains("goodput"));
    b.finish().json();
    relay.finish().json();
    bench.assert_crossed();
}

#[test]
fn a_user_needs_either_two_files_or_a_tunnel() {
    let bench = Bench::new("software-air");
    for (flags, cause) in [
        ("", "--send"),
        ("--tun pnc0 --send a", "cannot be used with"),
        ("--tun much-too-long-a-name", "interface name"),
    ] {
        bench.assert_refused(&format!("user --id a --config bench.toml {flags}"), cause);
    }
}

#[test]
#[ignore = "needs root, iproute2 and ping"]
fn ping_crosses_between_two_network_namespaces() {
    let bench = Bench::new("software-air");
    let (_air, _relay) = (bench.air(), bench.node("relay"));
    let users = ["a", "b"].map(|id| {
        let mut command = Command::new("unshare");
        command.args([
            "--net",
            env!("CARGO_BIN_EXE_pnc"),
            "user",
            "--config",
            "bench.toml",
            "--json",
            "--tun",
            "pnc0",
            "--id",
            id,
        ]);
        let mut user = bench.spawn(command);
        user.says("is on the air");
        user
    });
    let inside = |user: usize, line: &str| {
        let mut command = Command::new("nsenter");
        command
            .args(["--net", "--target", &users[user].id().to_string()])
            .args(line.split(' '));
        expect_exit(command, 0).0
    };
    inside(0, "ip address add 10.77.0.1/24 dev pnc0");
    inside(1, "ip address add 10.77.0.2/24 dev pnc0");
    // The second size is split into fragments, each of several of the link's packets.
    for size in [56, 4000] {
        let result = inside(0, &format!("ping -c 1 -W 300 -s {size} 10.77.0.2"));
        assert!(result.contains(" 0% packet loss"), "{result}");
    }
    for user in users {
        assert!(user.signal("INT").json()["status"]["bytes_received"].as_u64() > Some(4000));
    }
}

#[test]
#[ignore = "needs root, to give up a capability"]
fn a_tunnel_without_the_permission_says_what_is_needed() {
    let bench = Bench::new("software-air");
    let mut command = Command::new("setpriv");
    command.args([
        "--bounding-set",
        "-net_admin",
        env!("CARGO_BIN_EXE_pnc"),
        "user",
        "--config",
        "bench.toml",
        "--tun",
        "pnc0",
        "--id",
        "a",
    ]);
    bench.spawn(command).finish().fails(2, "CAP_NET_ADMIN");
}
