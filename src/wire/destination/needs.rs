//! The trailer of the destination's report: the packets that it lacks, and an acknowledgement.

use crate::modem::TrailerSize;
use crate::units::User;
use crate::wire::fields::FieldCoder;
use crate::wire::harq::SLOT_BITS;

/// What would give the destination a packet that it lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Help {
    /// So many steps of further parity. Zero if the packet only waits for the other source's, which
    /// collided with it, to be cancelled.
    Parity(u8),
    /// The XOR of both packets of its collision, and so many steps of its own further parity.
    Xor(u8),
    /// The packet itself, from the relay.
    Packet,
    /// Nothing: the destination has given it up, and the source must send its bytes again.
    Lost,
}

/// Some of one source's packets of one round, which all need the same help.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Need {
    pub(crate) user: User,
    /// How many rounds before the report they were sent.
    pub(crate) age: u8,
    /// Bit `i` stands for the packet in slot `i`.
    pub(crate) slots: u32,
    pub(crate) help: Help,
    /// Whether the other source's packets in these slots are lacking too, and only wait for these to
    /// be cancelled. That saves listing them.
    pub(crate) blocks_other: bool,
}

impl Need {
    pub(crate) fn new(user: User, age: u8, slots: u32, help: Help) -> Self {
        Self {
            user,
            age,
            slots,
            help,
            blocks_other: false,
        }
    }
}

/// The end-to-end acknowledgement for one source, which the relay passes on unread.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Acknowledgement {
    pub(crate) user: User,
    /// A packet's body with no segments.
    pub(crate) body: Vec<u8>,
}

impl Acknowledgement {
    /// The longest body that is sent. It has room for three ranges.
    pub(crate) const MAX_BYTES: usize = 32;

    /// The bits of the longest.
    pub(in crate::wire) const MAX_BITS: usize = 8 + 8 * Self::MAX_BYTES;

    /// Writes or reads one, or a flag that there is none.
    pub(in crate::wire) fn fields(own: &mut Option<Self>, coder: &mut FieldCoder) {
        let mut is_present = own.is_some();
        coder.flag(&mut is_present);
        if is_present {
            let Self { user, body } = own.get_or_insert(Self {
                user: User::A,
                body: Vec::new(),
            });
            let mut length = body.len() as u8;
            coder.user(user);
            coder.unsigned(&mut length, 6);
            body.resize(length.into(), 0);
            body.iter_mut().for_each(|byte| coder.unsigned(byte, 8));
        }
    }
}

/// What the destination has made of the uplinks.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Needs {
    /// The age of the newest round that is covered.
    pub(crate) newest: u8,
    /// How many rounds up to that one are covered for the first time. A packet of theirs that is
    /// not listed has been decoded.
    pub(crate) rounds: u8,
    /// The needs of those rounds, the packets that have been given up, and all that is kept of any
    /// earlier round whose target is the destination.
    pub(crate) list: Vec<Need>,
    pub(crate) acknowledgement: Option<Acknowledgement>,
}

impl Needs {
    const FIXED_BITS: usize = 6 + 6 + 6;
    const NEED_BITS: usize = 1 + 6 + SLOT_BITS as usize + 2 + 6 + 1;

    /// The smallest trailer for so many needs and the longest acknowledgement.
    pub(crate) fn size_for(needs: usize) -> TrailerSize {
        let bits = Self::FIXED_BITS + needs * Self::NEED_BITS + Acknowledgement::MAX_BITS;
        TrailerSize::for_bytes(bits.div_ceil(8))
    }

    /// The `list`, and the needs that it implies for packets which only wait.
    pub(crate) fn all(&self) -> impl Iterator<Item = Need> {
        let blocking = self.list.iter().filter(|it| it.blocks_other);
        let waiting =
            blocking.map(|it| Need::new(it.user.other(), it.age, it.slots, Help::Parity(0)));
        self.list.iter().copied().chain(waiting)
    }

    pub(crate) fn encode(&mut self) -> Vec<u8> {
        let mut coder = FieldCoder::writer();
        self.fields(&mut coder);
        coder.bytes()
    }

    pub(crate) fn decode(trailer: &[u8]) -> Self {
        let mut needs = Self::default();
        needs.fields(&mut FieldCoder::reader(trailer));
        needs
    }

    fn fields(&mut self, coder: &mut FieldCoder) {
        let mut count = self.list.len() as u8;
        coder.unsigned(&mut self.newest, 6);
        coder.unsigned(&mut self.rounds, 6);
        coder.unsigned(&mut count, 6);
        self.list
            .resize(count.into(), Need::new(User::A, 0, 0, Help::Lost));
        for need in &mut self.list {
            let (mut kind, mut steps) = match need.help {
                Help::Parity(steps) => (0u8, steps),
                Help::Xor(steps) => (1, steps),
                Help::Packet => (2, 0),
                Help::Lost => (3, 0),
            };
            coder.user(&mut need.user);
            coder.unsigned(&mut need.age, 6);
            coder.unsigned(&mut need.slots, SLOT_BITS);
            coder.unsigned(&mut kind, 2);
            coder.unsigned(&mut steps, 6);
            coder.flag(&mut need.blocks_other);
            need.help = [
                Help::Parity(steps),
                Help::Xor(steps),
                Help::Packet,
                Help::Lost,
            ][usize::from(kind)];
        }
        Acknowledgement::fields(&mut self.acknowledgement, coder);
    }
}
