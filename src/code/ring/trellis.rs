//! A ring code's smallest trellis: its encoder, and its distances.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Field, RingCode};

/// One step, seen from one of its ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Branch {
    /// At the other end.
    pub(crate) state: u8,
    /// The message digit plus q times the parity digit.
    pub(crate) label: u8,
}

/// The code as a shift register: for a sequence `w`, the message is `(1 - f) w` and the parity is
/// `g w`. A state holds the latest values of `w`, the oldest in its lowest digit. So every state
/// has q branches in and q out, and zeros in `w` end a block.
#[derive(Clone, Debug)]
pub(crate) struct Trellis {
    field: Field,
    registers: usize,
    /// For each state, by message digit.
    outgoing: Vec<Branch>,
    incoming: Vec<Branch>,
}

/// The least that two codewords differ by. In order of importance on a fading channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
pub(crate) struct Distances {
    /// In digits: the paper's symbol Hamming weight.
    pub(crate) free_symbol_weight: u32,
    /// In QAM symbols, each of which fades on its own.
    pub(crate) diversity: u32,
    /// A lower bound, with neighbouring points at distance one.
    pub(crate) squared_distance: u32,
}

impl Trellis {
    pub(crate) fn new(code: &RingCode) -> Self {
        let (field, q) = (code.field, code.field.size());
        let feedback = code.feedback.iter().map(|&tap| field.negative(tap));
        let taps = [
            [1].into_iter().chain(feedback).collect(),
            code.forward.clone(),
        ];
        let [message_taps, parity_taps] = without_common_factor(field, taps);
        let registers = message_taps.len().max(parity_taps.len()).max(2) - 1;
        let states = q.pow(registers as u32);
        let mut outgoing = vec![Branch::default(); states * q];
        let mut incoming = outgoing.clone();
        for window in 0..states * q {
            let mut newest_first: Vec<_> = field.digits(window as u64, registers + 1).collect();
            newest_first.reverse();
            let digit = field.dot(&message_taps, &newest_first);
            let label = digit + q as u8 * field.dot(&parity_taps, &newest_first);
            let to = |state: usize| Branch {
                state: state as u8,
                label,
            };
            outgoing[window % states * q + usize::from(digit)] = to(window / q);
            incoming[window] = to(window % states);
        }
        Self {
            field,
            registers,
            outgoing,
            incoming,
        }
    }

    pub(crate) fn field(&self) -> Field {
        self.field
    }

    pub(crate) fn states(&self) -> usize {
        self.outgoing.len() / self.field.size()
    }

    /// Steps that end a block.
    pub(crate) fn tail(&self) -> usize {
        self.registers
    }

    /// For each state, the branch of each message digit.
    pub(crate) fn outgoing(&self) -> &[Branch] {
        &self.outgoing
    }

    /// For each state, the q branches into it.
    pub(crate) fn incoming(&self) -> &[Branch] {
        &self.incoming
    }

    fn leaving(&self, state: u8) -> &[Branch] {
        &self.outgoing[usize::from(state) * self.field.size()..][..self.field.size()]
    }

    /// The labels of a block that starts and ends in state zero.
    pub(crate) fn encode(&self, digits: impl Iterator<Item = u8>) -> impl Iterator<Item = u8> {
        let steps = digits.map(Some).chain((0..self.tail()).map(|_| None));
        steps.scan(0, |state, digit| {
            let branches = self.leaving(*state);
            let branch = match digit {
                Some(digit) => &branches[usize::from(digit)],
                None => branches.iter().min_by_key(|branch| branch.state)?,
            };
            *state = branch.state;
            Some(branch.label)
        })
    }

    pub(crate) fn distances(&self) -> Distances {
        let q = self.field.size() as u32;
        let gap = |digit: u32| digit.min(q - digit);
        Distances {
            free_symbol_weight: self.cheapest_detour(|u, p| u.min(1) + p.min(1)),
            diversity: self.cheapest_detour(|u, p| (u + p).min(1)),
            squared_distance: self.cheapest_detour(|u, p| gap(u).pow(2) + gap(p).pow(2)),
        }
    }

    /// Dijkstra's search for a path that leaves state zero and comes back to it.
    fn cheapest_detour(&self, cost: impl Fn(u32, u32) -> u32) -> u32 {
        let q = self.field.size() as u32;
        let after = |so_far: u32, branch: &Branch| {
            let label = u32::from(branch.label);
            Reverse((so_far + cost(label % q, label / q), branch.state))
        };
        let first_steps = self.leaving(0)[1..].iter();
        let mut paths: BinaryHeap<_> = first_steps.map(|branch| after(0, branch)).collect();
        let mut is_settled = vec![false; self.states()];
        loop {
            let Reverse((so_far, state)) = paths.pop().expect("every state leads to zero");
            if state == 0 {
                return so_far;
            }
            if !std::mem::replace(&mut is_settled[usize::from(state)], true) {
                paths.extend(
                    self.leaving(state)
                        .iter()
                        .map(|branch| after(so_far, branch)),
                );
            }
        }
    }
}

/// Polynomials, lowest power first; the first starts with one, before and after. A common factor
/// would give the trellis states that no codeword tells apart.
fn without_common_factor(field: Field, polynomials: [Vec<u8>; 2]) -> [Vec<u8>; 2] {
    let polynomials = polynomials.map(trimmed);
    let [mut common, mut rest] = polynomials.clone();
    while !rest.is_empty() {
        (rest, common) = (divided(field, common, &rest).1, rest);
    }
    let common: Vec<_> = (common.iter().map(|&term| field.divide(term, common[0]))).collect();
    polynomials.map(|polynomial| divided(field, polynomial, &common).0)
}

/// The quotient and the remainder.
fn divided(field: Field, mut dividend: Vec<u8>, divisor: &[u8]) -> (Vec<u8>, Vec<u8>) {
    let top = divisor.len() - 1;
    let mut quotient = vec![0; dividend.len().saturating_sub(top)];
    for power in (0..quotient.len()).rev() {
        quotient[power] = field.divide(dividend[power + top], divisor[top]);
        for (term, &part) in dividend[power..].iter_mut().zip(divisor) {
            *term = field.add_scaled(*term, field.negative(quotient[power]), part);
        }
    }
    (quotient, trimmed(dividend))
}

fn trimmed(mut polynomial: Vec<u8>) -> Vec<u8> {
    while polynomial.pop_if(|top| *top == 0).is_some() {}
    polynomial
}
