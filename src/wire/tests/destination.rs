//! The bits that go to and from a destination with adaptive rates, against docs/air-interface.md.

use proptest::prelude::*;

use super::fixtures::TAG;
use super::layout::{WIRE, packed};
use crate::modem::TrailerSize;
use crate::units::{PerUser, Snr, User};
use crate::wire::{
    Acknowledgement, Control, DestinationControl, EffectiveSnr, Help, Item, ItemKind, Need, Needs,
    Piece,
};

#[test]
fn the_destinations_header_has_the_documented_layout() {
    let control = DestinationControl {
        tag: TAG,
        wanted: TrailerSize(5),
        cqi: EffectiveSnr([Snr(-3.0); 4]),
        snrs: PerUser {
            a: Some([-20.0, -5.0, 0.0, 5.0, 10.0, 20.0, 40.0].map(Snr)),
            b: None,
        },
        ..DestinationControl::default()
    };
    let (start, cqi) = ("1234:16 abc:12 123:12 0:12 5:3 0:38", "68:9 68:9 68:9 68:9");
    assert_eq!(
        control.encode(&WIRE),
        packed(&[start, cqi, "1:7 10:7 20:7 30:7 40:7 60:7 7f:7 0:49"])
    );
}

#[test]
fn the_needs_have_the_documented_layout() {
    let blocking = Need {
        blocks_other: true,
        ..Need::new(User::A, 2, 0x2000_0001, Help::Xor(9))
    };
    let mut needs = Needs {
        newest: 1,
        rounds: 2,
        list: vec![blocking, Need::new(User::B, 5, 6, Help::Lost)],
        acknowledgement: Some(Acknowledgement {
            user: User::B,
            body: vec![0xca, 0xfe],
        }),
    };
    let expected = packed(&[
        "1:6 2:6 2:6",
        "0:1 2:6 20000001:30 1:2 9:6 1:1",
        "1:1 5:6 6:30 3:2 0:6 0:1",
        "1:1 1:1 2:6 ca:8 fe:8",
    ]);
    assert_eq!(needs.encode(), expected[..17]);
    assert_eq!(Needs::decode(&expected), needs);
}

#[test]
fn a_piece_has_the_documented_layout() {
    let item = Item {
        kind: ItemKind::Parity(User::B),
        tag: TAG.earlier_by(100),
        slot: 29,
        mcs: 14,
        length: 700,
    };
    let piece = Piece {
        item,
        offset: 698,
        bytes: vec![7, 8],
    };
    let expected = packed(&["4:3 64:7 1d:5 e:5 2bc:11 2ba:11 0:6 7:8 8:8"]);
    assert_eq!(
        Piece::encode_all(std::slice::from_ref(&piece), TAG),
        expected[..8]
    );
    // The zeros after it are padding.
    assert_eq!(Piece::decode_all(&expected, TAG), [piece]);
}

proptest! {
    #[test]
    fn any_trailer_reads_as_needs_that_are_written_back_alike(bytes in prop::collection::vec(any::<u8>(), 0..400)) {
        let mut needs = Needs::decode(&bytes);
        prop_assert_eq!(Needs::decode(&needs.encode()), needs);
    }

    #[test]
    fn any_body_reads_as_pieces_that_lie_within_their_items(body in prop::collection::vec(any::<u8>(), 0..900)) {
        let pieces = Piece::decode_all(&body, TAG);
        for piece in &pieces {
            prop_assert!(usize::from(piece.offset) + piece.bytes.len() <= piece.item.length.into());
        }
        prop_assert_eq!(Piece::decode_all(&Piece::encode_all(&pieces, TAG), TAG), pieces);
    }
}
