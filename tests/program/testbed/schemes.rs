//! The other schemes through libSoapySDR and the virtual driver.

use super::bench::Bench;

#[test]
fn files_cross_usrps_with_every_scheme() {
    for link in [
        "scheme = \"ra\"\nrate = 0.7",
        "scheme = \"ring\"\nq = 3",
        "modulation = \"qpsk,bpsk\"",
    ] {
        let bench = Bench::new("usrp-b2xx");
        bench.edit("modulation = \"qpsk\"\nrate = \"1/2\"", link);
        bench.fill(10_000, 1);
        let _air = bench.air();
        bench.exchange(["relay", "a", "b"]);
    }
}
