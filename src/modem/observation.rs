//! The demapper's input: one frame's received symbols, with their channel state.

use num_complex::Complex32;

use crate::units::{PerUser, Station};

/// One frame's received symbols, with the estimated channel gains and noise variance.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Observation {
    /// `y = hA xA + hB xB + n`, or `y = h x + n` for one sender.
    pub received: Vec<Complex32>,
    /// Who sent, and the channel gain `h` on each symbol.
    pub gains: Gains,
    /// The complex noise variance, `N0 = E|n|²`.
    pub noise_variance: f32,
    /// A collision on two antennas has two dimensions. The fields above then hold the one with most
    /// of both users' power, and this the other, whose noise is independent and as strong.
    pub(crate) orthogonal: Option<Box<Self>>,
}

impl Observation {
    /// For trying a scheme on a channel of your own. `gains` needs a value for each received
    /// symbol.
    pub fn new(received: Vec<Complex32>, gains: Gains, noise_variance: f32) -> Self {
        Self {
            received,
            gains,
            noise_variance,
            orthogonal: None,
        }
    }

    /// The second dimension of a collision that two antennas have received, unless it is too weak
    /// to be of use. Its noise is independent of this one's, so the two's log-likelihoods add.
    pub fn second_dimension(&self) -> Option<&Self> {
        self.orthogonal.as_deref()
    }

    /// This dimension, and the second if there is one.
    pub(crate) fn ports(&self) -> impl Iterator<Item = &Self> {
        std::iter::once(self).chain(self.second_dimension())
    }

    /// The one sender, or `None` if the users collided.
    pub fn lone_sender(&self) -> Option<Station> {
        match self.gains {
            Gains::Pair(_) => None,
            Gains::Single(station, _) => Some(station),
        }
    }

    /// Appends a later part of the same frame (incremental redundancy). `None` unless both parts
    /// are collisions.
    pub(crate) fn extended(mut self, mut later: Self) -> Option<Self> {
        let seconds = self.orthogonal.take().zip(later.orthogonal.take());
        self.orthogonal = seconds.and_then(|(own, later)| Some(Box::new(own.extended(*later)?)));
        let (Gains::Pair(gains), Gains::Pair(later_gains)) = (&mut self.gains, later.gains) else {
            return None;
        };
        // Scaled so that one noise variance holds for both parts.
        let scale = (self.noise_variance / later.noise_variance).sqrt();
        let parts = [
            (&mut self.received, later.received),
            (&mut gains.a, later_gains.a),
            (&mut gains.b, later_gains.b),
        ];
        for (values, later) in parts {
            values.extend(later.iter().map(|value| value * scale));
        }
        Some(self)
    }
}

/// The complex gain on each symbol of a frame.
#[derive(Clone, Debug, PartialEq)]
pub enum Gains {
    /// The two users collided.
    Pair(PerUser<Vec<Complex32>>),
    /// One station sent alone.
    Single(Station, Vec<Complex32>),
}
