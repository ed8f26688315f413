//! The air as a process, which nodes attach to through a Unix socket.

use std::io::{self, BufReader, ErrorKind};
use std::net::Shutdown;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;
use std::{fs, thread};

use anyhow::{Context, Result, bail};
use serde::Serialize;

use super::protocol::Message;
use crate::error::bad_input;
use crate::platform::{UnixListener, UnixStream, is_socket};
use crate::radio::air::port::{AirReceiver, AirTransmitter};
use crate::radio::air::{Air, ChannelSettings, Pace};
use crate::radio::{Receiver, Transmitter};
use crate::units::{Antennas, SampleTime, Tuning};

/// How often the server looks for newcomers and at its stop flag.
const POLL: Duration = Duration::from_millis(20);

/// What happened on the air.
#[derive(Debug, Serialize)]
pub(crate) struct AirReport {
    /// From the first sample that anyone sent to the last.
    pub(crate) air_seconds: f64,
    /// Radios that attached.
    pub(crate) attachments: u64,
    /// Samples that all of them together put on the air.
    pub(crate) samples_sent: u64,
    pub(crate) late_bursts: u64,
}

/// What every connection shares.
struct SharedAir {
    air: Arc<Air>,
    tuning: Tuning,
    pace: Pace,
    attachments: AtomicU64,
    samples_sent: AtomicU64,
    late_bursts: AtomicU64,
}

/// Listens from when it is made, and removes its socket when it is dropped.
pub(crate) struct AirServer {
    listener: UnixListener,
    socket: PathBuf,
    shared: Arc<SharedAir>,
}

impl AirServer {
    pub(crate) fn bind(
        socket: &Path,
        settings: &ChannelSettings,
        tuning: Tuning,
        seed: u64,
        pace: Pace,
    ) -> Result<Self> {
        let unusable = |cause| bad_input!("cannot listen on {}: {cause}", socket.display());
        let air = Air::empty(settings, tuning, seed, pace)?;
        clear_stale(socket).map_err(unusable)?;
        let listener = UnixListener::bind(socket).map_err(unusable)?;
        listener.set_nonblocking(true).map_err(unusable)?;
        Ok(Self {
            listener,
            socket: socket.to_owned(),
            shared: Arc::new(SharedAir {
                air,
                tuning,
                pace,
                attachments: AtomicU64::new(0),
                samples_sent: AtomicU64::new(0),
                late_bursts: AtomicU64::new(0),
            }),
        })
    }

    /// Serves nodes until `stop` is raised, and tells `log` who comes and goes.
    pub(crate) fn serve(self, stop: &AtomicBool, log: fn(String)) -> Result<AirReport> {
        while !stop.load(Ordering::Relaxed) {
            match self.listener.accept() {
                Ok((stream, _)) => {
                    let shared = self.shared.clone();
                    thread::spawn(move || shared.greet(&stream, log));
                }
                Err(error) if error.kind() == ErrorKind::WouldBlock => thread::sleep(POLL),
                Err(error) => return Err(error).context("cannot accept a node"),
            }
        }
        let shared = &self.shared;
        Ok(AirReport {
            air_seconds: shared.air.busy_samples() / shared.tuning.sample_rate.0,
            attachments: shared.attachments.load(Ordering::Relaxed),
            samples_sent: shared.samples_sent.load(Ordering::Relaxed),
            late_bursts: shared.late_bursts.load(Ordering::Relaxed),
        })
    }
}

impl Drop for AirServer {
    fn drop(&mut self) {
        // The next server clears a socket that stays behind.
        let _ = fs::remove_file(&self.socket);
    }
}

/// Removes the socket of a server that was killed, and nothing else.
fn clear_stale(socket: &Path) -> io::Result<()> {
    if socket.file_name().is_none() {
        return Err(io::Error::other("the socket needs a name"));
    }
    let Ok(found) = fs::symlink_metadata(socket) else {
        return Ok(());
    };
    if !is_socket(&found) {
        return Err(io::Error::other("it exists and is not a socket"));
    }
    match UnixStream::connect(socket) {
        Ok(_) => Err(io::Error::other("another air is running there")),
        Err(error) if error.kind() == ErrorKind::ConnectionRefused => fs::remove_file(socket),
        Err(error) => Err(error),
    }
}

impl SharedAir {
    fn greet(&self, stream: &UnixStream, log: fn(String)) {
        let Err(error) = self.host(stream, log) else {
            return;
        };
        let hung_up = |error: &io::Error| error.kind() == ErrorKind::UnexpectedEof;
        if !error.downcast_ref().is_some_and(hung_up) {
            log(format!("refused a node: {error}"));
            // It may have gone already.
            let _ = Message::Refused(error.to_string()).write_to(stream);
        }
    }

    /// Carries one radio's samples until it hangs up.
    fn host(&self, stream: &UnixStream, log: fn(String)) -> Result<()> {
        stream.set_nonblocking(false)?;
        let Message::Hello(newcomer) = Message::read_from(stream)? else {
            bail!("a node must start with a hello");
        };
        let (receiver, mut transmitter) = self.air.attach(newcomer)?;
        self.attachments.fetch_add(1, Ordering::Relaxed);
        log(format!("{} attached", newcomer.station));
        let (late, lates) = mpsc::channel();
        thread::scope(|scope| {
            // Either direction fails only when the node has gone, which is how every visit ends.
            scope.spawn(|| self.deliver(receiver, lates, stream));
            let _ = self.take(&mut transmitter, &late, stream);
            transmitter.detach();
            let _ = stream.shutdown(Shutdown::Both);
        });
        log(format!("{} left", newcomer.station));
        Ok(())
    }

    fn deliver(
        &self,
        mut receiver: AirReceiver,
        lates: mpsc::Receiver<SampleTime>,
        stream: &UnixStream,
    ) -> Result<()> {
        Message::Welcome(receiver.clock(), self.tuning, self.pace).write_to(stream)?;
        loop {
            let (mut samples, mut second) = (Vec::new(), Vec::new());
            let Some(time) = receiver.receive_both(&mut samples, &mut second)? else {
                return Ok(());
            };
            for start in lates.try_iter() {
                Message::Late(start).write_to(stream)?;
            }
            let heard = match receiver.antennas() {
                Antennas::One => Message::Samples(time, samples),
                Antennas::Two => Message::BothAntennas(time, [samples, second]),
            };
            heard.write_to(stream)?;
        }
    }

    fn take(
        &self,
        transmitter: &mut AirTransmitter,
        late: &mpsc::Sender<SampleTime>,
        stream: &UnixStream,
    ) -> Result<()> {
        let mut stream = BufReader::new(stream);
        loop {
            match Message::read_from(&mut stream)? {
                Message::Idle(time) => transmitter.idle_until(time)?,
                Message::Samples(start, burst) if transmitter.try_transmit(start, &burst) => {
                    self.samples_sent
                        .fetch_add(burst.len() as u64, Ordering::Relaxed);
                }
                Message::Samples(start, _) => {
                    self.late_bursts.fetch_add(1, Ordering::Relaxed);
                    late.send(start)?;
                }
                _ => bail!("a node may send only bursts and promises"),
            }
        }
    }
}
