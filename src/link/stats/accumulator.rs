//! Sums a node's records of its rounds into its status.

#[cfg(test)]
mod tests;

use std::sync::Arc;

use super::reception::{Reception, ReceptionMeter};
use super::record::{
    DestinationRound, ForwardingRecord, GrantResponse, RelayRound, RoundObserver, RoundRecord,
    UserRound,
};
use super::status::{DestinationStatus, Leg, RateUse, RelayStatus, UserStatus};
use crate::link::config::Link;
use crate::modem::{BandSurvey, BurstMeasurements};
use crate::phy::Mcs;
use crate::units::{Snr, Station, User};
use crate::wire::Grant;

/// One kind of node's record of a round.
pub(crate) trait Record {
    type Status: Clone + Default;

    fn add_to(&self, status: &mut Self::Status, link: &Link);

    /// The one part of the status that comes from the [`ReceptionMeter`], and not from records.
    fn reception(status: &mut Self::Status) -> &mut Reception;

    fn as_any_kind(&self) -> RoundRecord<'_>;
}

/// Makes a node's status from its records. It keeps only sums, so its size does not grow with a
/// run.
///
/// A run may end at any moment, with some rounds granted or received but not yet forwarded. So the
/// status is the sum of the closed rounds plus what the open ones hold so far.
pub(crate) struct Accumulator<R: Record> {
    link: Arc<Link>,
    meter: ReceptionMeter,
    closed: R::Status,
    status: R::Status,
    pub(crate) observer: Option<RoundObserver>,
}

impl<R: Record> Accumulator<R> {
    pub(crate) fn new(link: Arc<Link>) -> Self {
        Self {
            link,
            meter: ReceptionMeter::default(),
            closed: R::Status::default(),
            status: R::Status::default(),
            observer: None,
        }
    }

    /// Adds a finished round for good. It shows in the status from the next [`Self::update`].
    pub(crate) fn close(&mut self, round: &R) {
        round.add_to(&mut self.closed, &self.link);
        if let Some(observer) = &self.observer {
            observer(round.as_any_kind());
        }
    }

    /// Brings the status up to date, given the rounds that are still open, oldest first.
    pub(crate) fn update<'a>(&mut self, open: impl IntoIterator<Item = &'a R>)
    where
        R: 'a,
    {
        self.status.clone_from(&self.closed);
        for round in open {
            round.add_to(&mut self.status, &self.link);
        }
    }

    /// Feeds a burst to the estimates of EVM, fading and interference.
    pub(crate) fn measure(&mut self, burst: &BurstMeasurements) {
        self.meter.measure(burst);
    }

    /// Renews those estimates with the receiver's latest survey of the band.
    pub(crate) fn survey(&mut self, band: BandSurvey) {
        let reception = self.meter.survey(band, self.link.tuning().sample_rate);
        R::reception(&mut self.closed).clone_from(&reception);
        *R::reception(&mut self.status) = reception;
    }

    pub(crate) fn status(&self) -> &R::Status {
        &self.status
    }
}

impl Record for RelayRound {
    type Status = RelayStatus;

    fn add_to(&self, status: &mut RelayStatus, link: &Link) {
        if let Some(grant) = &self.grant {
            status.rounds += 1;
            status.harq_rounds += u64::from(grant.harq);
            // The last few bytes go in the most robust MCS that holds them, whatever the channel.
            if grant.packets.a > 0 && (self.has_backlog || status.bits_per_symbol == 0.0) {
                status.bits_per_symbol = spectral_efficiency(link, grant);
                status.colliding = grant.collide;
            }
        }
        status.collisions_decoded += self.collisions_decoded;
        if link.phy.far_end.reports_needs() {
            *status.help.get_or_insert_default() += self.help;
        }
        status.decoder += self.effort;
        status.late_uplinks += self.late_uplinks;
        for user in User::BOTH {
            add_uplink(status, link, self, user);
        }
        if let Some(end) = &self.end {
            status.alignment = end.alignment;
            if let Some(downlink) = &end.downlink {
                add_forwarding(status, link, downlink);
            }
        }
        (status.rates).sort_by_key(|rate| (rate.leg as u8, std::cmp::Reverse(rate.frames)));
    }

    fn reception(status: &mut RelayStatus) -> &mut Reception {
        &mut status.reception
    }

    fn as_any_kind(&self) -> RoundRecord<'_> {
        RoundRecord::Relay(self)
    }
}

/// Information bits per cell, as the mean over both users and over an even and an odd slot.
fn spectral_efficiency(link: &Link, grant: &Grant) -> f64 {
    User::BOTH
        .into_iter()
        .flat_map(|user| [0, 1].map(|slot| grant.coding[user].in_slot(user, slot)))
        .filter_map(|mcs| link.modes().get(mcs))
        .map(|mcs| mcs.efficiency() / 4.0)
        .sum()
}

