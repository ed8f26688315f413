//! Erases the stretches of a recording of floats that other bytes have overwritten.
//!
//! Of random bytes read as floats, about half of the samples are not usable numbers. Many of the
//! rest are usable but huge, and would upset the receiver's running averages for a second. So
//! wherever unusable samples cluster, their neighbours are erased too.

use num_complex::Complex32;

use crate::radio::format::is_usable;

/// A cluster is so many unusable samples in a row, within [`REACH`] samples. Lone ones cost no more
/// than themselves.
const CLUSTER: usize = 3;
/// Random bytes give this many usable samples in a row less than once in a million times.
const REACH: usize = 32;

/// Sets the damaged samples to zero, and returns how many were unusable.
pub(super) fn erase_damage(samples: &mut [Complex32]) -> usize {
    let unusable: Vec<_> = (0..samples.len())
        .filter(|&index| !is_usable(samples[index]))
        .collect();
    for &index in &unusable {
        samples[index] = Complex32::ZERO;
    }
    for &[first, .., last] in unusable.array_windows::<CLUSTER>() {
        if last - first < REACH {
            let end = samples.len().min(last + REACH + 1);
            samples[first.saturating_sub(REACH)..end].fill(Complex32::ZERO);
        }
    }
    unusable.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cluster_takes_its_neighbours_with_it_and_a_lone_sample_does_not() {
        let mut samples = [Complex32::ONE; 300];
        for index in [10, 200, 203, 209] {
            samples[index].im = f32::NAN;
        }
        assert_eq!(erase_damage(&mut samples), 4);
        let erased = (0..300).filter(|&index| samples[index] == Complex32::ZERO);
        assert!(erased.eq([10].into_iter().chain(168..=241)));
    }
}
