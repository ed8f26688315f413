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

    /// Its tuning at the start, given that it recorded a link at `link`. Also gives a message for each
    /// value that was assumed, and one if a part of it was tuned away from the link.
    pub(crate) fn tuning_for(&self, link: Tuning) -> (Tuning, Vec<String>) {
        let (start, mut notes) = self.start_tuning(link);
        let away = self
            .segments
            .iter()
            .filter(|segment| segment.conversion(start, link).is_none());
        let away: u64 = away.map(|segment| segment.samples).sum();
        if (1..self.samples()).contains(&away) {
            notes.push(format!(
                "{away} of its samples do not hold the link's band, and are left out"
            ));
        }
        (start, notes)
    }

    fn start_tuning(&self, link: Tuning) -> (Tuning, Vec<String>) {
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
