//! Decodes one slot of an uplink. A *slot* is the place of one packet of each user in its burst.
//!
//! The relay first decodes directly: a lone user's packet, or the combination of two that collided.
//! It uses successive interference cancellation (SIC) if the users' MCSs differ, or if direct
//! decoding fails and `falls_back_to_sic` allows it. In a round of HARQ it needs each user's own
//! packet, so it starts with SIC.

use crate::modem::Observation;
use crate::phy::decoding::{FrameDecoders, sic, xor_aided};
use crate::phy::format::{Frame, FrameDemapper, Key, Mcs, PacketBits, PacketFormat, PhyConfig};
use crate::phy::harq::FrameId;
use crate::units::{PerUser, Snr, Station, User};
use crate::wire::RoundTag;

/// SIC tries a user first only if its rate is under this multiple of [`sic::capacity`]. That figure
/// is too low, since it takes the other user's QAM for Gaussian noise. Chosen by hand: a larger
/// factor spends more time on frames that cannot be decoded.
const CAPACITY_FACTOR: f64 = 1.25;

/// Joint decoding is tried only if the collision has at least this multiple of the capacity that the MCS's
/// thresholds stand for. Below it, most tries fail, and failures take the longest.
const JOINT_SHARE: f64 = 1.01;

/// A packet, or the combination of two, that has passed its CRC.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Decoded {
    pub(crate) slot: u8,
    /// Whose packet it is; `None` for the combination of both.
    pub(crate) lone_user: Option<User>,
    /// Whether it came in a collision.
    pub(crate) collided: bool,
    /// The MCS that it was sent in.
    pub(crate) mcs: u8,
    pub(crate) bits: PacketBits,
    /// Whether it holds HARQ increments, which are for the relay and are not forwarded.
    pub(crate) has_increments: bool,
    /// The CRC-32 of its body, for logs.
    pub(in crate::phy) digest: u32,
}

impl Decoded {
    /// One user's packet with no bits.
    #[cfg(test)]
    pub(crate) fn empty(user: User, slot: u8, mcs: u8) -> Self {
        Self {
            slot,
            lone_user: Some(user),
            collided: false,
            mcs,
            bits: Vec::new(),
            has_increments: false,
            digest: 0,
        }
    }

    /// One user's packet of the round `tag`, if it passes its CRC as data or as increments.
    pub(in crate::phy) fn verified(
        format: &PacketFormat,
        (tag, slot): FrameId,
        user: User,
        (mcs, collided): (u8, bool),
        bits: PacketBits,
    ) -> Option<Self> {
        let key = Key::of(user, tag, slot);
        let data = format.verify(key, &bits);
        let has_increments = data.is_none();
        let body = data.or_else(|| format.verify(key.for_increments(), &bits))?;
        let (lone_user, digest) = (Some(user), crc32fast::hash(&body));
        Some(Self {
            slot,
            lone_user,
            collided,
            mcs,
            bits,
            has_increments,
            digest,
        })
    }

    /// Its body, which has passed its CRC.
    pub(in crate::phy) fn body(&self, phy: &PhyConfig) -> Option<Vec<u8>> {
        Some(phy.format(self.mcs)?.split(&self.bits)?.1)
    }

    pub(crate) fn holds(&self, user: User) -> bool {
        self.lone_user.is_none_or(|lone| lone == user)
    }
}

/// One slot, and what has been decoded of it.
pub(super) struct Slot {
    pub(super) tag: RoundTag,
    pub(super) number: u8,
    pub(super) decoded: Vec<Decoded>,
}

impl Slot {
    pub(super) fn new(tag: RoundTag, number: u8) -> Self {
        Self {
            tag,
            number,
            decoded: Vec::new(),
        }
    }

    /// Whether nothing is left to decode in its frames.
    pub(super) fn is_complete(&self, frames: &[Frame]) -> bool {
        let has = |user| self.decoded.iter().any(|packet| packet.holds(user));
        match frames[frames.len() - 1].lone_sender() {
            None => has(User::A) && has(User::B),
            Some(Station::User(user)) => has(user),
            Some(_) => true,
        }
    }

