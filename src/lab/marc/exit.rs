//! Multi-edge EXIT analysis: the mutual information on each type of edge, iteration by iteration.
//!
//! Messages are matched to Gaussian ones by their MMSE, 1 - E[tanh(LLR / 2)], which makes the checks' rule exact.
//! Matching the mutual information instead gives thresholds that are over 1 dB too low on channels
//! that erase symbols, as these do.

use std::collections::HashMap;
use std::fmt;

use serde::Serialize;

use super::detector::Transfer;
use super::gaussian::{information, variance};
use crate::code::marc::{MarcProfile, Word};
use crate::scheme::marc::Plan;
use crate::scheme::{DestinationStrategy, Geometry};
use crate::units::{PerUser, Snr};

/// Decoding has succeeded at this MMSE, a bit error rate of about 3e-5.
const TARGET: f64 = 1e-4;

/// Thresholds are sought in hundredths of a dB, between these.
const SEARCHED: (i32, i32) = (-4000, 6000);

/// Who decodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Node {
    Relay,
    Destination,
}

impl Node {
    pub(crate) const BOTH: [Self; 2] = [Self::Relay, Self::Destination];
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["relay", "destination"][*self as usize])
    }
}

/// All that an analysis depends on, but for the design and the SNR.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Conditions {
    pub(crate) geometry: Geometry,
    pub(crate) decoder: DestinationStrategy,
    /// Of the flooding schedule.
    pub(crate) iterations: u32,
    /// Symbols in a frame, to allow for bad frames; `None` for infinite length.
    pub(crate) length: Option<usize>,
}

/// How one decoding converges.
#[derive(Debug, Serialize)]
pub(crate) struct Convergence {
    pub(crate) node: Node,
    /// With a fraction for the last one; `None` if decoding stalls.
    pub(crate) iterations: Option<f64>,
    pub(crate) edges: Vec<Trajectory>,
}

/// The mutual information on one type of edge, after each iteration.
#[derive(Debug, Serialize)]
pub(crate) struct Trajectory {
    pub(crate) name: String,
    pub(crate) to_checks: Vec<f64>,
    pub(crate) to_variables: Vec<f64>,
}

/// Analyses designs whose relays all decode the same, and keeps the detector's tables.
pub(crate) struct Analysis {
    conditions: Conditions,
    tables: HashMap<(Node, u64), [Transfer; 2]>,
}

impl Analysis {
    pub(crate) fn new(conditions: Conditions) -> Self {
        Self {
            conditions,
            tables: HashMap::new(),
        }
    }

    /// The least SNR at which a node decodes, the destination with the relay's true checks.
    pub(crate) fn threshold(&mut self, profile: &MarcProfile, node: Node) -> Option<Snr> {
        let snr = |hundredths: i32| Snr(f64::from(hundredths) / 100.0);
        let (mut low, mut high) = SEARCHED;
        self.iterations(profile, node, snr(high))?;
        while high - low > 1 {
            let middle = low.midpoint(high);
            match self.iterations(profile, node, snr(middle)) {
                Some(_) => high = middle,
                None => low = middle,
            }
        }
        Some(snr(high))
    }

    /// The least SNR at which both nodes decode.
    pub(crate) fn joint_threshold(&mut self, profile: &MarcProfile) -> Option<Snr> {
        let [relay, destination] = Node::BOTH.map(|node| self.threshold(profile, node));
        Some(Snr(relay?.0.max(destination?.0)))
    }

    pub(super) fn iterations(
        &mut self,
        profile: &MarcProfile,
        node: Node,
        snr: Snr,
    ) -> Option<f64> {
        self.evolution(profile, node, snr).run(|_| {})
    }

    pub(crate) fn trace(&mut self, profile: &MarcProfile, node: Node, snr: Snr) -> Convergence {
        let mut evolution = self.evolution(profile, node, snr);
        let trajectory = |edge| Trajectory {
            name: evolution.name(edge),
            to_checks: Vec::new(),
            to_variables: Vec::new(),
        };
        let mut edges: Vec<_> = evolution.edges.iter().map(trajectory).collect();
        let iterations = evolution.run(|now| {
            for (trajectory, edge) in edges.iter_mut().zip(now) {
                trajectory.to_checks.push(information(variance(edge.mmse)));
                trajectory
                    .to_variables
                    .push(information(edge.check_variance));
            }
        });
        Convergence {
            node,
            iterations,
            edges,
        }
    }

    fn evolution<'a>(
        &'a mut self,
        profile: &'a MarcProfile,
        node: Node,
        snr: Snr,
    ) -> Evolution<'a> {
        let Conditions {
            geometry, decoder, ..
        } = self.conditions;
        let (plan, amplitudes): (_, PerUser<f64>) = match node {
            Node::Relay => (Plan::relay(profile.relay), geometry.at_relay()),
            Node::Destination => {
                let stronger = geometry.stronger_at_destination();
                (
                    Plan::destination(profile.relay, decoder, stronger),
                    geometry.at_destination(),
                )
            }
        };
        let table = |slot| Transfer::new(&plan, slot, amplitudes, snr, self.conditions.length);
        let tables = self.tables.entry((node, snr.0.to_bits()));
        let tables = tables.or_insert_with(|| [0, 1].map(table));
        Evolution::new(profile, plan, tables, self.conditions.iterations)
    }
}

/// The edges between one part's checks and one word.
struct Edge {
    part: usize,
    slot: usize,
    /// The MMSE of the variable-to-check messages.
    mmse: f64,
    /// The variance of the check-to-variable messages.
    check_variance: f64,
}

