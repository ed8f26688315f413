//! A whole sweep, point by point.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::path::PathBuf;

use anyhow::Result;

use super::results::checkpoint::Checkpoint;
use super::results::report::Setup;
use super::{Conditions, Engine, Experiment, PointResult, Report, StopRule};
use crate::error::bad_input;
use crate::lab::Cluster;

/// All that one `pnc ber` is asked to do.
pub(crate) struct Run {
    pub(crate) experiment: Experiment,
    pub(crate) points: Vec<Conditions>,
    pub(crate) rule: StopRule,
    /// Once a point's frame error rate is below this, the higher levels of its curve are skipped.
    pub(crate) lowest_fer: f64,
    /// Likewise its bit error rate.
    pub(crate) lowest_ber: f64,
    pub(crate) checkpoint: Option<PathBuf>,
}

/// Follows a run.
pub(crate) trait Watcher {
    /// Called many times a second with the counts so far. Breaking interrupts the run.
    fn progress(&mut self, index: usize, point: &PointResult) -> ControlFlow<()>;

    fn finished(&mut self, point: &PointResult) -> Result<()>;
}

impl Run {
    /// Every process gets the same report.
    pub(crate) fn execute(&self, engine: &Engine<'_>, watcher: &mut dyn Watcher) -> Result<Report> {
        let cluster = engine.cluster();
        let setup = Setup::new(&self.experiment, self.rule)?;
        let mut checkpoint = self.resume(cluster, &setup)?;
        let (mut points, mut limits, mut complete) = (Vec::new(), HashMap::new(), true);
        for (index, &conditions) in self.points.iter().enumerate() {
            if points
                .iter()
                .any(|done| self.makes_needless(done, conditions))
            {
                continue;
            }
            let limit = limits
                .entry(conditions.curve())
                .or_insert_with(|| self.experiment.limit(conditions));
            let result = |tally| setup.result(conditions, tally, *limit);
            let start = checkpoint.tally(conditions);
            let tally =
                engine.measure(&self.experiment, conditions, self.rule, start, |tally| {
                    checkpoint.update(result(tally))?;
                    Ok(watcher.progress(index, &result(tally)))
                })?;
            if tally.frames > 0 {
                let point = result(tally);
                cluster.share(
                    checkpoint
                        .update(point.clone())
                        .and_then(|()| watcher.finished(&point)),
                )?;
                points.push(point);
            }
            complete = self.rule.is_met(tally);
            if !complete {
                break;
            }
        }
        cluster.share(checkpoint.save(complete))?;
        Ok(Report {
            setup,
            complete,
            points,
        })
    }

    /// Only the first process touches the file, so the others need not see its disk.
    fn resume(&self, cluster: &Cluster, setup: &Setup) -> Result<Checkpoint> {
        let path = self.checkpoint.as_deref().filter(|_| cluster.is_first());
        let stored = path.map_or(Ok(Vec::new()), |path| Checkpoint::read(path, setup));
        let mut all = cluster.share(stored.map(|points| (setup.clone(), points)))?;
        let conflicts = all.iter().map(|(other, _)| all[0].0.conflict_with(other));
        if let Some((rank, conflict)) = conflicts
            .enumerate()
            .find_map(|(rank, conflict)| Some((rank, conflict?)))
        {
            return Err(bad_input!(
                "rank {rank} disagrees with rank 0: it has {conflict}"
            ));
        }
        Ok(Checkpoint::new(path, setup.clone(), all.swap_remove(0).1))
    }

    fn makes_needless(&self, done: &PointResult, next: Conditions) -> bool {
        (done.fer < self.lowest_fer || done.ber < self.lowest_ber)
            && done.conditions.curve() == next.curve()
            && done.conditions.snr_db < next.snr_db
    }
}
