//! A link's measurements in words, the same in every summary and on the monitor.

use crate::link::{
    AlignmentStatus, AntennaStatus, Leg, Link, Protocol, RateUse, Reception, RelayStatus,
};

/// The most MCSs that are named for one leg.
const NAMED_RATES: usize = 2;

/// The protocol that the packets really used. PNC only allows collisions, and only the `relay`
/// knows how many there were.
pub(crate) fn slots(protocol: Protocol, relay: Option<&RelayStatus>) -> String {
    if protocol != Protocol::Pnc {
        return protocol.to_string();
    }
    let decoded =
        |relay: &&RelayStatus| relay.users.a.packets_decoded + relay.users.b.packets_decoded > 0;
    match relay.filter(decoded).map(RelayStatus::collision_share) {
        None => "PNC, where the relay finds that it pays".into(),
        Some(0.0) => "separate slots, as no packet came in a collision".into(),
        Some(1.0) => protocol.to_string(),
        Some(share) => format!(
            "PNC for {:.0}% of the packets, separate slots for the rest",
            (100.0 * share).clamp(1.0, 99.0)
        ),
    }
}

/// A summary's first lines: the protocol, the code, and whether the users were aligned.
pub(crate) fn link(link: &Link, relay: &RelayStatus) -> String {
    let phases = alignment(relay)
        .map(|it| format!("\nphases   {it}"))
        .unwrap_or_default();
    format!(
        "link     {}; {}{phases}",
        slots(link.settings().protocol, Some(relay)),
        link.description()
    )
}

/// The phase error that precoding has left, or would leave. `None` if the relay has measured
/// neither.
pub(crate) fn alignment(relay: &RelayStatus) -> Option<String> {
    let AlignmentStatus {
        error_degrees,
        untried_error_degrees,
        ..
    } = relay.alignment;
    Some(match error_degrees {
        Some(error) if relay.aligned_share() < 0.005 => {
            format!("aligning the users was tried and given up, with a phase error of {error:.0}°")
        }
        Some(error) => format!(
            "the users were aligned for {:.0}% of the packets, with a phase error of {error:.1}°",
            100.0 * relay.aligned_share()
        ),
        None => format!(
            "the users were not aligned. If they had been, their phase error would have been {:.0}°",
            untried_error_degrees?
        ),
    })
}

/// The MCSs that each station has used most, with their shares of its frames.
pub(crate) fn rates(rates: &[RateUse]) -> String {
    let Some(first) = rates.first() else {
        return "none yet".into();
    };
    if rates.iter().all(|rate| rate.mcs == first.mcs) {
        return format!("{} throughout", first.mcs);
    }
    let describe = |leg: &[RateUse]| {
        let frames: u64 = leg.iter().map(|rate| rate.frames).sum();
        let named = leg.iter().take(NAMED_RATES).map(|rate| {
            let percent = 100.0 * rate.frames as f64 / frames as f64;
            format!("{} ({percent:.0}%)", rate.mcs)
        });
        let sender = match leg[0].leg {
            Leg::A => "A",
            Leg::B => "B",
            Leg::Down => "relay",
        };
        format!("{sender} {}", named.collect::<Vec<_>>().join(", "))
    };
    let legs = rates.chunk_by(|a, b| a.leg == b.leg);
    legs.map(describe).collect::<Vec<_>>().join("; ")
}

/// The EVM and the Doppler spread, once a payload has been received.
pub(crate) fn signal(reception: &Reception) -> Option<String> {
    let fading = match reception.fading_hz.map(|doppler| doppler.0) {
        None => String::new(),
        Some(0.0) => ", no fading found".into(),
        Some(doppler) => format!(", fading at {doppler:.1} Hz"),
    };
    Some(format!("EVM {:.1}%{fading}", reception.evm_percent?))
}

