use std::f64::consts::TAU;

use num_complex::Complex64;
use proptest::prelude::*;

use super::*;
use crate::channel::propagation::multipath::response;
use crate::testing::rng;
use crate::units::User;

const A: [Station; 2] = [Station::User(User::A), Station::Relay];
const B: [Station; 2] = [Station::User(User::B), Station::Relay];

const CLEAN: &str = "delay_ns,re,im\n0,1,0\n137.5,0.25,-0.5\n";

fn band() -> Vec<f32> {
    (-52..=52).map(|k| k as f32 / 128.0).collect()
}

/// At 5 MS/s.
fn profile(bytes: &[u8], ends: [Station; 2]) -> Result<DelayProfile, String> {
    MeasuredEchoes::parse("f".into(), bytes, Hertz(5e6))
        .and_then(|echoes| echoes.profile(ends, &band()))
        .map_err(|error| error.to_string())
}

fn taps(bytes: impl AsRef<[u8]>, ends: [Station; 2]) -> Vec<Complex32> {
    let profile = profile(bytes.as_ref(), ends).unwrap();
    profile.draw(&band(), &mut rng(1))
}

fn npy(kind: &str, fortran_order: &str, shape: &str, items: &[f64]) -> Vec<u8> {
    let header =
        format!("{{'descr': '<{kind}', 'fortran_order': {fortran_order}, 'shape': {shape}}}\n");
    let mut bytes = [
        b"\x93NUMPY\x01\x00",
        &[header.len() as u8, 0][..],
        header.as_bytes(),
    ]
    .concat();
    bytes.extend(items.iter().flat_map(|item| item.to_le_bytes()));
    bytes
}

proptest! {
    #![proptest_config(crate::testing::seeded(64))]

    #[test]
    fn echoes_at_any_fractional_delay_have_their_fourier_transform_as_the_response(
        echoes in prop::collection::vec((0.0..3000.0f64, -0.2..0.2f64, -0.2..0.2f64), 1..4),
        first in 0.0..200.0f64,
    ) {
        let echoes = [vec![(first, 1.0, 0.0)], echoes].concat();
        let rows = echoes.iter().map(|(delay, re, im)| format!("{delay},{re},{im}\n"));
        let profile = profile(rows.collect::<String>().as_bytes(), A).unwrap();
        let taps = profile.draw(&band(), &mut rng(1));
        let exact = |frequency: f32| -> Complex64 {
            let term = |&(delay_ns, re, im): &(f64, f64, f64)| {
                let delay = delay_ns / 200.0 + profile.precursor() as f64;
                Complex64::new(re, im) * Complex64::cis(-TAU * f64::from(frequency) * delay)
            };
            echoes.iter().map(term).sum()
        };
        let rms = (band().into_iter().map(|at| exact(at).norm_sqr()).sum::<f64>() / 105.0).sqrt();
        for at in band() {
            let found = response(&taps, at);
            let error = Complex64::new(found.re.into(), found.im.into()) - exact(at) / rms;
            prop_assert!(error.norm() < 5e-3, "{} at {}", error, at);
        }
    }

    #[test]
    fn a_damaged_file_gives_an_error_or_a_finite_response(place in 0..140usize, byte: u8) {
        let array = npy("f8", "False", "(2, 3)", &[0.0, 1.0, 0.0, 137.5, 0.25, -0.5]);
        for mut bytes in [CLEAN.as_bytes().to_vec(), array] {
            let place = place % bytes.len();
            bytes[place] = byte;
            match profile(&bytes, A) {
                Ok(profile) => {
                    let taps = profile.draw(&band(), &mut rng(1));
                    prop_assert!(taps.iter().all(|tap| tap.is_finite()));
                }
                Err(message) => prop_assert!(message.starts_with("f:"), "{}", message),
            }
        }
    }
}

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    for saved in [
        "0,1,0\n137.5,0.25,-0.5",
        "\u{feff}Delay (ns);Re;Im\r\n0;1;0\r\n;;\r\n137,5;0,25;-0,5\r\n",
        "Room 2, by the window\n\n,im,re,delay_ns,note\n0,0,1,0,direct\n1,-0.5,0.25,137.5,\"a, b\"\n",
        "# delay_ns re im\n0.0e+00 1.0e+00 0.0e+00\n1.375e+02 2.5e-01 -5.0e-01\n",
        "delay_ns\tre\tim\n0 ns\t4\t0\ndelay_ns\tre\tim\n137.5 ns\t1\t\u{2212}2\n",
        "delay_ns,re,im\n-137.5,1,0\n0,0.25,-0.5\n",
    ] {
        assert_eq!(taps(saved, B), taps(CLEAN, A), "{saved}");
    }
}

