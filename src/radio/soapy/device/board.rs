//! An open device, with what is known of its driver.

use std::sync::OnceLock;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, ensure};
use soapysdr::{Args, Device, Range};

use crate::error::bad_input;
use crate::platform::PackageManager;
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
        let (mut full, began) = (Args::from(arguments), Instant::now());
        let named = Driver::of_module(full.get("driver").unwrap_or_default());
        check_only_one(named, key, arguments)?;
        // A second receiver's time is a count of samples, which the stock firmware gives too.
        for (name, value) in Args::from(named.timing_arguments)
            .iter()
            .filter(|_| key == "device")
        {
            if full.get(name).is_none() {
                full.set(name, value);
            }
        }
        let device = loop {
            match Device::new(full.to_string().as_str()) {
                Ok(device) => break device,
                Err(_) if began.elapsed() < CONTENTION => {
                    thread::sleep(Duration::from_millis(rand::random_range(PAUSE_MILLIS)));
                }
                Err(cause) => return Err(unopened(named, key, arguments, &cause.message)),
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

/// Refuses a second device of a driver that would give the first one again.
fn check_only_one(driver: &Driver, key: &str, arguments: &str) -> Result<()> {
    static FIRST: OnceLock<String> = OnceLock::new();
    if driver.one_per_process && FIRST.get_or_init(|| arguments.to_owned()) != arguments {
        return Err(bad_input!(
            "{key} is a second radio of the driver {}, which serves only one in a process. Give \
             each node a process of its own: `pnc relay` and `pnc user`, or `--node` on `doctor` and \
             `calibrate`",
            driver.module
        ));
    }
    Ok(())
}

fn unopened(driver: &Driver, key: &str, arguments: &str, cause: &str) -> anyhow::Error {
    // The Pluto's timestamping module looks for an interface that only its own firmware has.
    if let Some(cure) = driver
        .timing_cure
        .filter(|_| cause.contains("device interface"))
    {
        return anyhow!(
            "cannot open {key} {arguments:?}: {cause}. Its firmware has no timestamps; {cure}"
        );
    }
    let needs = match &driver.packages {
        None => "`SoapySDRUtil --info` lists the installed drivers".into(),
        Some(packages) => format!("For {}", packages.hint(PackageManager::of_host())),
    };
    anyhow!(
        "cannot open {key} {arguments:?}: {cause}. No other node or program may be using it, and \
         `SoapySDRUtil --find` must list it. {needs}"
    )
}
