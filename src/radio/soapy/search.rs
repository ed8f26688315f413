//! Finds the radios that are attached, without opening a stream.

use anyhow::{Context, Result};
use soapysdr::Args;

use super::drivers::{DRIVERS, Driver};
use crate::platform::PackageManager;
use crate::radio::device::FoundDevice;

/// Networked USRPs answer a broadcast.
const ON_THE_NETWORK: &str = "driver=uhd";

/// The keys of a search result that identify the device. Given a `type`, UHD looks for no other
/// kind of device, and so does not search the network.
const IDENTITY: [&str; 5] = ["driver", "type", "addr", "serial", "uri"];

/// The searches for every known USB radio, and for networked ones if asked.
pub(crate) fn usual_searches(network: bool) -> Vec<String> {
    let searches = DRIVERS
        .iter()
        .filter(|driver| network || !driver.searches_network)
        .map(|driver| driver.search);
    let searches = searches.chain(network.then_some(ON_THE_NETWORK));
    searches.map(String::from).collect()
}

/// For each known radio, what must be installed before it is found.
pub(crate) fn install_hints() -> Vec<String> {
    let packages = DRIVERS.iter().filter_map(|driver| driver.packages.as_ref());
    packages
        .map(|it| it.hint(PackageManager::of_host()))
        .collect()
}

pub(crate) fn search(arguments: &str) -> Result<Vec<FoundDevice>> {
    let found = soapysdr::enumerate(arguments);
    let found = found.with_context(|| format!("cannot search for {arguments:?}"))?;
    let describe = |found: &Args| {
        let has_name = ["serial", "addr", "uri"]
            .iter()
            .any(|&key| found.get(key).is_some());
        let keys = found.iter().filter(|(key, _)| match has_name {
            true => IDENTITY.contains(key),
            false => *key != "label",
        });
        let mut keys: Vec<_> = keys.collect();
        keys.sort_by_key(|(key, _)| IDENTITY.iter().position(|known| known == key));
        let pairs = keys.iter().map(|(key, value)| format!("{key}={value}"));
        let mut radio = named(&pairs.collect::<Vec<_>>().join(","));
        if let Some(label) = found.get("label").filter(|label| !label.trim().is_empty()) {
            radio.label = label.trim().replace(char::is_control, " ");
            let driver = Driver::of_module(found.get("driver").unwrap_or_default());
            radio.may_have_two_channels = driver.may_have_two_channels(label);
        }
        radio
    };
    // A Pluto on USB is also found through the network interface that it provides.
    let is_on = |found: &Args, bus| found.get("uri").is_some_and(|uri| uri.starts_with(bus));
    let has_usb = found.iter().any(|found| is_on(found, "usb:"));
    Ok(found
        .iter()
        .filter(|found| !(has_usb && is_on(found, "ip:")))
        .map(describe)
        .collect())
}

/// A radio that is known by its arguments alone, as one on another host is.
pub(crate) fn named(arguments: &str) -> FoundDevice {
    let keys = Args::from(arguments);
    let module = keys.get("driver").unwrap_or_default();
    FoundDevice {
        device: arguments.into(),
        label: module.into(),
        ability: Driver::of_module(module).ability(),
        may_have_two_channels: Driver::of_module(module).may_have_two_channels(arguments),
        needs_own_process: Driver::of_module(module).one_per_process,
    }
}
