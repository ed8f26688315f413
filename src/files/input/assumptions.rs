//! What a reader had to assume, on its way to the user from deep inside the building of a link.

use std::sync::{Mutex, OnceLock, PoisonError};

static LISTENER: OnceLock<fn(&str)> = OnceLock::new();

/// Without a listener, as in another program that uses the library, nothing is told.
pub(crate) fn on_assumption(listener: fn(&str)) {
    LISTENER.get_or_init(|| listener);
}

/// Tells each thing once, though a sweep reads its files again for every exchange.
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
