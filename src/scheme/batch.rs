//! Many frames at once, as the simulator decodes them.

use std::collections::HashMap;

use num_complex::Complex32;

use super::{FrameQueue, Scheme, Verdict};
use crate::modem::{Gains, Observation};
use crate::units::User;

/// Demaps and decodes each of `frames`, and calls `done` with its tag, its message and the verdict.
///
/// The results are those of [`Scheme::demap`] and the scheme's decoder, but may come in another
/// order. A code that is not quasi-cyclic is decoded several times as fast, with a frame in each lane
/// of a vector.
///
/// # Panics
///
/// It may, unless each observation has [`Scheme::symbols`] symbols and as many gains.
pub fn decode_frames<T>(
    scheme: &dyn Scheme,
    frames: impl IntoIterator<Item = (T, Observation)>,
    mut done: impl FnMut(T, &[u8], Verdict),
) {
    let mut decoder = scheme.decoder();
    let frames = frames
        .into_iter()
        .map(|(tag, observation)| (tag, without_skipped(scheme, observation)));
    if scheme.simulation().drawn(0).is_none() {
        let mut queue = TaggedFrames {
            frames: frames.enumerate(),
            current: None,
            tags: HashMap::new(),
            done,
        };
        return decoder.decode_all(scheme, &mut queue);
    }
    // The simulator would draw another code for each frame, but `Scheme::encode` uses one.
    let (mut metrics, mut message) = (Vec::new(), Vec::new());
    for (tag, observation) in frames {
        scheme.demap(&observation, &mut metrics);
        let verdict = decoder.decode(&observation, &metrics, &mut message);
        done(tag, &message, verdict);
    }
}

/// A user has no gain on the symbols that it leaves out.
fn without_skipped(scheme: &dyn Scheme, mut observation: Observation) -> Observation {
    if let Gains::Pair(gains) = &mut observation.gains {
        for user in User::BOTH {
            (scheme.simulation().skipped(user).iter())
                .for_each(|&at| gains[user][at as usize] = Complex32::ZERO);
        }
    }
    observation
}

struct TaggedFrames<I, T, F> {
    frames: I,
    current: Option<Observation>,
    /// Of the frames that are being decoded, by their numbers.
    tags: HashMap<u64, T>,
    done: F,
}

impl<I, T, F> FrameQueue for TaggedFrames<I, T, F>
where
    I: Iterator<Item = (usize, (T, Observation))>,
    F: FnMut(T, &[u8], Verdict),
{
    fn next(&mut self) -> Option<(u64, &Observation)> {
        let (number, (tag, observation)) = self.frames.next()?;
        self.tags.insert(number as u64, tag);
        Some((number as u64, self.current.insert(observation)))
    }

    fn finish(&mut self, frame: u64, message: &[u8], verdict: Verdict) {
        if let Some(tag) = self.tags.remove(&frame) {
            (self.done)(tag, message, verdict);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scheme::Purpose;
    use crate::scheme::testing::flags;
    use crate::testing::{random_bits, rng};
    use crate::units::{PerUser, Station};

    #[test]
    fn each_clean_collision_gives_the_xor_of_its_own_messages() {
        for line in [
            "--code regular:504",
            "--scheme ra",
            "--scheme ra --rate 1/2 --puncture-at both",
        ] {
            let (scheme, mut rng) = (flags(line).build(Purpose::Lab).unwrap().scheme(), rng(1));
            let mut frame = || {
                let messages = PerUser::from_fn(|user| {
                    random_bits(&mut rng, scheme.message_bits(Station::User(user)))
                });
                let [a, b] = User::BOTH.map(|user| {
                    scheme
                        .try_modulate(Station::User(user), &messages[user])
                        .unwrap()
                });
                let gains = Gains::Pair(PerUser {
                    a: vec![Complex32::ONE; a.len()],
                    b: vec![Complex32::I; a.len()],
                });
                let received = a.iter().zip(b).map(|(a, b)| a + b * Complex32::I).collect();
                (
                    crate::bits::xor(&messages.a, &messages.b),
                    Observation::new(received, gains, 0.1),
                )
            };
            let mut right = 0;
            decode_frames(&*scheme, (0..40).map(|_| frame()), |xor, message, _| {
                right += usize::from(xor == message)
            });
            assert_eq!(right, 40, "{line}");
        }
    }
}
