//! Looks for the profile with the lowest threshold at a fixed rate, one step at a time.

use std::path::Path;

use anyhow::Result;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::{Deserialize, Serialize};

use super::model::Model;
use super::shares::{Space, refitted};
use super::threshold::{Analysis, Evolution, RESOLUTION, Trial, least_level, loop_gain};
use crate::code::Profile;
use crate::error::bad_input;
use crate::files::read_text;
use crate::lab::stored::{FORMAT_VERSION, MAX_BYTES, parse_json, write_json};
use crate::units::EbN0;

/// The most that a step of the random walk changes a share.
const WALK_SIZE: f64 = 0.04;
/// The radius of the trust region in which the model is used, as the sum of the changes of all
/// shares. It grows after a success and shrinks after a failure. Below its range it starts again here.
const FIRST_RADIUS: f64 = 0.2;
const RADII: std::ops::RangeInclusive<f64> = 0.01..=0.5;
/// A start this near to the rate asked for keeps its checks.
const RATE_TOLERANCE: f64 = 1e-4;

/// How the next profile to try is chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Method {
    /// Moves lambda and rho to where a model of the last run predicts the fastest decoding
    #[default]
    Guided,
    /// Moves lambda a little at random, as Tanc et al. do
    #[value(alias = "random-walk")]
    Walk,
}

impl Method {
    /// More steps than these seldom gain a hundredth of a decibel.
    pub(crate) fn usual_steps(self) -> u32 {
        match self {
            Self::Guided => 12,
            Self::Walk => 300,
        }
    }
}

/// All that determines a search.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Task {
    pub(crate) start: Profile,
    pub(crate) rate: f64,
    pub(crate) max_degree: usize,
    pub(crate) method: Method,
    #[serde(flatten)]
    pub(crate) evolution: Evolution,
}

/// How far a search has come. This is the checkpoint.
#[derive(Serialize, Deserialize)]
struct State {
    format_version: u64,
    #[serde(flatten)]
    best: Profile,
    /// Where the best profile decodes and is stable, on the search's own noise.
    level_ebn0_db: EbN0,
    steps: u32,
    radius: f64,
    task: Task,
}

pub(crate) struct Search {
    state: State,
    trial: Trial,
}

impl Search {
    /// A search needs many runs, and its trials share their noise, so fewer samples will do.
    pub(crate) const SAMPLES: usize = 1 << 16;

    pub(crate) fn start(task: Task) -> Result<Self> {
        let best = task.first_profile()?;
        let trial = Trial::new(task.evolution);
        let limit = task.evolution.channel.limit(task.rate);
        let level = limit.and_then(|limit| {
            least_level(limit, 0.5, |level| {
                is_stable_and_decodes(&trial, &best, level)
            })
        });
        let state = State {
            format_version: FORMAT_VERSION,
            level_ebn0_db: level.ok_or_else(|| {
                bad_input!(
                    "the first profile decodes at no Eb/N0 here; try another, or a lower rate"
                )
            })?,
            best,
            steps: 0,
            radius: FIRST_RADIUS,
            task,
        };
        Ok(Self { state, trial })
    }

    /// Goes on exactly as the search that saved the file would have.
    pub(crate) fn resume(task: Task, path: &Path) -> Result<Self> {
        let text = read_text(path, MAX_BYTES)?;
        let state: State = parse_json(path, &text, "a checkpoint of `pnc code optimize`")?;
        let name = path.display();
        if let Some(conflict) = task.conflict_with(&state.task)? {
            return Err(bad_input!(
                "{name} was made with {conflict}; repeat its settings, or name another checkpoint"
            ));
        }
        if !RADII.contains(&state.radius)
            || (state.best.rate() - task.rate).abs() > 10.0 * RATE_TOLERANCE
        {
            return Err(bad_input!(
                "{name}: its profile or radius does not fit its settings"
            ));
        }
        Ok(Self {
            state,
            trial: Trial::new(task.evolution),
        })
    }

