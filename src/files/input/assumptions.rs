//! Warnings about what a file reader had to assume. Readers run deep inside the building of a link,
//! so the warnings reach the user through one listener for the whole process.

use std::sync::{Mutex, OnceLock, PoisonError};

static LISTENER: OnceLock<fn(&str)> = OnceLock::new();

/// Sets the listener. Without one, as in another program that uses the library, warnings are
/// dropped.
pub(crate) fn on_assumption(listener: fn(&str)) {
    LISTENER.get_or_init(|| listener);
}

/// Passes each distinct warning on once, since a sweep reads its files again for every exchange.
pub(crate) fn tell_assumption(text: &str) {
    static TOLD: Mutex<Vec<String>> = Mutex::new(Vec::new());
    let Some(listener) = LISTENER.get() else {
        return;
    };
    let mut told = TOLD.lock().unwrap_or_else(PoisonError::into_inner);
    if !told.iter().any(|earlier| earlier == text) {
        told.push(text.to_owned());
        listener(text);
    }
}
