//! Why a user makes no progress.

use crate::link::config::Link;
use crate::link::mac::node::with_interference;
use crate::link::stats::UserStatus;
use crate::units::{SampleTime, Snr, User};
use crate::wire::Protocol;

/// When each sign of life was last seen.
#[derive(Clone, Copy, Default)]
pub(super) struct Signs {
    pub(super) downlink: Option<SampleTime>,
    /// The relay reported on this user.
    pub(super) reported: Option<SampleTime>,
    /// The relay reported on the other.
    pub(super) peer_reported: Option<SampleTime>,
    /// The latest grant was precoded.
    pub(super) precoded: bool,
    /// A packet of the other user came, or the node started.
    pub(super) progress: Option<SampleTime>,
}

/// Why a user that hears the relay at `snr`, and is heard by it, gets nowhere.
fn blame(link: &Link, has_heard_far_end: bool, snr: Snr) -> String {
    let how = match (link.has_destination(), has_heard_far_end) {
        (true, true) => return "the destination confirms no more of the file".into(),
        (true, false) => return "it hears the relay, but never heard the destination".into(),
        (false, true) => "too few packets get",
        (false, false) => "no packet gets",
    };
    format!("all three nodes hear each other, but {how} through at {snr:.1} dB")
}

fn cure(link: &Link, precoded: bool) -> &'static str {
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

impl Signs {
    /// The first thing that is missing between `user` and the far end, which it may have `heard`.
    pub(super) fn trouble(
        self,
        link: &Link,
        user: User,
        status: &UserStatus,
        heard: bool,
        now: SampleTime,
    ) -> String {
        let recent = |sign: Option<SampleTime>| {
            sign.is_some_and(|time| now - time < link.allowances.patience / 2)
        };
        let snr = status.downlink_snr_db.unwrap_or_default();
        let is_jammed = !status.reception.interference.is_empty();
        let trouble = if self.downlink.is_none() && is_jammed {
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
            blame(link, heard, snr)
        } else {
            format!("{}; {}", blame(link, heard, snr), cure(link, self.precoded))
        };
        with_interference(trouble, &status.reception)
    }
}
