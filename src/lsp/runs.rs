//! The commands that are running, each on its own thread, and the verdicts of those that have run.
//!
//! Invariant: a verdict is shown on a lens only if no file has changed since its run began.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::Sender;

use lsp_server::RequestId;
use lsp_types::Uri;

use super::lenses::Job;
use super::server::Event;
use super::transport::Refusal;
use crate::limits::{Budget, Limits};
use crate::report::Status;

/// As much as the command line's main thread has.
const STACK_BYTES: usize = 8 << 20;

/// What came of a command.
pub struct Finished {
    pub status: Status,
    /// For the lens.
    pub title: String,
    pub text: String,
    /// The name under which the text is best shown as a file.
    pub file: Option<String>,
}

/// A document and the text of one of its statements, which stays the same as lines move.
type Key = (String, String);

struct Running {
    key: Key,
    interrupt: Arc<AtomicBool>,
    is_current: bool,
    is_cancelled: bool,
}

#[derive(Default)]
pub struct Runs {
    running: HashMap<RequestId, Running>,
    verdicts: HashMap<Key, String>,
}

fn key(uri: &Uri, statement: &str) -> Key {
    (uri.as_str().to_owned(), statement.to_owned())
}

impl Runs {
    /// `Some(None)` while the statement runs, and then its verdict.
    pub fn state(&self, uri: &Uri, statement: &str) -> Option<Option<&str>> {
        let key = key(uri, statement);
        match self.running.values().any(|running| running.key == key) {
            true => Some(None),
            false => self.verdicts.get(&key).map(|verdict| Some(&**verdict)),
        }
    }

    /// The result comes back as an event.
    pub fn start(
        &mut self,
        id: RequestId,
        (uri, statement): (&Uri, &str),
        job: Job,
        events: Sender<Event>,
    ) -> Result<(), Refusal> {
        if self.running.contains_key(&id) || self.state(uri, statement) == Some(None) {
            return Err(Refusal::failed("this is running already"));
        }
        let (limits, request) = (Limits::default(), id.clone());
        let running = Running {
            key: key(uri, statement),
            interrupt: limits.interrupt.clone(),
            is_current: true,
            is_cancelled: false,
        };
        let work = move || {
            let finished = catch_unwind(AssertUnwindSafe(|| job(&Budget::new(limits)))).ok();
            let _ = events.send(Event::Finished(request, finished));
        };
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(work);
        thread.map_err(|error| Refusal::failed(error.to_string()))?;
        self.running.insert(id, running);
        Ok(())
    }

    /// Forgets a run that has ended, and tells whether the client had cancelled its request.
    pub fn finish(&mut self, id: &RequestId, finished: Option<&Finished>) -> bool {
        let Some(running) = self.running.remove(id) else { return false };
        if let Some(finished) =
            finished.filter(|_| running.is_current && !running.interrupt.load(Relaxed))
        {
            self.verdicts.insert(running.key, finished.title.clone());
        }
        running.is_cancelled
    }

    pub fn cancel(&mut self, id: &RequestId) {
        if let Some(running) = self.running.get_mut(id) {
            running.is_cancelled = true;
            running.interrupt.store(true, Relaxed);
        }
    }

    /// Stops the run of one statement, those of a document, or all. Each reports how far it got.
    pub fn stop(&self, uri: Option<&Uri>, statement: Option<&str>) {
        for Running { key: (document, text), interrupt, .. } in self.running.values() {
            if uri.is_none_or(|uri| uri.as_str() == document)
                && statement.is_none_or(|it| it == text)
            {
                interrupt.store(true, Relaxed);
            }
        }
    }

    /// Some file has changed. Tells whether a lens showed a verdict.
    pub fn outdate(&mut self) -> bool {
        self.running.values_mut().for_each(|running| running.is_current = false);
        !std::mem::take(&mut self.verdicts).is_empty()
    }
}
