//! HARQ with incremental redundancy, under `--rate auto`.

use super::exchange;
use crate::desk::number;

const ROOM: &str = "--rate auto --multipath none --doppler 10 --k-factor 6 --snr 8";

#[test]
fn every_protocol_carries_more_in_a_moving_room_with_harq() {
    for protocol in ["pnc", "xor-relay", "routing"] {
        let [with, without] = ["on", "off"].map(|harq| {
            exchange(
                200_000,
                &format!("{ROOM} --protocol {protocol} --harq {harq}"),
            )
        });
        let gain = number(&with, "goodput_bps") / number(&without, "goodput_bps");
        assert!(gain > 1.03, "{gain} with {protocol}");
        assert!(number(&with["relay"]["users"]["a"], "packets_recovered") > 20.0);
        assert_eq!(without["relay"]["harq_rounds"], 0);
    }
}

#[test]
fn files_cross_although_requests_and_increments_are_lost() {
    let report = exchange(120_000, &format!("{ROOM} --drop 0.1"));
    assert!(number(&report["relay"], "harq_rounds") > 10.0, "{report}");
}
