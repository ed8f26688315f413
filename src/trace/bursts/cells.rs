//! Writes `frames.csv`, and each frame's cells into the arrays.

use std::io;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use num_complex::Complex32;

use super::arrays::{self, CELL_ARRAYS, CellArrays, TRUE_ARRAYS, TrueArrays};
use super::event::{Detail, ReceivedBurst, ReceivedCells};
use super::labels::{DecodedLabels, FrameSender, UNKNOWN};
use super::truth::Truth;
use crate::link::Link;
use crate::modem::numerology::{CARRIERS, Symbol, subcarrier};
use crate::modem::{Burst, Demodulator, Gains, RawCells};
use crate::phy::Messages;
use crate::trace::table::{Table, flag_text, seconds_text, station_name};
use crate::units::{PerUser, Station, User};

const TABLE: &str = "frames.csv";
const COLUMNS: [&str; 11] = [
    "round",
    "time_s",
    "frame",
    "antenna",
    "sender",
    "mcs_a",
    "mcs_b",
    "aligned",
    "decoded",
    "first_cell",
    "cells",
];
const TRUE_COLUMNS: [&str; 4] = [
    "first_true_bit_a",
    "true_bits_a",
    "first_true_bit_b",
    "true_bits_b",
];

pub(super) fn file_names(detail: Detail) -> Vec<String> {
    let cells = CELL_ARRAYS
        .into_iter()
        .flat_map(arrays::file_names)
        .chain([TABLE.to_owned()]);
    let truth = TRUE_ARRAYS.into_iter().flat_map(arrays::file_names);
    cells
        .filter(|_| detail >= Detail::Cells)
        .chain(truth.filter(|_| detail == Detail::Truth))
        .collect()
}

/// Which user's arrays a station's values go to.
fn place_of(station: Station) -> User {
    match station {
        Station::User(user) => user,
        _ => User::A,
    }
}

pub(super) struct CellWriter {
    link: Arc<Link>,
    table: Table,
    arrays: CellArrays,
    true_arrays: Option<TrueArrays>,
    demodulator: Demodulator,
}

/// What the simulation knows of one sender's burst at one antenna.
struct TrueBurst<'a> {
    sent: &'a Burst<Messages>,
    /// The cells that the receiver would have had without noise, interference and the other user.
    grid: Vec<Symbol>,
}

/// One frame at one antenna.
struct Frame<'a> {
    index: usize,
    raw: RawCells<'a>,
    cells: Range<usize>,
    senders: PerUser<Option<FrameSender<'a>>>,
}

impl CellWriter {
    pub(super) fn create(folder: &Path, link: Arc<Link>, detail: Detail) -> io::Result<Self> {
        let has_truth = detail == Detail::Truth;
        let columns = COLUMNS
            .into_iter()
            .chain(TRUE_COLUMNS.into_iter().filter(|_| has_truth));
        Ok(Self {
            link,
            table: Table::create(&folder.join(TABLE), columns)?,
            arrays: CellArrays::create(folder)?,
            true_arrays: has_truth.then(|| TrueArrays::create(folder)).transpose()?,
            demodulator: Demodulator::default(),
        })
    }

    pub(super) fn write(
        &mut self,
        round: u64,
        burst: &ReceivedBurst,
        payload: &ReceivedCells,
        truth: &mut Truth,
    ) -> io::Result<()> {
        let (link, senders) = (self.link.clone(), payload.tracked.senders());
        let is_precoded = senders.iter().all(|sender| sender.header.is_precoded());
        let mut sent = PerUser::<Option<_>>::default();
        for header in senders.iter().map(|sender| &sender.header) {
            sent[place_of(header.sender())] = truth.take_sent(header);
        }
        for raw in payload.tracked.raw_cells() {
            let true_bursts = sent.each_ref().map(|sent| {
                let sent = sent.as_ref()?;
                let samples = truth.take_samples(raw.antenna, sent.sender, raw.span());
                Some(TrueBurst {
                    sent,
                    grid: raw.demodulate(&mut self.demodulator, &samples),
                })
            });
            for (index, (cells, mcs)) in payload.frames.iter().enumerate() {
                let Some(observation) = raw.observation(cells.clone()) else {
                    continue;
                };
                let lone = observation.lone_sender();
                let mcs = mcs.map(|mcs| &link.modes().all()[usize::from(mcs)]);
                let senders = PerUser::from_fn(|user| {
                    let station = lone.unwrap_or(Station::User(user));
                    (place_of(station) == user).then_some(FrameSender {
                        station,
                        scheme: &*mcs[user].scheme,
                    })
                });
                let decoded: Vec<_> = burst
                    .decoded
                    .iter()
                    .filter(|it| it.frame == index)
                    .collect();
                let decoded = DecodedLabels::of(senders, &decoded, cells.len());
                let [mcs_a, mcs_b] = User::BOTH
                    .map(|user| senders[user].map_or(String::new(), |_| mcs[user].name.clone()));
                let mut line = vec![
                    round.to_string(),
                    seconds_text(burst.seconds),
                    index.to_string(),
                    raw.antenna.to_string(),
                    lone.map_or("both", station_name).to_owned(),
                    mcs_a,
                    mcs_b,
                    flag_text(is_precoded && lone.is_none()),
                    flag_text(decoded.is_any()),
                    self.arrays.received.values().to_string(),
                    cells.len().to_string(),
                ];
                let frame = Frame {
                    index,
                    raw,
                    cells: cells.clone(),
                    senders,
                };
                self.arrays.received.append(&observation.received)?;
                self.write_estimates(&frame, observation.gains)?;
                self.write_decoded(&frame, decoded)?;
                for user in User::BOTH {
                    line.extend(self.write_truth(&frame, user, true_bursts[user].as_ref())?);
                }
                self.table.push(line)?;
            }
        }
        self.table.flush()
    }