#[test]
fn an_array_reads_as_the_table_does() {
    let (rows, columns) = (
        [0.0, 1.0, 0.0, 137.5, 0.25, -0.5],
        [0.0, 137.5, 1.0, 0.25, 0.0, -0.5],
    );
    let complex = [0.0, 0.0, 1.0, 0.0, 137.5, 0.0, 0.25, -0.5];
    let with_path = [0.0, 0.0, 1.0, 0.0, 0.0, 137.5, 0.25, -0.5];
    for saved in [
        npy("f8", "False", "(2, 3)", &rows),
        npy("f8", "True", "(2, 3)", &columns),
        npy("f8", "False", "(3, 2)", &columns),
        npy("c16", "False", "(2, 2)", &complex),
        npy("f8", "False", "(2, 4)", &with_path),
    ] {
        assert_eq!(taps(saved, A), taps(CLEAN, A));
    }
    let sampled = npy("c16", "False", "(3,)", &[1.0, 0.0, 0.0, 0.0, 0.0, 0.5]);
    assert_eq!(taps(sampled, A), taps("0,1,0\n400,0,0.5", A));
}

#[test]
fn a_path_column_gives_each_path_its_own_echoes() {
    for [a, b] in [["a", "b"], ["User A", "relay->B"], ["0", "1"], ["1", "2"]] {
        let table = format!("path,delay_ns,re,im\n{b},200,0,3\n{a},0,1,0\n{a},137.5,0.25,-0.5");
        assert_eq!(taps(&table, A), taps(CLEAN, A), "{a}");
        assert_eq!(taps(&table, B), [Complex32::ZERO, Complex32::I], "{b}");
        let onward = profile(table.as_bytes(), [Station::Relay, Station::Destination]);
        assert!(
            onward
                .unwrap_err()
                .contains("no row has the path relay-destination")
        );
    }
}

#[test]
fn a_bad_file_is_refused_with_its_line_and_the_cause() {
    let many = "0,1,0\n".repeat(1025);
    for (text, message) in [
        ("", "f: there is no echo"),
        ("delay_ns,re,im\n", "f: there is no echo"),
        (
            "\ndelay_us,re,im\n0,1,0",
            "f:2: expected a header with the columns delay_ns",
        ),
        ("delay_ns,re,re,im\n0,1,1,0", "f:1: two columns are re"),
        (
            "0,1,0\ndelay_ns,re,im\n5,1,0",
            "f:1: this echo stands above the header",
        ),
        (
            "0,1,0\n5,one,0",
            "f:2: re is \"one\", which is not a usable number",
        ),
        ("0,1,0\n5,-3 dB,0", "f:2: re is \"-3 dB\""),
        ("0,1,0\nnan,1,0", "f:2: delay_ns is \"nan\""),
        ("0,1,0\n#N/A,1,0", "f:2: delay_ns is \"#N/A\""),
        ("0,1,0\n5,1", "f:2: im is missing"),
        ("0,1,0\n5,0,5,0", "f:2: this row has 4 cells"),
        (
            "0,1,0\n\"1,250\",1,0",
            "f:2: delay_ns is \"1,250\", and it is unclear",
        ),
        (
            "0;0,5;0\n1.250;1;0",
            "f:2: delay_ns is \"1.250\", and it is unclear",
        ),
        (
            "0,1,0\n1e6,1,0",
            "f:2: an echo at 1000000 ns comes 5000 samples late",
        ),
        ("0,0,0", "f:1: this path's echoes are all zero"),
        (
            "30,1,0\n30,-1,0",
            "f:1: this path's echoes are all zero, or cancel",
        ),
        (
            "path,delay_ns,re,im\nc,0,1,0",
            "f:2: path is \"c\", but a path is the way",
        ),
        ("path,delay_ns,re,im\n0,0,1,0\n7,9,1,0", "f:3: path is 7"),
        (&many, "f:1025: a path may have at most 1024 echoes"),
    ] {
        let found = profile(text.as_bytes(), A).unwrap_err();
        assert!(found.starts_with(message), "{found}");
    }
    for (array, message) in [
        (
            npy("f8", "False", "(2,)", &[0.0; 2]),
            "f: an array of shape [2]",
        ),
        (
            npy("f8", "False", "(2, 3)", &[0.0; 5]),
            "f: an array of 2 by 3 takes 48 bytes",
        ),
        (
            npy("f8", "False", "(1, 3)", &[0.0, f64::NAN, 0.0]),
            "f: at index 0, NaN is not",
        ),
    ] {
        let found = profile(&array, A).unwrap_err();
        assert!(found.starts_with(message), "{found}");
    }
}
