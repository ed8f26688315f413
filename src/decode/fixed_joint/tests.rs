use rand::Rng;

use super::*;
use crate::decode::testing::array_code;
use crate::decode::{Alphabet, Graph, Schedule, SumProduct};
use crate::testing::rng;

fn normalised(weights: Vec<f64>) -> Vec<f64> {
    let total: f64 = weights.iter().sum();
    weights.iter().map(|weight| weight / total).collect()
}

#[test]
fn every_back_end_has_the_same_posteriors_and_they_are_near_the_floating_point_ones() {
    let mut rng = rng(1);
    for size in [7, 32, 53] {
        let code = array_code(size, 2, 4);
        let (matrix, columns) = (code.matrix(), code.matrix().columns());
        let likelihoods: Vec<f32> = (0..STATES * columns)
            .map(|_| rng.random_range(-8f32..0.0).exp())
            .collect();
        let mut exact = SumProduct::new(
            Graph::new(matrix).into(),
            Alphabet::joint(4, vec![5, 10]),
            Schedule::Layered,
        );
        exact.decode(&likelihoods, 1);
        let on = |backend| {
            let mut decoder = FixedJoint::new(matrix, backend).unwrap();
            decoder.start(&likelihoods, 1.0);
            decoder.iterate(1);
            let posteriors: Vec<_> = (0..columns)
                .map(|column| normalised(decoder.posterior(column)))
                .collect();
            (posteriors, decoder.syndrome_weight())
        };
        let found: Vec<_> = Backend::available().into_iter().map(on).collect();
        assert!(found.iter().all(|own| *own == found[0]), "{size}");
        let error = |(column, found): (usize, &Vec<f64>)| {
            let states = found.iter().zip(normalised(exact.posterior(column)));
            states
                .map(|(found, exact)| (found - exact).abs())
                .sum::<f64>()
                / 2.0
        };
        let errors: Vec<_> = found[0].0.iter().enumerate().map(error).collect();
        let mean = errors.iter().sum::<f64>() / columns as f64;
        // One step of a cost changes a probability by 18%.
        assert!(
            mean < 0.05 && errors.iter().all(|&error| error < 0.15),
            "{size}: {mean} {errors:?}"
        );
    }
}

/// The other fixed-point decoders are compared with plain integer ones, which hold on any processor.
/// For this one, the reference is the checksum of what x86-64 gives.
#[test]
fn the_posteriors_are_those_of_x86_bit_for_bit() {
    let (code, mut rng) = (array_code(53, 3, 6), rng(2));
    let likelihoods: Vec<_> = (0..STATES * code.matrix().columns())
        .map(|_| 1.0 / f32::from(rng.random_range(1..=u16::MAX)).powi(2))
        .collect();
    for backend in Backend::available() {
        let mut decoder = FixedJoint::new(code.matrix(), backend).unwrap();
        decoder.start(&likelihoods, 1.0);
        decoder.iterate(5);
        let logs = (0..code.matrix().columns()).flat_map(|column| decoder.posterior(column));
        let steps = logs.map(|weight| (weight.ln() * f64::from(STEPS_PER_NAT)).round() as i16);
        let bytes: Vec<_> = steps.flat_map(i16::to_le_bytes).collect();
        assert_eq!(crc32fast::hash(&bytes), 3_435_800_677, "{backend:?}");
    }
}

#[test]
fn the_kernel_for_the_common_size_gives_what_the_general_one_does() {
    let (code, mut rng) = (array_code(COMMON_SIZE, 3, 6), rng(3));
    let likelihoods: Vec<_> = (0..STATES * code.matrix().columns())
        .map(|_| rng.random_range(1e-4..1.0))
        .collect();
    for backend in Backend::available() {
        let [common, general] = [
            FixedJoint::iteration::<true>,
            FixedJoint::iteration::<false>,
        ]
        .map(|iteration| {
            let mut decoder = FixedJoint::new(code.matrix(), backend).unwrap();
            decoder.start(&likelihoods, 1.0);
            (0..3).for_each(|_| iteration(&mut decoder));
            (decoder.posteriors.to_vec(), decoder.xor_llrs)
        });
        assert!(common == general, "{backend:?}");
    }
}

#[test]
fn costs_start_a_frame_as_their_likelihoods_do() {
    let (code, mut rng) = (array_code(32, 3, 6), rng(4));
    let columns = code.matrix().columns();
    let mut costs: Vec<u8> = (0..STATES * columns)
        .map(|_| rng.random_range(0..100))
        .collect();
    costs[5 * columns..][..columns].fill(0);
    let likelihoods: Vec<_> = costs
        .iter()
        .map(|&cost| (-f32::from(cost) / 6.0).exp())
        .collect();
    let mut decoder = FixedJoint::new(code.matrix(), Backend::best()).unwrap();
    decoder.start(&likelihoods, 1.0);
    let of_likelihoods = decoder.posteriors.to_vec();
    decoder.start_from_costs(&costs);
    assert!(
        (decoder.posteriors.iter().zip(of_likelihoods))
            .all(|(own, other)| own.abs_diff(other) <= 1)
    );
}
