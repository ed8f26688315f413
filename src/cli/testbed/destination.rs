//! `pnc destination`

use std::path::PathBuf;

use anyhow::Result;

use super::node::{NodeFlags, NodeSummary};
use crate::cli::loopback::collect::source_lines;
use crate::cli::loopback::{arrival_path, receiving_transfers};
use crate::error::bad_input;
use crate::flowgraphs::destination;
use crate::link::{DestinationStatus, Loss, Reception};
use crate::monitor::Reading;
use crate::radio::RadioEvents;
use crate::testbed::NodeName;
use crate::units::User;

#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Arguments {
    /// The folder for from-a and from-b. Each appears once it is complete
    #[arg(long, value_name = "DIR", default_value = "received")]
    out: PathBuf,
    #[command(flatten)]
    node: NodeFlags,
}

impl Arguments {
    pub(super) fn run(self) -> Result<()> {
        let mut run = self.node.prepare(NodeName::Destination)?;
        let link = &run.testbed.link.clone();
        if !link.has_destination() {
            return Err(bad_input!(
                "a destination needs scheme = \"marc\" in the config's [link]; see usrp-marc.toml"
            ));
        }
        // Never from a seed: the users tell a restart by this number alone.
        let transfers = receiving_transfers(&self.out, rand::random())?;
        let outputs = User::BOTH.map(|user| arrival_path(&self.out, user));
        run.open_monitor(None, &outputs)?;
        let (radio, session) = run.start()?;
        let node = destination::flowgraph(link, radio, transfers, session.control())?;
        let status = node.status();
        let outcome = run.watch(&session, node, None, None);
        run.finish(&session, status.get(), outcome)
    }
}

impl NodeSummary for DestinationStatus {
    fn bytes(&self) -> u64 {
        self.bytes_carried()
    }

    fn uplink(&self) -> Loss {
        self.unaided()
    }

    /// Only a source knows which of its packets repeat others.
    fn retransmissions(&self) -> Option<u64> {
        None
    }

    fn losses(&self) -> String {
        format!("{:.1}% at the destination", 100.0 * self.loss().share())
    }

    fn reception(&self) -> &Reception {
        &self.reception
    }

    fn reading(&self, air_seconds: f64, events: RadioEvents) -> Reading {
        Reading::of_destination(self, air_seconds, events)
    }

    fn lines(&self) -> Vec<String> {
        source_lines(self).into()
    }
}
