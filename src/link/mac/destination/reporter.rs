//! The destination's reports to the relay, with adaptive rates.
//!
//! Each is made at the last tick that leaves the latency, so that it covers as many uplinks as it can.

use std::collections::VecDeque;

use super::uplinks::UplinkHistory;
use crate::link::adaptation::Cqi;
use crate::link::arq::Transfer;
use crate::link::config::{Link, Symbols, TICK, samples_in};
use crate::link::mac::requester::Requester;
use crate::link::mac::timing_advance::{Precompensation, TimingAdvance};
use crate::modem::numerology::{CARRIERS, OVERHEAD_SYMBOLS, SYMBOL, symbols_for};
use crate::modem::{Burst, BurstMeasurements, TrailerSize};
use crate::phy::{Collected, DownlinkState, Messages};
use crate::units::{PerUser, SampleTime, Snr, Station, User};
use crate::wire::{
    Acknowledgement, Control, DestinationControl, DownlinkControl, DownlinkRequests, RoundTag,
    SOUNDED_CELLS,
};

/// The most reports that wait for their time: more than the deepest pipeline has in flight.
const MAX_WAITING: usize = 256;

/// A report that has been granted.
struct PendingReport {
    /// Its round's number, unwrapped, and as it is sent.
    round: u64,
    tag: RoundTag,
    timing: Precompensation,
    size: TrailerSize,
    requests: DownlinkRequests,
}

#[derive(Default)]
pub(super) struct Reporter {
    uplinks: UplinkHistory,
    requester: Requester,
    cqi: Cqi,
    /// When the latest downlink arrived.
    latest: Option<SampleTime>,
    /// Oldest first.
    pending: VecDeque<PendingReport>,
    /// The reports so far. They acknowledge the sources in turn.
    sent: usize,
}

impl Reporter {
    /// Takes what the decoder has made of the sources' bursts.
    pub(super) fn note_uplink(&mut self, collected: &mut Collected) {
        for arrival in &collected.arrivals {
            let cell =
                |index| arrival.sender.cell_snrs[(2 * index + 1) * CARRIERS / (2 * SOUNDED_CELLS)];
            let snrs = std::array::from_fn(|index| Snr::from_linear(cell(index).max(1e-6).into()));
            if let Some(control) = arrival.control.readable() {
                (self.uplinks).note_burst(control.tag, arrival.user, arrival.slots, snrs);
            }
        }
        for &(tag, slot, user) in &collected.decoded {
            self.uplinks.note_packet(tag, slot, user);
        }
        if let Some(kept) = collected.kept.take() {
            self.uplinks.kept = kept;
        }
    }

    /// Takes the downlink of this `round`, and plans the report that it grants.
    pub(super) fn note_downlink(
        &mut self,
        link: &Link,
        (round, relay, control): (u64, &BurstMeasurements, &DownlinkControl),
        state: DownlinkState,
        timing_advance: &TimingAdvance,
    ) {
        let (tag, grant) = (control.tag, control.grant);
        let before = self.latest.replace(relay.arrival).unwrap_or(relay.arrival);
        self.cqi
            .forget(link.tuning().duration(relay.arrival - before));
        self.cqi.update(link.modes(), relay, &state.frames);
        self.uplinks.lost.extend(state.lost);
        if control.forwarded.has_round() {
            (self.requester).update(
                tag,
                control.forwarded.age,
                state.deficits,
                &state.late_increments,
            );
        }
        let wait =
            Symbols::from(grant.wait) + link.uplink_end(&grant) + Symbols::from(control.report.gap);
        let timing = timing_advance.at(relay.arrival, samples_in(wait));
        let end = if grant.has_uplink() {
            timing.start
        } else {
            relay.arrival
        };
        self.uplinks
            .note_grant(tag, control.report.target, grant.packets, end);
        if grant.has_uplink() && !control.closing && self.pending.len() < MAX_WAITING {
            let (size, requests) = (control.report.size, self.requester.requests(tag));
            self.pending.push_back(PendingReport {
                round,
                tag,
                timing,
                size,
                requests,
            });
        }
    }

    /// Sends the reports whose time is near. None may start before `idle_until`, which is moved on.
    pub(super) fn send_due(
        &mut self,
        link: &Link,
        now: SampleTime,
        transfers: &PerUser<Transfer>,
        (timing_advance, idle_until): (&mut TimingAdvance, &mut SampleTime),
        send: &mut Vec<Burst<Messages>>,
    ) {
        let horizon = now + link.timing.latency + TICK;
        while let Some(PendingReport {
            round,
            tag,
            timing,
            size,
            requests,
        }) = self.pending.pop_front_if(|it| it.timing.start < horizon)
        {
            if timing.start < *idle_until {
                continue;
            }
            let (mut needs, snrs, wanted) = self.uplinks.report(tag, now, size);
            let user = User::BOTH[self.sent % 2];
            let body = transfers[user].acknowledgement(Acknowledgement::MAX_BYTES);
            needs.acknowledgement = Some(Acknowledgement { user, body });
            let header = DestinationControl {
                tag,
                advance: timing.advance,
                wanted,
                requests,
                cqi: self.cqi.report(),
                snrs,
            };
            send.push(Burst {
                content: header.encode(&link.phy.wire),
                offset: timing.cfo,
                spread_over: Some(0),
                trailer: needs.encode(),
                ..Burst::new(Station::Destination, timing.start, Messages::default())
            });
            self.sent += 1;
            timing_advance.note_sent(round, timing);
            *idle_until =
                timing.start + ((OVERHEAD_SYMBOLS + symbols_for(size.cells())) * SYMBOL) as i64;
        }
    }
}
