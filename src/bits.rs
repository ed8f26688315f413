//! Between bytes and bits, least significant first. A bit takes a byte of its own.

use std::ops::BitXor;

/// Spreads each byte's bits over eight bytes.
pub(crate) fn unpack(bytes: &[u8]) -> Vec<u8> {
    let spread = |byte: &u8| -> [u8; 8] { std::array::from_fn(|position| byte >> position & 1) };
    bytes
        .iter()
        .map(spread)
        .collect::<Vec<_>>()
        .into_flattened()
}

/// Gathers bits into bytes, and leaves out any that do not fill a last byte.
pub(crate) fn pack(bits: &[u8]) -> Vec<u8> {
    // The product moves bit 0 of byte i to bit 56 + i, and nothing else reaches that far.
    let gather = |bits: &[u8; 8]| {
        (u64::from_le_bytes(*bits).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8
    };
    bits.as_chunks().0.iter().map(gather).collect()
}

/// The XOR of two runs of bits, as long as the shorter.
pub(crate) fn xor(one: &[u8], other: &[u8]) -> Vec<u8> {
    one.iter()
        .zip(other)
        .map(|(one, other)| one ^ other)
        .collect()
}

/// Bit-slices up to eight planes of `length` bits: bit `p` of byte `i` is bit `i` of plane `p`.
pub(crate) fn stack(planes: &[u8], length: usize) -> Vec<u8> {
    let mut stacked = vec![0; length];
    for (position, plane) in planes.chunks(length).enumerate() {
        for (byte, bit) in stacked.iter_mut().zip(plane) {
            *byte |= bit << position;
        }
    }
    stacked
}

/// The XOR of the values at some positions. The loops for few positions are unrolled, which makes them
/// about twice as fast.
#[inline(always)]
pub(crate) fn xor_at<T: Copy + Default + BitXor<Output = T>>(values: &[T], positions: &[u32]) -> T {
    let sum = |positions: &[u32]| {
        (positions.iter()).fold(T::default(), |sum, &position| {
            sum ^ values[position as usize]
        })
    };
    match positions.len() {
        5 => sum(&positions[..5]),
        6 => sum(&positions[..6]),
        7 => sum(&positions[..7]),
        _ => sum(positions),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_byte_survives_least_significant_bit_first() {
        assert_eq!(unpack(&[0b1000_0110]), [0, 1, 1, 0, 0, 0, 0, 1]);
        let every: Vec<u8> = (0..=255).collect();
        assert_eq!(pack(&unpack(&every)), every);
    }

    #[test]
    fn the_xor_of_any_number_of_single_bits_has_them_all() {
        let (values, positions) = ([1u8, 2, 4, 8, 16, 32, 64, 128], [7, 6, 5, 4, 3, 2, 1, 0]);
        for count in 0..=8 {
            assert_eq!(
                xor_at(&values, &positions[..count]),
                (0xff00 >> count) as u8
            );
        }
    }
}