    pub(crate) fn save(&self, path: &Path) -> Result<()> {
        write_json(path, &self.state)
    }

    /// Measures the best profile afresh, on noise that it was not chosen for.
    pub(crate) fn verdict(&self) -> Analysis {
        let own = self.state.task.evolution;
        let samples = own.samples.max(Evolution::default().samples);
        let seed = own.seed.wrapping_add(1);
        Evolution {
            samples,
            seed,
            ..own
        }
        .analyse(&self.state.best)
    }

    /// The best profile's threshold on the noise that it was chosen for, which makes it look a little too good.
    pub(crate) fn level(&self) -> EbN0 {
        self.state.level_ebn0_db
    }

    pub(crate) fn steps(&self) -> u32 {
        self.state.steps
    }

    /// Tries one profile, and returns whether it is the new best.
    pub(crate) fn step(&mut self) -> bool {
        let candidate = self.propose();
        let is_enough = |level| is_stable_and_decodes(&self.trial, &candidate, level);
        let to_beat = EbN0(self.level().0 - RESOLUTION);
        let is_better = candidate != self.state.best && is_enough(to_beat);
        let state = &mut self.state;
        if is_better {
            let guess = EbN0(to_beat.0 - 2.0 * RESOLUTION);
            let lower = least_level(guess, 4.0 * RESOLUTION, |level| {
                level >= to_beat || is_enough(level)
            });
            state.level_ebn0_db = lower.filter(|&level| level < to_beat).unwrap_or(to_beat);
            state.best = candidate;
        }
        let radius = (state.radius * if is_better { 1.5 } else { 0.5 }).min(*RADII.end());
        state.radius = if RADII.contains(&radius) {
            radius
        } else {
            FIRST_RADIUS
        };
        state.steps += 1;
        is_better
    }

    fn propose(&self) -> Profile {
        /// Most draws give a move, unless the degrees allow none at all.
        const DRAWS: usize = 100;
        let State {
            task,
            best,
            steps,
            radius,
            ..
        } = &self.state;
        let seed = task.evolution.seed ^ (u64::from(*steps) + 1) << 32;
        let random = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let space = Space::around(best, task.max_degree, task.method == Method::Guided);
        if task.method == Method::Guided {
            let model = Model::record(&self.trial, &space, best, self.level(), random);
            return model.best_within(*radius, random);
        }
        let (point, size) = (space.point(best), WALK_SIZE * random.random::<f64>());
        let moved = (0..DRAWS).find_map(|_| space.moved(&point, size, random));
        space.profile(&moved.unwrap_or(point))
    }
}

/// Whether the profile meets the stability condition and decodes. A search for the target error
/// rate alone would find profiles that have an error floor just below it.
fn is_stable_and_decodes(trial: &Trial, profile: &Profile, level: EbN0) -> bool {
    loop_gain(profile) * trial.bhattacharyya(profile.rate(), level) < 1.0
        && trial.decodes(profile, level, |_| ())
}

impl Task {
    fn first_profile(&self) -> Result<Profile> {
        let fits = self
            .start
            .lambda
            .terms()
            .iter()
            .all(|term| term.0 <= self.max_degree);
        if fits && (self.start.rate() - self.rate).abs() < RATE_TOLERANCE {
            return Ok(self.start.clone());
        }
        refitted(&self.start, self.max_degree, self.rate).ok_or_else(|| {
            bad_input!(
                "no check degree from 2 to 100 gives rate {} with this lambda",
                self.rate
            )
        })
    }

    fn conflict_with(&self, stored: &Self) -> Result<Option<String>> {
        let [own, stored] = [serde_json::to_value(self)?, serde_json::to_value(stored)?];
        let mut settings = stored.as_object().into_iter().flatten();
        let differing = settings.find(|&(key, value)| own[key] != *value);
        Ok(differing
            .map(|(key, value)| format!("{} {value}, not {}", key.replace('_', "-"), own[key])))
    }
}
