//! From packets to the samples of one burst: CRC, channel coding, mapping and OFDM modulation.

use std::fmt;

use num_complex::Complex32;

use super::settings::{configure, refusal};
use crate::Error;
use crate::modem::{Burst, Modulator, STAGGER};
use crate::phy::format::{Key, Messages, PacketFormat, PhyConfig, encode, map};
use crate::scheme::SchemeSettings;
use crate::units::{SampleTime, Station, User};
use crate::wire::{Control, UplinkControl};

/// Turns one user's packets into bursts of baseband samples.
///
/// A burst has an rms level of 0.2, with full scale at one, and fills 104 of 128 subcarriers. Its
/// samples depend only on the settings, the user and the packets.
pub struct Transmitter {
    phy: PhyConfig,
    user: User,
    modulator: Modulator,
}

impl Transmitter {
    /// A transmitter for one of the two users. A lone sender may be either.
    ///
    /// # Errors
    ///
    /// [`Error::Unsupported`] if the rate is `auto`, or if the scheme's relay forwards something
    /// other than the XOR of the packets. Another [`Error`] if the settings give no scheme.
    pub fn new(settings: &SchemeSettings, user: User) -> Result<Self, Error> {
        Ok(Self {
            phy: configure(settings)?,
            user,
            modulator: Modulator::default(),
        })
    }

    /// The length that every packet must have, which the scheme sets.
    pub fn packet_bytes(&self) -> usize {
        self.format().body_bytes(self.user)
    }

    /// The most packets that one burst holds.
    pub fn max_packets(&self) -> usize {
        self.format().burst_packets().into()
    }

    /// The samples of a burst that is sent alone.
    ///
    /// # Errors
    ///
    /// [`Error::OutOfRange`] unless there are from one to [`max_packets`](Self::max_packets) packets,
    /// and [`Error::WrongLength`] unless each has [`packet_bytes`](Self::packet_bytes) bytes.
    pub fn transmit(&mut self, packets: &[impl AsRef<[u8]>]) -> Result<Vec<Complex32>, Error> {
        let burst = self.burst(packets)?;
        self.modulate(burst)
    }

    /// The samples of a burst that is to collide with the other user's, which is made by this call
    /// too. The users may send different numbers of packets.
    ///
    /// Both start at the same moment: the samples hold the pauses that keep the two preambles apart.
    /// They must arrive within the cyclic prefix of each other, which is 16 samples, echoes included.
    /// Their carriers must differ by much less than a subcarrier, or they interfere.
    ///
    /// # Errors
    ///
    /// Those of [`transmit`](Self::transmit).
    pub fn transmit_colliding(
        &mut self,
        packets: &[impl AsRef<[u8]>],
    ) -> Result<Vec<Complex32>, Error> {
        let mut burst = self.burst(packets)?;
        // A pauses after its header, and B's preamble and header fill that pause.
        burst.staggered = self.user == User::A;
        let delay = if burst.staggered { 0 } else { STAGGER as usize };
        Ok([vec![Complex32::ZERO; delay], self.modulate(burst)?].concat())
    }

    fn format(&self) -> &PacketFormat {
        &self.phy.formats[0]
    }

    /// The payload is not interleaved over time, since colliding users would then have to agree on
    /// its length.
    fn burst(&self, packets: &[impl AsRef<[u8]>]) -> Result<Burst<Messages>, Error> {
        let allowed = 1.0..=self.max_packets() as f64;
        Error::check_range("the number of packets", packets.len() as f64, allowed)?;
        let (control, mut bits) = (UplinkControl::default(), Vec::new());
        for (slot, packet) in (0..).zip(packets) {
            let (name, packet) = (format!("packets[{slot}]"), packet.as_ref());
            Error::check_length(&name, packet.len(), self.packet_bytes(), "bytes")?;
            let key = Key::of(self.user, control.tag, slot);
            bits.extend(self.format().attach_crc(self.user, key, packet));
        }
        Ok(Burst {
            content: control.encode(&self.phy.wire),
            ..Burst::new(Station::User(self.user), SampleTime(0), bits.into())
        })
    }

    fn modulate(&mut self, burst: Burst<Messages>) -> Result<Vec<Complex32>, Error> {
        let labels = encode(&self.phy.modes, burst).map_err(refusal)?;
        let cells = map(&self.phy.modes, labels.sender, &labels).map_err(refusal)?;
        let waveform = self.modulator.modulate(&labels.map(|_| cells));
        Ok(waveform.map_err(refusal)?.samples)
    }
}

impl fmt::Debug for Transmitter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transmitter")
            .field("user", &self.user)
            .finish_non_exhaustive()
    }
}
