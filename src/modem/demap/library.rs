//! The public demappers, which check their arguments.

use anyhow::Result;
use num_complex::Complex32;

use super::constellation::Constellation;
use super::demapper::{Demapper, Labelling};
use super::kernel::MAX_POINTS;
use super::lattice;
use crate::code::Modulus;
use crate::error::{bad_input, exactly};
use crate::modem::observation::{Gains, Observation};
use crate::simd::Backend;
use crate::units::{PerUser, Station, User};

fn check_points(name: &str, constellation: &Constellation) -> Result<()> {
    match constellation.points().len() {
        points @ 2..=MAX_POINTS if points.is_power_of_two() => Ok(()),
        points => Err(bad_input!(
            "{name} has {points} points, but must have 2, 4, 8, 16, 32 or 64"
        )),
    }
}

/// Checks an observation, and returns the number of its symbols.
fn check(observation: &Observation) -> Result<usize> {
    let (symbols, noise) = (observation.received.len(), observation.noise_variance);
    let gains = match &observation.gains {
        Gains::Single(_, gains) => [gains, gains],
        Gains::Pair(gains) => [&gains.a, &gains.b],
    };
    for gains in gains {
        exactly(
            "observation.gains",
            gains.len(),
            symbols,
            "values for a sender",
        )?;
    }
    if !(noise.is_normal() && noise > 0.0) {
        return Err(bad_input!(
            "observation.noise_variance is {noise}, but must be above 0 and finite"
        ));
    }
    Ok(symbols)
}

fn planes(
    observation: &Observation,
    constellations: PerUser<&Constellation>,
    demap: impl FnOnce(&Demapper, &mut Vec<f32>),
) -> Result<Vec<f32>> {
    let labelling = |station| Labelling {
        constellation: if station == Station::User(User::B) {
            constellations.b
        } else {
            constellations.a
        },
        flips: &[],
    };
    let mut planes = Vec::new();
    demap(
        &Demapper::new(observation, check(observation)?, labelling),
        &mut planes,
    );
    Ok(planes)
}

/// The exact (log-MAP) soft demapper for one sender.
///
/// ```
/// use num_complex::Complex32;
/// use pnc_sdr::modem::{Gains, Modulation, Observation, SingleDemapper};
/// use pnc_sdr::units::Station;
///
/// let gains = Gains::Single(Station::Relay, vec![Complex32::ONE]);
/// let observation = Observation::new(vec![Complex32::from(0.5)], gains, 1.0);
/// let llrs = SingleDemapper::new(Modulation::Bpsk.constellation())?.llrs(&observation)?;
/// assert!((llrs[0] - 2.0).abs() < 1e-3); // 4 y / N0
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Debug)]
pub struct SingleDemapper(Constellation);

impl SingleDemapper {
    /// The number of points must be a power of two, from 2 to 64.
    pub fn new(constellation: Constellation) -> Result<Self> {
        check_points("constellation", &constellation).map(|()| Self(constellation))
    }

    /// The LLRs `ln(P(0) / P(1))`: those of the labels' lowest bit for every symbol, then those of
    /// the next bit, and so on.
    pub fn llrs(&self, observation: &Observation) -> Result<Vec<f32>> {
        if observation.lone_sender().is_none() {
            return Err(bad_input!(
                "observation is a collision, which takes a PairDemapper"
            ));
        }
        planes(observation, PerUser::both(&self.0), |demapper, planes| {
            demapper.bit_llrs(planes)
        })
    }
}

/// The exact (log-MAP) joint demapper for two users that collide.
///
/// Results come as *planes*, one after another, each with one value for every symbol. An LLR is
/// `ln(P(0) / P(1))`. [`JointDecoder`](crate::decode::JointDecoder) has an example.
#[derive(Clone, Debug)]
pub struct PairDemapper(PerUser<Constellation>);

impl PairDemapper {
    /// Each user's number of points must be a power of two, from 2 to 64.
    pub fn new(constellations: PerUser<Constellation>) -> Result<Self> {
        check_points("constellations.a", &constellations.a)?;
        check_points("constellations.b", &constellations.b).map(|()| Self(constellations))
    }

    /// A plane of likelihoods `exp(-|y - hA xA - hB xB|² / N0)` for each pair of labels, with A's
    /// label counting fastest. They are scaled so that each symbol's greatest is one.
    pub fn likelihoods(&self, observation: &Observation) -> Result<Vec<f32>> {
        self.planes(observation, |demapper, planes| demapper.likelihoods(planes))
    }

    /// A plane of LLRs for each bit of the XOR of the labels, positive for a 0.
    pub fn xor_llrs(&self, observation: &Observation) -> Result<Vec<f32>> {
        self.planes(observation, |demapper, planes| demapper.xor_llrs(planes))
    }

