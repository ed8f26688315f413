//! Joins the parts of each round, which the nodes send in their own time.

use std::collections::BTreeMap;

use super::row::Row;
use crate::units::PerUser;

/// A round is written without a silent node once it is this much older than the newest. No pipeline
/// is as deep.
const MAX_WAIT: u64 = 256;

/// Gives the rounds out in order, each once. No count is ever lost: one that comes after its round
/// was given out goes into the next.
pub(super) struct RoundMerger {
    waiting: BTreeMap<u64, PerUser<Row>>,
    /// For each node, the round before which it has nothing more to say.
    settled: Vec<u64>,
    /// The rounds before this one have been given out.
    next: u64,
    /// Counts that wait for a round to go into.
    late: Option<PerUser<Row>>,
}

impl RoundMerger {
    pub(super) fn new(nodes: usize) -> Self {
        Self {
            waiting: BTreeMap::new(),
            settled: vec![0; nodes],
            next: 0,
            late: None,
        }
    }

    pub(super) fn add(&mut self, round: Option<u64>, rows: PerUser<Row>) {
        match round.filter(|&round| round >= self.next) {
            Some(round) => merge(self.waiting.entry(round).or_default(), rows),
            None => merge(self.late.get_or_insert_default(), rows.map(Row::counts)),
        }
    }

    pub(super) fn settle(&mut self, node: usize, round: u64) {
        self.settled[node] = round.max(self.settled[node]);
    }

    /// The oldest round, if it is whole. The newest always stays, to take late counts.
    pub(super) fn pop_whole(&mut self) -> Option<(u64, PerUser<Row>)> {
        let (&oldest, &newest) = (
            self.waiting.keys().next()?,
            self.waiting.keys().next_back()?,
        );
        let is_whole = self.settled.iter().all(|&settled| settled > oldest) && oldest < newest;
        (is_whole || newest - oldest > MAX_WAIT).then(|| self.pop())?
    }

    /// The oldest round, whole or not.
    pub(super) fn pop(&mut self) -> Option<(u64, PerUser<Row>)> {
        let (round, mut rows) = self.waiting.pop_first()?;
        merge(&mut rows, self.late.take().unwrap_or_default());
        self.next = round + 1;
        Some((round, rows))
    }
}

fn merge(rows: &mut PerUser<Row>, more: PerUser<Row>) {
    rows.a.merge(more.a);
    rows.b.merge(more.b);
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;
    use crate::trace::rounds::row::{Column, Value};

    fn sent(packets: u64) -> PerUser<Row> {
        let mut row = Row::default();
        row.enter(Column::PacketsSent, Value::Count(packets));
        PerUser::both(row)
    }

    #[test]
    fn a_round_waits_for_every_node_but_not_for_ever() {
        let mut merger = RoundMerger::new(2);
        for round in 0..2 {
            merger.add(Some(round), sent(1));
            merger.settle(0, round);
        }
        assert_eq!(merger.pop_whole(), None);
        merger.add(Some(0), sent(2));
        merger.settle(1, 1);
        assert_eq!(
            [merger.pop_whole(), merger.pop_whole()],
            [Some((0, sent(3))), None]
        );
        merger.add(Some(2 + MAX_WAIT), sent(1));
        assert_eq!(merger.pop_whole(), Some((1, sent(1))));
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn in_any_order_the_rounds_rise_and_the_total_is_kept(
            parts in prop::collection::vec((0..2usize, prop::option::of(0..600u64), 0..9u64), 0..80),
        ) {
            let (mut merger, mut written) = (RoundMerger::new(2), Vec::new());
            merger.add(Some(0), sent(0));
            for &(node, round, packets) in &parts {
                merger.add(round, sent(packets));
                merger.settle(node, round.unwrap_or(0));
                written.extend(std::iter::from_fn(|| merger.pop_whole()));
            }
            written.extend(std::iter::from_fn(|| merger.pop()));
            prop_assert!(written.is_sorted_by(|a, b| a.0 < b.0));
            let counts = written.iter().map(|(_, rows)| rows.b.text(Column::PacketsSent).parse::<u64>().unwrap());
            prop_assert_eq!(counts.sum::<u64>(), parts.iter().map(|part| part.2).sum::<u64>());
        }
    }
}
