//! A line on standard error that shows how far long work has got.

use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::limits::{Budget, Progress};
use crate::report::style::counted;

/// Work that ends sooner shows nothing.
const PATIENCE: Duration = Duration::from_millis(500);
const REFRESH: Duration = Duration::from_millis(100);

/// Shows progress until it is dropped, and then clears its line. It stays out of pipes.
pub struct Spinner(Option<(mpsc::Sender<()>, JoinHandle<()>)>);

impl Spinner {
    pub fn start(budget: &Budget) -> Spinner {
        if !io::stderr().is_terminal() {
            return Spinner(None);
        }
        let (stop, stopped) = mpsc::channel();
        let progress = Arc::clone(&budget.progress);
        let thread = thread::Builder::new().spawn(move || spin(&progress, &stopped));
        Spinner(thread.ok().map(|thread| (stop, thread)))
    }
}

impl Drop for Spinner {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.0.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}

fn spin(progress: &Progress, stopped: &mpsc::Receiver<()>) {
    let started = Instant::now();
    let goes_on = |wait| stopped.recv_timeout(wait) == Err(RecvTimeoutError::Timeout);
    if !goes_on(PATIENCE) {
        return;
    }
    let style = ProgressStyle::with_template("{spinner} {wide_msg}");
    let bar = ProgressBar::new_spinner().with_style(style.expect("the template is well formed"));
    while goes_on(REFRESH) {
        let counts =
            [(&progress.steps, "step"), (&progress.states, "state"), (&progress.cases, "case")];
        let counts = counts.map(|(count, noun)| (count.load(Relaxed), noun));
        let counts = counts.iter().filter(|(count, _)| *count > 0);
        let counts: String = counts.map(|(count, noun)| counted(count, noun) + ", ").collect();
        bar.set_message(format!("{counts}{} s (Ctrl-C stops)", started.elapsed().as_secs()));
        bar.tick();
    }
    bar.finish_and_clear();
}
