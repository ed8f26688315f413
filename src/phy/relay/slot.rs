//! What the relay makes of one slot: the combination of a collision, or each user's packet.

use crate::phy::decoding::{FrameDecoders, sic};
use crate::phy::format::{Frame, Key, PacketBits, PhyConfig};
use crate::units::{PerUser, Station, User};
use crate::wire::RoundTag;

/// A user that is decoded first may have this much more than [`sic::capacity`], since the other is
/// not really Gaussian and that figure is rough.
const OPTIMISM: f64 = 1.25;

/// A packet, or the combination of two, that has passed its CRC.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Decoded {
    pub(crate) slot: u8,
    /// `None` if both users are in it.
    pub(crate) lone_user: Option<User>,
    /// Whether it came in a collision.
    pub(crate) collided: bool,
    /// The MCS that it was sent in.
    pub(crate) mcs: u8,
    pub(crate) bits: PacketBits,
    pub(super) digest: u32,
}

impl Decoded {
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
    /// Whether nothing is left to decode in its frames.
    pub(super) fn is_complete(&self, frames: &[Frame]) -> bool {
        let has = |user| self.decoded.iter().any(|packet| packet.holds(user));
        match frames[frames.len() - 1].lone_sender() {
            None => has(User::A) && has(User::B),
            Some(Station::User(user)) => has(user),
            Some(_) => true,
        }
    }

    /// Tries for what is missing, and says whether that brought anything.
    pub(super) fn attempt(
        &mut self,
        phy: &PhyConfig,
        decoders: &mut FrameDecoders,
        frames: &[Frame],
    ) -> bool {
        let (before, last) = (self.decoded.len(), &frames[frames.len() - 1]);
        if let Some(mcs) = last.shared_mcs().filter(|_| before == 0) {
            self.at_once(phy, decoders, frames, mcs);
        }
        if !self.is_complete(frames)
            && last.lone_sender().is_none()
            && (last.shared_mcs().is_none() || falls_back(phy))
        {
            self.one_by_one(phy, decoders, frames);
        }
        self.decoded.len() > before
    }

    /// A lone user's packet, or the combination, by the scheme's own decoder.
    fn at_once(
        &mut self,
        phy: &PhyConfig,
        decoders: &mut FrameDecoders,
        frames: &[Frame],
        mcs: u8,
    ) -> Option<()> {
        let format = phy.format(mcs)?;
        let (lone_user, key) = match frames[frames.len() - 1].lone_sender() {
            None => (None, Key::of_both()),
            Some(Station::User(user)) => (Some(user), Key::of(user, self.tag, self.number)),
            Some(_) => return None,
        };
        let (bits, converged) = decoders.decode(format.scheme(), frames);
        // A combination other than XOR does not keep the CRC, so its scheme brings its own.
        let body = match lone_user.is_some() || format.scheme().combines_by_xor() {
            true => format.verify(key, &bits)?,
            false => converged.then(|| crate::bits::pack(&bits))?,
        };
        self.keep(lone_user, frames, bits, &body);
        Some(())
    }

    fn keep(&mut self, lone_user: Option<User>, frames: &[Frame], bits: PacketBits, body: &[u8]) {
        let last = &frames[frames.len() - 1];
        self.decoded.push(Decoded {
            slot: self.number,
            lone_user,
            collided: last.lone_sender().is_none(),
            mcs: last.mcs[lone_user.unwrap_or(User::A)],
            bits,
            digest: crc32fast::hash(body),
        });
    }

    /// Successive cancellation, with the user who has more to spare first.
    fn one_by_one(&mut self, phy: &PhyConfig, decoders: &mut FrameDecoders, frames: &[Frame]) {
        let spare = |user: User| {
            let needed = phy.modes.all()[usize::from(frames[0].mcs[user])]
                .efficiency_of(Station::User(user));
            OPTIMISM * sic::capacity(&frames[0].observation, user) / needed
        };
        let mut order = User::BOTH.map(|user| (user, spare(user)));
        order.sort_by(|a, b| b.1.total_cmp(&a.1));
        for (user, _) in order.into_iter().filter(|&(_, spare)| spare > 1.0) {
            if self.decoded.is_empty() {
                self.one_user(phy, decoders, frames, user);
            }
        }
        if let [
            Decoded {
                lone_user: Some(first),
                ..
            },
        ] = self.decoded[..]
        {
            self.one_user(phy, decoders, frames, first.other());
        }
    }

    /// One user of a collision. The other's packet is subtracted if it has been decoded.
    fn one_user(
        &mut self,
        phy: &PhyConfig,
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
                return sic::isolate_first(&frame.observation, user, constellations);
            };
            let cells = sic::cells_of(
                &**other_format.scheme(),
                Station::User(user.other()),
                other_format.frame(&other.bits, index),
            );
            sic::isolate(&frame.observation, user, Some(&cells))
        });
        let bits = decoders.demap_and_decode(format.scheme(), isolated);
        let body = format.verify(Key::of(user, self.tag, self.number), &bits)?;
        self.keep(Some(user), frames, bits, &body);
        Some(())
    }
}

/// Whether one user is tried for when the scheme's decoder fails on a collision. A decoder that was
/// asked for by name is left alone; HARQ and a destination both need the two users to fare alike.
fn falls_back(phy: &PhyConfig) -> bool {
    phy.has_auto_decoder
        && !phy.modes.rate_mode().has_increments()
        && !phy.far_end.is_a_node_of_its_own()
}
