//! What every scheme provides.

use num_complex::Complex32;

use super::simulation::{Counted, Errors, FrameQueue};
use super::soft_format::SoftFormat;
use crate::Error;
use crate::code::Modulus;
use crate::decode::Verdict;
use crate::modem::{Constellation, Observation, SoftCell};
use crate::units::{PerUser, Station, User};

/// One way of coding for the two-way relay.
///
/// A user's message is its own data. The relay's message is the *combination* of the two.
pub trait Scheme: Send + Sync {
    /// Symbols in one frame. Both users send the same number.
    fn symbols(&self, from: Station) -> usize;

    /// If any start of a frame is itself a frame, of a higher rate: the fewest symbols that are.
    /// [`Self::demap`] and the decoder then take observations from that length up.
    fn shortest_frame(&self) -> Option<usize> {
        None
    }

    /// Bits in one frame's message.
    fn message_bits(&self, from: Station) -> usize;

    /// What the station's labels map to.
    fn constellation(&self, from: Station) -> &Constellation;

    /// Replaces `labels` with those of the frame that carries `message`.
    ///
    /// # Panics
    ///
    /// It may, unless `message` has [`message_bits`](Self::message_bits) bytes, each 0 or 1.
    /// [`try_encode`](Self::try_encode) checks that.
    fn encode(&self, from: Station, message: &[u8], labels: &mut Vec<u8>);

    /// The labels of the frame that carries `message`.
    ///
    /// # Errors
    ///
    /// [`Error::WrongLength`] unless `message` has [`message_bits`](Self::message_bits) bytes, and
    /// [`Error::InvalidValue`] unless each is 0 or 1.
    ///
    /// ```
    /// use pnc_sdr::Error;
    /// use pnc_sdr::scheme::{Purpose, SchemeSettings};
    /// use pnc_sdr::units::{Station, User};
    ///
    /// let scheme = SchemeSettings::default().build(Purpose::Air)?.scheme();
    /// let a = Station::User(User::A);
    /// let mut message = vec![0; scheme.message_bits(a)];
    /// assert_eq!(scheme.try_encode(a, &message)?.len(), scheme.symbols(a));
    /// assert!(matches!(scheme.try_encode(a, &message[1..]), Err(Error::WrongLength { .. })));
    /// message[7] = 2;
    /// assert!(matches!(scheme.try_encode(a, &message), Err(Error::InvalidValue { .. })));
    /// # anyhow::Ok(())
    /// ```
    fn try_encode(&self, from: Station, message: &[u8]) -> Result<Vec<u8>, Error> {
        Error::check_length("message", message.len(), self.message_bits(from), "bits")?;
        if let Some(index) = message.iter().position(|&bit| bit > 1) {
            let reason = format!(
                "has a {} at index {index}, but a bit is 0 or 1",
                message[index]
            );
            return Err(Error::invalid("message", reason));
        }
        let mut labels = Vec::new();
        self.encode(from, message, &mut labels);
        Ok(labels)
    }

    /// The symbols of the frame that carries `message`, with a mean energy of one. They are zero
    /// where the user leaves a symbol out.
    ///
    /// # Errors
    ///
    /// Those of [`try_encode`](Self::try_encode).
    fn try_modulate(&self, from: Station, message: &[u8]) -> Result<Vec<Complex32>, Error> {
        let symbols = self
            .constellation(from)
            .map(&self.try_encode(from, message)?);
        let mut symbols =
            symbols.map_err(|cause| Error::invalid("scheme", format!("is at fault: {cause}")))?;
        if let Station::User(user) = from {
            (self.simulation().skipped(user).iter())
                .for_each(|&at| symbols[at as usize] = Complex32::ZERO);
        }
        Ok(symbols)
    }

    /// Replaces `metrics` with the soft values that this scheme's decoder starts from.
    fn demap(&self, observation: &Observation, metrics: &mut Vec<f32>);

    /// What a demapper of your own must give for this observation. `None` if the scheme cannot
    /// [convert](Self::convert_soft_values) any.
    fn soft_format(&self, _observation: &Observation) -> Option<SoftFormat> {
        None
    }

    /// Turns `values` in the [`soft_format`](Self::soft_format) into what [`Self::demap`] would give:
    /// it undoes any scrambling and bit interleaving. There must be as many as `demap` gives.
    fn convert_soft_values(&self, _observation: &Observation, _values: &mut [f32]) {}

    /// A decoder with its own working memory.
    fn decoder(&self) -> Box<dyn FrameDecoder>;

    /// Whether a combination is the XOR of the messages. If it is not, only the scheme can check
    /// one, and on the air [`Verdict::converged`] says that it has.
    fn combines_by_xor(&self) -> bool {
        true
    }

