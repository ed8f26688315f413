//! The relay's state for a destination with adaptive rates: the time of its reports, and what they say
//! of the channels.

use std::collections::VecDeque;

use super::peer::Peer;
use super::round::Round;
use super::timeline::RoundAirtime;
use crate::link::adaptation::{RoundOutcome, RoundTiming, UserOutcome};
use crate::link::config::{Link, Symbols, samples_in, symbols_covering};
use crate::modem::TrailerSize;
use crate::modem::numerology::{OVERHEAD_SYMBOLS, symbols_for};
use crate::phy::Report;
use crate::radio::Capabilities;
use crate::units::{CyclesPerSample, Decibels, PerUser, Snr, User};
use crate::wire::{
    Correction, DestinationControl, EffectiveSnr, Grant, MAX_HARQ_AGE, Needs, ReportGrant,
    RoundTag, SOUNDED_CELLS, Target, UplinkControl, first_slots,
};

/// A report has room for at least so many needs: those of two rounds on a still channel.
const LEAST_NEEDS: usize = 5;

/// A report gets the largest size that any of so many latest ones wanted.
const WANTED_MEMORY: usize = 3;

/// The SNR that stands for a source which the destination did not hear.
const UNHEARD: Snr = Snr(-15.0);

/// A source counts as out of the destination's range once it has been missed so many times in a row,
/// or the second many times from the start. Chosen by hand, to outlast a run of lost bursts.
const OUT_OF_RANGE: u8 = 8;
const NEVER_IN_RANGE: u8 = 3;

/// Tells a lost burst, which says nothing of the channel, from a source that is out of range.
#[derive(Clone, Copy)]
struct Audibility {
    /// How many more misses it takes.
    patience: u8,
}

impl Default for Audibility {
    fn default() -> Self {
        Self {
            patience: NEVER_IN_RANGE,
        }
    }
}

impl Audibility {
    /// Takes one round, and says whether it tells of the channel. A miss at reduced power never does.
    fn is_telling(&mut self, is_heard: bool, backoff: Decibels) -> bool {
        let is_full_power = backoff == Decibels(0.0);
        self.patience = match is_heard {
            true => OUT_OF_RANGE,
            false => self.patience.saturating_sub(is_full_power.into()),
        };
        is_heard || is_full_power && self.patience == 0
    }
}

/// A destination's report, as it arrived in its round.
pub(super) struct ArrivedReport {
    pub(super) control: DestinationControl,
    pub(super) needs: Option<Needs>,
    errors: Correction,
}

/// What the destination has made of one uplink.
pub(super) struct DirectPathOutcome {
    grant: Grant,
    cqi: EffectiveSnr,
    snrs: PerUser<[f32; SOUNDED_CELLS]>,
    decoded: PerUser<u32>,
}

pub(super) struct DestinationPeer {
    /// What the relay's own radio can do.
    capabilities: Capabilities,
    peer: Peer,
    /// Its latest report of the downlink's quality.
    pub(super) cqi: Option<EffectiveSnr>,
    audibility: PerUser<Audibility>,
    /// The sizes that its latest reports wanted.
    wanted: VecDeque<TrailerSize>,
    /// The rounds that it may yet report on, oldest first.
    grants: VecDeque<(RoundTag, Grant)>,
}

impl DestinationPeer {
    /// `None` unless the link has such a destination.
    pub(super) fn of(link: &Link, capabilities: Capabilities) -> Option<Self> {
        link.phy.far_end.reports_needs().then(|| Self {
            capabilities,
            peer: Peer::default(),
            cqi: None,
            audibility: PerUser::default(),
            wanted: VecDeque::new(),
            grants: VecDeque::new(),
        })
    }

    /// Whether it has reported lately, so that the sources may be granted packets.
    pub(super) fn is_present(&self) -> bool {
        !self.peer.is_absent()
    }

