//! The config file's schema, and the checks that need no device.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use serde::{Deserialize, Deserializer, Serialize, de};

use super::source::ConfigSource;
use crate::error::bad_input;
use crate::link::{Link, LinkSettings, Protocol, Timing};
use crate::platform::runtime_folder;
use crate::radio::ChannelSettings;
use crate::radio::air::Pace;
use crate::radio::device::{DeviceSettings, is_same_device};
use crate::units::{Hertz, Station, Tuning, User};

/// Long enough for a person to start the other two nodes.
const DEFAULT_PATIENCE: Duration = Duration::from_secs(60);
const MAX_PATIENCE: Duration = Duration::from_secs(7 * 24 * 3600);

/// A node, by the name of its table.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, clap::ValueEnum,
)]
#[serde(rename_all = "snake_case")]
#[value(rename_all = "snake_case")]
pub(crate) enum NodeName {
    Relay,
    #[value(alias = "a")]
    UserA,
    #[value(alias = "b")]
    UserB,
    Destination,
}

impl NodeName {
    pub(crate) fn station(self) -> Station {
        match self {
            Self::Relay => Station::Relay,
            Self::Destination => Station::Destination,
            Self::UserA => Station::User(User::A),
            Self::UserB => Station::User(User::B),
        }
    }

    pub(in crate::testbed) fn table(self) -> &'static str {
        match self {
            Self::Relay => "relay",
            Self::UserA => "user_a",
            Self::UserB => "user_b",
            Self::Destination => "destination",
        }
    }
}

impl From<Station> for NodeName {
    fn from(station: Station) -> Self {
        match station {
            Station::Relay => Self::Relay,
            Station::Destination => Self::Destination,
            Station::User(User::A) => Self::UserA,
            Station::User(User::B) => Self::UserB,
        }
    }
}

impl fmt::Display for NodeName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.table())
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    /// [`ConfigSource`] has checked it.
    #[serde(rename = "version")]
    _version: Option<u64>,
    /// Required, so that nobody transmits on a frequency that they did not choose.
    frequency: Hertz,
    sample_rate: Option<Hertz>,
    #[serde(default)]
    link: toml::Table,
    #[serde(default)]
    timing: TimingTable,
    relay: Option<DeviceSettings>,
    user_a: Option<DeviceSettings>,
    user_b: Option<DeviceSettings>,
    destination: Option<DeviceSettings>,
    #[serde(default)]
    air: AirTable,
    #[serde(default)]
    channel: ChannelSettings,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct TimingTable {
    latency: Option<Span>,
    slack: Option<Span>,
    switch_gap: Option<Span>,
    superframe: Option<u8>,
    patience: Option<Span>,
}

impl TimingTable {
    fn resolve(self) -> Result<Timing> {
        let usual = Timing::default();
        let or = |span: Option<Span>, usual| span.map_or(usual, |span| span.0);
        let patience = or(self.patience, DEFAULT_PATIENCE);
        if patience.is_zero() || patience > MAX_PATIENCE {
            let patience = humantime::format_duration(patience);
            return Err(bad_input!(
                "patience is {patience}, but must be over 0 and at most a week"
            ));
        }
        Ok(Timing {
            latency: or(self.latency, usual.latency),
            slack: or(self.slack, usual.slack),
            switch_gap: or(self.switch_gap, usual.switch_gap),
            superframe: self.superframe.unwrap_or(usual.superframe),
            patience: Some(patience),
        })
    }
}

/// A time with its unit, since a bare number could be seconds, milliseconds or samples.
#[derive(Clone, Copy)]
struct Span(Duration);

impl<'de> Deserialize<'de> for Span {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer).ok();
        let span = text.and_then(|text| humantime::parse_duration(&text).ok());
        let expected = "expected a time with its unit, such as \"20 ms\" or \"1.5 s\"";
        span.map(Self).ok_or_else(|| de::Error::custom(expected))
    }
}

/// What `pnc air` does, and where the nodes find it.
#[derive(Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct AirTable {
    pub(in crate::testbed) socket: Option<PathBuf>,
    pub(crate) pace: Pace,
    pub(crate) seed: u64,
    /// Whether the nodes' `rx_gain` and `tx_gain` count on the air.
    pub(in crate::testbed) gains: bool,
}

impl Default for AirTable {
    fn default() -> Self {
        Self {
            socket: None,
            pace: Pace::default(),
            seed: 1,
            gains: false,
        }
    }
}

