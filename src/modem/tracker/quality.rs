//! What a tracked payload shows of the room: EVM, fading and other people's packets.

use crate::modem::estimation::measurements::{Jamming, Quality};
use crate::modem::interference::noise_map::{GROUPS, Levels, NoiseMap, Residual};
use crate::modem::numerology::{CARRIERS, FFT_SIZE, SYMBOL, Symbol, subcarrier};
use crate::simd::vectorised;
use crate::units::CyclesPerSample;

/// An excess is taken for another signal from this many times the floor, and from this share of
/// the wanted signal. Less may be chance, or an error in the channel's estimate.
const OVER_FLOOR: f32 = 4.0;
const OF_SIGNAL: f32 = 0.03;

/// Symbols between two looks at the fading.
const FADING_STEP: usize = 16;

/// What is measured of one sender's payload.
pub(super) fn measure(gains: &[Symbol], noise: &NoiseMap, residuals: &[Residual]) -> Quality {
    let looks: Vec<Levels> = gains
        .iter()
        .step_by(FADING_STEP)
        .map(|gains| gains.map(|gain| gain.norm_sqr().sqrt()))
        .collect();
    let envelope = looks.as_flattened();
    let power = envelope.iter().map(|level| level * level).sum::<f32>() / envelope.len() as f32;
    let steps = envelope
        .iter()
        .zip(&envelope[CARRIERS..])
        .map(|(before, after)| (after - before).powi(2));
    let span = (FADING_STEP * SYMBOL) as f32;
    let motion = (looks.len() > 1)
        .then(|| steps.sum::<f32>() / (envelope.len() - CARRIERS) as f32 / (span * span));

    let least = OVER_FLOOR.max(OF_SIGNAL * power / noise.floor);
    let (mut wideband, mut narrowband) = (Jamming::default(), Jamming::default());
    for (symbol, &everywhere) in noise.by_symbol.iter().enumerate() {
        let groups = noise.by_group(symbol);
        let narrow = groups.iter().sum::<f32>() / GROUPS as f32;
        // A narrowband signal leaks on every subcarrier, and a wideband one may be uneven.
        if narrow > least.max(everywhere) {
            let loudest = (0..GROUPS)
                .max_by(|&a, &b| groups[a].total_cmp(&groups[b]))
                .unwrap_or(0);
            let middle = subcarrier((2 * loudest + 1) * CARRIERS / (2 * GROUPS));
            narrowband.add((narrow + everywhere) * noise.floor);
            narrowband.frequency = Some(CyclesPerSample(f64::from(middle) / FFT_SIZE as f64));
        } else if everywhere > least {
            wideband.add((narrow + everywhere) * noise.floor);
        }
    }
    Quality {
        symbols: residuals.len(),
        power,
        error: known_error(residuals),
        motion,
        wideband,
        narrowband,
    }
}

/// The mean energy of the error on the cells that are known.
fn known_error(residuals: &[Residual]) -> f32 {
    let (mut sums, mut counts) = ([0.0; CARRIERS], [0.0; CARRIERS]);
    vectorised(
        #[inline(always)]
        || {
            for residual in residuals {
                for place in 0..CARRIERS {
                    let known = f32::from(residual.doubt[place] == 0.0);
                    sums[place] += known * residual.energy[place];
                    counts[place] += known;
                }
            }
        },
    );
    sums.iter().sum::<f32>() / counts.iter().sum::<f32>().max(1.0)
}
