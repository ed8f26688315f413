//! The commands of `pnc`, and the program itself.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Once};

use pnc_sdr::commands;
use pnc_sdr::flowgraphs::ignore_local_config;
use pnc_sdr::units::PerUser;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::code::Code;
use crate::errors::with_keywords;
use crate::stages::Callbacks;
use crate::threads::{check_not_forked, in_background};

/// A call's keywords, as flags.
#[pyclass(frozen, module = "pnc_sdr._native")]
pub(crate) struct Flags(pub(crate) commands::Flags);

#[pymethods]
impl Flags {
    #[new]
    fn new(values: Vec<(String, Vec<String>)>, code: Option<(String, PyRef<'_, Code>)>) -> Self {
        let flags = values
            .into_iter()
            .fold(commands::Flags::default(), |flags, (name, values)| {
                flags.with(&name, values)
            });
        Self(match code {
            Some((name, code)) => flags.with_code(&name, code.code.clone()),
            None => flags,
        })
    }
}

/// Before any flowgraph runs. The GIL keeps other Python threads from noticing that the working
/// folder may change for a moment.
fn prepare_flowgraphs() -> PyResult<()> {
    static ONCE: Once = Once::new();
    ONCE.call_once(ignore_local_config);
    check_not_forked()
}

/// What arrived from A and from B, the report as JSON, and why the job was not done.
type OutcomeFields<'py> = ([Option<Bound<'py, PyBytes>>; 2], String, Option<String>);

/// `exchange`, or `collect` if the data is for a destination.
#[pyfunction]
pub(crate) fn send<'py>(
    py: Python<'py>,
    has_destination: bool,
    flags: &Flags,
    data: [Vec<u8>; 2],
    estimator: Option<Py<PyAny>>,
    demapper: Option<Py<PyAny>>,
) -> PyResult<OutcomeFields<'py>> {
    prepare_flowgraphs()?;
    let (flags, callbacks) = (flags.0.clone(), Callbacks::default());
    let (stages, stop) = (
        callbacks.stages(estimator, demapper),
        callbacks.stop.clone(),
    );
    let command = if has_destination {
        commands::collect
    } else {
        commands::exchange
    };
    let outcome = in_background(py, Some(&callbacks.stop), move || {
        command(
            &flags,
            PerUser {
                a: &data[0],
                b: &data[1],
            },
            &stages,
            &stop,
        )
    });
    callbacks.outcome()?;
    let commands::Outcome {
        arrived,
        report,
        error,
        ..
    } = outcome?;
    let arrived = [arrived.a, arrived.b].map(|bytes| Some(PyBytes::new(py, &bytes?)));
    Ok((
        arrived,
        report,
        error.map(|error| with_keywords(&format!("{error:#}"))),
    ))
}

/// The JSON of `sweep` if it is `on_a_link`, and otherwise of `ber`.
#[pyfunction]
pub(crate) fn measure(py: Python<'_>, on_a_link: bool, flags: &Flags) -> PyResult<String> {
    if on_a_link {
        prepare_flowgraphs()?;
    }
    let (flags, stop) = (flags.0.clone(), Arc::<AtomicBool>::default());
    let command = if on_a_link {
        commands::sweep
    } else {
        commands::ber
    };
    in_background(py, Some(&stop.clone()), move || command(&flags, &stop))
}

#[pyfunction]
pub(crate) fn replay(py: Python<'_>, recording: PathBuf, flags: &Flags) -> PyResult<String> {
    prepare_flowgraphs()?;
    let (flags, stop) = (flags.0.clone(), Arc::<AtomicBool>::default());
    in_background(py, Some(&stop.clone()), move || {
        commands::replay(&recording, &flags, &stop)
    })
}

/// Runs the program, and returns its exit code. `launcher` starts it again.
#[pyfunction]
pub(crate) fn command_line(
    py: Python<'_>,
    launcher: Vec<OsString>,
    arguments: Vec<OsString>,
) -> u8 {
    py.detach(|| pnc_sdr::run_command_line_as(launcher, arguments))
}
