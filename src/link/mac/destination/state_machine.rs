//! The destination's state machine.
//!
//! Under a fixed design, its report acknowledges both sources, who must hear it themselves. With
//! adaptive rates, the report goes to the relay.

use std::sync::Arc;

use anyhow::Result;

use super::reporter::Reporter;
use crate::link::arq::Transfer;
use crate::link::config::{Link, Symbols, symbols_covering};
use crate::link::mac::node::{GaveUp, Incompatibility, Node, Step, with_interference};
use crate::link::mac::timing_advance::TimingAdvance;
use crate::link::precoding::measure_collision;
use crate::link::stats::{Accumulator, DestinationRound, DestinationStatus, RoundObserver};
use crate::modem::numerology::SYMBOL;
use crate::modem::{BandSurvey, Burst, BurstMeasurements};
use crate::phy::{BurstNote, Collected, Messages, SourcePacket};
use crate::units::{PerUser, SampleTime, Station, User};
use crate::wire::{DownlinkControl, Parsed, Protocol, ROUNDS, RoundTag, report};

pub(crate) struct Destination {
    link: Arc<Link>,
    transfers: PerUser<Transfer>,
    timing_advance: TimingAdvance,
    /// `None` under a fixed design.
    reporter: Option<Reporter>,
    /// The latest round's number, unwrapped, and its relay's epoch.
    round: u64,
    epoch: Option<u16>,
    /// No burst may start before this.
    idle_until: SampleTime,
    /// When either file last grew.
    progress: Option<SampleTime>,
    /// The relay has announced the end, and both files are complete.
    is_released: bool,
    /// The open round.
    record: DestinationRound,
    stats: Accumulator<DestinationRound>,
}

impl Destination {
    pub(crate) fn new(link: Arc<Link>, transfers: PerUser<Transfer>) -> Self {
        Self {
            timing_advance: TimingAdvance::new(link.tuning()),
            stats: Accumulator::new(link.clone()),
            reporter: link.phy.far_end.reports_needs().then(Reporter::default),
            link,
            transfers,
            round: ROUNDS,
            epoch: None,
            idle_until: SampleTime(i64::MIN),
            progress: None,
            is_released: false,
            record: DestinationRound::default(),
        }
    }

    fn has_both_files(&self) -> bool {
        self.transfers.a.has_received() && self.transfers.b.has_received()
    }

    fn close_round(&mut self) {
        self.stats.close(&std::mem::take(&mut self.record));
    }

    /// Delivers a capture's packets. If it holds a downlink, answers that too.
    fn follow(&mut self, mut collected: Collected, send: &mut Vec<Burst<Messages>>) -> Result<()> {
        let refuse = |mismatch: Incompatibility| Err(give_up(&mismatch.describe(Station::Relay)));
        let downlink = match collected.downlink.take() {
            None => None,
            Some((relay, Parsed::Ours(control))) => Some((relay, control)),
            Some((_, Parsed::OtherSettings(_))) => return refuse(Incompatibility::Settings),
            Some((_, Parsed::OtherVersion(version, _))) => {
                return refuse(Incompatibility::Version(version));
            }
        };
        match (&downlink, &mut self.reporter) {
            (Some((_, control)), _) => self.enter(control, collected.downlink_state.oldest_open),
            (None, Some(reporter)) => reporter.note_uplink(&mut collected),
            (None, None) => {}
        }
        for packet in collected.packets {
            self.deliver(packet)?;
        }
        let Some((relay, control)) = downlink else {
            return Ok(());
        };
        self.timing_advance.track_downlink(relay.offset);
        self.is_released = control.closing && self.has_both_files();
        match &mut self.reporter {
            Some(reporter) => reporter.note_downlink(
                &self.link,
                (self.round, &relay, &control),
                collected.downlink_state,
                &self.timing_advance,
            ),
            None if control.grant.has_uplink() && !control.closing => {
                send.extend(self.answer(&relay, &control)?)
            }
            None => {}
        }
        Ok(())
    }

    /// Moves on to a downlink's round. With adaptive rates, no packet of a round before `oldest_open`
    /// will come any more.
    fn enter(&mut self, control: &DownlinkControl, oldest_open: Option<RoundTag>) {
        let step = control.tag.since(self.round);
        let continues = self.epoch.replace(control.tag.epoch) == Some(control.tag.epoch)
            && (1..ROUNDS / 2).contains(&step);
        // Skipping a whole cycle keeps a new relay's rounds from being taken for the old one's.
        self.round += step + if continues { 0 } else { ROUNDS };
        if let Some(reporter) = self.reporter.as_mut().filter(|_| !continues) {
            *reporter = Reporter::default();
        }
        let closed = self.round - u64::from(control.forwarded.age);
        let settled = match self.reporter {
            None => control.forwarded.has_round().then_some(closed),
            Some(_) if continues => {
                oldest_open.map(|tag| self.round - u64::from(tag.age(control.tag)) - 1)
            }
            Some(_) => Some(self.round - ROUNDS / 2),
        };
        for user in User::BOTH {
            self.transfers[user].advance(closed, settled);
        }
        if control.forwarded.has_round() && self.reporter.is_some() {
            self.timing_advance
                .correct(closed, control.report.correction);
        }
    }