    /// The combination of the users' messages: their XOR, the shorter or absent one as zeros.
    fn combine(&self, messages: PerUser<Option<&[u8]>>) -> Vec<u8> {
        let mut combination = vec![0; self.message_bits(Station::Relay)];
        for message in [messages.a, messages.b].into_iter().flatten() {
            xor_into(&mut combination, message);
        }
        combination
    }

    /// The far user's message, from a combination and what `user` put into it.
    fn recover(&self, user: User, own: Option<&[u8]>, combination: &[u8]) -> Vec<u8> {
        let mut message = combination.to_vec();
        xor_into(&mut message, own.unwrap_or_default());
        message.truncate(self.message_bits(Station::User(user.other())));
        message
    }

    /// For this crate's simulator; it cannot be named or replaced from outside.
    #[doc(hidden)]
    fn simulation(&self) -> &dyn Simulation {
        &Plain
    }
}

fn xor_into(sum: &mut [u8], term: &[u8]) {
    for (sum, term) in sum.iter_mut().zip(term) {
        *sum ^= term;
    }
}

/// Decodes frames of one scheme.
pub trait FrameDecoder: Send {
    /// Replaces `message` with the best guess: the combination if the users collided, and the
    /// sender's own message otherwise. `metrics` are [`Scheme::demap`]'s of this observation.
    fn decode(
        &mut self,
        observation: &Observation,
        metrics: &[f32],
        message: &mut Vec<u8>,
    ) -> Verdict;

    /// For this crate's receiver: what the code alone says of each sender's cells, after a few
    /// iterations, and given the combination if that is known. A decoder with no soft output gives nothing.
    #[doc(hidden)]
    fn soft_cells(
        &mut self,
        _observation: &Observation,
        _combination: Option<&[u8]>,
    ) -> Vec<(Station, Vec<SoftCell>)> {
        Vec::new()
    }

    /// For this crate's receiver: from now on, a frame that the fast decoders leave far from decoded
    /// is not tried with the slow ones.
    #[doc(hidden)]
    fn give_up_early(&mut self) {}

    /// For this crate's receiver: demaps and decodes in one step, if that is faster than [`Scheme::demap`]
    /// and [`Self::decode`].
    #[doc(hidden)]
    fn decode_observation(
        &mut self,
        _observation: &Observation,
        _message: &mut Vec<u8>,
    ) -> Option<Verdict> {
        None
    }

    /// For this crate's simulator: decodes until the queue is empty. Frames may finish out of
    /// order, but a frame's result never depends on its neighbours.
    #[doc(hidden)]
    fn decode_all(&mut self, scheme: &dyn Scheme, queue: &mut dyn FrameQueue) {
        let (mut metrics, mut message) = (Vec::new(), Vec::new());
        while let Some((frame, observation)) = queue.next() {
            scheme.demap(observation, &mut metrics);
            let verdict = self.decode(observation, &metrics, &mut message);
            queue.finish(frame, &message, verdict);
        }
    }
}

/// What the simulator must know of a scheme beyond what a radio does.
///
/// The defaults suit a scheme that sends every frame alike and combines by XOR.
pub trait Simulation {
    /// The scheme of one frame, if each frame has a code of its own. The scheme's
    /// `decode_all` then draws the same from the frame's number.
    fn drawn(&self, _frame: u64) -> Option<Box<dyn Scheme>> {
        None
    }

    /// How many of a user's frames [`Self::encode_together`] takes for little more than one.
    fn frames_together(&self, _user: User) -> usize {
        1
    }

    /// As [`Scheme::encode`], for up to that many messages.
    fn encode_together(
        &self,
        scheme: &dyn Scheme,
        user: User,
        messages: &[Vec<u8>],
        labels: &mut [Vec<u8>],
    ) {
        for (message, labels) in messages.iter().zip(labels) {
            scheme.encode(Station::User(user), message, labels);
        }
    }

    /// The symbols of a frame during which a user is silent.
    fn skipped(&self, _user: User) -> &[u32] {
        &[]
    }

    /// Whether the capacity limits of the constellations bound this scheme.
    fn has_limit(&self) -> bool {
        true
    }

    /// If the relay decodes the sum of the labels, axis by axis: modulo what.
    fn modulus(&self) -> Option<Modulus> {
        None
    }

    /// What [`Self::errors`] looks at, if not just the bits of the relay's message.
    fn counted(&self) -> Option<Counted> {
        None
    }

    /// How many codewords the relay decodes from one frame. Their messages are equally long, and
    /// lie one after another in the relay's message.
    fn codewords(&self) -> usize {
        1
    }

    /// What is wrong in the relay's message.
    fn errors(&self, scheme: &dyn Scheme, sent: PerUser<&[u8]>, decoded: &[u8]) -> Errors {
        Errors::in_codewords(&scheme.combine(sent.map(Some)), decoded, self.codewords())
    }
}

struct Plain;

impl Simulation for Plain {}
