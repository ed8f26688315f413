use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::testing::seeded;

const Z3: Field = Field::ALL[0];

fn weight(code: &RingCode) -> u32 {
    Trellis::new(code).distances().free_symbol_weight
}

#[test]
fn the_codes_of_table_one_have_the_papers_weights() {
    let table = [
        "(1)(1)(1)/(1,2)",
        "(1)(1)(1)/(2,1)",
        "(1)(2)(1)/(1,0)",
        "(0)(2)(2)/(1,2)",
        "(0)(1)(2)/(1,0)",
    ];
    let weights = table.map(|text| weight(&RingCode::parse(text, Z3).unwrap()));
    assert_eq!(weights, [6, 5, 4, 3, 2]);
}

/// Three steps hold six digits, so no code with two registers can pass that.
#[test]
fn the_search_reaches_the_singleton_bound_as_the_usual_codes_do() {
    for field in Field::ALL {
        assert_eq!(weight(&RingCode::usual(field)), 6);
    }
    for field in [Z3, Field::ALL[2]] {
        assert!(RingCode::best(field, 2).contains(&RingCode::usual(field)));
    }
}

#[test]
fn spaces_and_missing_commas_read_alike() {
    for text in [" (1) (1) (1) / (1, 2) ", "(1)(1)(1)/(12)"] {
        assert_eq!(RingCode::parse(text, Z3).unwrap(), RingCode::usual(Z3));
    }
}

#[test]
fn a_wrong_code_is_refused_with_its_cause() {
    for (text, cause) in [
        ("(1)(1)/(1,2)", "one g more"),
        ("(1)/()", "not a ring code"),
        ("(1)(1)(1)/(1,,2)", "not a ring code"),
        ("(1)(é)/(é)", "not a ring code"),
        ("", "not a ring code"),
        ("(2)(1)(1)/(3,2)", "from 0 to 2"),
        ("(1)(1)(1)(1)(1)(1)/(1,1,1,1,1)", "4 at most"),
    ] {
        let message = RingCode::parse(text, Z3).unwrap_err().to_string();
        assert!(message.contains(cause), "{text}: {message}");
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    /// The encoder of the paper's figure, with its two registers.
    #[test]
    fn the_trellis_follows_the_papers_encoder_and_empties_its_registers(
        field in 0..3usize, taps in vec(0..105u32, 5), message in vec(0..105u32, 0..12),
    ) {
        let field = Field::ALL[field];
        let q = field.size() as u32;
        let [g0, g1, g2, f1, f2] = [0, 1, 2, 3, 4].map(|tap| taps[tap] % q);
        let text = format!("({g0})({g1})({g2})/({f1},{f2})");
        let code = RingCode::parse(&text, field).unwrap();
        prop_assert_eq!(code.to_string(), text);

        let (trellis, mut s1, mut s2) = (Trellis::new(&code), 0, 0);
        let digits = message.iter().map(|digit| (digit % q) as u8);
        for (step, label) in trellis.encode(digits).map(u32::from).enumerate() {
            let u = message.get(step).unwrap_or(&label) % q;
            let parity = (g0 * u + s1) % q;
            (s1, s2) = ((g1 * u + f1 * parity + s2) % q, (g2 * u + f2 * parity) % q);
            prop_assert_eq!(label, u + q * parity);
        }
        prop_assert_eq!((s1, s2), (0, 0));
    }
}
