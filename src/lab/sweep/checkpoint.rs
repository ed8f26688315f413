//! Finished exchanges kept on disk, so that a sweep can be resumed or extended. The file is a
//! [`Report`].

use std::path::{Path, PathBuf};

use anyhow::Result;
use serde_json::{Value, json};

use super::report::{Report, Setup};
use super::trial::{Task, Trial};
use crate::channel::{FrequencyReference, Wander};
use crate::error::bad_input;
use crate::files::{read_text, tell_assumption};
use crate::lab::stored::{MAX_BYTES, parse_json, write_json};
use crate::link::Precoding;

/// Every exchange so far, including those of earlier sweeps.
pub(crate) struct Checkpoint {
    /// `None` keeps them in memory only.
    path: Option<PathBuf>,
    pub(crate) setup: Setup,
    trials: Vec<Trial>,
}

impl Checkpoint {
    /// Loads the file if it exists. Its settings must match `setup`.
    pub(crate) fn open(path: Option<&Path>, setup: Setup) -> Result<Self> {
        let mut checkpoint = Self {
            path: path.map(Path::to_owned),
            setup,
            trials: Vec::new(),
        };
        if let Some(path) = path.filter(|path| path.exists()) {
            checkpoint.read(path)?;
        }
        Ok(checkpoint)
    }

    fn read(&mut self, path: &Path) -> Result<()> {
        let (name, text) = (path.display(), read_text(path, MAX_BYTES)?);
        if text.trim().is_empty() {
            return Ok(());
        }
        let stored: Report = parse_json(path, &text, "a checkpoint of `pnc sweep`")?;
        let channel = &stored.setup.settings["channel"];
        if let Some(conflict) = conflict("settings", &stored.setup.settings, &self.setup.settings) {
            // The presets of a release without `wander` had this linewidth.
            let cure = match channel["wander"].is_null() && channel["linewidth"] == 0.1 {
                true => {
                    "if it used a --preset, that stood for another channel, so give the flags in its `settings`"
                }
                false => "repeat its settings",
            };
            return Err(bad_input!(
                "{name} was measured with {conflict}; {cure}, or name another checkpoint"
            ));
        }
        if let Some(index) = stored.trials.iter().position(|trial| !trial.is_possible()) {
            return Err(bad_input!(
                "{name}: the figures of trial {} are impossible",
                index + 1
            ));
        }
        self.setup.full_power_snr_db = stored.setup.full_power_snr_db;
        self.trials = stored.trials;
        let is_shared = channel["reference"] == json!(FrequencyReference::Shared);
        if channel.is_object() && channel["wander"].is_null() && !is_shared {
            (self.trials.iter_mut()).for_each(|trial| trial.predates_wander = true);
        }
        if self.trials.iter().any(|trial| trial.predates_wander) {
            tell_assumption(&format!(
                "{name} holds exchanges from a release whose crystals did not wander in frequency. \
                 They are kept, but may show too high a gain; a new checkpoint measures them again"
            ));
        }
        Ok(())
    }

    pub(crate) fn has(&self, task: Task) -> bool {
        self.trials.iter().any(|trial| trial.task == task)
    }

    pub(crate) fn add(&mut self, trial: Trial) -> Result<()> {
        self.trials.push(trial);
        self.save(false)
    }

    pub(crate) fn save(&self, complete: bool) -> Result<()> {
        let report = || Report::new(self.setup.clone(), self.trials.clone(), complete);
        (self.path.as_ref()).map_or(Ok(()), |path| write_json(path, &report()))
    }

    /// What is known of these tasks.
    pub(crate) fn report(&self, tasks: &[Task]) -> Report {
        let find = |task: &Task| self.trials.iter().find(|trial| trial.task == *task);
        let trials: Vec<_> = tasks.iter().filter_map(find).cloned().collect();
        let complete = trials.len() == tasks.len();
        Report::new(self.setup.clone(), trials, complete)
    }
}

/// What a setting means when it is not stored: its default, or its value in releases that did not
/// have it. `siblings` are the settings of the same table.
fn unset(name: &str, siblings: &Value) -> Value {
    match name {
        "precoding" => json!(Precoding::Off),
        "reference" => json!(FrequencyReference::Free),
        "wander" => json!(Wander::default()),
        "phase_jump" => json!([]),
        "harq" => json!("on"),
        "antennas" => json!(1),
        "antenna_loss" => json!(0.0),
        "phase_noise" if siblings["reference"] == json!(FrequencyReference::Shared) => json!(1.0),
        "phase_noise" => json!(0.0),
        "algorithm" if siblings["schedule"] == "flooding" => json!("sum-product"),
        "algorithm" => json!("auto"),
        _ => Value::Null,
    }
}

/// The first setting that differs.
fn conflict(name: &str, theirs: &Value, ours: &Value) -> Option<String> {
    if let (Value::Object(a), Value::Object(b)) = (theirs, ours) {
        return a.keys().chain(b.keys()).find_map(|key| {
            let [theirs, ours] = [theirs, ours].map(|table| match &table[key] {
                Value::Null => unset(key, table),
                value => value.clone(),
            });
            conflict(key, &theirs, &ours)
        });
    }
    let shown = |value: &Value| match value {
        Value::Null => "unset".to_owned(),
        Value::Object(_) => "set".to_owned(),
        other => other.to_string(),
    };
    (theirs != ours).then(|| format!("{name} {}, not {}", shown(theirs), shown(ours)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_default_is_the_same_setting_whether_it_was_given_or_left_out() {
        let differs = |theirs, ours| conflict("settings", &theirs, &ours);
        assert_eq!(differs(json!({}), json!({"algorithm": "auto"})), None);
        assert_eq!(differs(json!({"algorithm": "auto"}), json!({})), None);
        let flooding = json!({"schedule": "flooding", "algorithm": "sum-product"});
        assert_eq!(differs(json!({"schedule": "flooding"}), flooding), None);
        let message = differs(json!({}), json!({"algorithm": "min-sum"})).unwrap();
        assert_eq!(message, "algorithm \"auto\", not \"min-sum\"");
    }
}
