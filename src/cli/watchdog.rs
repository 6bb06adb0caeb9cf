//! The last resort against work that does not look at its limits.
//!
//! Work normally stops itself, and reports how far it got. If it is far past a limit instead, a
//! thread prints what is known and ends the process.
//!
//! Invariant: it never fires while a report is printed or a file is written.

use std::io::{self, IsTerminal};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use super::output;
use crate::diagnostic::Diagnostic;
use crate::limits::{Budget, Limit, Limits};
use crate::report::Report;
use crate::report::style::Style;

/// Delays are counted in naps, so that a process that was suspended or starved loses no grace.
const NAP: Duration = Duration::from_millis(5);
/// The time after Ctrl-C, and the least and the most after the timeout, that work has to end itself.
const LEAST_GRACE: Duration = Duration::from_millis(1500);
const MOST_GRACE: Duration = Duration::from_secs(30);
/// Memory may pass its limit by a quarter, or by so many MiB.
const LEAST_MEMORY_GRACE: u64 = 16;

/// What to print if the work has to be abandoned.
pub struct Standby {
    pub json: bool,
    pub style: Style,
    pub warnings: Vec<Diagnostic>,
    /// The verdict, once it is known, with the text that has not been printed yet.
    pub report: Option<Report>,
}

/// `None` while the watchdog is not to fire.
static STANDBY: Mutex<Option<Standby>> = Mutex::new(None);

/// Keeps the watchdog from firing until the guard is dropped.
pub fn standby() -> MutexGuard<'static, Option<Standby>> {
    STANDBY.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn start(budget: &Budget, initial: Standby) {
    *standby() = Some(initial);
    let (limits, most) = (budget.limits.clone(), budget.limits.max_memory_mib);
    let max_memory_mib = most.saturating_add((most / 4).max(LEAST_MEMORY_GRACE));
    let lenient = budget.with_limits(Limits { max_memory_mib, ..limits.clone() });
    // Without the thread, the work still stops itself.
    let _ = thread::Builder::new().spawn(move || abandon(overrun(&lenient), &limits));
}

/// Waits until the work is far past a limit.
fn overrun(budget: &Budget) -> Limit {
    let Limits { timeout, interrupt, .. } = &budget.limits;
    let grace = timeout.saturating_add(*timeout / 4).clamp(LEAST_GRACE, MOST_GRACE);
    let (mut overdue, mut unanswered) = (Duration::ZERO, Duration::ZERO);
    loop {
        thread::sleep(NAP);
        overdue += NAP * u32::from(budget.elapsed() > *timeout);
        unanswered += NAP * u32::from(interrupt.load(Relaxed));
        if unanswered > LEAST_GRACE {
            return Limit::Interrupt;
        } else if overdue > grace {
            return Limit::Time;
        } else if let Err(limit) = budget.afford(0) {
            return limit;
        }
    }
}

fn abandon(limit: Limit, limits: &Limits) {
    let mut guard = standby();
    let Some(Standby { json, style, warnings, report }) = guard.take() else { return };
    let report = match report {
        None => Report::cut_short(limit, limits, style),
        Some(mut known) => {
            known.notes(&["the rest of the report did not fit in the limits".to_owned()], style);
            let met = known.limit.unwrap_or(limit);
            known.limit(met, limits, style);
            known
        }
    };
    if io::stderr().is_terminal() {
        output::eprint("\r\x1b[K");
    }
    let code = report.status.exit_code();
    let _ =
        output::print(&if json { report.into_json(&[], &warnings) + "\n" } else { report.text });
    std::process::exit(code.into());
}