    /// Tries to decode what is missing, and says whether a packet was gained.
    pub(super) fn decode(
        &mut self,
        phy: &PhyConfig,
        demapper: &FrameDemapper,
        decoders: &mut FrameDecoders,
        frames: &[Frame],
    ) -> bool {
        let (before, last) = (self.decoded.len(), &frames[frames.len() - 1]);
        let may_use_sic =
            last.lone_sender().is_none() && (last.shared_mcs().is_none() || falls_back_to_sic(phy));
        // Where two antennas tell the users apart, SIC is the cheaper way, and mostly suffices.
        let starts_with_sic = may_use_sic && last.observation.orthogonal.is_some();
        if starts_with_sic {
            self.decode_by_sic(phy, demapper, decoders, frames);
        }
        if let Some(mcs) = last.shared_mcs().filter(|_| self.decoded.is_empty()) {
            self.decode_directly(phy, demapper, decoders, frames, mcs);
        }
        if may_use_sic && !starts_with_sic && !self.is_complete(frames) {
            self.decode_by_sic(phy, demapper, decoders, frames);
        }
        if self.decoded.is_empty() && last.shared_mcs().is_none() {
            self.decode_jointly(phy, demapper, decoders, frames);
        }
        self.decoded.len() > before
    }

    /// What is left to decode of a slot of one frame, with any decoded packet cancelled: each user's
    /// MCS or a lone sender's twice, and the observation.
    pub(super) fn remainder(
        &self,
        phy: &PhyConfig,
        frames: &[Frame],
    ) -> Option<(PerUser<u8>, Observation)> {
        let ([frame], false) = (frames, self.is_complete(frames)) else {
            return None;
        };
        let Some((packet, user)) = self
            .decoded
            .first()
            .and_then(|it| Some((it, it.lone_user?)))
        else {
            return Some((frame.mcs, frame.observation.clone()));
        };
        let scheme = &phy.modes.all()[usize::from(packet.mcs)].scheme;
        let cells = sic::remodulate(&**scheme, Station::User(user), &packet.bits);
        let rest = sic::cancel(&frame.observation, user.other(), &cells);
        Some((PerUser::both(frame.mcs[user.other()]), rest))
    }

    /// Both packets of a collision in one MCS. The scheme's decoder gives their XOR, and with that
    /// A's packet is decoded.
    fn decode_jointly(
        &mut self,
        phy: &PhyConfig,
        demapper: &FrameDemapper,
        decoders: &mut FrameDecoders,
        frames: &[Frame],
    ) -> Option<()> {
        let [
            Frame {
                mcs, observation, ..
            },
        ] = frames
        else {
            return None;
        };
        let (entry, format) = (phy.modes.get(mcs.a)?, phy.format(mcs.a)?);
        if mcs.a != mcs.b || !entry.can_use_xor() || !may_decode_jointly(entry, observation) {
            return None;
        }
        let scheme = format.scheme();
        let xor = decoders.demap_and_decode(scheme, demapper, [observation.clone()].into_iter());
        // Either packet may hold increments, which inverts its key.
        let keys = [Key::of_both(), Key::of_both().for_increments()];
        keys.into_iter().find_map(|key| format.verify(key, &xor))?;
        let isolated = xor_aided::isolate(observation, &**scheme, &xor);
        let a = decoders.demap_and_decode(scheme, demapper, [isolated].into_iter());
        let b = crate::bits::xor(&a, &xor);
        self.keep(format, User::A, frames, a)?;
        self.keep(format, User::B, frames, b)
    }

    /// A lone user's packet, or the combination, by the scheme's own decoder.
    fn decode_directly(
        &mut self,
        phy: &PhyConfig,
        demapper: &FrameDemapper,
        decoders: &mut FrameDecoders,
        frames: &[Frame],
        mcs: u8,
    ) -> Option<()> {
        let format = phy.format(mcs)?;
        let sender = frames[frames.len() - 1].lone_sender();
        let (bits, converged) = decoders.decode(format.scheme(), demapper, frames);
        match sender {
            Some(Station::User(user)) => return self.keep(format, user, frames, bits),
            Some(_) => return None,
            None => {}
        }
        // A combination other than XOR does not keep the CRC, so its scheme brings its own.
        let body = match format.scheme().combines_by_xor() {
            true => format.verify(Key::of_both(), &bits)?,
            false => converged.then(|| crate::bits::pack(&bits))?,
        };
        self.decoded.push(Decoded {
            slot: self.number,
            lone_user: None,
            collided: true,
            mcs,
            bits,
            has_increments: false,
            digest: crc32fast::hash(&body),
        });
        Some(())
    }

    /// Keeps one user's packet, if it passes its CRC.
    fn keep(
        &mut self,
        format: &PacketFormat,
        user: User,
        frames: &[Frame],
        bits: PacketBits,
    ) -> Option<()> {
        let last = &frames[frames.len() - 1];
        let reception = (last.mcs[user], last.lone_sender().is_none());
        let packet = Decoded::verified(format, (self.tag, self.number), user, reception, bits)?;
        self.decoded.push(packet);
        Some(())
    }