    /// Why it is not, if so.
    pub(super) fn diagnose(&self) -> Option<&'static str> {
        match self.cqi {
            _ if self.is_present() => None,
            None => Some("the destination was never heard"),
            Some(_) => Some("the destination has fallen silent"),
        }
    }

    /// Grants a report after a round's uplink, and adds it to the round's `airtime`.
    ///
    /// The destination must have heard all of the uplink, and switched, before it starts early by its
    /// timing advance. Until it is synchronised, it gets the slack on either side.
    pub(super) fn lay_out(
        &self,
        link: &Link,
        grant: &Grant,
        target: Target,
        airtime: &mut RoundAirtime,
    ) -> ReportGrant {
        let (slack, switch) = (
            symbols_covering(link.timing.slack),
            symbols_covering(link.timing.switch_gap),
        );
        let (before, after) = match self.peer.is_synchronised() {
            true => (
                symbols_covering(self.peer.advance()).min(slack) + switch,
                switch,
            ),
            false => (slack.max(switch), slack.max(switch)),
        };
        let end = link.uplink_end(grant);
        let gap = (airtime.uplink - end + before).min(ReportGrant::MAX_GAP.into());
        let size = self
            .wanted
            .iter()
            .copied()
            .fold(Needs::size_for(LEAST_NEEDS), Ord::max);
        airtime.uplink =
            end + gap + (OVERHEAD_SYMBOLS + symbols_for(size.cells())) as Symbols + after;
        ReportGrant {
            target,
            gap: gap as u16,
            size,
            correction: None,
        }
    }

    /// Enters a report in the `round` that it answers.
    pub(super) fn receive(
        &mut self,
        link: &Link,
        round: &mut Round,
        report: Report,
        control: DestinationControl,
    ) {
        let due = round.due(User::A)
            + samples_in(link.uplink_end(&round.grant) + Symbols::from(round.report_grant.gap));
        let own = UplinkControl {
            advance: control.advance,
            has_timed_bursts: true,
            ..UplinkControl::default()
        };
        self.peer.receive(own, report.sender.combined_power(), 0);
        self.cqi = Some(control.cqi);
        self.wanted.push_back(control.wanted);
        self.wanted
            .drain(..self.wanted.len().saturating_sub(WANTED_MEMORY));
        let errors = Correction {
            timing: report.sender.arrival - due,
            cfo: report.sender.offset,
        };
        round.report = Some(ArrivedReport {
            control,
            needs: report.needs,
            errors,
        });
    }

    /// Closes a round, and gives the errors of its report. A relay without timed bursts cannot measure
    /// those.
    pub(super) fn close(&mut self, round: &Round) -> Option<Correction> {
        self.grants
            .retain(|(tag, ..)| tag.is_within(MAX_HARQ_AGE, round.tag));
        self.grants.push_back((round.tag, round.grant));
        let Some(report) = &round.report else {
            self.peer.miss_round();
            return None;
        };
        let errors = (self.capabilities == Capabilities::Timed).then_some(report.errors);
        // Its carrier does not matter, since its bursts never collide.
        self.peer
            .update_sync(errors.map(|it| it.timing), CyclesPerSample(0.0));
        errors
    }

    /// The newest uplink that a report covers, if it covers a new one. `None` too if it says nothing
    /// of a source's channel.
    pub(super) fn overheard(&mut self, report: &ArrivedReport) -> Option<DirectPathOutcome> {
        let (control, needs) = (
            report.control,
            report.needs.as_ref().filter(|it| it.rounds > 0)?,
        );
        let tag = control.tag.earlier_by(needs.newest);
        let &(_, grant) = self.grants.iter().find(|it| it.0 == tag)?;
        let is_telling = User::BOTH.map(|user| {
            self.audibility[user].is_telling(control.snrs[user].is_some(), grant.backoff[user])
        });
        let lacking = |user: User| {
            let own = needs
                .all()
                .filter(|it| (it.user, it.age) == (user, needs.newest));
            own.fold(0, |slots, it| slots | it.slots)
        };
        (is_telling == [true; 2]).then(|| DirectPathOutcome {
            grant,
            cqi: control.cqi,
            snrs: (control.snrs).map(|snrs| {
                snrs.unwrap_or([UNHEARD; SOUNDED_CELLS])
                    .map(|snr| Decibels(snr.0).power() as f32)
            }),
            decoded: PerUser::from_fn(|user| !lacking(user) & first_slots(grant.packets[user])),
        })
    }
}

impl DirectPathOutcome {
    /// What the rate policy learns from it.
    pub(super) fn outcome(&self, timing: RoundTiming) -> RoundOutcome<'_> {
        RoundOutcome {
            grant: self.grant,
            users: PerUser::from_fn(|user| UserOutcome {
                slots: self.grant.packets[user],
                decoded: self.decoded[user],
                predicted: 0.0,
                sfo: None,
                snrs: &self.snrs[user],
                array: None,
                unprecoded_snrs: None,
                snr_factors: [1.0; 2],
                has_faded: false,
                cqi: self.cqi,
            }),
            aligned_snr: None,
            is_late: false,
            timing,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_run_of_misses_at_full_power_puts_a_source_out_of_range() {
        let (mut source, full) = (Audibility::default(), Decibels(0.0));
        assert_eq!(
            [(); 4].map(|()| source.is_telling(false, full)),
            [false, false, true, true]
        );
        assert!(source.is_telling(true, full));
        assert!((0..20).all(|_| !source.is_telling(false, Decibels(3.0))));
        assert_eq!((1..).find(|_| source.is_telling(false, full)), Some(8));
    }
}
