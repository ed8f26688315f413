use proptest::prelude::*;

use super::*;
use crate::code::{Code, girth};

fn profile(lambda: &str, rho: &str) -> Profile {
    Profile::new(lambda.parse().unwrap(), rho.parse().unwrap()).unwrap()
}

fn build(profile: &Profile, length: usize, size: usize, seed: u64) -> Result<ParityMatrix> {
    DegreeSequence::of_profile(profile, length, size)?.build(seed)
}

#[test]
fn a_matrix_has_the_degrees_of_its_profile() {
    let d3 = Profile::built_in("d3").unwrap();
    for size in [1, 16] {
        let matrix = build(&d3, 4800, size, 1).unwrap();
        assert_eq!((matrix.rows(), matrix.columns()), (3200, 4800));
        for &(degree, share) in d3.lambda.terms() {
            let columns = (0..4800).filter(|&column| matrix.column(column).len() == degree);
            let found = (columns.count() * degree) as f64 / matrix.edges() as f64;
            assert!((found - share).abs() < 0.005, "{degree}: {found}");
        }
        let regular = (0..3200).filter(|&row| matrix.row(row).len() == 5);
        assert!(regular.count() > 3100);
    }
}

#[test]
fn a_staircase_leaves_the_message_in_front() {
    let degree_sequence =
        DegreeSequence::of_profile(&Profile::built_in("d3").unwrap(), 2304, 96).unwrap();
    let code = Code::new(degree_sequence.with_staircase().unwrap().build(1).unwrap()).unwrap();
    assert!(code.information_columns().iter().copied().eq(0..768));
    let regular = DegreeSequence::of_profile(&profile("3:1", "6:1"), 2304, 96).unwrap();
    let message = regular.with_staircase().unwrap_err().to_string();
    assert!(message.contains("11 of degree 2"), "{message}");
}

/// Twenty bits of degree 3 need 60 pairs of checks, and ten checks have only 45.
#[test]
fn a_length_that_must_have_4_cycles_is_refused() {
    let error = build(&profile("3:1", "6:1"), 20, 1, 1).unwrap_err();
    assert!(error.to_string().contains("greater length"), "{error}");
}

/// Rounding gives these twelve checks one of degree 100, and so 122 edges for the bits' 76.
#[test]
fn a_heavy_check_gives_up_the_edges_that_the_bits_lack() {
    let degree_sequence =
        DegreeSequence::of_profile(&profile("2:1", "2:0.3,100:0.7"), 38, 1).unwrap();
    assert_eq!(
        degree_sequence.row_degrees,
        [54, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2]
    );
}

proptest! {
    #![proptest_config(crate::testing::seeded(150))]

    #[test]
    fn whatever_is_built_has_no_4_cycle(
        heavy in 3..12usize,
        check in 7..14usize,
        columns in 0..120usize,
        size in prop::sample::select(&[1, 2, 7, 16][..]),
        seed: u64,
    ) {
        let profile = profile(&format!("2:0.4,{heavy}:0.6"), &format!("{check}:1"));
        match build(&profile, columns * size, size, seed) {
            Ok(matrix) => prop_assert_ne!(girth(&matrix), Some(4)),
            Err(_) => prop_assert!(columns * size < 1000),
        }
    }
}

/// Checkpoints and configs name these matrices.
#[test]
fn a_named_matrix_never_changes() {
    let code = Code::named("d3:1200", None).unwrap();
    assert_eq!(code.fingerprint()[..4], [213, 233, 115, 110]);
}
