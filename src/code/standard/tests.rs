use ldpc_toolbox::codes::ccsds::{AR4JACode, AR4JAInfoSize, AR4JARate};
use ldpc_toolbox::codes::nr5g::{BaseGraph, LiftingSize};

use super::*;
use crate::code::ParityMatrix;
use crate::testing::{random_bits, rng};

fn code(name: &str) -> Code {
    named(name).unwrap().unwrap()
}

/// A random message, which must stand first in its word, and the bits that are sent for it.
fn transmit(code: &Code) -> (Vec<u8>, Vec<u8>) {
    let (message, mut word) = (random_bits(&mut rng(1), code.message_bits()), Vec::new());
    code.encode(&message, &mut word);
    assert!(code.matrix().is_codeword(&word) && word.starts_with(&message));
    let sent = code
        .sent_columns()
        .iter()
        .map(|&column| word[column as usize]);
    (message, sent.collect())
}

/// The steps as TS 38.212 gives them: fill, encode with the whole graph, read the circular buffer.
#[test]
fn nr_sends_the_bits_of_the_standards_circular_buffer() {
    use BaseGraph::*;
    use LiftingSize::*;
    for (name, graph, lifting) in [
        ("nr:512,1024", BG2, Z64),
        ("nr:500,1001", BG2, Z64),
        ("nr:3,20", BG2, Z2),
        ("nr:40,900", BG2, Z7),
        ("nr:292,330", BG2, Z40),
        ("nr:293,330", BG1, Z14),
        ("nr:600,900", BG2, Z72),
        ("nr:2080,4000", BG2, Z208),
        ("NR:512, 1024, BG1", BG1, Z24),
        ("nr:8448,25344", BG1, Z384),
    ] {
        let (message, sent) = transmit(&code(name));
        let mother = Code::new(sparse::plain(&graph.h(lifting)).unwrap()).unwrap();
        let (mut filled, mut word) = (message.clone(), Vec::new());
        filled.resize(mother.message_bits(), 0);
        mother.encode(&filled, &mut word);
        let buffer = (2 * usize::from(lifting)..word.len())
            .filter(|column| !(message.len()..filled.len()).contains(column));
        let n = name.split(',').nth(1).unwrap().trim().parse().unwrap();
        let expected: Vec<_> = buffer.cycle().take(n).map(|column| word[column]).collect();
        assert_eq!(sent, expected, "{name}");
    }
}

/// TS 38.214 goes up to a rate of 948/1024, and lets a receiver skip what is above 0.95.
#[test]
fn only_a_code_that_cannot_decode_comes_with_a_warning() {
    for (name, warnings) in [("nr:512,1024", 0), ("nr:948,1024", 0), ("nr:1000,1020", 1)] {
        assert_eq!(code(name).assumptions().len(), warnings, "{name}");
    }
}

#[test]
fn the_other_codes_have_the_sizes_in_their_standards() {
    for (name, k, n) in [
        ("dvbs2:1/2", 32_400, 64_800),
        ("dvb-s2:1/2,short", 7200, 16_200),
        ("dvbs2:14400,16200", 14_400, 16_200),
        ("ccsds:1024,2048", 1024, 2048),
        ("ccsds:4096,4/5", 4096, 5120),
    ] {
        let (message, sent) = transmit(&code(name));
        assert_eq!((message.len(), sent.len()), (k, n), "{name}");
    }
    let c2 = code("ccsds:c2");
    assert_eq!((c2.message_bits(), c2.sent_bits()), (7156, 8176));
}

#[test]
fn the_circulants_of_ar4ja_expand_to_its_whole_matrix() {
    let rows = |matrix: &ParityMatrix| -> Vec<_> {
        (0..matrix.rows())
            .map(|row| matrix.row(row).to_vec())
            .collect()
    };
    let whole = AR4JACode::new(AR4JARate::R4_5, AR4JAInfoSize::K1024).h();
    assert_eq!(
        rows(code("ccsds:1024,1280").matrix()),
        rows(&sparse::plain(&whole).unwrap())
    );
}

#[test]
fn a_wrong_name_is_refused_with_the_right_ones() {
    for (name, expected) in [
        ("nr", "write nr:K,N"),
        ("nr:0,10", "write nr:K,N"),
        ("nr:1024,512", "the message's length comes first"),
        ("nr:8449,20000", "holds 8448 bits"),
        ("nr:4000,9000,bg2", "3840 with base graph 2"),
        ("nr:100,99999999999", "over the limit"),
        ("dvbs2:9/10,short", "1/4, 1/3, 2/5"),
        ("ccsds:64,128", "1024,2048"),
    ] {
        let message = named(name).unwrap().unwrap_err().to_string();
        assert!(message.contains(expected), "{name}: {message}");
    }
}