impl AirTable {
    /// The socket's path. The default's folder is created only here, since hardware radios do not
    /// need it.
    pub(crate) fn socket(&self) -> Result<PathBuf> {
        self.socket.clone().map_or_else(default_socket, Ok)
    }
}

/// In a folder of this user's own, so that nobody else can listen there first, or attach.
fn default_socket() -> Result<PathBuf> {
    let folder = runtime_folder().map_err(|cause| {
        bad_input!(
            "cannot keep the air's socket in {}: {cause}; set XDG_RUNTIME_DIR to a folder of your \
             own, or air.socket in the config",
            std::env::temp_dir().display()
        )
    })?;
    Ok(folder.join("pnc-air.sock"))
}

/// A config that has passed every check that needs no device.
pub(crate) struct Testbed {
    pub(crate) link: Arc<Link>,
    /// As the file gives them.
    settings: LinkSettings,
    pub(in crate::testbed) timing: Timing,
    pub(crate) air: AirTable,
    channel: ChannelSettings,
    nodes: Vec<(NodeName, DeviceSettings)>,
    pub(in crate::testbed) source: ConfigSource,
}

impl Testbed {
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let (file, source) = ConfigSource::read(path)?;
        Self::check(file, source)
    }

    fn check(mut file: File, source: ConfigSource) -> Result<Self> {
        let tuning = Tuning {
            frequency: file.frequency,
            sample_rate: file.sample_rate.unwrap_or(Tuning::default().sample_rate),
        };
        let folder = source.path.parent().unwrap_or(Path::new(""));
        let mut settings: LinkSettings = source.table("link", file.link)?;
        settings.scheme.resolve_paths(folder);
        let locate = |error| source.locate(&["link", "timing"], error);
        let timing = file.timing.resolve().map_err(locate)?;
        let link = Link::new(&settings, timing, tuning).map_err(locate)?;
        let destination = file.channel.destination.unwrap_or_default();
        file.channel.destination = link.has_destination().then_some(destination);
        file.channel.multipath_file = (file.channel.multipath_file).map(|it| folder.join(it));
        file.air.socket = file.air.socket.map(|socket| folder.join(socket));

        let tables = [
            (NodeName::Relay, file.relay),
            (NodeName::UserA, file.user_a),
            (NodeName::UserB, file.user_b),
            (NodeName::Destination, file.destination),
        ];
        let present = |(name, table): (_, Option<_>)| Some((name, table?));
        let nodes: Vec<_> = tables.into_iter().filter_map(present).collect();
        for (name, settings) in &nodes {
            check_node(*name, settings).map_err(|error| source.locate(&[name.table()], error))?;
        }
        Ok(Self {
            link,
            settings,
            timing,
            air: file.air,
            channel: file.channel,
            nodes,
            source,
        })
    }

    /// The software channel's settings. They are checked only here, since hardware radios may use a
    /// tuning that does not suit their defaults.
    pub(crate) fn channel(&self) -> Result<&ChannelSettings> {
        let checked = self.channel.check(self.link.tuning());
        checked.map_err(|error| self.source.locate(&["channel"], error))?;
        Ok(&self.channel)
    }

    /// Rebuilds the link with another protocol.
    pub(crate) fn use_protocol(&mut self, protocol: Protocol) -> Result<()> {
        self.link = Link::new(
            &self.settings.with_protocol(protocol),
            self.timing,
            self.link.tuning(),
        )?;
        Ok(())
    }

    /// The config's own link, with another latency.
    pub(in crate::testbed) fn link_with(&self, latency: Duration) -> Result<Arc<Link>> {
        let mut timing = self.timing;
        timing.latency = latency;
        Link::new(&self.settings, timing, self.link.tuning())
    }

    /// The nodes that the link needs, in the order in which their devices are opened.
    pub(crate) fn nodes(&self) -> Vec<NodeName> {
        let destination = self.link.has_destination().then_some(NodeName::Destination);
        let three = [NodeName::Relay, NodeName::UserA, NodeName::UserB];
        three.into_iter().chain(destination).collect()
    }

    /// Refuses nodes of one host that name the same device. On several hosts they may.
    pub(in crate::testbed) fn check_distinct_devices(&self, nodes: &[NodeName]) -> Result<()> {
        let mut taken: Vec<(NodeName, &str)> = Vec::new();
        for &node in nodes {
            for (key, arguments) in self.device(node)?.devices() {
                if let Some((owner, _)) = taken.iter().find(|it| is_same_device(it.1, arguments)) {
                    let problem = bad_input!(
                        "{key} is the same radio as {owner}'s. Two nodes cannot share one, not \
                         even a B210 with its two channels; give each its own serial"
                    );
                    return Err(self.source.locate(&[node.table()], problem));
                }
                taken.push((node, arguments));
            }
        }
        Ok(())
    }

    /// The file's keys and values, without its comments and layout.
    pub(crate) fn keys(&self) -> Result<toml::Table> {
        Ok(ConfigSource::read(&self.source.path)?.0)
    }

    pub(in crate::testbed) fn patience(&self) -> Duration {
        self.timing.patience.unwrap_or(DEFAULT_PATIENCE)
    }

    pub(crate) fn device(&self, node: NodeName) -> Result<&DeviceSettings> {
        let found = self.nodes.iter().find(|(name, _)| *name == node);
        found.map(|(_, settings)| settings).ok_or_else(|| {
            let problem = format!("there is no [{node}] table, which names that node's device");
            self.source.error_at(None, problem)
        })
    }
}