fn add_uplink(status: &mut RelayStatus, link: &Link, round: &RelayRound, user: User) {
    let (uplink, total) = (&round.users[user], &mut status.users[user]);
    for burst in &uplink.bursts {
        total.bursts += 1;
        update_mean(&mut total.snr_db, total.bursts, burst.snr);
        total.residual_offset_hz = Some(burst.cfo.to_hertz(link.tuning().sample_rate));
        if let Some(end) = &round.end {
            total.residual_timing = end.timing_error[user];
        }
    }
    total.packets += uplink.packets;
    total.packets_recovered += uplink.recovered;
    let precoded = round.grant.is_some_and(|grant| grant.is_precoded());
    let leg = match user {
        User::A => Leg::A,
        User::B => Leg::B,
    };
    for packet in &uplink.decoded {
        total.packets_decoded += 1;
        total.packets_collided += u64::from(packet.collided);
        total.packets_aligned += u64::from(packet.collided && precoded);
        if let Some((mcs, format)) = link
            .modes()
            .get(packet.mcs)
            .zip(link.phy.format(packet.mcs))
        {
            add_frames(&mut status.rates, leg, mcs, format.frames() as u64);
            if let Some(help) = &mut status.help {
                help.bytes_decoded += format.capacity(user);
            }
        }
    }
}

fn add_forwarding(status: &mut RelayStatus, link: &Link, downlink: &ForwardingRecord) {
    let mut bits = downlink.message_bits;
    for mcs in (0..).map_while(|frame| link.modes().get(downlink.plan.mcs(frame))) {
        if bits == 0 {
            break;
        }
        add_frames(&mut status.rates, Leg::Down, mcs, 1);
        bits = bits.saturating_sub(mcs.scheme.message_bits(Station::Relay));
    }
    for user in User::BOTH {
        for format in downlink.packets[user]
            .iter()
            .filter_map(|&mcs| link.phy.format(mcs))
        {
            status.users[user].packets_forwarded += 1;
            status.users[user].bytes_forwarded += format.capacity(user);
        }
    }
}

fn add_frames(rates: &mut Vec<RateUse>, leg: Leg, mcs: &Mcs, frames: u64) {
    let sender = match leg {
        Leg::A => Station::User(User::A),
        Leg::B => Station::User(User::B),
        Leg::Down => Station::Relay,
    };
    match rates
        .iter_mut()
        .find(|rate| rate.leg == leg && rate.mcs == mcs.name)
    {
        Some(rate) => rate.frames += frames,
        None => rates.push(RateUse {
            leg,
            mcs: mcs.name.clone(),
            bits_per_symbol: mcs.efficiency_of(sender),
            frames,
        }),
    }
}

impl Record for UserRound {
    type Status = UserStatus;

    fn add_to(&self, status: &mut UserStatus, link: &Link) {
        status.downlinks += 1;
        update_mean(&mut status.downlink_snr_db, status.downlinks, self.snr);
        status.carrier_offset_hz = Some(self.cfo.to_hertz(link.tuning().sample_rate));
        status.oscillator_ppm = Some(link.tuning().crystal_error(self.cfo));
        status.decoder += self.effort;
        status.relay_restarts += u64::from(self.relay_restarted);
        status.downlink_packets += self.downlink_packets;
        status.downlink_failures += self.downlink_failures;
        status.uplink_failures += self.uplink_failures;
        match self.response {
            GrantResponse::None => {}
            GrantResponse::Missed => status.missed_grants += 1,
            GrantResponse::Sent {
                new_packets,
                increments,
                timing_advance,
                backoff,
            } => {
                status.packets_sent += new_packets;
                status.increments_sent += increments;
                status.timing_advance = timing_advance;
                status.backoff_db = backoff;
            }
        }
        if let Some(transfer) = self.transfer {
            status.bytes_sent = transfer.bytes_acknowledged;
            status.bytes_received = transfer.bytes_received;
            status.sent_out_of_order = transfer.sent_out_of_order;
            status.received_out_of_order = transfer.received_out_of_order;
            status.retransmissions = transfer.retransmissions;
            status.peer_restarts = transfer.peer_restarts;
        }
    }

    fn reception(status: &mut UserStatus) -> &mut Reception {
        &mut status.reception
    }

    fn as_any_kind(&self) -> RoundRecord<'_> {
        RoundRecord::User(self)
    }
}

impl Record for DestinationRound {
    type Status = DestinationStatus;

    fn add_to(&self, status: &mut DestinationStatus, link: &Link) {
        status.asks_for_help = link.phy.far_end.reports_needs();
        status.decoder += self.effort;
        if let Some(downlink) = self.downlink {
            status.downlinks += 1;
            update_mean(&mut status.relay_snr_db, status.downlinks, downlink.snr);
        }
        for user in User::BOTH {
            let (source, total) = (&self.users[user], &mut status.users[user]);
            if let Some(burst) = source.burst {
                total.bursts += 1;
                update_mean(&mut total.snr_db, total.bursts, burst.snr);
                total.offset_hz = Some(burst.cfo.to_hertz(link.tuning().sample_rate));
            }
            total.packets += source.packets;
            total.packets_aided += source.packets_aided;
            total.packets_decoded += source.packets_decoded;
            total.bytes_received = source.bytes_received.unwrap_or(total.bytes_received);
            total.received_out_of_order = source
                .received_out_of_order
                .unwrap_or(total.received_out_of_order);
        }
    }

    fn reception(status: &mut DestinationStatus) -> &mut Reception {
        &mut status.reception
    }

    fn as_any_kind(&self) -> RoundRecord<'_> {
        RoundRecord::Destination(self)
    }
}

/// The running mean, in decibels, after the `n`th value: `mean += (new - mean) / n`.
fn update_mean(mean: &mut Option<Snr>, n: u64, new: Snr) {
    let old = mean.unwrap_or(new).0;
    *mean = Some(Snr(old + (new.0 - old) / n as f64));
}
