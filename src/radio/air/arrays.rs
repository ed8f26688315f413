//! The software channel applied to samples in memory, with no radios and no threads.

use anyhow::Result;
use num_complex::Complex32;

use super::ChannelSettings;
use super::antenna::{Antenna, BLOCK, Sent};
use super::scene::Scene;
use crate::channel::TrueTime;
use crate::error::{Error, bad_input};
use crate::units::{Antennas, PerUser, Station, Tuning};

/// The channel between two users and a relay, with all that `pnc exchange` puts on it: echoes,
/// fading, oscillators, interference, noise, and each receiver's gain, DC offset and converter.
///
/// The SNR holds for samples at a burst's level: an rms of 0.2, on 104 of 128 subcarriers. Each call
/// sends one burst from each sender, and the next follows it after a short gap. What comes back is a
/// little longer than what was sent, so that it holds the delay and the echoes.
///
/// Nothing corrects the users' delays and carriers here, as a link would.
///
/// ```
/// use pnc_sdr::radio::{ChannelSettings, SoftwareChannel};
/// use pnc_sdr::scheme::SchemeSettings;
/// use pnc_sdr::transceiver::{Packet, Receiver, Transmitter};
/// use pnc_sdr::units::{Antennas, PerUser, Tuning, User};
///
/// let mut channel = SoftwareChannel::new(&ChannelSettings::default(), Tuning::default(), Antennas::One, 1)?;
/// let mut transmitter = Transmitter::new(&SchemeSettings::default(), User::A)?;
/// let bytes = vec![7; transmitter.packet_bytes()];
/// let samples = transmitter.transmit(&[&bytes])?;
/// let received = channel.uplink(PerUser { a: &samples, b: &[] })?;
/// let bursts = Receiver::new(&SchemeSettings::default())?.receive(&received[0]);
/// assert_eq!(bursts[0].packets, [Packet::Single { user: User::A, bytes }]);
/// # anyhow::Ok(())
/// ```
pub struct SoftwareChannel {
    users: PerUser<Antenna>,
    relay: Antenna,
    /// The samples by which the last echo of a burst may end after the burst.
    tail: usize,
    now: TrueTime,
}

impl SoftwareChannel {
    /// Draws the paths and the oscillators from `seed`. The relay receives on so many `antennas`.
    pub fn new(
        settings: &ChannelSettings,
        tuning: Tuning,
        antennas: Antennas,
        seed: u64,
    ) -> Result<Self> {
        if settings.destination.is_some() {
            return Err(bad_input!(
                "a software channel for arrays has no destination"
            ));
        }
        tuning.check()?;
        settings.check(tuning)?;
        settings.check_antennas(antennas)?;
        let (mut scene, now) = (Scene::draw(settings, tuning, seed)?, TrueTime(0.0));
        Ok(Self {
            users: PerUser::from_fn(|user| {
                scene.antenna(Station::User(user), None, Antennas::One, now)
            }),
            relay: scene.antenna(Station::Relay, None, antennas, now),
            tail: scene.longest_echo(),
            now,
        })
    }

    /// What each of the relay's antennas receives when both users start at once. A silent user's
    /// samples are empty. Fails on a sample that is not finite.
    pub fn uplink(&mut self, samples: PerUser<&[Complex32]>) -> Result<Vec<Vec<Complex32>>> {
        let sent = PerUser::try_from_fn(|user| self.burst(Station::User(user), samples[user]))?;
        let (start, length) = self.take_time(samples.a.len().max(samples.b.len()));
        Ok(listen(&mut self.relay, [&sent.a, &sent.b], start, length))
    }

    /// What each user receives of the relay's samples. Fails on one that is not finite.
    pub fn downlink(&mut self, samples: &[Complex32]) -> Result<PerUser<Vec<Complex32>>> {
        let sent = self.burst(Station::Relay, samples)?;
        let (start, length) = self.take_time(samples.len());
        Ok(PerUser::from_fn(|user| {
            listen(&mut self.users[user], [&sent], start, length).swap_remove(0)
        }))
    }

    fn burst(&self, from: Station, samples: &[Complex32]) -> Result<Sent, Error> {
        if let Some(at) = samples.iter().position(|sample| !sample.is_finite()) {
            return Err(Error::invalid(
                format!("sample {at} of {from}"),
                "is not finite",
            ));
        }
        let oscillator = match from {
            Station::User(user) => self.users[user].oscillator,
            _ => self.relay.oscillator,
        };
        Ok(Sent {
            from,
            oscillator,
            start: oscillator.sample_time(self.now),
            samples: samples.into(),
        })
    }

    /// When a burst of this length starts, and for how many samples it is heard. Two clocks may be
    /// 200 ppm apart.
    fn take_time(&mut self, samples: usize) -> (TrueTime, usize) {
        let (start, length) = (self.now, samples + self.tail + samples / 5000);
        self.now.0 += (length + length / 5000 + 2 * BLOCK) as f64;
        (start, length)
    }
}

fn listen<const N: usize>(
    antenna: &mut Antenna,
    bursts: [&Sent; N],
    start: TrueTime,
    length: usize,
) -> Vec<Vec<Complex32>> {
    bursts
        .into_iter()
        .filter(|sent| !sent.samples.is_empty())
        .for_each(|sent| antenna.hear(sent));
    antenna.next = antenna.next.max(antenna.oscillator.sample_time(start));
    let (mut first, mut second) = (Vec::new(), Vec::new());
    while first.len() < length {
        antenna.listen(&mut first, &mut second);
    }
    let mut antennas = vec![first, second];
    antennas.retain(|samples| !samples.is_empty());
    antennas
        .iter_mut()
        .for_each(|samples| samples.truncate(length));
    antennas
}