    /// A plane of LLRs for each bit of A's label, and then of B's. With `priors`, which are LLRs in
    /// the same order, the result is extrinsic: each bit's LLR uses the priors of all bits but its
    /// own.
    pub fn bit_llrs(&self, observation: &Observation, priors: Option<&[f32]>) -> Result<Vec<f32>> {
        let bits = (self.0.a.points().len() * self.0.b.points().len()).ilog2() as usize;
        if let Some(priors) = priors {
            exactly(
                "priors",
                priors.len(),
                bits * observation.received.len(),
                "values",
            )?;
        }
        self.planes(observation, |demapper, planes| {
            demapper.extrinsic_llrs(priors.unwrap_or_default(), planes)
        })
    }

    fn planes(
        &self,
        observation: &Observation,
        demap: impl FnOnce(&Demapper, &mut Vec<f32>),
    ) -> Result<Vec<f32>> {
        if observation.lone_sender().is_some() {
            return Err(bad_input!(
                "observation has one sender, which takes a SingleDemapper"
            ));
        }
        planes(observation, self.0.each_ref(), demap)
    }
}

/// The mapper and demapper for compute-and-forward. It puts the words of a code modulo `q` on
/// square QAM, and demaps one sender's word, or the sum of two users' words modulo `q`.
///
/// [`ModularDecoder`](crate::decode::ModularDecoder) has an example.
#[derive(Clone, Copy, Debug)]
pub struct LatticeDemapper(Modulus);

impl LatticeDemapper {
    /// For QPSK, 16-QAM or 64-QAM.
    pub fn new(modulus: Modulus) -> Self {
        Self(modulus)
    }

    /// The symbols of a word: its first half on I, and its second half on Q.
    pub fn map(&self, word: &[u8]) -> Result<Vec<Complex32>> {
        exactly("word", word.len(), word.len().next_multiple_of(2), "digits")?;
        self.0.check("word", word)?;
        lattice::constellation(self.0).map(&lattice::labels(self.0, word).collect::<Vec<_>>())
    }

    /// For each value from 0 to `q - 1` in turn, its likelihood at every digit of the word or the
    /// sum.
    pub fn likelihoods(&self, observation: &Observation) -> Result<Vec<f32>> {
        let mut planes = Vec::new();
        lattice::likelihoods(
            Backend::best(),
            self.0,
            observation,
            check(observation)?,
            lattice::MismatchHandling::Exact,
            &mut planes,
        );
        Ok(planes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::modem::Modulation;

    fn bpsk() -> PairDemapper {
        PairDemapper::new(PerUser::both(Modulation::Bpsk.constellation())).unwrap()
    }

    fn collision(received: f32, noise: f32) -> Observation {
        Observation::new(
            vec![received.into()],
            Gains::Pair(PerUser::both(vec![Complex32::ONE])),
            noise,
        )
    }

    #[test]
    fn two_bpsk_users_in_phase_have_the_closed_forms() {
        let (y, noise) = (0.7f32, 1.5f32);
        let xor = bpsk().xor_llrs(&collision(y, noise)).unwrap()[0];
        assert!(
            (xor - (4.0 * y / noise).cosh().ln() + 4.0 / noise).abs() < 1e-3,
            "{xor}"
        );
        // If B surely sent +1, A is alone with y - 1.
        let own = bpsk()
            .bit_llrs(&collision(y, noise), Some(&[0.0, 25.0]))
            .unwrap()[0];
        assert!((own - 4.0 * (y - 1.0) / noise).abs() < 1e-3, "{own}");
    }

    #[test]
    fn a_bad_argument_is_named() {
        let (single, mut short) = (
            SingleDemapper::new(Modulation::Qpsk.constellation()).unwrap(),
            collision(0.0, 1.0),
        );
        short.received.push(Complex32::ONE);
        for (error, words) in [
            (
                bpsk().xor_llrs(&short).err(),
                "observation.gains has 1 values",
            ),
            (
                bpsk().likelihoods(&collision(0.0, 0.0)).err(),
                "noise_variance is 0",
            ),
            (
                bpsk().bit_llrs(&collision(0.0, 1.0), Some(&[0.0])).err(),
                "priors has 1",
            ),
            (
                single.llrs(&collision(0.0, 1.0)).err(),
                "takes a PairDemapper",
            ),
            (
                SingleDemapper::new(Constellation::new([Complex32::ONE; 3])).err(),
                "has 3 points",
            ),
            (
                LatticeDemapper::new(Modulus::Four).map(&[0, 4]).err(),
                "word[1] is 4",
            ),
        ] {
            let message = error.unwrap().to_string();
            assert!(message.contains(words), "{message}");
        }
    }
}
