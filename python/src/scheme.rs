//! The relay schemes.

use std::sync::Arc;

use anyhow::Context;
use numpy::{Complex32, IntoPyArray, PyReadonlyArray1};
use pnc_sdr::commands::scheme_settings;
use pnc_sdr::link::{Link, Timing};
use pnc_sdr::modem::{Gains, Observation};
use pnc_sdr::scheme::{BuiltScheme, Purpose, Verdict, decode_frames};
use pnc_sdr::units::{PerUser, Station, Tuning, User};
use pyo3::prelude::*;

use crate::commands::Flags;
use crate::demap::format_name;
use crate::errors::{choice, station};
use crate::frames::Frames;
use crate::results::{Array, ResultArrays, ResultRow, Results, map_rows, row};
use crate::threads::{in_background, on_all_cores};

#[pyclass(frozen, module = "pnc_sdr._native")]
pub(crate) struct Scheme {
    scheme: Arc<dyn pnc_sdr::scheme::Scheme>,
    /// `None` for an entry of a link's MCS table.
    built: Option<BuiltScheme>,
}

impl Scheme {
    fn of(built: BuiltScheme) -> Self {
        Self {
            scheme: built.scheme(),
            built: Some(built),
        }
    }

    fn bits_of(&self, user: User) -> usize {
        self.scheme.message_bits(Station::User(user))
    }
}

fn store(result: ResultRow, message: &[u8], verdict: Verdict) {
    result.hard.copy_from_slice(message);
    *result.verdict = verdict;
}

#[pymethods]
impl Scheme {
    #[new]
    fn new(py: Python<'_>, flags: &Flags, air: bool) -> PyResult<Self> {
        let (flags, purpose) = (
            flags.0.clone(),
            if air { Purpose::Air } else { Purpose::Lab },
        );
        in_background(py, None, move || scheme_settings(&flags)?.build(purpose)).map(Self::of)
    }

    /// One MCS of the link with these settings, which are JSON.
    #[staticmethod]
    fn of_link(py: Python<'_>, settings: String, mcs: usize) -> PyResult<Self> {
        in_background(py, None, move || {
            let settings =
                serde_json::from_str(&settings).context("the trace's link settings are damaged")?;
            let link = Link::new(&settings, Timing::default(), Tuning::default())?;
            let scheme = link
                .modes()
                .schemes()
                .nth(mcs)
                .context("the link has no such MCS")?
                .clone();
            let is_fixed = link.modes().schemes().count() == 1;
            let built = is_fixed
                .then(|| link.settings().scheme.build(Purpose::Air).ok())
                .flatten();
            Ok(Self { scheme, built })
        })
    }

    #[getter]
    fn description(&self) -> Option<&str> {
        self.built.as_ref().map(BuiltScheme::description)
    }

    #[getter]
    fn has_destination(&self) -> bool {
        (self.built.as_ref())
            .is_some_and(|built| built.settings().scheme.as_deref() == Some("marc"))
    }

    /// The bits of a sender's message, and the least and the most symbols of its frame.
    fn size(&self, sender: &str) -> PyResult<(usize, usize, usize)> {
        let sender = station("sender", sender)?;
        let symbols = self.scheme.symbols(sender);
        Ok((
            self.scheme.message_bits(sender),
            self.scheme.shortest_frame().unwrap_or(symbols),
            symbols,
        ))
    }

