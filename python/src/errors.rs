//! The library's errors as Python's exceptions.

use pnc_sdr::units::{Station, User};
use pnc_sdr::{Error, is_bad_input};
use pyo3::exceptions::{PyRuntimeError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use serde::de::DeserializeOwned;

/// `TypeError` for an unknown keyword, `ValueError` for other bad input, and else `RuntimeError`.
pub(crate) fn exception(error: impl Into<anyhow::Error>) -> PyErr {
    let error = error.into();
    if let Some(Error::UnknownFlag { name, similar }) = error.downcast_ref() {
        let hint = similar
            .as_ref()
            .map(|it| format!("; did you mean '{}'?", it.replace('-', "_")));
        return PyTypeError::new_err(format!(
            "unexpected keyword argument '{name}'{}",
            hint.unwrap_or_default()
        ));
    }
    let message = with_keywords(&format!("{error:#}"));
    match is_bad_input(&error) {
        true => PyValueError::new_err(message),
        false => PyRuntimeError::new_err(message),
    }
}

/// Spells each flag in a message as its keyword: `--power-ratio <RATIO>` becomes `power_ratio`. A
/// message on a setting's range starts with its name, without the dashes.
pub(crate) fn with_keywords(message: &str) -> String {
    let is_name = |word: &str| {
        word.chars()
            .all(|c| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '-')
    };
    let (mut text, mut words) = (Vec::new(), message.split(' ').peekable());
    while let Some(word) = words.next() {
        let (quote, rest) = word.split_at(usize::from(word.starts_with(['\'', '(', '`'])));
        let flag = rest
            .strip_prefix("--")
            .filter(|name| name.starts_with(char::is_alphabetic));
        text.push(match flag {
            Some(name) => {
                let value = words.next_if(|next| next.starts_with('<'));
                let after = value.and_then(|value| Some(value.rsplit_once('>')?.1));
                format!(
                    "{quote}{}{}",
                    name.replace('-', "_"),
                    after.unwrap_or_default()
                )
            }
            None if text.is_empty() && is_name(word) && words.peek() == Some(&"is") => {
                word.replace('-', "_")
            }
            None => word.to_owned(),
        });
    }
    text.join(" ")
}

/// One of an enum's values, by the name that a config would give it.
pub(crate) fn choice<T: DeserializeOwned>(argument: &str, name: &str) -> PyResult<T> {
    serde_json::from_value(name.to_lowercase().into()).map_err(|cause| {
        let allowed = cause.to_string().replace('`', "'");
        let allowed = allowed
            .split_once("expected ")
            .map_or("another name", |(_, names)| names);
        PyValueError::new_err(format!("{argument} is '{name}', but must be {allowed}"))
    })
}

/// "a", "b" or "relay".
pub(crate) fn station(argument: &str, name: &str) -> PyResult<Station> {
    match choice::<User>(argument, name) {
        Ok(user) => Ok(Station::User(user)),
        Err(_) if name.eq_ignore_ascii_case("relay") => Ok(Station::Relay),
        Err(_) => Err(PyValueError::new_err(format!(
            "{argument} is '{name}', but must be 'a', 'b' or 'relay'"
        ))),
    }
}

pub(crate) fn station_name(station: Station) -> &'static str {
    match station {
        Station::User(User::A) => "a",
        Station::User(User::B) => "b",
        Station::Relay => "relay",
        _ => "destination",
    }
}
