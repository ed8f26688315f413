//! A radio on the air of a `pnc air` process.

use std::io::{self, ErrorKind};
use std::net::Shutdown;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use num_complex::Complex32;

use super::protocol::Message;
use crate::error::bad_input;
use crate::platform::UnixStream;
use crate::radio::air::medium::Newcomer;
use crate::radio::{Capabilities, Radio, RadioEvents, Receiver, Transmitter};
use crate::units::{Antennas, SampleTime, Station, Tuning};

/// How long a receiver waits for the air before it lets its caller look around.
const WAIT: Duration = Duration::from_millis(200);

/// An air that takes longer than this to answer a hello is stuck, or is something else.
const GREETING: Duration = Duration::from_secs(10);

const GONE: &str = "the software air has stopped";

/// Attaches to the air at `socket`, or gives `None` if no air is running there.
pub(crate) fn attach(
    socket: &Path,
    station: Station,
    antennas: Antennas,
    tuning: Tuning,
) -> Result<Option<Radio>> {
    let absent = [ErrorKind::NotFound, ErrorKind::ConnectionRefused];
    let stream = match UnixStream::connect(socket) {
        Err(error) if absent.contains(&error.kind()) => return Ok(None),
        outcome => {
            outcome.map_err(|cause| bad_input!("cannot use {}: {cause}", socket.display()))?
        }
    };
    let next = greet(
        &stream,
        Newcomer {
            antennas,
            ..Newcomer::host(station)
        },
        tuning,
    )
    .with_context(|| format!("cannot attach to the air at {}", socket.display()))?;

    // A read that timed out could end inside a message, so a thread does the reading.
    let (forward, messages) = mpsc::sync_channel(1);
    let incoming = stream.try_clone()?;
    thread::spawn(move || while forward.send(Message::read_from(&incoming)).is_ok() {});
    let hung_up = Arc::new(AtomicBool::new(false));
    let receiver = SocketReceiver {
        messages,
        hung_up: hung_up.clone(),
        next,
        antennas,
        events: RadioEvents::default(),
    };
    let transmitter = SocketTransmitter { stream, hung_up };
    Ok(Some(Radio::new(receiver, transmitter, Capabilities::Timed)))
}

/// Gives the time of the first sample.
fn greet(stream: &UnixStream, newcomer: Newcomer, ours: Tuning) -> Result<SampleTime> {
    Message::Hello(newcomer).write_to(stream)?;
    stream.set_read_timeout(Some(GREETING))?;
    let answer = Message::read_from(stream).context("it does not answer")?;
    stream.set_read_timeout(None)?;
    match answer {
        Message::Welcome(first, theirs, _) if theirs == ours => Ok(first),
        Message::Welcome(_, theirs, _) => Err(bad_input!(
            "its settings differ: it runs at {} Hz and {} samples a second, and this node at {} \
             and {}; give both the same config",
            theirs.frequency,
            theirs.sample_rate,
            ours.frequency,
            ours.sample_rate
        )),
        Message::Refused(reason) => bail!(reason),
        _ => bail!("it does not answer a hello"),
    }
}

struct SocketReceiver {
    messages: mpsc::Receiver<io::Result<Message>>,
    /// The transmitter was dropped, so the stream's end is this node's own doing.
    hung_up: Arc<AtomicBool>,
    next: SampleTime,
    antennas: Antennas,
    events: RadioEvents,
}

impl Receiver for SocketReceiver {
    fn is_live(&self) -> bool {
        true
    }

    fn receive(&mut self, samples: &mut Vec<Complex32>) -> Result<Option<SampleTime>> {
        self.receive_both(samples, &mut Vec::new())
    }

    fn antennas(&self) -> Antennas {
        self.antennas
    }

    fn receive_both(
        &mut self,
        samples: &mut Vec<Complex32>,
        second: &mut Vec<Complex32>,
    ) -> Result<Option<SampleTime>> {
        let mut heard = (self.next, Default::default());
        match self.messages.recv_timeout(WAIT) {
            Ok(Ok(Message::Samples(time, first))) => heard = (time, [first, Vec::new()]),
            Ok(Ok(Message::BothAntennas(time, ports))) => heard = (time, ports),
            Ok(Ok(Message::Late(_))) => self.events.late_bursts += 1,
            Err(RecvTimeoutError::Timeout) => {}
            _ if self.hung_up.load(Ordering::SeqCst) => return Ok(None),
            _ => bail!(GONE),
        }
        let time;
        (time, [*samples, *second]) = heard;
        self.events.overflows += u64::from(time > self.next);
        self.next = time + samples.len() as i64;
        Ok(Some(time))
    }

    fn events(&self) -> RadioEvents {
        self.events
    }
}

struct SocketTransmitter {
    stream: UnixStream,
    hung_up: Arc<AtomicBool>,
}

impl Transmitter for SocketTransmitter {
    fn transmit(&mut self, start: SampleTime, samples: &[Complex32]) -> Result<()> {
        let burst = Message::Samples(start, samples.to_vec());
        burst.write_to(&self.stream).context(GONE)
    }

    fn idle_until(&mut self, time: SampleTime) -> Result<()> {
        Message::Idle(time).write_to(&self.stream).context(GONE)
    }
}

impl Drop for SocketTransmitter {
    fn drop(&mut self) {
        // A node that stayed attached without promising anything would hold time back for all.
        self.hung_up.store(true, Ordering::SeqCst);
        let _ = self.stream.shutdown(Shutdown::Write);
    }
}