    fn constellation<'py>(&self, py: Python<'py>, sender: &str) -> PyResult<Array<'py, Complex32>> {
        Ok(self
            .scheme
            .constellation(station("sender", sender)?)
            .points()
            .to_vec()
            .into_pyarray(py))
    }

    /// For one sender, or with `None` for a collision.
    fn soft_format(&self, sender: Option<&str>) -> PyResult<Option<&'static str>> {
        let gains = match sender {
            Some(sender) => Gains::Single(station("sender", sender)?, Vec::new()),
            None => Gains::Pair(PerUser::default()),
        };
        Ok(self
            .scheme
            .soft_format(&Observation::new(Vec::new(), gains, 1.0))
            .and_then(format_name))
    }

    fn encode<'py>(
        &self,
        py: Python<'py>,
        sender: &str,
        messages: PyReadonlyArray1<u8>,
    ) -> PyResult<Array<'py, Complex32>> {
        let (sender, messages) = (station("sender", sender)?, messages.as_slice()?);
        let (bits, symbols) = (
            self.scheme.message_bits(sender),
            self.scheme.symbols(sender),
        );
        map_rows(py, messages.len() / bits, symbols, |frame| {
            Ok(self
                .scheme
                .try_modulate(sender, row(messages, bits, frame))?)
        })
    }

    fn combine<'py>(
        &self,
        py: Python<'py>,
        a: PyReadonlyArray1<u8>,
        b: PyReadonlyArray1<u8>,
    ) -> PyResult<Array<'py, u8>> {
        let messages = PerUser {
            a: a.as_slice()?,
            b: b.as_slice()?,
        };
        map_rows(
            py,
            messages.a.len() / self.bits_of(User::A),
            self.scheme.message_bits(Station::Relay),
            |frame| {
                Ok(self.scheme.combine(PerUser::from_fn(|user| {
                    Some(row(messages[user], self.bits_of(user), frame))
                })))
            },
        )
    }

    fn recover<'py>(
        &self,
        py: Python<'py>,
        user: &str,
        own: PyReadonlyArray1<u8>,
        combinations: PyReadonlyArray1<u8>,
    ) -> PyResult<Array<'py, u8>> {
        let (user, own, combinations) = (
            choice("user", user)?,
            own.as_slice()?,
            combinations.as_slice()?,
        );
        let (bits, combined) = (self.bits_of(user), self.scheme.message_bits(Station::Relay));
        map_rows(
            py,
            own.len() / bits,
            self.bits_of(User::other(user)),
            |frame| {
                Ok(self.scheme.recover(
                    user,
                    Some(row(own, bits, frame)),
                    row(combinations, combined, frame),
                ))
            },
        )
    }

    /// With `soft`, the decoder starts from those values in place of the scheme's own.
    fn decode<'py>(
        &self,
        py: Python<'py>,
        frames: &Frames,
        soft: Option<PyReadonlyArray1<f32>>,
    ) -> PyResult<ResultArrays<'py>> {
        let (scheme, soft) = (
            &*self.scheme,
            soft.as_ref().map(|soft| soft.as_slice()).transpose()?,
        );
        let bits = scheme.message_bits(frames.sender.unwrap_or(Station::Relay));
        frames.with(py, |frames| {
            let mut results = Results::new(frames.frames, bits, 0);
            on_all_cores(py, results.rows(), frames.symbols, |rows| {
                let rows = rows.map(|result| {
                    let observation = frames.observation(result.frame);
                    (result, observation)
                });
                let Some(soft) = soft else {
                    decode_frames(scheme, rows, store);
                    return Ok(());
                };
                let (mut decoder, mut message) = (scheme.decoder(), Vec::new());
                for (result, observation) in rows {
                    let mut values = row(soft, soft.len() / frames.frames, result.frame).to_vec();
                    scheme.convert_soft_values(&observation, &mut values);
                    let verdict = decoder.decode(&observation, &values, &mut message);
                    store(result, &message, verdict);
                }
                Ok(())
            })?;
            Ok(results.into_arrays(py))
        })
    }

    /// Each row holds A's message and then B's.
    fn decode_at_destination<'py>(
        &self,
        py: Python<'py>,
        frames: &Frames,
        checks: Option<PyReadonlyArray1<u8>>,
    ) -> PyResult<ResultArrays<'py>> {
        let checks = checks
            .as_ref()
            .map(|checks| checks.as_slice())
            .transpose()?;
        let (bits, length) = (
            self.bits_of(User::A) + self.bits_of(User::B),
            self.scheme.message_bits(Station::Relay),
        );
        frames.with(py, |frames| {
            let mut results = Results::new(frames.frames, bits, 0);
            on_all_cores(py, results.rows(), frames.symbols, |rows| {
                let mut decoder = self
                    .built
                    .as_ref()
                    .and_then(BuiltScheme::destination)
                    .context("the scheme has no destination")?;
                for result in rows {
                    let own = checks.map(|checks| row(checks, length, result.frame));
                    let (messages, verdict) =
                        decoder.decode(&frames.observation(result.frame), own)?;
                    store(result, &[messages.a, messages.b].concat(), verdict);
                }
                Ok(())
            })?;
            Ok(results.into_arrays(py))
        })
    }
}
