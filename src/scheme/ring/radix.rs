//! Bits as digits of base q.

use crate::code::Field;

/// Bits go in groups, each written as one number. The group is the one that wastes least of those
/// that fit a machine word: 19 bits in 12 digits of Z3, 58 in 25 of Z5, 14 in 5 of Z7.
#[derive(Clone, Copy, Debug)]
pub(super) struct Radix {
    field: Field,
    group_bits: usize,
    group_digits: usize,
}

impl Radix {
    pub(super) fn new(field: Field) -> Self {
        let q = field.size() as u64;
        let groups = (1..=u64::MAX.ilog(q)).map(|digits| (q.pow(digits).ilog2(), digits));
        let (bits, digits) = groups.fold((0, 1), |best, group| {
            let is_denser = group.0 * best.1 > best.0 * group.1;
            if is_denser { group } else { best }
        });
        Self {
            field,
            group_bits: bits as usize,
            group_digits: digits as usize,
        }
    }

    pub(super) fn digits_for(self, bits: usize) -> usize {
        let largest_rest = (1u64 << (bits % self.group_bits)) - 1;
        let rest = largest_rest.checked_ilog(self.field.size() as u64);
        bits / self.group_bits * self.group_digits + rest.map_or(0, |top| top as usize + 1)
    }

    /// The most bits that fit.
    pub(super) fn bits_in(self, digits: usize) -> usize {
        let rest = (self.field.size() as u64).pow((digits % self.group_digits) as u32);
        digits / self.group_digits * self.group_bits + rest.ilog2() as usize
    }

    pub(super) fn pack(self, bits: &[u8]) -> impl Iterator<Item = u8> {
        bits.chunks(self.group_bits).flat_map(move |group| {
            (self.field).digits(number(group, 2), self.digits_for(group.len()))
        })
    }

    /// Digits that no bits were packed into still give bits, which the packet's CRC refuses.
    pub(super) fn unpack(self, digits: &[u8], bits: usize) -> Vec<u8> {
        let groups = digits.chunks(self.group_digits);
        let numbers = groups.map(|group| number(group, self.field.size()));
        let all = numbers.flat_map(|number| binary(number, self.group_bits));
        all.take(bits).collect()
    }

    /// Each digit on its own in binary, so that any digits can stand in a message of bits.
    pub(super) fn spell(self, digits: &[u8]) -> Vec<u8> {
        let spelled = |&digit: &u8| binary(digit.into(), self.field.width());
        digits.iter().flat_map(spelled).collect()
    }

    pub(super) fn read(self, spelled: &[u8]) -> Vec<u8> {
        let digit = |bits| self.field.reduce(number(bits, 2) as i32);
        spelled.chunks(self.field.width()).map(digit).collect()
    }
}

/// The lowest place comes first, here and below.
fn number(places: &[u8], base: usize) -> u64 {
    (places.iter()).rfold(0, |higher, &place| higher * base as u64 + u64::from(place))
}

fn binary(number: u64, bits: usize) -> impl Iterator<Item = u8> {
    (0..bits).map(move |place| (number >> place & 1) as u8)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    #[test]
    fn packing_wastes_under_half_a_percent() {
        for field in Field::ALL {
            let ideal = 2048.0 / (field.size() as f64).log2();
            assert!(Radix::new(field).digits_for(2048) as f64 / ideal < 1.005);
        }
    }

    #[test]
    fn eleven_is_one_hundred_and_two_in_base_three() {
        assert!(Radix::new(Field::ALL[0]).pack(&[1, 1, 0, 1]).eq([2, 0, 1]));
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn any_bits_come_back(field in 0..3usize, bits in proptest::collection::vec(0..2u8, 0..200)) {
            let radix = Radix::new(Field::ALL[field]);
            for bits in [vec![1; bits.len()], bits] {
                let digits: Vec<_> = radix.pack(&bits).collect();
                prop_assert_eq!(digits.len(), radix.digits_for(bits.len()));
                prop_assert!(radix.bits_in(digits.len()) >= bits.len());
                prop_assert_eq!(radix.unpack(&radix.read(&radix.spell(&digits)), bits.len()), bits);
            }
        }
    }
}