    fn write_estimates(&mut self, frame: &Frame, gains: Gains) -> io::Result<()> {
        let gains = match gains {
            Gains::Pair(gains) => gains,
            Gains::Single(station, own) => {
                let mut gains = PerUser::both(vec![Complex32::ZERO; own.len()]);
                gains[place_of(station)] = own;
                gains
            }
        };
        let (arrays, positions) = (&mut self.arrays, || {
            frame.raw.positions(frame.cells.clone())
        });
        User::BOTH
            .into_iter()
            .try_for_each(|user| arrays.gains[user].append(&gains[user]))?;
        (arrays.noise_variance).append(&Vec::from_iter(
            positions().map(|at| frame.raw.noise_variance(at)),
        ))?;
        (arrays.symbol).append(&Vec::from_iter(
            positions().map(|at| (at / CARRIERS) as i16),
        ))?;
        (arrays.subcarrier).append(&Vec::from_iter(
            positions().map(|at| subcarrier(at % CARRIERS) as i16),
        ))
    }

    fn write_decoded(&mut self, frame: &Frame, decoded: DecodedLabels) -> io::Result<()> {
        let unknown = vec![UNKNOWN; frame.cells.len()];
        for user in User::BOTH {
            self.arrays.decoded[user].append(decoded.users[user].as_ref().unwrap_or(&unknown))?;
        }
        self.arrays
            .combination
            .append(&decoded.combination.unwrap_or(unknown))
    }

    /// Returns the user's cells of the frame's line, which are none unless the truth is written.
    ///
    /// The true gain of a cell is `h = y0 / x`, where `y0` is what arrived of the symbol `x` with no
    /// noise.
    fn write_truth(
        &mut self,
        frame: &Frame,
        user: User,
        burst: Option<&TrueBurst>,
    ) -> io::Result<Vec<String>> {
        let Some(arrays) = &mut self.true_arrays else {
            return Ok(Vec::new());
        };
        let count = frame.cells.len();
        let (mut bits, mut labels) = (Vec::new(), vec![UNKNOWN; count]);
        let (mut symbols, mut gains) = (vec![Complex32::ZERO; count], vec![Complex32::ZERO; count]);
        if let Some((sender, burst)) = frame.senders[user].zip(burst)
            && let Some(message) = burst.sent.new_frames(self.link.modes()).nth(frame.index)
        {
            (bits, labels) = (sender.padded(message), sender.labels(message, count));
            let points = sender.scheme.constellation(sender.station).points();
            symbols = labels.iter().map(|&label| points[label as usize]).collect();
            let noiseless = frame
                .raw
                .positions(frame.cells.clone())
                .map(|at| burst.grid.as_flattened()[at]);
            let gain =
                |(y, &x): (Complex32, &Complex32)| if x == Complex32::ZERO { x } else { y / x };
            gains = noiseless.zip(&symbols).map(gain).collect();
        }
        let line = vec![
            arrays.bits[user].values().to_string(),
            bits.len().to_string(),
        ];
        arrays.bits[user].append(&bits)?;
        arrays.labels[user].append(&labels)?;
        arrays.symbols[user].append(&symbols)?;
        arrays.gains[user].append(&gains)?;
        Ok(line)
    }
}
