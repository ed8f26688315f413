//! Two sources, a relay and a destination with adaptive rates.

use super::bench::Bench;
use crate::desk::number;

const NODES: [&str; 4] = [
    "user --id a --send a",
    "destination --out got",
    "relay",
    "user --id b --send b",
];

fn on_the_software_air() -> Bench {
    let bench = Bench::new("software-air");
    bench.edit(
        "modulation = \"qpsk\"\nrate = \"1/2\"",
        "scheme = \"marc\"\nrate = \"auto\"",
    );
    bench.edit("[air]", "[destination]\ndevice = \"air\"\n[air]");
    bench.edit("snr = 25", "snr = 8");
    bench
}

#[cfg(feature = "soapy")]
fn on_usrps() -> Bench {
    let bench = Bench::new("usrp-marc");
    bench.append("[channel]\nsnr = 8\n");
    bench
}

/// Kills each node in turn, and starts it again. B's first file is too long to end meanwhile.
fn assert_survives_restarts(bench: &Bench) {
    bench.fill(150_000, 1);
    bench.write("b", vec![7; 50_000_000]);
    let _air = bench.air();
    let mut nodes = NODES.map(|name| Some(bench.node(name)));
    for (index, name) in NODES.into_iter().enumerate() {
        bench.wait_for_progress_in("got");
        nodes[index].take().unwrap().signal("KILL");
        if name.ends_with("--send b") {
            bench.write("b", vec![9; 20_000]);
        }
        nodes[index] = Some(bench.node(name));
    }
    for node in nodes.into_iter().flatten() {
        node.finish().json();
    }
    for name in ["a", "b"] {
        let read = |path: &str| std::fs::read(bench.path(path)).unwrap();
        assert!(read(name) == read(&format!("got/from-{name}")));
    }
}

#[test]
fn each_node_on_the_software_air_may_be_restarted() {
    assert_survives_restarts(&on_the_software_air());
}

#[cfg(feature = "soapy")]
#[test]
fn each_usrp_may_be_restarted() {
    assert_survives_restarts(&on_usrps());
}

#[test]
fn all_four_nodes_are_turned_down_to_the_direct_paths_snr() {
    let bench = on_the_software_air();
    let _air = bench.air();
    let report = bench
        .start("sweep --protocol pnc,direct --snr 4 --bytes 8000")
        .finish()
        .json();
    for point in report["points"].as_array().unwrap() {
        assert!(
            point["error"].is_null() && (number(point, "measured_snr_db") - 4.0).abs() < 1.5,
            "{point}"
        );
    }
}

#[cfg(feature = "soapy")]
#[test]
fn four_usrps_are_calibrated_and_then_run() {
    let bench = on_usrps();
    bench.edit("snr = 8", "snr = 30");
    bench.fill(20_000, 1);
    let _air = bench.air();
    let report = bench.start("calibrate --snr 20").finish().json();
    assert_eq!(report["nodes"][3]["node"], "destination", "{report}");
    assert_eq!(bench.run_all("bench.toml")["late_bursts"], 0);
}
