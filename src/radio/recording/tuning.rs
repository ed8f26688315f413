//! The rate and the centre of a recording that may not state them.

use super::playback::Recording;
use crate::radio::convert::Conversion;
use crate::units::Tuning;

impl Recording {
    /// The tuning from its metadata, or else from its file name, or else the default.
    pub(crate) fn own_tuning(&self) -> Tuning {
        let usual = Tuning::default();
        Tuning {
            frequency: (self.frequency.or(self.named.frequency)).unwrap_or(usual.frequency),
            sample_rate: (self.sample_rate.or(self.named.sample_rate)).unwrap_or(usual.sample_rate),
        }
    }

    /// Its tuning, given that it recorded a link at `link`, and a message for each value that was
    /// assumed.
    pub(crate) fn tuning_for(&self, link: Tuning) -> (Tuning, Vec<String>) {
        let mut notes = Vec::new();
        let sample_rate = self.sample_rate.unwrap_or_else(|| {
            let rate = self.named.sample_rate.unwrap_or(link.sample_rate);
            notes.push(match self.named.sample_rate {
                Some(_) => format!("by its name, it has {rate} samples a second"),
                None => {
                    format!("it states no sample rate, so the link's {rate} a second is assumed")
                }
            });
            rate
        });
        let at = |frequency| Tuning {
            frequency,
            sample_rate,
        };
        let fits = |frequency| Conversion::between(at(frequency), link).is_some();
        let lack = match (self.frequency, self.named.frequency) {
            (Some(stated), _) => return (at(stated), notes),
            (None, Some(named)) if self.named.is_certain || fits(named) => {
                notes.push(format!("by its name, its centre is at {named} Hz"));
                return (at(named), notes);
            }
            (None, Some(named)) => format!("the {named} Hz in its name is too far from the link"),
            (None, None) => "it states no frequency".to_owned(),
        };
        notes.push(format!(
            "{lack}, so the link's {} Hz is assumed as its centre",
            link.frequency
        ));
        (at(link.frequency), notes)
    }
}
