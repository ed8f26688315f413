//! The CRC that survives an XOR.

use proptest::prelude::*;

use super::Key;
use crate::link::tests::network::{link_of, random_file};
use crate::units::{PerUser, User};
use crate::wire::RoundTag;

proptest! {
    #![proptest_config(crate::testing::seeded(24))]

    #[test]
    fn the_xor_of_two_packets_passes_and_gives_each_user_the_other(
        flags in prop::sample::select(&["", "--modulation qpsk,bpsk", "--scheme uncoded --message-bits 102"][..]),
        seeds in [0..3u64, 0..3u64],
        (epoch, round, slot) in (0..4096u16, 0..4096u16, 0..15u8),
        flipped: prop::sample::Index,
    ) {
        let (link, tag) = (link_of(flags), RoundTag { epoch, round });
        let format = link.phy.format(0).unwrap();
        // Seed 0 stands for all zeros, and equal seeds for identical files.
        let bodies = PerUser::from_fn(|user| match seeds[user as usize] {
            0 => vec![0; format.body_bytes(user)],
            seed => random_file(seed, format.body_bytes(user)),
        });
        let packets = PerUser::from_fn(|user| format.attach_crc(user, Key::of(user, tag, slot), &bodies[user]));
        let mut combination = format.combine(packets.each_ref().map(|bits| Some(&bits[..])));
        prop_assert!(format.verify(Key::of_both(), &combination).is_some());
        prop_assert!(format.verify(Key::of_both(), &vec![0; combination.len()]).is_none());
        for user in User::BOTH {
            let (far, recovered) = (user.other(), format.recover(user, Some(&packets[user]), &combination));
            prop_assert_eq!(format.verify(Key::of(far, tag, slot), &recovered), Some(bodies[far].clone()));
            prop_assert!(format.verify(Key::of(far, tag.earlier_by(1), slot), &recovered).is_none());
            prop_assert!(format.verify(Key::of(user, tag, slot), &recovered).is_none());
        }
        combination[flipped.index(1000)] ^= 1;
        prop_assert!(format.verify(Key::of_both(), &combination).is_none());
    }
}
