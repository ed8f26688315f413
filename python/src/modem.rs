//! The synchronous modem.

use std::sync::Mutex;

use numpy::{Complex32, IntoPyArray, PyReadonlyArray1};
use pnc_sdr::commands::scheme_settings;
use pnc_sdr::transceiver::{self, Packet, ReceivedBurst};
use pnc_sdr::units::Station;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::commands::Flags;
use crate::errors::{choice, exception, station_name};
use crate::results::Array;
use crate::threads::{check_not_forked, in_background, lock};

/// Samples between two looks for Ctrl-C: some tens of milliseconds of work.
const CHUNK: usize = 1 << 18;

#[pyclass(frozen, module = "pnc_sdr._native")]
pub(crate) struct Transmitter {
    transmitter: Mutex<transceiver::Transmitter>,
    #[pyo3(get)]
    packet_bytes: usize,
    #[pyo3(get)]
    max_packets: usize,
}

#[pymethods]
impl Transmitter {
    #[new]
    fn new(py: Python<'_>, user: &str, flags: &Flags) -> PyResult<Self> {
        let (user, flags) = (choice("user", user)?, flags.0.clone());
        let transmitter = in_background(py, None, move || {
            Ok(transceiver::Transmitter::new(
                &scheme_settings(&flags)?,
                user,
            )?)
        })?;
        Ok(Self {
            packet_bytes: transmitter.packet_bytes(),
            max_packets: transmitter.max_packets(),
            transmitter: transmitter.into(),
        })
    }

    fn transmit<'py>(
        &self,
        py: Python<'py>,
        packets: Vec<Vec<u8>>,
        colliding: bool,
    ) -> PyResult<Array<'py, Complex32>> {
        let samples = py.detach(|| match colliding {
            true => lock(&self.transmitter).transmit_colliding(&packets),
            false => lock(&self.transmitter).transmit(&packets),
        });
        Ok(samples.map_err(exception)?.into_pyarray(py))
    }
}

/// A sender's name, first sample, SNR in dB, CFO in cycles per sample, and frequency response.
type SenderFields<'py> = (&'static str, i64, f64, f64, Array<'py, Complex32>);
/// Whose packet it is, or "xor", with its bytes. `None` if it was lost.
type PacketFields<'py> = Option<(&'static str, Bound<'py, PyBytes>)>;
/// A burst's senders and packets, and whether their settings differ from the receiver's.
type BurstFields<'py> = (Vec<SenderFields<'py>>, Vec<PacketFields<'py>>, bool);

#[pyclass(frozen, module = "pnc_sdr._native")]
pub(crate) struct Receiver(Mutex<transceiver::Receiver>);

#[pymethods]
impl Receiver {
    #[new]
    fn new(py: Python<'_>, flags: &Flags) -> PyResult<Self> {
        let flags = flags.0.clone();
        in_background(py, None, move || {
            Ok(Self(
                transceiver::Receiver::new(&scheme_settings(&flags)?)?.into(),
            ))
        })
    }

    fn receive<'py>(
        &self,
        py: Python<'py>,
        samples: PyReadonlyArray1<Complex32>,
    ) -> PyResult<Vec<BurstFields<'py>>> {
        check_not_forked()?;
        let mut bursts = Vec::new();
        for chunk in samples.as_slice()?.chunks(CHUNK) {
            py.check_signals()?;
            bursts.extend(py.detach(|| lock(&self.0).receive(chunk)));
        }
        Ok(bursts.iter().map(|burst| fields(py, burst)).collect())
    }
}

fn fields<'py>(py: Python<'py>, burst: &ReceivedBurst) -> BurstFields<'py> {
    let senders = burst.senders.iter().map(|it| {
        (
            station_name(it.header.sender()),
            it.arrival.0,
            it.snr.0,
            it.offset.0,
            it.response().to_vec().into_pyarray(py),
        )
    });
    let packets = burst.packets.iter().map(|packet| match packet {
        Packet::Single { user, bytes } => {
            Some((station_name(Station::User(*user)), PyBytes::new(py, bytes)))
        }
        Packet::Xor { bytes } => Some(("xor", PyBytes::new(py, bytes))),
        _ => None,
    });
    (senders.collect(), packets.collect(), burst.settings_differ)
}