    fn deliver(&mut self, packet: SourcePacket) -> Result<()> {
        // A packet is at most some rounds older than the latest downlink, or newer if that was missed.
        let earliest = self.round - ROUNDS / 2;
        let round = earliest + packet.tag.since(earliest);
        let transfer = &mut self.transfers[packet.user];
        let source = &mut self.record.users[packet.user];
        source.packets += 1;
        source.packets_aided += u64::from(packet.aided);
        let Some(body) = packet.body else {
            return Ok(());
        };
        source.packets_decoded += 1;
        let before = transfer.bytes_received();
        // With adaptive rates, the bytes in order may stand still for long while others arrive.
        let is_awaited = self.reporter.is_some() && !transfer.has_received();
        transfer.receive_sent_in(round, &body)?;
        source.bytes_received = Some(transfer.bytes_received());
        source.received_out_of_order = Some(transfer.progress().received_out_of_order);
        if is_awaited || transfer.bytes_received() != before {
            self.progress = None;
        }
        Ok(())
    }

    /// Under a fixed design: the report that is sent after the uplink which this downlink grants.
    /// `None` if its time has passed.
    fn answer(
        &mut self,
        relay: &BurstMeasurements,
        control: &DownlinkControl,
    ) -> Result<Option<Burst<Messages>>> {
        let samples = |symbols: u64| symbols as i64 * SYMBOL as i64;
        // The destination gets no timing advance, so it leaves a guard time after the uplink.
        let slack = symbols_covering(self.link.timing.slack);
        let wait =
            Symbols::from(control.grant.wait) + self.link.uplink_symbols(&control.grant) + slack;
        let applied = self.timing_advance.at(relay.arrival, samples(wait));
        if applied.start < self.idle_until {
            return Ok(None);
        }
        self.idle_until =
            applied.start + samples(report::length(&**self.link.modes().most_robust()));
        let mut payload = Vec::new();
        for user in User::BOTH {
            let transfer = &mut self.transfers[user];
            transfer.read_ahead(report::BODY_BYTES)?;
            let bodies = transfer.compose(self.round, 0..1, 1, |_| report::BODY_BYTES);
            payload.extend(report::attach_crc(bodies.concat()));
        }
        Ok(Some(Burst {
            offset: applied.cfo,
            spread_over: Some(0),
            ..Burst::new(Station::Destination, applied.start, payload.into())
        }))
    }

    /// Why the files have stopped arriving.
    fn diagnose(&self) -> String {
        if self.status().downlinks == 0 {
            return "it never heard the relay".to_owned();
        }
        let of_user = |user: User| {
            let source = &self.status().users[user];
            let help = if self.reporter.is_some() {
                "help"
            } else {
                "checks"
            };
            let level = source
                .snr_db
                .map(|snr| format!(" at {snr:.1} dB"))
                .unwrap_or_default();
            match (source.packets, source.snr_db) {
                (0, None)
                    if self.reporter.is_some()
                        && self.link.settings.protocol != Protocol::Direct =>
                {
                    format!("the relay has forwarded nothing of {user}")
                }
                (0, None) => format!("{user} was never heard"),
                (packets, _) => format!(
                    "of {packets} packets of {user}{level}, {} had the relay's {help} and {} decoded",
                    source.packets_aided, source.packets_decoded
                ),
            }
        };
        User::BOTH.map(of_user).join("; ")
    }
}

fn give_up(cause: &str) -> anyhow::Error {
    GaveUp(format!("the destination gave up: {cause}")).into()
}

impl Node for Destination {
    type Received = Collected;
    type Status = DestinationStatus;

    fn notes(collected: &Collected) -> Vec<BurstNote> {
        collected.notes()
    }

    fn receive(&mut self, collected: Collected, send: &mut Vec<Burst<Messages>>) -> Result<()> {
        // A sender's second burst begins a new round, even if no downlink was received in between.
        if (collected.bursts()).any(|it| self.record.burst_mut(it.header.sender()).is_some()) {
            self.close_round();
        }
        let collision = measure_collision(&self.link, &collected.sources);
        self.record.enter(&self.link, &collected, collision);
        collected
            .sources
            .iter()
            .for_each(|source| self.stats.measure(source));
        let outcome = self.follow(collected, send);
        if self.record.downlink.is_some() {
            self.close_round();
        }
        self.stats.update([&self.record]);
        outcome
    }

    fn survey(&mut self, band: BandSurvey) {
        self.stats.survey(band);
    }

    fn tick(&mut self, now: SampleTime, send: &mut Vec<Burst<Messages>>) -> Result<Step> {
        let timed_out = now - *self.progress.get_or_insert(now) > self.link.timing.timeout;
        if self.is_released || timed_out && self.has_both_files() {
            return Ok(Step::Done);
        }
        if timed_out {
            return Err(give_up(&with_interference(
                self.diagnose(),
                &self.status().reception,
            )));
        }
        if let Some(reporter) = &mut self.reporter {
            let timing = (&mut self.timing_advance, &mut self.idle_until);
            reporter.send_due(&self.link, now, &self.transfers, timing, send);
        }
        self.idle_until = self.idle_until.max(now + self.link.timing.latency);
        Ok(Step::IdleUntil(self.idle_until))
    }

    fn status(&self) -> &DestinationStatus {
        self.stats.status()
    }

    fn observe(&mut self, observer: RoundObserver) {
        self.stats.observer = Some(observer);
    }

    fn close_all(&mut self) {
        self.close_round();
    }
}
