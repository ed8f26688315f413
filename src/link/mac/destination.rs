//! The destination of the multiple-access relay channel (MARC).
//!
//! The relay and the users run as in an exchange, with the scheme `marc`. But each user's far end
//! is the destination, which has no file to send. It acknowledges both users once a round, in a
//! burst of its own called a report.

use std::sync::Arc;

use anyhow::Result;

use super::node::{GaveUp, Incompatibility, Node, Step, with_interference};
use super::timing_advance::TimingAdvance;
use crate::link::arq::Transfer;
use crate::link::config::{Link, Symbols, symbols_covering};
use crate::link::stats::{Accumulator, BurstRecord, DestinationRound, DestinationStatus};
use crate::modem::numerology::SYMBOL;
use crate::modem::{BandSurvey, Burst, BurstMeasurements};
use crate::phy::{BurstNote, Collected, Messages, SourcePacket};
use crate::units::{PerUser, SampleTime, Station, User};
use crate::wire::{DownlinkControl, Parsed, ROUNDS, report};

pub(crate) struct Destination {
    link: Arc<Link>,
    transfers: PerUser<Transfer>,
    timing_advance: TimingAdvance,
    /// The latest round's number, unwrapped.
    round: u64,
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
            link,
            transfers,
            round: ROUNDS,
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

    fn recorded_burst(&mut self, sender: Station) -> &mut Option<BurstRecord> {
        match sender {
            Station::User(user) => &mut self.record.users[user].burst,
            _ => &mut self.record.downlink,
        }
    }

    /// A sender's second burst begins a new round, even if no downlink was received in between.
    fn record_burst(&mut self, note: &BurstNote) {
        if self.recorded_burst(note.sender).is_some() {
            self.close_round();
        }
        *self.recorded_burst(note.sender) = Some(BurstRecord {
            snr: note.snr,
            cfo: note.offset,
        });
    }

    /// If the capture holds a downlink, delivers the packets decoded with it, and acknowledges
    /// them.
    fn follow_downlink(
        &mut self,
        collected: Collected,
        send: &mut Vec<Burst<Messages>>,
    ) -> Result<()> {
        let refuse = |mismatch: Incompatibility| Err(give_up(&mismatch.describe(Station::Relay)));
        let (relay, control) = match collected.downlink {
            None => return Ok(()),
            Some((relay, Parsed::Ours(control))) => (relay, control),
            Some((_, Parsed::OtherSettings(_))) => return refuse(Incompatibility::Settings),
            Some((_, Parsed::OtherVersion(version, _))) => {
                return refuse(Incompatibility::Version(version));
            }
        };
        self.round += control.tag.since(self.round);
        for user in User::BOTH
            .into_iter()
            .filter(|_| control.forwarded.has_round())
        {
            let closed = self.round - u64::from(control.forwarded.age);
            self.transfers[user].advance(closed, Some(closed));
        }
        for packet in collected.packets {
            self.deliver(packet)?;
        }
        if control.closing {
            self.is_released = self.has_both_files();
        } else if control.grant.has_uplink() {
            send.extend(self.answer(&relay, &control)?);
        }
        Ok(())
    }

    fn deliver(&mut self, packet: SourcePacket) -> Result<()> {
        let transfer = &mut self.transfers[packet.user];
        let source = &mut self.record.users[packet.user];
        source.packets += 1;
        source.packets_aided += u64::from(packet.aided);
        let Some(body) = packet.body else {
            return Ok(());
        };
        source.packets_decoded += 1;
        let before = transfer.bytes_received();
        transfer.receive(&body)?;
        source.bytes_received = Some(transfer.bytes_received());
        if transfer.bytes_received() != before {
            self.progress = None;
        }
        Ok(())
    }

    /// The report that is sent after the uplink which this downlink grants. `None` if its time has
    /// passed.
    fn answer(
        &mut self,
        relay: &BurstMeasurements,
        control: &DownlinkControl,
    ) -> Result<Option<Burst<Messages>>> {
        self.timing_advance.track_downlink(relay.offset);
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
            source.snr_db.map_or(format!("{user} was never heard"), |snr| {
                format!(
                    "of {} packets of {user} at {snr:.1} dB, {} had the relay's checks and {} decoded",
                    source.packets, source.packets_aided, source.packets_decoded
                )
            })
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
        collected
            .notes
            .iter()
            .for_each(|note| self.record_burst(note));
        self.record.effort += collected.effort;
        collected
            .sources
            .iter()
            .for_each(|source| self.stats.measure(source));
        let outcome = self.follow_downlink(collected, send);
        if self.record.downlink.is_some() {
            self.close_round();
        }
        self.stats.update([&self.record]);
        outcome
    }

    fn survey(&mut self, band: BandSurvey) {
        self.stats.survey(band);
    }

    fn tick(&mut self, now: SampleTime, _: &mut Vec<Burst<Messages>>) -> Result<Step> {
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
        self.idle_until = self.idle_until.max(now + self.link.timing.latency);
        Ok(Step::IdleUntil(self.idle_until))
    }

    fn status(&self) -> &DestinationStatus {
        self.stats.status()
    }
}