struct Evolution<'a> {
    profile: &'a MarcProfile,
    plan: Plan,
    tables: &'a [Transfer; 2],
    limit: u32,
    /// For each part, its checks' degrees and the share of its edges that each degree has.
    checks: Vec<Vec<(f64, f64)>>,
    edges: Vec<Edge>,
}

impl<'a> Evolution<'a> {
    fn new(profile: &'a MarcProfile, plan: Plan, tables: &'a [Transfer; 2], limit: u32) -> Self {
        let (mut checks, mut edges) = (Vec::new(), Vec::new());
        for (index, part) in plan.parts.iter().enumerate() {
            let mut degrees = profile.check_degrees(part.checks);
            degrees.sort_by(f64::total_cmp);
            let total: f64 = degrees.iter().sum();
            let alike = degrees.chunk_by(|a, b| b - a < 1e-9);
            let with_share = |alike: &[f64]| (alike[0], alike.iter().sum::<f64>() / total);
            checks.push(alike.map(with_share).collect());
            edges.extend(part.slots.iter().map(|&slot| Edge {
                part: index,
                slot,
                mmse: 1.0,
                check_variance: 0.0,
            }));
        }
        Self {
            profile,
            plan,
            tables,
            limit,
            checks,
            edges,
        }
    }

    fn name(&self, edge: &Edge) -> String {
        let name = |word| match word {
            Word::A => "A",
            Word::B => "B",
            Word::Xor => "the XOR",
        };
        match self.plan.parts[edge.part].slots {
            [_] => format!("checks on {}", name(self.plan.words[edge.slot])),
            _ => format!("the relay's checks on {}", name(self.plan.words[edge.slot])),
        }
    }

    /// Gives the number of iterations, unless decoding stalls or takes too long.
    fn run(&mut self, mut watch: impl FnMut(&[Edge])) -> Option<f64> {
        let mut before = 1.0f64;
        for done in 0..self.limit {
            for index in 0..self.edges.len() {
                let edge = &self.edges[index];
                self.edges[index].mmse = self.mmse(edge.slot, Some(edge.check_variance));
            }
            for index in 0..self.edges.len() {
                self.edges[index].check_variance = self.check_update(&self.edges[index]);
            }
            watch(&self.edges);
            let slots = 0..self.plan.parts.len().min(2);
            let left: f64 = slots.map(|slot| self.mmse(slot, None)).sum();
            if left < TARGET {
                return Some(f64::from(done) + (before / TARGET).ln() / (before / left).ln());
            }
            if done > 0 && before - left < 1e-6 * left {
                break;
            }
            before = left;
        }
        None
    }

    /// Variable-node update: the MMSE of a word's messages on the edges whose incoming variance is
    /// `check_variance`. With `None`, that of its posterior LLRs.
    fn mmse(&self, slot: usize, check_variance: Option<f64>) -> f64 {
        let (mut own, mut other) = (0.0, 0.0);
        for edge in &self.edges {
            if edge.slot == slot {
                own += edge.check_variance;
            } else if self.plan.parts[edge.part].feeds_detector {
                other += edge.check_variance;
            }
        }
        let (mut sum, mut total) = (0.0, 0.0);
        for class in &self.profile.classes {
            let degree = |slot: usize| class.degrees[self.plan.words[slot].side()] as f64;
            let weight = class.columns as f64 * check_variance.map_or(1.0, |_| degree(slot));
            let own = degree(slot) * own - check_variance.unwrap_or(0.0);
            sum += weight * self.tables[slot].mmse(own, degree(1 - slot) * other);
            total += weight;
        }
        sum / total
    }

    /// Check-node update: 1 - φ_out = Π (1 - φ_in) over the check's other edges. That is exact for
    /// any distribution, since a check multiplies the values of tanh(LLR / 2).
    fn check_update(&self, edge: &Edge) -> f64 {
        let log_mean = |edge: &Edge| (1.0 - edge.mmse).max(f64::MIN_POSITIVE).ln();
        let siblings = self.edges.iter().filter(|other| other.part == edge.part);
        let (all, own): (f64, f64) = (siblings.map(log_mean).sum(), log_mean(edge));
        let mmse = |&(degree, share): &(f64, f64)| -share * (degree * all - own).min(0.0).exp_m1();
        variance(self.checks[edge.part].iter().map(mmse).sum())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::code::marc::{ColumnClass, Relaying};

    /// With B a hundred times as strong, the XOR is A's word over a plain BPSK channel. There
    /// Chung, Richardson and Urbanke give σ = 0.8747 for the regular (3, 6) code under this same
    /// approximation. The true threshold is 0.06 dB lower.
    #[test]
    fn a_regular_code_on_a_plain_channel_has_its_textbook_threshold() {
        let mut profile = MarcProfile::named("marc-xor").unwrap();
        profile.classes = vec![ColumnClass {
            columns: 400,
            degrees: PerUser::both(3),
        }];
        profile.checks = PerUser::both(200);
        profile.relay = Relaying::Xor { shared_checks: 200 };
        let mut analysis = Analysis::new(Conditions {
            geometry: "1,0.1,1,1,1".parse().unwrap(),
            decoder: DestinationStrategy::Xor,
            iterations: 2000,
            length: None,
        });
        let threshold = analysis.threshold(&profile, Node::Relay).unwrap();
        let expected = -20.0 * 0.8747f64.log10();
        assert!((threshold.0 - expected).abs() < 0.05, "{threshold}");
    }
}