    /// SIC. The user with the greater ratio of capacity to rate is tried first. Once either user is
    /// decoded, it is cancelled and the other is decoded.
    fn decode_by_sic(
        &mut self,
        phy: &PhyConfig,
        demapper: &FrameDemapper,
        decoders: &mut FrameDecoders,
        frames: &[Frame],
    ) {
        let capacity_over_rate = |user: User| {
            let rate = phy.modes.all()[usize::from(frames[0].mcs[user])]
                .efficiency_of(Station::User(user));
            CAPACITY_FACTOR * sic::capacity(&frames[0].observation, user) / rate
        };
        let mut order = User::BOTH.map(|user| (user, capacity_over_rate(user)));
        order.sort_by(|a, b| b.1.total_cmp(&a.1));
        for (user, _) in order.into_iter().filter(|&(_, ratio)| ratio > 1.0) {
            if self.decoded.is_empty() {
                self.decode_user(phy, demapper, decoders, frames, user);
            }
        }
        if let [
            Decoded {
                lone_user: Some(first),
                ..
            },
        ] = self.decoded[..]
        {
            self.decode_user(phy, demapper, decoders, frames, first.other());
        }
    }

    /// One stage of SIC. The other user's packet is cancelled if it has been decoded.
    fn decode_user(
        &mut self,
        phy: &PhyConfig,
        demapper: &FrameDemapper,
        decoders: &mut FrameDecoders,
        frames: &[Frame],
        user: User,
    ) -> Option<()> {
        let mcs = frames[0].mcs[user];
        let (format, other_format) = (phy.format(mcs)?, phy.format(frames[0].mcs[user.other()])?);
        let constellations = PerUser::from_fn(|own| {
            if own == user { format } else { other_format }
                .scheme()
                .constellation(Station::User(own))
        });
        let isolated = frames.iter().enumerate().map(|(index, frame)| {
            let Some(other) = self.decoded.first() else {
                return sic::first_stage(&frame.observation, user, constellations);
            };
            let cells = sic::remodulate(
                &**other_format.scheme(),
                Station::User(user.other()),
                other_format.frame(&other.bits, index),
            );
            sic::cancel(&frame.observation, user, &cells)
        });
        let bits = decoders.demap_and_decode(format.scheme(), demapper, isolated);
        self.keep(format, user, frames, bits)
    }
}

/// Whether a collision's capacity region reaches the MCS: for each user alone, and for their sum. With two
/// antennas the sum may need as little as two users who do not interfere.
fn may_decode_jointly(mcs: &Mcs, collision: &Observation) -> bool {
    let bits = |snr: Snr, users: f64| (1.0 + users / snr.noise_variance()).log2();
    let alone = bits(mcs.single_user_threshold, 1.0);
    let together = mcs
        .joint_threshold
        .map_or(2.0 * alone, |joint| bits(joint, 2.0).min(2.0 * alone));
    sic::sum_capacity(collision) >= JOINT_SHARE * together
        && (User::BOTH.into_iter())
            .all(|user| sic::lone_capacity(collision, user) >= JOINT_SHARE * alone)
}

/// Whether SIC follows when the scheme's decoder fails on a collision. It does not if a decoder was
/// asked for by name. Nor does it with a punctured code or a destination, which both need a
/// collision's two packets to succeed or fail together.
fn falls_back_to_sic(phy: &PhyConfig) -> bool {
    phy.has_auto_decoder
        && !phy.modes.rate_mode().has_increments()
        && !phy.far_end.is_a_node_of_its_own()
}

#[cfg(test)]
mod tests {
    use num_complex::Complex32;

    use super::*;
    use crate::link::tests::network::link_of;
    use crate::modem::Gains;
    use crate::units::Decibels;

    #[test]
    fn joint_decoding_is_tried_only_if_each_user_and_their_sum_have_the_capacity() {
        let link = link_of("--rate auto");
        let half = (link.modes().all().iter()).find(|mcs| mcs.name == "qpsk 1/2");
        let is_tried = |a, b| {
            let gains = PerUser { a, b }
                .map(|snr| vec![Complex32::from(Decibels(snr).amplitude() as f32); 96]);
            let collision = Observation::new(vec![Complex32::ZERO; 96], Gains::Pair(gains), 1.0);
            may_decode_jointly(half.unwrap(), &collision)
        };
        // This code needs 3.1 dB from each of two equal users, and 0.9 dB from one alone.
        assert!(is_tried(3.2, 3.2) && is_tried(10.0, 1.0));
        assert!(!is_tried(2.0, 2.0) && !is_tried(10.0, 0.0) && !is_tried(0.0, 10.0));
    }
}
