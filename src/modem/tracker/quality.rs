//! Measures a tracked payload for the link's statistics: EVM, rate of fading and interference.

use crate::modem::estimation::measurements::{Interference, Quality};
use crate::modem::interference::noise_map::{GROUPS, NoiseMap, PerCarrier, Residual};
use crate::modem::numerology::{CARRIERS, FFT_SIZE, SYMBOL, Symbol, subcarrier};
use crate::simd::vectorised;
use crate::units::CyclesPerSample;

/// Excess noise is reported as interference above this many times the floor, and above this
/// fraction of the wanted signal. Less may be chance, or channel estimation error. Both were chosen
/// by hand.
const OVER_FLOOR: f32 = 4.0;
const OF_SIGNAL: f32 = 0.03;

/// Symbols between two samples of the fading envelope.
const FADING_STEP: usize = 16;

/// What is measured of one sender's payload.
pub(super) fn measure(gains: &[Symbol], noise: &NoiseMap, residuals: &[Residual]) -> Quality {
    let snapshots: Vec<PerCarrier> = gains
        .iter()
        .step_by(FADING_STEP)
        .map(|gains| gains.map(|gain| gain.norm_sqr().sqrt()))
        .collect();
    let envelope = snapshots.as_flattened();
    let power = envelope.iter().map(|level| level * level).sum::<f32>() / envelope.len() as f32;
    let steps = envelope
        .iter()
        .zip(&envelope[CARRIERS..])
        .map(|(before, after)| (after - before).powi(2));
    let span = (FADING_STEP * SYMBOL) as f32;
    let fading_rate = (snapshots.len() > 1)
        .then(|| steps.sum::<f32>() / (envelope.len() - CARRIERS) as f32 / (span * span));

    let threshold = OVER_FLOOR.max(OF_SIGNAL * power / noise.floor);
    let (mut wideband, mut narrowband) = (Interference::default(), Interference::default());
    for (symbol, &wide) in noise.by_symbol.iter().enumerate() {
        let groups = noise.by_group(symbol);
        let narrow = groups.iter().sum::<f32>() / GROUPS as f32;
        // A narrowband signal leaks on every subcarrier, and a wideband one may be uneven.
        if narrow > threshold.max(wide) {
            let loudest = (0..GROUPS)
                .max_by(|&a, &b| groups[a].total_cmp(&groups[b]))
                .unwrap_or(0);
            let middle = subcarrier((2 * loudest + 1) * CARRIERS / (2 * GROUPS));
            narrowband.add((narrow + wide) * noise.floor);
            narrowband.frequency = Some(CyclesPerSample(f64::from(middle) / FFT_SIZE as f64));
        } else if wide > threshold {
            wideband.add((narrow + wide) * noise.floor);
        }
    }
    Quality {
        symbols: residuals.len(),
        power,
        error: known_cell_error(residuals),
        fading_rate,
        wideband,
        narrowband,
    }
}

/// The mean energy of the error on the cells that are known.
fn known_cell_error(residuals: &[Residual]) -> f32 {
    let (mut sums, mut counts) = ([0.0; CARRIERS], [0.0; CARRIERS]);
    vectorised(
        #[inline(always)]
        || {
            for residual in residuals {
                for carrier in 0..CARRIERS {
                    let known = f32::from(residual.signal_variance[carrier] == 0.0);
                    sums[carrier] += known * residual.energy[carrier];
                    counts[carrier] += known;
                }
            }
        },
    );
    sums.iter().sum::<f32>() / counts.iter().sum::<f32>().max(1.0)
}
