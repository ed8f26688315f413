//! An open device, with what is known of its driver.

use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, ensure};
use soapysdr::{Args, Device, Range};

use crate::error::bad_input;
use crate::radio::soapy::drivers::{Driver, Timestamps};

/// How long opening is retried. Another program's search claims every free device for a moment, and
/// SoapySDR caches the result of our own search for a second.
const CONTENTION: Duration = Duration::from_millis(3500);

/// Random back-off between attempts, so that nodes which start together do not retry together.
const PAUSE_MILLIS: std::ops::Range<u64> = 20..300;

/// For any error that a pulled cable may cause.
pub(crate) const CHECK_CABLE: &str = "check its cable and its power";

#[derive(Clone)]
pub(crate) struct Board {
    pub(crate) device: Device,
    pub(crate) driver: &'static Driver,
    pub(crate) model: String,
}

impl Board {
    /// `key` is the config's name for these arguments.
    pub(crate) fn open(key: &str, arguments: &str) -> Result<Self> {
        let began = Instant::now();
        let device = loop {
            match Device::new(arguments) {
                Ok(device) => break device,
                Err(_) if began.elapsed() < CONTENTION => {
                    thread::sleep(Duration::from_millis(rand::random_range(PAUSE_MILLIS)));
                }
                Err(cause) => return Err(unopened(key, arguments, &cause.message)),
            }
        };
        let hardware = device.hardware_key().unwrap_or_else(|_| "device".into());
        let driver = Driver::of_device(&device.driver_key().unwrap_or_default(), &hardware);
        Ok(Self {
            device,
            driver,
            model: driver.product.map_or(hardware, String::from),
        })
    }

    /// Whether the device has usable timestamps. The `soapysdr` crate hides the `HAS_TIME` flag of
    /// a read, so the device has to be asked.
    pub(crate) fn has_clock(&self) -> Result<bool> {
        let is_usable = self.driver.timestamps != Timestamps::Unusable;
        Ok(is_usable && self.device.has_hardware_time(None)?)
    }

    /// Selects `wanted` among the `offered` options. In SoapySDR a setter that the driver lacks
    /// succeeds silently, so `set` must return the value that it reads back.
    pub(crate) fn select(
        &self,
        key: &str,
        wanted: &str,
        offered: Vec<String>,
        set: impl FnOnce() -> Result<String, soapysdr::Error>,
    ) -> Result<()> {
        let model = &self.model;
        if !offered.iter().any(|option| option == wanted) {
            let offer = match offered.is_empty() {
                true => "has no such setting; remove it".into(),
                false => format!("offers {}", offered.join(", ")),
            };
            return Err(bad_input!("{key} is {wanted:?}, but this {model} {offer}"));
        }
        let granted = set()?;
        ensure!(
            granted == wanted,
            "this {model} was asked for {key} {wanted:?}, but reads back {granted:?}"
        );
        Ok(())
    }

    /// Checks `value` against the ends of `ranges`. A value in a gap between them is left for the
    /// read-back to judge, since a USRP changes its master clock to reach it.
    pub(crate) fn check_range(
        &self,
        key: &str,
        value: f64,
        ranges: &[Range],
        unit: &str,
    ) -> Result<()> {
        let least = ranges.iter().map(|r| r.minimum).fold(f64::MAX, f64::min);
        let most = ranges.iter().map(|r| r.maximum).fold(f64::MIN, f64::max);
        if ranges.is_empty() || (least..=most).contains(&value) {
            return Ok(());
        }
        Err(bad_input!(
            "{key} is {value} {unit}, but this {} takes {least} to {most} {unit}",
            self.model
        ))
    }
}

fn unopened(key: &str, arguments: &str, cause: &str) -> anyhow::Error {
    let driver = Driver::of_module(Args::from(arguments).get("driver").unwrap_or_default());
    let needs = match driver.needs {
        "" => "`SoapySDRUtil --info` lists the installed drivers".into(),
        needs => format!("For {needs}"),
    };
    anyhow!(
        "cannot open {key} {arguments:?}: {cause}. No other node or program may be using it, and \
         `SoapySDRUtil --find` must list it. {needs}"
    )
}
