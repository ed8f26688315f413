//! A code's taps, and how they are written.

use std::fmt;

use anyhow::Result;

use super::Field;
use crate::error::bad_input;

/// The joint trellis has the square of this, and its decoder keeps 64 bytes for each on each step.
const MAX_STATES: usize = 81;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct RingCode {
    pub(super) field: Field,
    /// g0, g1 and so on.
    pub(super) forward: Vec<u8>,
    /// f1, f2 and so on: one for each register.
    pub(super) feedback: Vec<u8>,
}

impl RingCode {
    /// The paper's codes over Z3 and Z5, and what [`Self::best`] finds over Z7.
    pub(crate) fn usual(field: Field) -> Self {
        let (forward, feedback) = match field.size() {
            3 => ([1, 1, 1], [1, 2]),
            5 => ([2, 1, 1], [3, 2]),
            _ => ([2, 1, 1], [4, 2]),
        };
        Self {
            field,
            forward: forward.into(),
            feedback: feedback.into(),
        }
    }

    /// Whether the text is meant as such a code, and not as a name or a path.
    pub(crate) fn is_notation(text: &str) -> bool {
        text.trim_start().starts_with('(') && text.trim_end().ends_with(')')
    }

    /// The commas between the feedback taps may be left out, as the paper also does.
    pub(crate) fn parse(text: &str, field: Field) -> Result<Self> {
        let (forward, feedback) = taps(text).ok_or_else(|| {
            bad_input!(
                "{text:?} is not a ring code: write (g0)(g1)(g2)/(f1,f2), with one digit for each \
                 tap and one g more than there are f, as in '(1)(1)(1)/(1,2)'"
            )
        })?;
        let q = field.size();
        if let Some(tap) = forward
            .iter()
            .chain(&feedback)
            .find(|&&tap| usize::from(tap) >= q)
        {
            return Err(bad_input!(
                "{text} has the tap {tap}, but with --q {q} taps are from 0 to {}",
                q - 1
            ));
        }
        if feedback.len() > Self::most_registers(field) {
            return Err(bad_input!(
                "{text} has {} registers, but with --q {q} a code may have {} at most",
                feedback.len(),
                Self::most_registers(field)
            ));
        }
        Ok(Self {
            field,
            forward,
            feedback,
        })
    }

    pub(crate) fn most_registers(field: Field) -> usize {
        MAX_STATES.ilog(field.size()) as usize
    }
}

pub(super) fn taps(text: &str) -> Option<(Vec<u8>, Vec<u8>)> {
    let text: String = text.split_whitespace().collect();
    let (forward, feedback) = (text.strip_prefix('(')?.strip_suffix(')')?).split_once(")/(")?;
    let digit = |text: &str| text.parse::<u8>().ok().filter(|_| text.len() == 1);
    let forward: Vec<u8> = forward.split(")(").map(digit).collect::<Option<_>>()?;
    let feedback: Vec<u8> = if feedback.contains(',') {
        feedback.split(',').map(digit).collect::<Option<_>>()?
    } else {
        (feedback.split_inclusive(|_| true).map(digit)).collect::<Option<_>>()?
    };
    (!feedback.is_empty() && forward.len() == feedback.len() + 1).then_some((forward, feedback))
}

impl fmt::Display for RingCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let joined = |taps: &[u8], between| {
            let taps: Vec<_> = taps.iter().map(u8::to_string).collect();
            taps.join(between)
        };
        let (forward, feedback) = (joined(&self.forward, ")("), joined(&self.feedback, ","));
        write!(f, "({forward})/({feedback})")
    }
}
