//! One line of `rounds.csv`.

use std::collections::BTreeMap;

use crate::trace::table::{flag_text, seconds_text};

/// The columns besides the round and the user, in their order. docs/traces.md explains each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
#[value(rename_all = "snake_case")]
pub(super) enum Column {
    TimeS,
    SnrDb,
    CfoHz,
    Mcs,
    RobustMcs,
    Collided,
    Aligned,
    PhaseErrorDeg,
    PacketsSent,
    PacketsDecoded,
    PacketsDetected,
    PacketsCollided,
    PacketsRecovered,
    PacketsForwarded,
    PhaseDifferenceDeg,
    UntriedPhaseErrorDeg,
    TimingErrorSamples,
    Harq,
    IncrementsSent,
    BackoffDb,
    DownlinkSnrDb,
    DownlinkPackets,
    DownlinkFailures,
    BytesReceived,
    DestinationSnrDb,
    DestinationPackets,
    DestinationDecoded,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Value {
    /// Adds up when rows are merged.
    Count(u64),
    /// Is set if it is in either row.
    Flag(bool),
    Seconds(f64),
    /// A measurement, which is written with two decimals.
    Measured(f64),
    Integer(i64),
    Name(String),
}

/// What is known of one user in one round. A column without a value stays empty.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Row(BTreeMap<Column, Value>);

impl Row {
    /// Counts add up, and otherwise the first value of a column stays.
    pub(super) fn enter(&mut self, column: Column, value: impl Into<Option<Value>>) {
        match (self.0.get_mut(&column), value.into()) {
            (Some(Value::Count(sum)), Some(Value::Count(count))) => *sum += count,
            (Some(Value::Flag(either)), Some(Value::Flag(flag))) => *either |= flag,
            (None, Some(value)) => drop(self.0.insert(column, value)),
            _ => {}
        }
    }

    pub(super) fn merge(&mut self, other: Self) {
        other
            .0
            .into_iter()
            .for_each(|(column, value)| self.enter(column, value));
    }

    /// The row with its counts alone.
    pub(super) fn counts(mut self) -> Self {
        self.0.retain(|_, value| matches!(value, Value::Count(_)));
        self
    }

    pub(super) fn text(&self, column: Column) -> String {
        match self.0.get(&column) {
            Some(Value::Count(count)) => count.to_string(),
            Some(&Value::Flag(flag)) => flag_text(flag),
            Some(&Value::Seconds(seconds)) => seconds_text(seconds),
            Some(Value::Measured(number)) if number.is_finite() => format!("{number:.2}"),
            Some(Value::Integer(number)) => number.to_string(),
            Some(Value::Name(name)) => name.clone(),
            Some(Value::Measured(_)) | None => String::new(),
        }
    }
}