/// What two antennas receive, and how well they tell the users apart.
pub(crate) fn antennas(status: &AntennaStatus) -> String {
    let [first, second] = status.snr_db;
    let verdict = match (status.weak_antenna, status.correlation) {
        (Some(weak), _) => format!("antenna {weak} is dead or weak, so check its cable"),
        (None, None) => "only one user has been heard".into(),
        (None, Some(correlation)) => {
            let how = match correlation {
                ..0.5 => "separate the users well",
                ..0.85 => "separate the users in part",
                _ => "hardly separate the users, so move one of them",
            };
            format!("they {how} (correlation {correlation:.2})")
        }
    };
    format!("{first:.1} and {second:.1} dB; {verdict}")
}

/// How much of the traffic HARQ has saved. `None` if the relay has not used it.
pub(crate) fn harq(relay: &RelayStatus) -> Option<String> {
    let (a, b) = (&relay.users.a, &relay.users.b);
    let recovered = (a.packets_recovered + b.packets_recovered) as f64;
    let percent = 100.0 * recovered / (a.packets_decoded + b.packets_decoded).max(1) as f64;
    (relay.harq_rounds > 0).then(|| {
        format!(
            "used in {} rounds; {percent:.0}% of the uplink's packets were decoded only with extra parity",
            relay.harq_rounds
        )
    })
}

/// What the relay has sent to a destination. `None` unless that asks for help, and packets have come.
pub(crate) fn help(relay: &RelayStatus) -> Option<String> {
    let help = relay.help.filter(|it| it.bytes_decoded > 0)?;
    let decoded = relay.users.a.packets_decoded + relay.users.b.packets_decoded;
    let sent = format!(
        "sent {:.0}% as many bytes as the sources: {} packets, {} XORs, and parity for {}",
        100.0 * help.bytes as f64 / help.bytes_decoded as f64,
        help.packets,
        help.xors,
        help.parities
    );
    Some(match help.packets_direct {
        0 => sent,
        direct if direct == decoded => "was left out for all packets".into(),
        direct => format!("{sent}; it was left out for {direct} packets"),
    })
}

/// A summary's lines on the signal, the antennas and the interference at one receiver.
pub(crate) fn reception(reception: &Reception, at: &str) -> String {
    let signal = signal(reception).unwrap_or("EVM and fading not measured".into());
    let array = reception
        .antennas
        .map(|it| format!("antennas {}\n", antennas(&it)));
    let band = reception.interferers();
    format!(
        "signal   at {at}: {signal}\n{}band     {}",
        array.unwrap_or_default(),
        band.as_deref().unwrap_or("no interference found")
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::Degrees;

    #[test]
    fn only_a_run_whose_every_packet_collided_has_two_slots() {
        let heading = |collided| {
            let mut relay = RelayStatus::default();
            relay.users.a.packets_decoded = 1000;
            relay.users.a.packets_collided = collided;
            slots(Protocol::Pnc, Some(&relay))
        };
        assert_eq!(heading(1000), "PNC, 2 slots");
        assert!(heading(999).starts_with("PNC for 99% of"));
        assert!(heading(1).starts_with("PNC for 1% of"));
        assert!(heading(0).starts_with("separate slots"));
        assert_eq!(
            slots(Protocol::Pnc, None),
            "PNC, where the relay finds that it pays"
        );
    }

    #[test]
    fn alignment_is_told_with_its_error_whether_or_not_it_was_used() {
        let mut relay = RelayStatus::default();
        assert_eq!(alignment(&relay), None);
        relay.alignment.untried_error_degrees = Some(Degrees(71.3));
        assert_eq!(
            alignment(&relay).unwrap(),
            "the users were not aligned. If they had been, their phase error would have been 71°"
        );
        relay.alignment.error_degrees = Some(Degrees(2.26));
        (relay.users.a.packets_decoded, relay.users.a.packets_aligned) = (50, 45);
        assert_eq!(
            alignment(&relay).unwrap(),
            "the users were aligned for 90% of the packets, with a phase error of 2.3°"
        );
    }
}
