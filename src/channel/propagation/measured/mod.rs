//! Echoes that were measured, read from a CSV or a NumPy file.

mod array;
mod row;
mod table;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::Result;
use num_complex::Complex32;

use self::row::{PathLabel, PathName, Row};
use super::multipath::{DelayProfile, Ray, total_power};
use crate::error::bad_input;
use crate::files::{Signature, as_text, read_bytes, tell_assumption};
use crate::units::{Hertz, Station};

/// Room for every path's echoes at full precision, several times over.
const MAX_BYTES: u64 = 4 << 20;

/// On one path. Under fading, each costs as much as a ray of a model.
const MAX_ECHOES: usize = 1024;

/// In samples, as for `--echo`.
const MAX_DELAY: f64 = 1000.0;

/// Echoes whose sum is weaker than this, against the strongest of them, cancel each other. What is
/// left is the error of the interpolation.
const MIN_GAIN: f32 = 1e-5;

/// The impulse responses of a file: one for all paths, or one for each.
#[derive(Debug)]
pub(crate) struct MeasuredEchoes {
    name: String,
    /// The key is `None` in a file without a `path` column.
    paths: BTreeMap<Option<PathName>, Vec<Row>>,
    sample_rate: Hertz,
}

impl MeasuredEchoes {
    pub(crate) fn read(file: &Path, sample_rate: Hertz) -> Result<Self> {
        let name = file.display().to_string();
        Self::parse(name, &read_bytes(file, MAX_BYTES)?, sample_rate)
    }

    fn parse(name: String, bytes: &[u8], sample_rate: Hertz) -> Result<Self> {
        let rows = match Signature::of(bytes) {
            Some(Signature::Npy) => array::read(&name, bytes, sample_rate)?,
            _ => {
                let text = as_text(bytes).map_err(|cause| bad_input!("{name}: {cause}"))?;
                table::read(&name, &text)?
            }
        };
        if rows.is_empty() {
            return Err(bad_input!("{name}: there is no echo in this file"));
        }
        let numbers = rows.iter().filter_map(|row| row.path?.number());
        let first_number = numbers.min().map(|least| least.min(1));
        if let Some(first) = first_number {
            tell_assumption(&format!(
                "{name}: path {first} is taken as user A's to the relay, and path {} as user B's",
                first + 1
            ));
        }
        let mut paths = BTreeMap::<_, Vec<Row>>::new();
        for row in rows {
            let named = |label: PathLabel| label.name(first_number.unwrap_or(0));
            let path = row.path.map(named).transpose();
            let path = path.map_err(|cause| row.place.fault(&name, cause))?;
            let echoes = paths.entry(path).or_default();
            if echoes.len() == MAX_ECHOES {
                let cause = format!("a path may have at most {MAX_ECHOES} echoes");
                return Err(row.place.fault(&name, cause));
            }
            echoes.push(row);
        }
        Ok(Self {
            name,
            paths,
            sample_rate,
        })
    }

    /// The echoes between two stations, with a mean power gain of one over `band`.
    pub(crate) fn profile(&self, ends: [Station; 2], band: &[f32]) -> Result<DelayProfile> {
        let (name, path) = (&self.name, PathName::between(ends));
        let Some(rows) = self.paths.get(&None).or(self.paths.get(&Some(path))) else {
            return Err(bad_input!(
                "{name}: no row has the path {path}; add one, or leave the path column out to \
                 give all paths the same echoes"
            ));
        };
        // A channel sounder may count delays from the strongest echo, and not from the first.
        let all = self.paths.values().flatten();
        let earliest = all.map(|row| row.delay_ns).fold(0.0, f64::min);
        let strongest = rows.iter().map(|row| row.gain.norm()).fold(0.0, f64::max);
        let mut rays = Vec::new();
        for row in rows.iter().filter(|row| row.gain.norm() > 0.0) {
            let delay = (row.delay_ns - earliest) * self.sample_rate.0 / 1e9;
            if delay > MAX_DELAY + 1e-6 {
                let cause = format!(
                    "an echo at {} ns comes {delay:.0} samples late at this sample rate, and the \
                     limit is {MAX_DELAY}",
                    row.delay_ns
                );
                return Err(row.place.fault(name, cause));
            }
            let gain = row.gain / strongest;
            rays.push(Ray {
                // A delay that was meant to be whole needs no interpolation.
                delay: (delay * 1e6).round() / 1e6,
                power: gain.norm_sqr(),
                steady_gain: Complex32::new(gain.re as f32, gain.im as f32),
            });
        }
        let mut profile = DelayProfile::new(rays, false);
        let taps = profile.impulse_response(|ray| ray.steady_gain);
        let gain = total_power(&taps, band) / band.len() as f32;
        if gain < MIN_GAIN {
            let cause = "this path's echoes are all zero, or cancel each other";
            return Err(rows[0].place.fault(name, cause));
        }
        for ray in &mut profile.rays {
            ray.steady_gain /= gain.sqrt();
        }
        Ok(profile)
    }
}
