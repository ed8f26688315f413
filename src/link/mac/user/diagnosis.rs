//! Why a user has timed out, for its error message.

use crate::link::config::Link;
use crate::link::mac::node::with_interference;
use crate::link::stats::UserStatus;
use crate::units::{SampleTime, Snr, User};
use crate::wire::Protocol;

/// When each hop of the path to the far end was last seen to work.
#[derive(Clone, Copy, Default)]
pub(super) struct LastSeen {
    /// A downlink was received.
    pub(super) downlink: Option<SampleTime>,
    /// The relay reported a burst of this user.
    pub(super) reported: Option<SampleTime>,
    /// The relay reported a burst of the other user.
    pub(super) peer_reported: Option<SampleTime>,
    /// The latest grant was precoded.
    pub(super) precoded: bool,
    /// A packet or an acknowledgement came from the far end, or the node started. The timeout runs
    /// from then.
    pub(super) progress: Option<SampleTime>,
}

/// What fails, when all headers get through and the downlink has this `snr`.
fn symptom(link: &Link, has_peer: bool, snr: Snr) -> String {
    let how = match (link.has_destination(), has_peer) {
        (true, true) => return "the destination confirms no more of the file".into(),
        (true, false) => return "it hears the relay, but never heard the destination".into(),
        (false, true) => "too few packets get",
        (false, false) => "no packet gets",
    };
    format!("all three nodes hear each other, but {how} through at {snr:.1} dB")
}

fn advice(link: &Link, precoded: bool) -> &'static str {
    let is_modular = link.settings.scheme.is_modular();
    match (
        precoded,
        is_modular && link.settings.protocol == Protocol::Pnc,
    ) {
        (true, _) => {
            "precoding needs phases that hold for a second, as on a shared reference in a still room; if they do, try a lower rate"
        }
        (false, true) => "the scheme modular needs users who are in phase, so turn precoding on",
        (false, false) => {
            "unless the relay reports interference, try a lower rate or a simpler modulation"
        }
    }
}

impl LastSeen {
    /// Names the first hop between `user` and the far end that has not worked in the last half of
    /// the timeout. `has_peer` says whether any packet of the far end was ever received.
    pub(super) fn diagnose(
        self,
        link: &Link,
        user: User,
        status: &UserStatus,
        has_peer: bool,
        now: SampleTime,
    ) -> String {
        let recent = |time: Option<SampleTime>| {
            time.is_some_and(|time| now - time < link.timing.timeout / 2)
        };
        let snr = status.downlink_snr_db.unwrap_or_default();
        let is_jammed = !status.reception.interference.is_empty();
        let cause = if self.downlink.is_none() && is_jammed {
            "it never heard the relay".into()
        } else if self.downlink.is_none() {
            "it never heard the relay, which is absent, on another frequency, or under the noise or a steady wideband jammer: headers need an SNR of about -3 dB".into()
        } else if !recent(self.downlink) {
            format!("it no longer hears the relay, which came in at {snr:.1} dB")
        } else if !recent(self.reported) {
            format!("it hears the relay at {snr:.1} dB, but the relay does not hear it")
        } else if !recent(self.peer_reported) {
            format!("the relay does not hear {}", user.other())
        } else if is_jammed || link.phy.far_end.is_a_node_of_its_own() {
            symptom(link, has_peer, snr)
        } else {
            format!(
                "{}; {}",
                symptom(link, has_peer, snr),
                advice(link, self.precoded)
            )
        };
        with_interference(cause, &status.reception)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::link::stats::Reception;
    use crate::link::tests::network::link_of;
    use crate::modem::BandSurvey;
    use crate::units::Hertz;

    /// The test link's timeout is 3,000,000 samples.
    const NOW: SampleTime = SampleTime(3_000_000);
    const RECENT: Option<SampleTime> = Some(SampleTime(1_500_001));
    const STALE: Option<SampleTime> = Some(SampleTime(1_500_000));

    fn seen([downlink, reported, peer_reported]: [Option<SampleTime>; 3]) -> LastSeen {
        LastSeen {
            downlink,
            reported,
            peer_reported,
            ..LastSeen::default()
        }
    }

    fn status() -> UserStatus {
        UserStatus {
            downlink_snr_db: Some(Snr(4.0)),
            ..UserStatus::default()
        }
    }

    #[test]
    fn the_first_hop_that_has_not_worked_for_half_the_timeout_is_named() {
        let link = link_of("");
        for (times, expected) in [
            ([None; 3], "it never heard the relay, which is absent"),
            (
                [STALE; 3],
                "it no longer hears the relay, which came in at 4.0 dB",
            ),
            (
                [RECENT, STALE, None],
                "it hears the relay at 4.0 dB, but the relay does not hear it",
            ),
            ([RECENT, RECENT, STALE], "the relay does not hear user B"),
            (
                [RECENT; 3],
                "all three nodes hear each other, but no packet gets through",
            ),
        ] {
            let cause = seen(times).diagnose(&link, User::A, &status(), false, NOW);
            assert!(cause.starts_with(expected), "{cause}");
        }
    }

    #[test]
    fn the_advice_depends_on_the_scheme_and_on_precoding() {
        for (flags, precoded, expected) in [
            ("", false, "try a lower rate or a simpler modulation"),
            ("", true, "precoding needs phases that hold"),
            ("--scheme modular", false, "turn precoding on"),
            (
                "--scheme marc",
                false,
                "the destination confirms no more of the file",
            ),
        ] {
            let seen = LastSeen {
                precoded,
                ..seen([RECENT; 3])
            };
            let cause = seen.diagnose(&link_of(flags), User::A, &status(), true, NOW);
            assert!(cause.contains(expected), "{cause}");
        }
    }

    #[test]
    fn measured_interference_replaces_the_list_of_guesses() {
        let band = BandSurvey {
            noise: 1e-3,
            busy: 0.5,
            busy_power: 0.1,
            ..BandSurvey::default()
        };
        let status = UserStatus {
            reception: Reception::of_band(band, Hertz(1e6)),
            ..status()
        };
        assert_eq!(
            seen([None; 3]).diagnose(&link_of(""), User::A, &status, false, NOW),
            "it never heard the relay. There is interference: unknown signals 50% of the time, \
             20 dB above the noise"
        );
    }
}
