//! Probabilities as 16-bit logarithms, in steps of 1/128 octave (0.005 in an LLR).
//!
//! The upper half of a float is such a logarithm already, if `log2(1 + f)` is taken as `f` between
//! powers of two (Mitchell's approximation). The error of that straight line is very nearly a
//! parabola, which is added as a correction.

use fearless_simd::i16x32;

use super::register::Register;
use crate::simd::*;

/// Two states for each of 16 lanes, the even state in the low half of the lane's word.
pub(super) type Logs<S> = i16x32<S>;

/// As many [`Logs`] as a register holds.
pub(super) type RegisterLogs<S> = <S as Simd>::i16s;

pub(super) const OCTAVE: i16 = 128;

/// The logarithm of one, which is a float's exponent bias.
pub(super) const ONE: i16 = 127 * OCTAVE;

const TOP_HALF: u32 = 0xffff_0000;

/// At `f` steps into an octave, `log2` lies `f (128 - f) CURVATURE / 4096` steps over the straight
/// line, and `exp2` as far under it, to within about one step.
const CURVATURE: u16 = 11;

/// Adds the parabolic correction if `SIGN` is 1, and subtracts it if `SIGN` is -1.
#[inline(always)]
fn correct_mantissa<S: Simd, const SIGN: i16>(values: RegisterLogs<S>) -> RegisterLogs<S> {
    let simd = values.token();
    #[cfg(target_arch = "x86_64")]
    if let Some(avx512) = simd.level().as_avx512() {
        let table = const { &corrected_fractions(SIGN) };
        let corrected = replace_fractions(avx512, table, values.as_slice());
        return RegisterLogs::<S>::from_slice(simd, &corrected);
    }
    let fractions = values & (OCTAVE - 1);
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = simd.level().as_avx2() {
        // Setting the upper bits gives `f - 128`.
        let corrections = scale_parabola(avx2, (fractions * (values | -OCTAVE)).as_slice());
        return values + RegisterLogs::<S>::from_slice(simd, &corrections) * SIGN;
    }
    let fractions = fractions.cast_unsigned();
    let rest = S::u16s::splat(simd, OCTAVE as u16 * CURVATURE) - fractions * CURVATURE;
    values + ((fractions * rest) >> 12).cast_signed() * SIGN
}

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    /// Multiplies by `-CURVATURE / 4096` in one instruction.
    #[inline(always)]
    fn scale_parabola(simd: Avx2, values: &[i16]) -> [i16; 16] {
        use fearless_simd::i16x16;
        use std::arch::x86_64::*;
        let factor = _mm256_set1_epi16(-16 * CURVATURE as i16);
        let scaled = _mm256_mulhi_epi16(i16x16::from_slice(simd, values).into(), factor);
        i16x16::simd_from(simd, scaled).to_array()
    }
);

#[cfg(target_arch = "x86_64")]
const fn corrected_fractions(sign: i16) -> [[u8; 64]; 2] {
    let (mut table, mut fraction) = ([[0; 64]; 2], 0);
    while fraction < OCTAVE {
        let correction = ((fraction * (OCTAVE - fraction)) as u16 * CURVATURE) >> 12;
        table[fraction as usize / 64][fraction as usize % 64] =
            (fraction + sign * correction as i16) as u8;
        fraction += 1;
    }
    table
}

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    /// The same result in two instructions, from a look-up in 128 bytes.
    #[inline(always)]
    fn replace_fractions(simd: Avx512, table: &[[u8; 64]; 2], values: &[i16]) -> [i16; 32] {
        use std::arch::x86_64::*;
        let half = |half: usize| fearless_simd::u8x64::load_array_ref(simd, &table[half]).into();
        let values = Logs::from_slice(simd, values).into();
        let found = _mm512_permutex2var_epi8(half(0), values, half(1));
        // The truth table 0xca takes the second operand's bits where the first has ones.
        let merged =
            _mm512_ternarylogic_epi32::<0xca>(_mm512_set1_epi16(OCTAVE - 1), found, values);
        Logs::simd_from(simd, merged).to_array()
    }
);

/// The even and the odd state. The logarithms must be positive.
#[inline(always)]
pub(super) fn to_probabilities<S: Simd>(logs: RegisterLogs<S>) -> (Register<S>, Register<S>) {
    let halves: S::u32s = correct_mantissa::<S, -1>(logs).bitcast();
    ((halves << 16).bitcast(), (halves & TOP_HALF).bitcast())
}

/// Mitchell's approximation of the logarithms, to within a twelfth of an octave. A negative number
/// gives a negative result.
#[inline(always)]
pub(super) fn to_linear_logs<S: Simd>(even: Register<S>, odd: Register<S>) -> RegisterLogs<S> {
    (even.to_bits() >> 16 | odd.to_bits() & TOP_HALF).bitcast()
}

/// Adds the parabolic correction to the result of [`to_linear_logs`].
#[inline(always)]
pub(super) fn corrected_logs<S: Simd>(linear: RegisterLogs<S>) -> RegisterLogs<S> {
    correct_mantissa::<S, 1>(linear)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The probability of a logarithm, and the logarithm of a probability.
    struct Convert(i16, f32);

    impl Kernel for Convert {
        type Output = (f32, i16);

        #[inline(always)]
        fn run<S: Simd>(self, simd: S) -> (f32, i16) {
            let (even, odd) = to_probabilities::<S>(RegisterLogs::<S>::splat(simd, self.0));
            let probability = Register::<S>::splat(simd, self.1);
            let logs = corrected_logs::<S>(to_linear_logs::<S>(probability, probability));
            assert_eq!((even[3], logs[6]), (odd[3], logs[7]));
            (even[3], logs[6])
        }
    }

    #[test]
    fn conversions_are_good_to_two_steps_and_alike_on_every_back_end() {
        for log in ONE - 30 * OCTAVE..ONE + 30 * OCTAVE {
            let exact = (f32::from(log - ONE) / f32::from(OCTAVE)).exp2();
            let (probability, found) = Backend::best().run(Convert(log, exact));
            assert!(
                (probability / exact - 1.0).abs() < 0.011,
                "{log}: {probability}"
            );
            // Truncation lowers every logarithm by a step or so, which cancels between states.
            assert!((found + 1 - log).abs() <= 2, "{log}: {found}");
            for backend in Backend::available() {
                assert_eq!(backend.run(Convert(log, exact)), (probability, found));
            }
        }
    }
}
