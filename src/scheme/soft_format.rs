//! Soft values on the labels that were sent, which a demapper can make without knowing the code.

use crate::modem::demap::Labelling;
use crate::modem::{Gains, Observation};
use crate::units::{Station, User};

/// What a scheme's decoder needs of a demapper. Each is named after the built-in call that makes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SoftFormat {
    /// [`SingleDemapper::llrs`](crate::modem::SingleDemapper::llrs)
    Llrs,
    /// [`PairDemapper::xor_llrs`](crate::modem::PairDemapper::xor_llrs)
    XorLlrs,
    /// [`PairDemapper::bit_llrs`](crate::modem::PairDemapper::bit_llrs)
    BitLlrs,
    /// [`PairDemapper::likelihoods`](crate::modem::PairDemapper::likelihoods). Each symbol's greatest
    /// must be one.
    Likelihoods,
    /// [`LatticeDemapper::likelihoods`](crate::modem::LatticeDemapper::likelihoods), scaled likewise.
    DigitLikelihoods,
}

impl SoftFormat {
    /// The LLRs of the one sender's bits, or in a collision of their XOR.
    pub(super) fn llrs_of(observation: &Observation) -> Self {
        match observation.gains {
            Gains::Single(..) => Self::Llrs,
            Gains::Pair(_) => Self::XorLlrs,
        }
    }

    /// Undoes the channel adapters. A flipped bit changes its LLR's sign, and a flipped label moves
    /// its likelihood: `p(code label c) = p(sent label c ^ flips)`.
    pub(super) fn descramble<'a>(
        self,
        observation: &Observation,
        labelling: impl Fn(Station) -> Labelling<'a>,
        planes: &mut [f32],
    ) {
        let symbols = observation.received.len();
        let a = labelling(observation.lone_sender().unwrap_or(Station::User(User::A)));
        let (b, bits_of_a) = (
            labelling(Station::User(User::B)),
            a.constellation.points().len().ilog2(),
        );
        let flip =
            |of: Labelling, symbol| of.flips.get(symbol).map_or(0, |&flip| usize::from(flip));
        for symbol in 0..symbols {
            let flips = match self {
                Self::Llrs => flip(a, symbol),
                Self::XorLlrs => flip(a, symbol) ^ flip(b, symbol),
                Self::BitLlrs | Self::Likelihoods => flip(a, symbol) | flip(b, symbol) << bits_of_a,
                Self::DigitLikelihoods => return,
            };
            for (plane, at) in (symbol..planes.len()).step_by(symbols).enumerate() {
                match self {
                    Self::Likelihoods if plane < plane ^ flips => {
                        planes.swap(at, (plane ^ flips) * symbols + symbol)
                    }
                    Self::Likelihoods => {}
                    _ if flips >> plane & 1 == 1 => planes[at] = -planes[at],
                    _ => {}
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use num_complex::Complex32;
    use rand::Rng;

    use super::*;
    use crate::modem::{LatticeDemapper, PairDemapper, SingleDemapper};
    use crate::scheme::Purpose;
    use crate::scheme::testing::flags;
    use crate::testing::rng;
    use crate::units::PerUser;

    #[test]
    fn the_public_demappers_values_convert_into_each_schemes_own() {
        for line in [
            "--modulation qpsk",
            "--modulation qpsk,bpsk",
            "--modulation bpsk,qpsk --decoder xor",
            "--modulation 16qam",
            "--modulation 64qam --decoder xor",
            "--modulation qpsk --decoder separate --code nr:512,1024",
            "--scheme ra --modulation qpsk",
            "--scheme ra --decoder xor",
            "--scheme uncoded --modulation qpsk",
            "--scheme modular --modulation 16qam",
        ] {
            let (scheme, mut rng) = (flags(line).build(Purpose::Lab).unwrap().scheme(), rng(1));
            let (a, b) = (Station::User(User::A), Station::User(User::B));
            let mut draw = || {
                Vec::from_iter(
                    (0..scheme.symbols(a))
                        .map(|_| Complex32::new(rng.random(), rng.random()) - 0.4),
                )
            };
            let pair = || {
                PairDemapper::new(PerUser { a, b }.map(|it| scheme.constellation(it).clone()))
                    .unwrap()
            };
            for gains in [
                Gains::Pair(PerUser::from_fn(|_| draw())),
                Gains::Single(b, draw()),
            ] {
                let observation = Observation::new(draw(), gains, 0.5);
                let mut values = match scheme.soft_format(&observation).unwrap() {
                    SoftFormat::Llrs => SingleDemapper::new(scheme.constellation(b).clone())
                        .unwrap()
                        .llrs(&observation),
                    SoftFormat::XorLlrs => pair().xor_llrs(&observation),
                    SoftFormat::BitLlrs => pair().bit_llrs(&observation, None),
                    SoftFormat::Likelihoods => pair().likelihoods(&observation),
                    SoftFormat::DigitLikelihoods => {
                        LatticeDemapper::new(crate::code::Modulus::Four).likelihoods(&observation)
                    }
                }
                .unwrap();
                scheme.convert_soft_values(&observation, &mut values);
                let mut own = Vec::new();
                scheme.demap(&observation, &mut own);
                let worst = own
                    .iter()
                    .zip(&values)
                    .map(|(own, value)| (own - value).abs())
                    .fold(0.0, f32::max);
                assert!(own.len() == values.len() && worst < 1e-2, "{line}: {worst}");
            }
        }
    }
}
