//! The destination of the multiple-access relay channel.
//!
//! The relay and the users run as in an exchange, with the scheme `marc`. But each user's far end
//! is the destination, which sends it an empty file, and acknowledges in a burst of its own.

use std::sync::Arc;

use anyhow::Result;

use super::node::{GaveUp, Incompatibility, Node, Step, with_interference};
use super::timing_advance::TimingAdvance;
use crate::link::arq::Transfer;
use crate::link::config::{Link, Symbols, symbols_over};
use crate::link::stats::{DestinationStatus, ReceptionMeter, average};
use crate::modem::numerology::SYMBOL;
use crate::modem::{BandSurvey, Burst, BurstMeasurements};
use crate::phy::{BurstNote, Collected, Messages, SourcePacket};
use crate::units::{PerUser, SampleTime, Station, User};
use crate::wire::{DownlinkControl, Parsed, ROUNDS, report};

pub(crate) struct Destination {
    link: Arc<Link>,
    transfers: PerUser<Transfer>,
    timing_advance: TimingAdvance,
    /// The latest round, counted on without wrapping.
    round: u64,
    /// No burst may start before this.
    idle_until: SampleTime,
    /// When either file last grew.
    progress: Option<SampleTime>,
    dismissed: bool,
    meter: ReceptionMeter,
    status: DestinationStatus,
}

impl Destination {
    pub(crate) fn new(link: Arc<Link>, transfers: PerUser<Transfer>) -> Self {
        Self {
            timing_advance: TimingAdvance::new(link.tuning()),
            link,
            transfers,
            round: ROUNDS,
            idle_until: SampleTime(i64::MIN),
            progress: None,
            dismissed: false,
            meter: ReceptionMeter::default(),
            status: DestinationStatus::default(),
        }
    }

    fn has_both_files(&self) -> bool {
        self.transfers.a.has_received() && self.transfers.b.has_received()
    }

    fn measure(&mut self, note: &BurstNote) {
        let status = &mut self.status;
        if let Station::User(user) = note.sender {
            let source = &mut status.users[user];
            source.bursts += 1;
            average(&mut source.snr_db, source.bursts, note.snr);
            source.offset_hz = Some(note.offset.to_hertz(self.link.tuning().sample_rate));
        } else {
            status.downlinks += 1;
            average(&mut status.relay_snr_db, status.downlinks, note.snr);
        }
    }

    fn receive(&mut self, packet: SourcePacket) -> Result<()> {
        let (transfer, source) = (
            &mut self.transfers[packet.user],
            &mut self.status.users[packet.user],
        );
        source.packets += 1;
        source.packets_aided += u64::from(packet.aided);
        let Some(body) = packet.body else {
            return Ok(());
        };
        source.packets_decoded += 1;
        transfer.receive(&body)?;
        if source.bytes_received != transfer.bytes_received() {
            source.bytes_received = transfer.bytes_received();
            self.progress = None;
        }
        Ok(())
    }

    /// The report that follows the uplink of this downlink's grant, unless its time has passed.
    fn answer(
        &mut self,
        relay: &BurstMeasurements,
        control: &DownlinkControl,
    ) -> Result<Option<Burst<Messages>>> {
        self.timing_advance.hear(relay.offset);
        let samples = |symbols: u64| symbols as i64 * SYMBOL as i64;
        // Nobody corrects the destination's timing, so it keeps a slack away from the uplink.
        let slack = symbols_over(self.link.allowances.slack);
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

    fn trouble(&self) -> String {
        if self.status.downlinks == 0 {
            return "it never heard the relay".to_owned();
        }
        let of_user = |user: User| {
            let source = &self.status.users[user];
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
    type Heard = Collected;
    type Status = DestinationStatus;

    fn notes(collected: &Collected) -> Vec<BurstNote> {
        collected.notes()
    }

    fn hear(&mut self, collected: Collected, send: &mut Vec<Burst<Messages>>) -> Result<()> {
        collected.notes.iter().for_each(|note| self.measure(note));
        self.status.decoder += collected.effort;
        collected
            .sources
            .iter()
            .for_each(|source| self.meter.hear(source));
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
        for user in User::BOTH {
            self.transfers[user].advance(self.round - u64::from(control.forwarded.age));
        }
        for packet in collected.packets {
            self.receive(packet)?;
        }
        if control.closing {
            self.dismissed = self.has_both_files();
        } else {
            send.extend(self.answer(&relay, &control)?);
        }
        Ok(())
    }

    fn survey(&mut self, band: BandSurvey) {
        self.status.reception = self.meter.survey(band, self.link.tuning().sample_rate);
    }

    fn tick(&mut self, now: SampleTime, _: &mut Vec<Burst<Messages>>) -> Result<Step> {
        let waited = now - *self.progress.get_or_insert(now) > self.link.allowances.patience;
        if self.dismissed || waited && self.has_both_files() {
            return Ok(Step::Done);
        }
        if waited {
            return Err(give_up(&with_interference(
                self.trouble(),
                &self.status.reception,
            )));
        }
        self.idle_until = self.idle_until.max(now + self.link.allowances.latency);
        Ok(Step::IdleUntil(self.idle_until))
    }

    fn status(&self) -> &DestinationStatus {
        &self.status
    }
}
