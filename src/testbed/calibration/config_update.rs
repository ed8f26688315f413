//! Writes the results into the config, and preserves its comments, layout and encoding.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use toml_edit::{DocumentMut, InlineTable, Item, Value};

use super::calibrator::NodeCalibration;
use crate::error::bad_input;
use crate::files::{OutputFile, SavedForm};
use crate::radio::device::Gain;
use crate::units::Decibels;

pub(super) struct ConfigUpdate {
    path: PathBuf,
    /// Whether a node is on the software air, where its gains count only if the config says so.
    is_on_air: bool,
}

impl ConfigUpdate {
    /// Fails at once if the config could not be written.
    pub(super) fn of(config: &Path, is_on_air: bool) -> Result<Self> {
        OutputFile::create(config)?;
        Ok(Self {
            path: config.canonicalize()?,
            is_on_air,
        })
    }

    /// Reads the file anew, since a person or another node's process may have changed it.
    pub(super) fn commit(&self, findings: &[NodeCalibration]) -> Result<()> {
        let (path, name) = (&self.path, self.path.display());
        let folder = path.parent().and_then(|folder| File::open(folder).ok());
        // Some file systems have no locks.
        let _ = folder.as_ref().map(File::lock);
        let saved = std::fs::read(path).with_context(|| format!("cannot read {name}"))?;
        let edited = edit(&saved, findings, self.is_on_air)
            .with_context(|| format!("cannot update {name}"))?;
        let mut file = OutputFile::create(path)?;
        let written = file.write_all(&edited);
        written.with_context(|| format!("cannot write {name}"))?;
        file.commit()
    }
}

fn edit(saved: &[u8], findings: &[NodeCalibration], is_on_air: bool) -> Result<Vec<u8>> {
    let (form, text) = SavedForm::decode(saved);
    let mut config: DocumentMut = text.parse()?;
    for finding in findings {
        let table = finding.node.table();
        put(&mut config, table, "rx_gain", gain(&finding.rx_gain))?;
        put(&mut config, table, "tx_gain", gain(&finding.tx_gain))?;
        let latency = format!("{} ms", finding.latency.as_millis());
        put(&mut config, "timing", "latency", latency.into())?;
    }
    if is_on_air {
        put(&mut config, "air", "gains", true.into())?;
    }
    Ok(form.encode(&config.to_string()))
}

fn gain(gain: &Gain) -> Value {
    let number = |gain: &Decibels| match gain.0.fract() == 0.0 {
        true => Value::from(gain.0 as i64),
        false => Value::from(gain.0),
    };
    match gain {
        Gain::Overall(gain) => number(gain),
        Gain::Stages(stages) => {
            let stages = stages.iter().map(|(name, gain)| (name, number(gain)));
            InlineTable::from_iter(stages).into()
        }
    }
}

fn put(config: &mut DocumentMut, table: &str, key: &str, value: Value) -> Result<()> {
    let entry = config.entry(table).or_insert_with(toml_edit::table);
    let keys = entry.as_table_like_mut();
    let keys = keys.ok_or_else(|| bad_input!("{table} is no longer a table"))?;
    replace(keys.entry(key).or_insert(Item::None), value);
    Ok(())
}

/// Keeps the comments beside the old value, also where each stage has a line of its own.
fn replace(old: &mut Item, mut new: Value) {
    if let (Some(lines), Some(stages)) = (old.as_table_mut(), new.as_inline_table()) {
        for (name, gain) in stages {
            replace(lines.entry(name).or_insert(Item::None), gain.clone());
        }
        return;
    }
    match old.as_value() {
        Some(old) => *new.decor_mut() = old.decor().clone(),
        None => new.decor_mut().clear(),
    }
    *old = Item::Value(new);
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::testbed::NodeName;
    use crate::units::Snr;

    fn edited(saved: &[u8]) -> Vec<u8> {
        let finding = NodeCalibration {
            node: NodeName::Relay,
            rx_gain: Gain::Stages([("LNA".into(), Decibels(8.0))].into()),
            tx_gain: Gain::Overall(Decibels(51.0)),
            snr_db: Snr(30.0),
            wander: None,
            antennas: None,
            least_latency: Duration::from_millis(10),
            latency: Duration::from_millis(12),
        };
        edit(saved, &[finding], false).unwrap()
    }

    #[test]
    fn only_the_values_change_however_the_keys_are_laid_out() {
        for (before, after) in [
            (
                "# top\n[relay] # mine\n# low\ntx_gain  =  1 # was 3\n\n# next\n[timing]\nlatency='1 s'\n",
                "# top\n[relay] # mine\n# low\ntx_gain  =  51 # was 3\nrx_gain = { LNA = 8 }\n\n# next\n\
                 [timing]\nlatency=\"12 ms\"\n",
            ),
            (
                "[relay]\ndevice = 'x'\n[relay.rx_gain]\n# first\nLNA = 0 # stage\n",
                "[relay]\ndevice = 'x'\ntx_gain = 51\n[relay.rx_gain]\n# first\nLNA = 8 # stage\n\n\
                 [timing]\nlatency = \"12 ms\"\n",
            ),
            (
                "timing.latency = '1 s' # slow\nrelay = { rx_gain = 2, tx_gain = 1 } # all\n",
                "timing.latency = \"12 ms\" # slow\n\
                 relay = { rx_gain = { LNA = 8 }, tx_gain = 51 } # all\n",
            ),
        ] {
            assert_eq!(String::from_utf8(edited(before.as_bytes())).unwrap(), after);
        }
    }
}
