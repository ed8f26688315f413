//! Link adaptation. The relay chooses for each round which MCS serves, and whether the users collide.

use crate::link::link_quality::{Bar, Spectrum};
use crate::link::mcs::{Mcs, Modes};
use crate::units::{Decibels, PerUser, Snr};

/// With nested MCSs, new frames step down by this many MCSs if all of them needed increments,
/// and up by the other if none did. That settles where one in eleven needs one.
const STEP_DOWN: f64 = 1.0;
const STEP_UP: f64 = 0.1;

/// A lone packet gets no increments, so its failure weighs as much as this many others.
const LONE_WEIGHT: f64 = 4.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Choice {
    pub(super) uplink: u8,
    /// The MCS of the downlink that will forward it.
    pub(super) downlink: u8,
    pub(super) together: bool,
}

/// How a round's new packets fared, of those whose heads were heard.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Outcome {
    pub(super) packets: u32,
    pub(super) failed_in_pairs: u32,
    pub(super) failed_alone: u32,
}

/// What is known when a choice is made.
pub(super) struct Situation<'a> {
    pub(super) spectra: PerUser<&'a Spectrum>,
    /// The fastest MCS that both users can receive.
    pub(super) cqi: u8,
    pub(super) may_collide: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Record {
    #[default]
    Unproven,
    OnTrial,
    Proven,
}

/// One MCS, in a collision or in separate slots.
pub(super) struct Candidate {
    choice: Choice,
    bar: Bar,
    record: Record,
}

/// How far the channel is above what a candidate needs.
struct Margin {
    safe: Decibels,
    hoped: Decibels,
}

/// The doubtful part of a collision's margin. Much of what it needs beyond a lone sender goes to
/// telling apart users of equal strength, and is not needed where they differ.
fn hope(mcs: &Mcs, spectra: PerUser<&Spectrum>) -> Decibels {
    /// About what 16-QAM gains under the indoor echoes.
    const SHARE: f64 = 0.35;
    /// The most that QPSK was seen to gain. A failed trial costs less than a missed chance.
    const LEAST: Decibels = Decibels(2.5);
    let most = (SHARE * (mcs.together.0 - mcs.alone.0)).max(LEAST.0);
    Decibels(spectra.a.contrast(spectra.b).0.min(most))
}

impl Candidate {
    fn margin(&self, modes: &[Mcs], spectra: PerUser<&Spectrum>) -> Margin {
        let mcs = &modes[usize::from(self.choice.uplink)];
        let weaker = |needed, knee| {
            let PerUser { a, b } = spectra.map(|spectrum| spectrum.margin(needed, knee).0);
            a.min(b)
        };
        let alone = weaker(mcs.alone, mcs.knee);
        let (together, hope) = if self.choice.together {
            let knee = Snr(mcs.knee.0.max(mcs.together.0));
            (weaker(mcs.together, knee), hope(mcs, spectra).0)
        } else {
            (alone, 0.0)
        };
        Margin {
            safe: Decibels(alone.min(together)),
            hoped: Decibels(alone.min(together + hope)),
        }
    }

    /// Bits in a symbol of airtime: a collision takes two slots, and separate uplinks three.
    fn worth(&self, modes: &[Mcs]) -> f64 {
        modes[usize::from(self.choice.uplink)].efficiency()
            / if self.choice.together { 2.0 } else { 3.0 }
    }
}

pub(super) enum LinkAdaptation {
    Fixed,
    /// The best first.
    Table(Vec<Candidate>),
    /// The MCS of new frames, once the users have said where to start.
    Nested(Option<f64>),
}

impl LinkAdaptation {
    pub(super) fn new(modes: &Modes) -> Self {
        match modes.all() {
            [_] => Self::Fixed,
            _ if modes.increment() > 0 => Self::Nested(None),
            modes => {
                let choices = (0..modes.len() as u8).flat_map(|mcs| {
                    [true, false].map(|together| Choice {
                        uplink: mcs,
                        downlink: mcs,
                        together,
                    })
                });
                let mut candidates: Vec<_> = choices
                    .map(|choice| Candidate {
                        choice,
                        bar: Bar::default(),
                        record: Record::default(),
                    })
                    .collect();
                candidates.sort_by(|a, b| b.worth(modes).total_cmp(&a.worth(modes)));
                Self::Table(candidates)
            }
        }
    }

    pub(super) fn choose(&mut self, modes: &[Mcs], situation: &Situation) -> Choice {
        let plain = Choice {
            together: situation.may_collide,
            ..Choice::default()
        };
        match self {
            Self::Fixed => plain,
            Self::Nested(level) => {
                let level = level.get_or_insert(situation.cqi.into());
                Choice {
                    uplink: level.round() as u8,
                    downlink: situation.cqi,
                    ..plain
                }
            }
            Self::Table(candidates) => climb(candidates, modes, situation).unwrap_or(plain),
        }
    }

    pub(super) fn learn(
        &mut self,
        modes: &[Mcs],
        spectra: PerUser<&Spectrum>,
        choice: Choice,
        outcome: Outcome,
    ) {
        let Outcome {
            packets,
            failed_in_pairs,
            failed_alone,
        } = outcome;
        let share = |failed: f64| (packets > 0).then(|| (failed / f64::from(packets)).min(1.0));
        match self {
            Self::Nested(Some(level)) => {
                let failed =
                    share(f64::from(failed_in_pairs) + LONE_WEIGHT * f64::from(failed_alone));
                let step =
                    failed.map_or(0.0, |failed| STEP_UP * (1.0 - failed) - STEP_DOWN * failed);
                *level = (*level + step).clamp(0.0, (modes.len() - 1) as f64);
            }
            Self::Table(candidates) => {
                candidates
                    .iter_mut()
                    .for_each(|candidate| candidate.bar.forgive());
                if let Some(used) = candidates
                    .iter_mut()
                    .find(|candidate| candidate.choice == choice)
                {
                    let margin = used.margin(modes, spectra).hoped;
                    let worked = share((failed_in_pairs + failed_alone).into())
                        .is_some_and(|loss| used.bar.learn(margin, loss));
                    used.record = if worked {
                        Record::Proven
                    } else {
                        Record::Unproven
                    };
                }
            }
            Self::Fixed | Self::Nested(None) => {}
        }
    }
}

/// The best candidate that should work. An outcome takes some rounds to come back, so a doubtful
/// one gets a single round, and the next best serves meanwhile.
fn climb(candidates: &mut [Candidate], modes: &[Mcs], situation: &Situation) -> Option<Choice> {
    // With this much to spare, a trial would only waste time.
    const SURE: Decibels = Decibels(1.5);
    let allowed = |choice: Choice| {
        choice.downlink <= situation.cqi && (situation.may_collide || !choice.together)
    };
    for candidate in candidates
        .iter_mut()
        .filter(|candidate| allowed(candidate.choice))
    {
        let Margin { safe, hoped } = candidate.margin(modes, situation.spectra);
        let sure = candidate.bar.is_cleared_by(Decibels(safe.0 - SURE.0));
        if !candidate.bar.is_cleared_by(hoped) || candidate.record == Record::OnTrial && !sure {
            continue;
        }
        if candidate.record == Record::Unproven {
            candidate.record = Record::OnTrial;
        }
        return Some(candidate.choice);
    }
    None
}
