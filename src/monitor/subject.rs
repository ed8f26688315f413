//! What is being watched.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::SystemTime;

use serde::Serialize;
use serde_json::Value;

use crate::blocks::{Snapshot, Watch};
use crate::flowgraphs::network::NetworkStatus;
use crate::link::Link;
use crate::units::{Station, User};

pub(crate) struct Subject {
    /// The node that runs in this process. `None` if all do.
    pub(crate) node: Option<Station>,
    /// What is sent, as the user named it.
    pub(crate) files: Vec<String>,
    /// The bytes to be sent, if that is known.
    pub(crate) size: Option<u64>,
    pub(crate) link: Arc<Link>,
    /// Of the receiver that is drawn, and of the node whose rounds are.
    pub(crate) receiver: Watch<Snapshot>,
    pub(crate) rounds: Watch<Snapshot>,
    /// Rows for the table of settings, besides those of the link.
    pub(crate) settings: Vec<(&'static str, String)>,
    pub(crate) stop: Arc<AtomicBool>,
}

impl Subject {
    /// All nodes of a link. The rounds are the relay's, since it schedules them.
    pub(crate) fn of_network(
        network: &NetworkStatus,
        files: Vec<String>,
        size: Option<u64>,
        stop: &Arc<AtomicBool>,
    ) -> Self {
        Self {
            node: None,
            files,
            size,
            link: network.link.clone(),
            receiver: network.snapshot(),
            rounds: network.relay.snapshot.clone(),
            settings: Vec::new(),
            stop: stop.clone(),
        }
    }

    /// Adds a row of settings, with the names that they have in a JSON report.
    pub(crate) fn with_settings(mut self, name: &'static str, settings: &impl Serialize) -> Self {
        self.settings.push((name, listed(settings)));
        self
    }

    /// The nodes that the watched one hears in every round. A destination need not hear the users.
    pub(super) fn heard(&self) -> Vec<Station> {
        match self.node {
            None | Some(Station::Relay) => User::BOTH.map(Station::User).into(),
            Some(_) => vec![Station::Relay],
        }
    }

    /// Every row of the table of settings, for a run that starts now.
    pub(super) fn all_settings(&self) -> Vec<(&'static str, String)> {
        let (link, tuning) = (&self.link, self.link.tuning());
        let radio = format!(
            "{} MHz, {} MS/s, latency {:.1} ms",
            tuning.frequency.0 / 1e6,
            tuning.sample_rate.0 / 1e6,
            1e3 * link.latency_seconds()
        );
        let mut rows = vec![(
            "started",
            humantime::format_rfc3339_seconds(SystemTime::now()).to_string(),
        )];
        rows.extend(self.size.map(|size| ("size", format!("{size} bytes"))));
        rows.extend([("radio", radio), ("link", listed(link.settings()))]);
        rows.extend(self.settings.iter().cloned());
        rows.push(("program", concat!("pnc ", env!("CARGO_PKG_VERSION")).into()));
        rows
    }
}

/// As in `snr 25, ppm (a 1.7, b -1.2)`. Settings without a value are left out.
fn listed(settings: &impl Serialize) -> String {
    fn text(value: &Value) -> String {
        let field = |(name, value): (&String, &Value)| match text(value) {
            inner if inner.is_empty() => None,
            inner if value.is_object() => Some(format!("{name} ({inner})")),
            inner => Some(format!("{name} {inner}")),
        };
        match value {
            Value::Null => String::new(),
            Value::String(text) => text.clone(),
            Value::Array(items) => items.iter().map(text).collect::<Vec<_>>().join(" and "),
            Value::Object(fields) => fields
                .iter()
                .filter_map(field)
                .collect::<Vec<_>>()
                .join(", "),
            other => other.to_string(),
        }
    }
    text(&serde_json::to_value(settings).unwrap_or_default())
}
