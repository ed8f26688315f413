//! Why a user makes no progress.

use crate::link::{Link, UserStatus};
use crate::units::{SampleTime, User};

/// When each sign of life was last seen.
#[derive(Clone, Copy, Default)]
pub(super) struct Signs {
    pub(super) downlink: Option<SampleTime>,
    /// The relay reported on this user.
    pub(super) reported: Option<SampleTime>,
    /// The relay reported on the other.
    pub(super) peer_reported: Option<SampleTime>,
    /// A packet of the other user came, or the node started.
    pub(super) progress: Option<SampleTime>,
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
        if self.downlink.is_none() {
            "it never heard the relay, which is absent, on another frequency, or too weak: headers need an SNR of about -3 dB".into()
        } else if !recent(self.downlink) {
            format!("it no longer hears the relay, which came in at {snr:.1} dB")
        } else if !recent(self.reported) {
            format!("it hears the relay at {snr:.1} dB, but the relay does not hear it")
        } else if !recent(self.peer_reported) {
            format!("the relay does not hear {}", user.other())
        } else {
            link.far_end.blame(heard, snr)
        }
    }
}
