//! Searches for the design with the lowest EXIT threshold at both nodes.
//!
//! A threshold is a coarse and costly thing to compare. So the search makes decoding quicker at one
//! SNR, and lowers that whenever it can.

use anyhow::Result;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{Analysis, Conditions, Node};
use crate::code::marc::{ColumnClass, MarcProfile, Relaying};
use crate::error::bad_input;
use crate::units::{PerUser, Snr, User};

const STEP_DB: f64 = 0.02;

/// A candidate that is at most this much slower is taken, which lets the walk leave shallow dips.
const TOLERANCE: f64 = 0.002;

const MAX_CHANGES: usize = 3;
const MAX_MOVED_COLUMNS: usize = 12;

/// A random walk over designs with the rates of the one that it starts from.
pub(crate) struct Search {
    analysis: Analysis,
    rng: Xoshiro256PlusPlus,
    max_degree: usize,
    /// Whether `shared_checks`, or `checks_on_a`, may change.
    moves_checks: bool,
    current: MarcProfile,
    /// Iterations that it takes at `level`.
    cost: f64,
    level: Snr,
}

impl Search {
    pub(crate) fn new(
        start: MarcProfile,
        conditions: Conditions,
        max_degree: usize,
        moves_checks: bool,
        seed: u64,
    ) -> Result<Self> {
        let mut current = start;
        for class in &mut current.classes {
            class.degrees = class.degrees.map(|degree| degree.min(max_degree));
        }
        merge_classes(&mut current);
        let mut analysis = Analysis::new(conditions);
        let level = analysis.joint_threshold(&current).ok_or_else(|| {
            bad_input!("the starting design decodes at no SNR here; start from one of lower rates")
        })?;
        Ok(Self {
            analysis,
            rng: Xoshiro256PlusPlus::seed_from_u64(seed),
            max_degree,
            moves_checks,
            current,
            cost: f64::INFINITY,
            level,
        })
    }

    /// The best design so far, and an SNR at which it decodes.
    pub(crate) fn best(&self) -> (&MarcProfile, Snr) {
        (&self.current, self.level)
    }

    /// Tries one candidate.
    pub(crate) fn step(&mut self) {
        let Some(candidate) = self.candidate() else {
            return;
        };
        let allowed = self.cost * (1.0 + TOLERANCE * self.rng.random::<f64>());
        let Some(cost) = self
            .cost_of(&candidate, self.level)
            .filter(|&cost| cost < allowed)
        else {
            return;
        };
        self.cost = cost;
        loop {
            let lower = Snr(((self.level.0 - STEP_DB) * 100.0).round() / 100.0);
            let Some(cost) = self.cost_of(&candidate, lower) else {
                break;
            };
            (self.level, self.cost) = (lower, cost);
        }
        self.current = candidate;
    }

    /// Close to the iterations of the slower node, with a little credit for the other.
    fn cost_of(&mut self, profile: &MarcProfile, snr: Snr) -> Option<f64> {
        let mut of = |node| Some(self.analysis.iterations(profile, node, snr)?.powi(4));
        Some((of(Node::Relay)? + of(Node::Destination)?).powf(0.25))
    }

    fn candidate(&mut self) -> Option<MarcProfile> {
        let mut profile = self.current.clone();
        for _ in 0..self.rng.random_range(1..=MAX_CHANGES) {
            if self.moves_checks && self.rng.random_ratio(1, 8) {
                let (Relaying::Xor {
                    shared_checks: checks,
                }
                | Relaying::Both {
                    checks_on_a: checks,
                }) = &mut profile.relay;
                *checks = checks.saturating_add_signed(self.rng.random_range(-2..=2i8).into());
            } else {
                self.move_columns(&mut profile);
            }
        }
        let allowed = cycle_density(&self.current).max(1.0);
        let is_sound = profile.check().is_ok() && cycle_density(&profile) <= allowed;
        is_sound.then_some(profile)
    }

    fn move_columns(&mut self, profile: &mut MarcProfile) {
        let rng = &mut self.rng;
        let place = rng.random_range(0..profile.classes.len());
        let from = &mut profile.classes[place];
        let most = rng.random_range(1..=MAX_MOVED_COLUMNS);
        let columns = rng.random_range(1..=most).min(from.columns);
        let (mut degrees, side) = (from.degrees, User::BOTH[rng.random_range(0..2)]);
        degrees[side] = match rng.random_range(0..4) {
            0 => (degrees[side] + 1).min(self.max_degree),
            1 => (degrees[side] - 1).max(2),
            _ => rng.random_range(2..=self.max_degree),
        };
        if let Relaying::Xor { .. } = profile.relay {
            degrees = PerUser::both(degrees[side]);
        }
        from.columns -= columns;
        profile.classes.push(ColumnClass { columns, degrees });
        merge_classes(profile);
    }
}

/// How near a design is to having too many short cycles or light codewords, with 1 at the limit.
/// EXIT analysis assumes a graph without cycles, so it cannot tell.
fn cycle_density(profile: &MarcProfile) -> f64 {
    /// With this many columns of degree two for each check at the relay, their light codewords
    /// cost a BER of about 1e-5.
    const MAX_TWOS_PER_CHECK: f64 = 4.3;
    /// Each pair of rows meets in one column at most. The builder can use this share of the pairs.
    const MAX_PAIRS_USED: f64 = 0.4;
    let of_side = |user| {
        let sum = |term: fn(usize) -> usize| {
            let terms = profile
                .classes
                .iter()
                .map(|class| class.columns * term(class.degrees[user]));
            terms.sum::<usize>() as f64
        };
        let rows = profile.rows(user) as f64;
        let twos = sum(|degree| usize::from(degree == 2)) / rows;
        let pairs =
            sum(|degree| degree * (degree - 1)) / (rows * (rows - 1.0) * profile.circulant as f64);
        (twos / MAX_TWOS_PER_CHECK).max(pairs / MAX_PAIRS_USED)
    };
    of_side(User::A).max(of_side(User::B))
}

/// Sorts the classes, joins equal ones and drops empty ones.
fn merge_classes(profile: &mut MarcProfile) {
    let classes = &mut profile.classes;
    classes.retain(|class| class.columns > 0);
    classes.sort_by_key(|class| (class.degrees.a, class.degrees.b));
    classes.dedup_by(|later, kept| {
        let is_same = later.degrees == kept.degrees;
        kept.columns += if is_same { later.columns } else { 0 };
        is_same
    });
}
