//! Fits responses that have short echoes, and vary in time, to scattered measurements.

use num_complex::Complex32;

use crate::modem::dsp::dot::dot;
use crate::modem::numerology::{CARRIERS, Symbol};
use crate::modem::ofdm::delay_domain::short_part;

/// The pilots are spread so evenly that the first step nearly arrives, unless some are jammed.
const MOST_STEPS: usize = 8;

/// A step that gains less log-likelihood than this is the last.
const NEGLIGIBLE: f32 = 0.5;

/// The channel as one cell shows it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Probe {
    pub(crate) symbol: u16,
    pub(crate) place: u8,
    pub(crate) gain: Complex32,
    /// The inverse of that gain's variance.
    pub(crate) weight: f32,
}

/// One part of a channel: a response that is to be found, times a known course in time.
pub(crate) struct Term<'a> {
    /// One value for each symbol.
    pub(crate) course: &'a [Complex32],
    /// That of the response in each of its dimensions, before any probe is seen.
    pub(crate) variance: f32,
}

/// The probes' weighted gains on each subcarrier, matched to a course and cut to short echoes.
pub(crate) fn correlate(probes: &[Probe], course: &[Complex32]) -> Symbol {
    let mut sums = [Complex32::ZERO; CARRIERS];
    for probe in probes {
        sums[usize::from(probe.place)] +=
            probe.gain * course[usize::from(probe.symbol)].conj() * probe.weight;
    }
    short_part(&sums)
}

/// The mean weight that the probes give to a subcarrier along a course.
pub(crate) fn density(probes: &[Probe], course: &[Complex32]) -> f32 {
    let weight = |probe: &Probe| probe.weight * course[usize::from(probe.symbol)].norm_sqr();
    probes.iter().map(weight).sum::<f32>() / CARRIERS as f32
}

/// Adds a response along a course to the probes' gains, times `sign`.
pub(crate) fn add(probes: &mut [Probe], sign: f32, response: &Symbol, course: &[Complex32]) {
    for probe in probes {
        probe.gain += response[usize::from(probe.place)] * course[usize::from(probe.symbol)] * sign;
    }
}

/// Merges each subcarrier's probes over a few symbols, if there are many more than pilots. All that
/// may vary quickly is the `gain` that they share. The result is in no order.
pub(crate) fn condense(probes: Vec<Probe>, gain: &[Complex32]) -> Vec<Probe> {
    /// Doppler of 30 Hz at 1 MS/s turns an echo by a tenth of a radian from their middle.
    const SYMBOLS: u16 = 8;
    if probes.len() * usize::from(SYMBOLS) < 2 * CARRIERS * gain.len() {
        return probes;
    }
    let mut merged = Vec::new();
    for run in probes.chunk_by(|a, b| a.symbol / SYMBOLS == b.symbol / SYMBOLS) {
        let mut sums = [(Complex32::ZERO, 0.0, 0.0); CARRIERS];
        for probe in run {
            let ((sum, mass, moment), gain) = (
                &mut sums[usize::from(probe.place)],
                gain[usize::from(probe.symbol)],
            );
            *sum += probe.gain * gain.conj() * probe.weight;
            *mass += gain.norm_sqr() * probe.weight;
            *moment += gain.norm_sqr() * probe.weight * f32::from(probe.symbol);
        }
        for (place, (sum, mass, moment)) in (0..).zip(sums) {
            let symbol = ((moment / mass + 0.5) as u16).min(run[run.len() - 1].symbol);
            let gain = gain[usize::from(symbol)];
            let weight = mass / gain.norm_sqr();
            merged.extend(weight.is_normal().then(|| Probe {
                symbol,
                place,
                gain: sum / mass * gain,
                weight,
            }));
        }
    }
    merged
}

/// Each term's most probable response, by conjugate gradients.
pub(crate) fn solve(probes: &[Probe], terms: &[Term]) -> Vec<Symbol> {
    let product = |a: &[Symbol], b: &[Symbol]| dot(a.as_flattened(), b.as_flattened()).re;
    let diagonal: Vec<_> = terms
        .iter()
        .map(|term| density(probes, term.course) + term.variance.recip())
        .collect();
    let mut gradient: Vec<_> = terms
        .iter()
        .map(|term| correlate(probes, term.course))
        .collect();
    let mut responses = vec![[Complex32::ZERO; CARRIERS]; terms.len()];
    let (mut direction, mut trial, mut last_slope) =
        (responses.clone(), probes.to_vec(), f32::INFINITY);
    for _ in 0..MOST_STEPS {
        let scaled = gradient.iter().zip(&diagonal);
        let scaled: Vec<Symbol> = scaled
            .map(|(gradient, diagonal)| gradient.map(|value| value / diagonal))
            .collect();
        let slope = product(&gradient, &scaled);
        if slope.is_nan() || slope < NEGLIGIBLE {
            break;
        }
        for (direction, scaled) in direction
            .as_flattened_mut()
            .iter_mut()
            .zip(scaled.as_flattened())
        {
            *direction = *direction * (slope / last_slope) + scaled;
        }
        last_slope = slope;

        trial
            .iter_mut()
            .for_each(|probe| probe.gain = Complex32::ZERO);
        for (term, direction) in terms.iter().zip(&direction) {
            add(&mut trial, 1.0, direction, term.course);
        }
        let curve = |(term, direction): (&Term, &Symbol)| -> Symbol {
            let seen = correlate(&trial, term.course);
            std::array::from_fn(|place| seen[place] + direction[place] / term.variance)
        };
        let curved: Vec<_> = terms.iter().zip(&direction).map(curve).collect();
        let length = slope / product(&direction, &curved);
        if !length.is_finite() {
            break;
        }
        for (sums, steps, sign) in [
            (&mut responses, &direction, 1.0),
            (&mut gradient, &curved, -1.0),
        ] {
            for (sum, step) in sums.as_flattened_mut().iter_mut().zip(steps.as_flattened()) {
                *sum += step * (sign * length);
            }
        }
    }
    responses
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::modem::format::layout::Layout;
    use crate::modem::ofdm::transform::delay_response;
    use crate::units::{Station, User};

    #[test]
    fn a_still_echo_and_a_growing_one_are_told_apart_although_some_probes_are_jammed() {
        let (still, growing) = (delay_response(3.0), delay_response(11.0));
        let ramp: Vec<_> = (0..100)
            .map(|symbol| Complex32::from(symbol as f32 / 50.0 - 1.0))
            .collect();
        let mut probes = Vec::new();
        for (symbol, ramp) in ramp.iter().enumerate() {
            for place in Layout::CURRENT.pilots(Station::User(User::A), symbol) {
                let jam = if (20..35).contains(&symbol) {
                    100.0
                } else {
                    0.0
                };
                let gain = still[place] + growing[place] * ramp + jam;
                probes.push(Probe {
                    symbol: symbol as u16,
                    place: place as u8,
                    gain,
                    weight: 1.0 / (1e-4 + jam * jam),
                });
            }
        }
        let terms = [&[Complex32::ONE; 100], &ramp[..]].map(|course| Term {
            course,
            variance: 100.0,
        });
        for (found, truth) in solve(&probes, &terms).iter().zip([still, growing]) {
            assert!(
                found
                    .iter()
                    .zip(truth)
                    .all(|(found, truth)| (found - truth).norm() < 0.02)
            );
        }
    }
}
