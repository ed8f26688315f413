//! Predicts, from one run of density evolution, how many iterations nearby profiles would need.
//!
//! The entropy of the messages that leave a side is the mean of each degree's, weighted by the
//! shares. So the run, with a probe of every degree at every iteration, gives the speed of decoding
//! at each stage as a linear function of the shares. The sum of the stages' times is convex in them.

use rand::Rng;

use super::shares::Space;
use super::threshold::{Trial, loop_gain};
use crate::code::Profile;
use crate::decode::density::{Density, Entropy, Side};
use crate::units::EbN0;

/// A stage ends once the entropy has fallen by this share, which is well above its noise.
const STAGE_DROP: f64 = 0.04;
/// In nats. If less is left at the end, both users were decoded, and not just their XOR.
const RESOLVED: f64 = 0.1;
/// Random moves on the model. They cost less than one run.
const MOVES: usize = 20_000;
/// Their sizes are spread evenly over this many decades below the radius.
const SIZE_DECADES: f64 = 2.5;
/// Iterations charged for errors that die out slowly, in units of their time constant.
const TAIL_WEIGHT: f64 = 0.25;

pub(super) struct Model<'a> {
    space: &'a Space,
    origin: Vec<f64>,
    stages: Vec<Stage>,
    bhattacharyya: f64,
}

struct Stage {
    iterations: f64,
    /// For each slot, the part of the stage's speed that a unit of its share takes away.
    slowdown: Vec<f64>,
}

struct Snapshot {
    /// Of each side's messages.
    sides: [Entropy; 2],
    /// Of each slot's.
    probes: Vec<Entropy>,
}

impl<'a> Model<'a> {
    /// The profile must decode at `level`.
    pub(super) fn record(
        trial: &Trial,
        space: &'a Space,
        profile: &Profile,
        level: EbN0,
        random: &mut impl Rng,
    ) -> Self {
        let mut run = Vec::new();
        trial.decodes(profile, level, |density| {
            run.push(Snapshot::of(density, space, random.random()))
        });
        Self {
            space,
            origin: space.point(profile),
            stages: stages(&run, space),
            bhattacharyya: trial.bhattacharyya(profile.rate(), level),
        }
    }

    /// The fastest profile whose shares differ by no more than `radius` in all.
    pub(super) fn best_within(&self, radius: f64, random: &mut impl Rng) -> Profile {
        let mut best = (self.iterations(&self.origin), self.origin.clone());
        for _ in 0..MOVES {
            let size = radius / 10f64.powf(random.random_range(0.0..SIZE_DECADES));
            let moved = self.space.moved(&best.1, size, random);
            let Some(point) =
                moved.filter(|point| self.changes(point).map(f64::abs).sum::<f64>() <= radius)
            else {
                continue;
            };
            let iterations = self.iterations(&point);
            if iterations < best.0 {
                best = (iterations, point);
            }
        }
        self.space.profile(&best.1)
    }

    fn changes(&self, point: &[f64]) -> impl Iterator<Item = f64> {
        point.iter().zip(&self.origin).map(|(new, old)| new - old)
    }

    fn iterations(&self, point: &[f64]) -> f64 {
        let time = |stage: &Stage| {
            let lost = self
                .changes(point)
                .zip(&stage.slowdown)
                .map(|(change, slowdown)| change * slowdown);
            stage.iterations / (1.0 - lost.sum::<f64>()).max(0.0)
        };
        let decay = 1.0 - loop_gain(&self.space.profile(point)) * self.bhattacharyya;
        self.stages.iter().map(time).sum::<f64>() + TAIL_WEIGHT / decay.max(0.0)
    }
}

impl Snapshot {
    fn of(density: &Density, space: &Space, seed: u64) -> Self {
        let slots = space.slots.iter();
        Self {
            sides: [Side::Bits, Side::Checks].map(|side| density.entropy(side)),
            probes: slots
                .map(|&(side, degree)| density.probe(side, degree, seed))
                .collect(),
        }
    }
}

fn stages(run: &[Snapshot], space: &Space) -> Vec<Stage> {
    let is_resolved = run.last().is_some_and(|end| end.sides[0].state < RESOLVED);
    let measure = |entropy: Entropy| {
        if is_resolved {
            entropy.state
        } else {
            entropy.xor
        }
    };
    let (mut stages, mut start) = (Vec::new(), 0);
    for end in 1..run.len() {
        let drops =
            [0, 1].map(|side| measure(run[start].sides[side]) - measure(run[end].sides[side]));
        if drops[0] < STAGE_DROP * measure(run[start].sides[0]) || drops[1] <= 0.0 {
            continue;
        }
        let slowdown = space.slots.iter().enumerate().map(|(slot, &(side, _))| {
            let probes = run[start..end]
                .iter()
                .map(|snapshot| measure(snapshot.probes[slot]));
            probes.sum::<f64>() / drops[side as usize]
        });
        stages.push(Stage {
            iterations: (end - start) as f64,
            slowdown: slowdown.collect(),
        });
        start = end;
    }
    stages
}
