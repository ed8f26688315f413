//! Examines one node's radio, be it a device or the software air.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use anyhow::{Context, Result};

use super::capture::BandCapture;
use super::devices;
use super::report::{BusCheck, CAPTURE_TIME, NodeCheck};
use crate::error::is_bad_input;
use crate::link::AntennaStatus;
use crate::radio::air::{self, AirGains};
use crate::testbed::calibration::try_relay;
use crate::testbed::config::{NodeName, Testbed};
use crate::testbed::level_meter::LevelMeter;

/// How long a relay calls the users.
const CALL_TIME: Duration = Duration::from_secs(1);

impl BusCheck {
    /// Listens on the devices of all these nodes at once. Gives `None` if there are not two.
    pub(crate) fn of(testbed: &Testbed, nodes: &[NodeName]) -> Option<Self> {
        let count = |node| testbed.device(node).map_or(0, |it| it.devices().count());
        let nodes: Vec<_> = nodes.iter().copied().filter(|&it| count(it) > 0).collect();
        let mut check = Self {
            radios: nodes.iter().copied().map(count).sum(),
            ..Self::default()
        };
        if check.radios < 2 {
            return None;
        }
        let apart = testbed.check_distinct_devices(&nodes);
        if let Err(error) = apart.and_then(|()| devices::examine_bus(testbed, &nodes, &mut check)) {
            check.is_bad_input = is_bad_input(&error);
            check.problems.push(format!("{error:#}"));
        }
        Some(check)
    }
}

impl NodeCheck {
    /// Opens the node's device and listens. Nothing is transmitted.
    pub(crate) fn of(testbed: &Testbed, node: NodeName) -> Self {
        let mut check = Self {
            node,
            settings: Vec::new(),
            noise_floor_dbfs: None,
            second_noise_floor_dbfs: None,
            antennas: None,
            clipping: None,
            reception: None,
            link_heard: false,
            host_latency_ms: None,
            switching_ms: None,
            problems: Vec::new(),
            warnings: Vec::new(),
            is_bad_input: false,
        };
        let outcome = testbed
            .device(node)
            .and_then(|device| match device.is_software_air() {
                true => check.examine_air(testbed),
                false => devices::examine(testbed, &mut check),
            });
        if let Err(error) = outcome {
            check.is_bad_input = is_bad_input(&error);
            check.problems.push(format!("{error:#}"));
        }
        check
    }

    /// Has a relay call the users, who must be running, and measures how well its two antennas
    /// separate them. This transmits.
    pub(crate) fn call_users(&mut self, testbed: &Testbed, stop: &Arc<AtomicBool>) {
        let samples = testbed.link.tuning().samples(CALL_TIME);
        let radio = testbed.radio(self.node, stop, drop);
        match radio.and_then(|radio| try_relay(&testbed.link, radio, samples, stop)) {
            Ok(status) => self.antennas = status.and_then(|status| status.reception.antennas),
            Err(error) => return self.problems.push(format!("{error:#}")),
        }
        match self.antennas {
            Some(AntennaStatus {
                weak_antenna: Some(weak),
                ..
            }) => {
                self.warnings.push(format!(
                    "antenna {weak} hears little of the users; the link runs on the other"
                ));
            }
            Some(AntennaStatus {
                correlation: Some(_),
                ..
            }) => {}
            _ => self.problems.push(
                "the users did not both answer; start `pnc user` for each, and try again".into(),
            ),
        }
    }

    fn examine_air(&mut self, testbed: &Testbed) -> Result<()> {
        let socket = &testbed.air.socket()?;
        let place = format!("the software air at {}", socket.display());
        let mut radio = air::attach(
            socket,
            self.node.station(),
            testbed.antennas(self.node),
            testbed.link.tuning(),
        )?
        .with_context(|| format!("{place} is not running; start `pnc air` with this config"))?;
        self.settings.push(place);
        let gains = testbed.air_gains(self.node)?;
        if let Some(gains) = gains {
            radio = gains.apply_to(radio);
        }
        let (mut meters, mut samples, mut second) =
            (<[LevelMeter; 2]>::default(), Vec::new(), Vec::new());
        let mut capture = BandCapture::default();
        let span = testbed.link.tuning().samples(CAPTURE_TIME);
        while meters[0].samples < span as usize {
            let time = radio.receiver.receive_both(&mut samples, &mut second)?;
            meters[0].push(&samples);
            meters[1].push(&second);
            let time = time.context("the software air has stopped")?;
            capture.push(time, &samples);
            radio
                .transmitter
                .idle_until(time + samples.len() as i64 + span)?;
        }
        // The software air does not advance while an attached radio is not being read.
        drop(radio);
        let floor = self.evaluate(testbed, meters, capture)?;
        if testbed.air.gains {
            self.evaluate_rounding(floor, AirGains::quantisation_noise());
        }
        Ok(())
    }
}