fn check_node(name: NodeName, settings: &DeviceSettings) -> Result<()> {
    if name == NodeName::Relay && settings.rx_device.is_some() {
        return Err(bad_input!(
            "rx_device is for users: a relay needs one clock for both directions, and one HackRF \
             will do for it; remove it"
        ));
    }
    settings.check()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::radio::device::Gain;
    use crate::units::{Decibels, PowerRatio};

    #[test]
    fn a_stored_config_of_version_1_keeps_its_meaning() {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored");
        let testbed = Testbed::read(&folder.join("config-1.toml")).unwrap();
        let (link, air) = (&testbed.link, &testbed.air);
        assert_eq!(link.tuning().frequency, Hertz(2.45e9));
        assert_eq!(link.tuning().sample_rate, Hertz(2e6));
        assert_eq!(link.settings().power_match, Some(PowerRatio(2.0)));
        assert!(link.has_destination());
        let timing = Timing {
            latency: Duration::from_millis(200),
            slack: Duration::from_millis(30),
            switch_gap: Duration::from_millis(150),
            superframe: 4,
            patience: Some(Duration::from_secs(120)),
        };
        assert_eq!(testbed.timing, timing);
        assert_eq!(
            (air.socket().unwrap(), air.pace, air.seed),
            (folder.join("air.sock"), Pace::Paced, 7)
        );

        let device = |node| testbed.device(node).unwrap();
        let relay = DeviceSettings {
            device: "driver=uhd,serial=31A2B3C".into(),
            rx_device: None,
            channel: 1,
            rx_gain: Some(Gain::Overall(Decibels(40.0))),
            tx_gain: Some(Gain::Overall(Decibels(50.25))),
            rx_antenna: Some("RX2".into()),
            tx_antenna: Some("TX/RX".into()),
            clock_source: Some("external".into()),
            time_source: Some("gpsdo".into()),
            device_rate: None,
            tune_offset: None,
        };
        assert_eq!(*device(NodeName::Relay), relay);
        let a = device(NodeName::UserA);
        let stages = [
            ("LNA".into(), Decibels(16.0)),
            ("VGA".into(), Decibels(20.0)),
        ];
        assert_eq!(a.rx_device.as_deref(), Some("driver=hackrf,serial=a2"));
        assert_eq!(a.rx_gain, Some(Gain::Stages(stages.into())));
        assert_eq!(
            [a.device_rate, a.tune_offset],
            [Some(Hertz(1e7)), Some(Hertz(-2e6))]
        );
        assert!(device(NodeName::UserB).is_software_air());
        assert_eq!(device(NodeName::Destination).device, "serial=31D4E5F");

        let channel = serde_json::to_value(testbed.channel().unwrap()).unwrap();
        let expected = json!({
            "snr": 12.5, "phase": -90.0, "power_ratio": 4.0, "multipath": "none", "drop": 0.01,
            "ppm": {"a": 3.0, "b": -2.0}, "delay": {"a": 1.5, "b": 20.0}, "fade": "12@2.5",
            "destination": {"relay_gain": 6.0, "ppm": -1.0, "skew": 4.0},
        });
        for (key, value) in expected.as_object().unwrap() {
            assert_eq!(channel[key], *value, "{key}");
        }
    }
}
