//! From floats to bytes.

use super::*;

/// `steps[n] = round(scale · values[n])`, saturated at `±max`. A value that is not a number gives zero.
pub(crate) fn quantise(values: &[f32], scale: f32, max: i8, steps: &mut [i8]) {
    Backend::best().run(Quantise {
        values,
        scale,
        max: max.into(),
        steps,
    });
}

struct Quantise<'a> {
    values: &'a [f32],
    scale: f32,
    max: f32,
    steps: &'a mut [i8],
}

impl Kernel for Quantise<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let (whole, rest) = self.values.as_chunks();
        let (steps, last_steps) = self.steps[..self.values.len()].as_chunks_mut();
        for (values, steps) in whole.iter().zip(steps) {
            *steps = two_vectors(simd, values, self.scale, self.max);
        }
        let last = [padded(rest, 0), padded(rest, LANES)];
        let last = two_vectors(simd, bytemuck::cast_ref(&last), self.scale, self.max);
        last_steps.copy_from_slice(&last[..rest.len()]);
    }
}

#[inline(always)]
fn two_vectors<S: Simd>(
    simd: S,
    values: &[f32; 2 * LANES],
    scale: f32,
    max: f32,
) -> [i8; 2 * LANES] {
    let mut rounded = [Ints::splat(simd, 0); 2];
    for (rounded, values) in rounded.iter_mut().zip(values.as_chunks().0) {
        let steps = load(simd, values) * scale;
        let steps = steps.simd_eq(steps).select(steps, splat(simd, 0.0));
        *rounded = steps.max(-max).min(max).round_ties_even().to_int();
    }
    let (low, high) = rounded[0].saturating_narrow(rounded[1]).split();
    low.saturating_narrow(high).to_array()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_back_end_rounds_and_saturates_at_every_length() {
        let cases = [
            (0.2, 1),
            (-0.1, 0),
            (-1.2, -4),
            (7.2, 21),
            (f32::NEG_INFINITY, -21),
            (f32::NAN, 0),
            (3.0, 9),
        ];
        for backend in Backend::available() {
            for length in 0..70 {
                let (values, expected): (Vec<f32>, Vec<i8>) =
                    cases.iter().copied().cycle().take(length).unzip();
                let mut steps = vec![99; length + 1];
                backend.run(Quantise {
                    values: &values,
                    scale: 3.0,
                    max: 21.0,
                    steps: &mut steps,
                });
                assert_eq!(steps, [&expected[..], &[99]].concat(), "{backend:?}");
            }
        }
    }
}
