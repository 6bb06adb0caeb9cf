//! The language server: errors while typing, navigation, and lenses that run tests.
//!
//! One thread reads messages, and one handles them in order. When none is waiting, the second
//! analyses what has changed, and the next edit interrupts it. Each run has a thread of its own.
//! Invariant: every request gets one reply, and no message ends the server but `exit`.

mod analysis;
mod colouring;
mod completion;
mod diagnostics;
mod hover;
mod lenses;
mod navigation;
mod rename;
mod runs;
mod server;
mod symbols;
mod text;
mod transport;
mod workspace;

use std::io::{BufRead, Write};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, TryRecvError};

use self::server::{Event, Server};
use self::transport::Client;

/// Serves one client until it leaves, and tells whether it asked for a shutdown first.
pub fn serve(
    mut input: impl BufRead + Send + 'static,
    output: impl Write + Send + 'static,
) -> bool {
    let (client, (events, inbox)) = (Client::new(output), mpsc::channel());
    let mut server = Server::new(client.clone(), events.clone());
    let interrupts = server.interrupts.clone();
    std::thread::spawn(move || {
        while let Some(message) = transport::receive(&mut input, &client) {
            let is_edit = server::is_edit(&message);
            let _ = events.send(Event::Message(message));
            interrupts.by_any_message.store(true, Relaxed);
            interrupts.by_an_edit.fetch_or(is_edit, Relaxed);
        }
        let _ = events.send(Event::Closed);
    });
    loop {
        server.interrupts.clear();
        let event = match inbox.try_recv() {
            Err(TryRecvError::Empty) if server.catch_up() => continue,
            Err(_) => inbox.recv().unwrap_or(Event::Closed),
            Ok(event) => event,
        };
        if server.handle(event).is_break() {
            return server.finish();
        }
    }
}
