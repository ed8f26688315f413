//! Serves the page and its state, on the loopback address only.

use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::{Result, anyhow};
use tiny_http::{Header, Request, Response};

use super::page::PAGE;
use crate::error::bad_input;

pub(super) struct Server {
    http: Arc<tiny_http::Server>,
    address: SocketAddr,
    state: Arc<Mutex<Published>>,
}

struct Published {
    json: String,
    is_read: bool,
    /// Whether this state or any earlier one has been fetched.
    has_reader: bool,
}

fn lock(state: &Mutex<Published>) -> MutexGuard<'_, Published> {
    state.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Server {
    /// Port 0 takes any free one.
    pub(super) fn start(port: u16) -> Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))
            .map_err(|cause| bad_input!("cannot serve the monitor on port {port}: {cause}; leave out --monitor-port to get a free one"))?;
        let address = listener.local_addr()?;
        let http = Arc::new(
            tiny_http::Server::from_listener(listener, None)
                .map_err(|cause| anyhow!("cannot serve the monitor: {cause}"))?,
        );
        let state = Arc::new(Mutex::new(Published {
            json: "null".into(),
            is_read: false,
            has_reader: false,
        }));
        let (requests, latest) = (http.clone(), state.clone());
        // Nobody joins this thread, so a browser that stops reading holds up nothing but itself.
        std::thread::spawn(move || {
            requests
                .incoming_requests()
                .for_each(|request| answer(request, &latest))
        });
        Ok(Self {
            http,
            address,
            state,
        })
    }

    pub(super) fn address(&self) -> SocketAddr {
        self.address
    }

    pub(super) fn publish(&self, json: String) {
        let mut state = lock(&self.state);
        (state.json, state.is_read) = (json, false);
    }

    /// Whether the latest state has been sent to someone.
    pub(super) fn is_read(&self) -> bool {
        lock(&self.state).is_read
    }

    pub(super) fn has_reader(&self) -> bool {
        lock(&self.state).has_reader
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.http.unblock();
    }
}

fn answer(request: Request, state: &Mutex<Published>) {
    // Another site could point its own name at this address, and so read the page.
    let host = request
        .headers()
        .iter()
        .find(|header| header.field.equiv("Host"));
    let name = host.and_then(|host| host.value.as_str().split(':').next());
    let (status, kind, body): (_, _, String) = match request.url() {
        _ if !matches!(name, Some("127.0.0.1" | "localhost")) => {
            (403, "text/plain", "use 127.0.0.1 or localhost\n".into())
        }
        "/" => (200, "text/html", PAGE.into()),
        "/state.json" => (200, "application/json", lock(state).json.clone()),
        _ => (404, "text/plain", "not found\n".into()),
    };
    let mut response = Response::from_data(body.as_str()).with_status_code(status);
    let headers = [
        ("Content-Type", format!("{kind}; charset=utf-8")),
        ("Cache-Control", "no-store".into()),
    ];
    for header in headers
        .into_iter()
        .filter_map(|(field, value)| Header::from_bytes(field, value).ok())
    {
        response.add_header(header);
    }
    // The browser may have left.
    let _ = request.respond(response);
    // Only now may the program exit.
    if kind == "application/json" {
        let mut state = lock(state);
        state.has_reader = true;
        state.is_read |= state.json == body;
    }
}
