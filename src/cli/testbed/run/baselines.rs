//! `pnc run --compare`: the two baselines, with the same files on the same radios.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;

use anyhow::{Context, Result};
use serde::Serialize;

use super::report::Report;
use crate::cli::comparison::{Goodputs, check_repeatable};
use crate::cli::output::{Versioned, note};
use crate::cli::progress;
use crate::experiments::exchange::allow_giving_up;
use crate::flowgraphs::network::Transfers;
use crate::lab::sweep::{Paths, protocol_name};
use crate::link::{Link, Protocol, Transfer};
use crate::scheme::name_of;
use crate::testbed::{RunLogs, Testbed, TestbedNetwork};
use crate::units::PerUser;

/// Each baseline with its transfers, which drop what arrives once its checksum is verified.
pub(super) struct Baselines(Vec<(Protocol, Transfers)>);

/// PNC's report, with the fields that `--compare` adds.
#[derive(Serialize)]
pub(super) struct Comparison {
    #[serde(flatten)]
    pnc: Report,
    #[serde(flatten)]
    gains: BTreeMap<String, Option<f64>>,
    baselines: BTreeMap<String, Versioned<Report>>,
    #[serde(skip)]
    pub(super) goodputs: Goodputs,
}

impl Baselines {
    /// Opens the files now, so that all protocols send the same bytes.
    pub(super) fn prepare(link: &Link, [a, b]: [&PathBuf; 2]) -> Result<Self> {
        check_repeatable([a, b])?;
        let prepare = |protocol| {
            let users = PerUser {
                a: Transfer::sending(a, rand::random())?,
                b: Transfer::sending(b, rand::random())?,
            };
            let destination = link
                .has_destination()
                .then(|| PerUser::from_fn(|_| Transfer::dropping(rand::random())));
            Ok((protocol, Transfers { users, destination }))
        };
        let all = Protocol::baselines(link.has_destination())
            .into_iter()
            .map(prepare);
        all.collect::<Result<_>>().map(Self)
    }

    /// A baseline whose nodes give up is a result. Any other error ends the comparison, which keeps
    /// those that came before.
    pub(super) fn run(
        self,
        testbed: &mut Testbed,
        pnc: Report,
        outcome: &Result<()>,
        interrupt: &AtomicBool,
    ) -> (Comparison, Result<()>) {
        let (link, mut goodputs, mut baselines) =
            (testbed.link.clone(), Goodputs::default(), BTreeMap::new());
        goodputs.add(Protocol::Pnc, outcome, pnc.goodput_bps);
        let compared = self.0.into_iter().try_for_each(|(protocol, transfers)| {
            note(format_args!(
                "Sending the files again, with the baseline \"{}\"",
                protocol_name(protocol)
            ));
            let (report, outcome) = exchange(testbed, protocol, transfers, interrupt)
                .with_context(|| format!("with --protocol {}", name_of(&protocol)))?;
            goodputs.add(protocol, &outcome, report.goodput_bps);
            baselines.insert(name_of(&protocol), Versioned::new(report));
            Ok(())
        });
        (
            Comparison {
                pnc,
                gains: goodputs.gains(&link),
                baselines,
                goodputs,
            },
            compared,
        )
    }
}

fn exchange(
    testbed: &mut Testbed,
    protocol: Protocol,
    transfers: Transfers,
    interrupt: &AtomicBool,
) -> Result<(Report, Result<()>)> {
    testbed.use_protocol(protocol)?;
    let size = transfers
        .users
        .a
        .size()
        .zip(transfers.users.b.size())
        .map(|(a, b)| a + b);
    let (network, threads) = TestbedNetwork::start(
        testbed,
        transfers,
        Paths::default(),
        &mut RunLogs::default(),
        interrupt,
        drop,
    )?;
    let arrived = || network.status.total_arrived();
    let outcome = allow_giving_up(progress::bytes_while(size, arrived, || {
        threads.supervise(interrupt).map(drop)
    }))?;
    Ok((Report::of(&network, &testbed.link, &outcome), outcome))
}
