//! The limits that every search obeys, and the running account kept against them.

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::diagnostic::Halt;

/// How far a search may go before its verdict is `unknown`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// Rule applications along one trace, or clause applications in one proof search.
    pub max_steps: u64,
    /// Distinct states kept by one search.
    pub max_states: u64,
    /// Growth of the process's resident memory, in MiB.
    pub max_memory_mib: u64,
    /// Wall-clock time.
    pub timeout: Duration,
    /// Setting this flag, from any thread, stops the search.
    pub interrupt: Arc<AtomicBool>,
}

impl Default for Limits {
    fn default() -> Limits {
        Limits {
            max_steps: 1_000_000_000,
            max_states: 20_000_000,
            max_memory_mib: 1536,
            timeout: Duration::from_secs(60),
            interrupt: Arc::default(),
        }
    }
}

/// The limit that cut a search short.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// [`Limits::max_steps`]
    Steps,
    /// [`Limits::max_states`]
    States,
    /// [`Limits::max_memory_mib`]
    Memory,
    /// [`Limits::timeout`]
    Time,
    /// [`Limits::interrupt`]
    Interrupt,
}

/// How far the work has got, for a progress display on another thread.
#[derive(Debug, Default)]
pub struct Progress {
    pub steps: AtomicU64,
    pub states: AtomicU64,
    pub cases: AtomicU64,
}

/// Limits together with the moment they began to count. Shared by all threads of a search.
///
/// It watches time, memory and the interrupt; each search counts its own steps and states.
#[derive(Debug)]
pub struct Budget {
    pub limits: Limits,
    pub progress: Arc<Progress>,
    started: Instant,
    resident_at_start: u64,
    /// Milliseconds after `started`. Reading the resident size is a system call, so it is rationed.
    next_memory_check: AtomicU64,
    out_of_memory: AtomicBool,
}

const MEMORY_CHECK_MILLIS: u64 = 20;
const TICKS_PER_CHECK: u32 = 1024;

impl Budget {
    pub fn new(limits: Limits) -> Budget {
        Budget {
            limits,
            progress: Arc::default(),
            started: Instant::now(),
            resident_at_start: resident_bytes(),
            next_memory_check: AtomicU64::new(MEMORY_CHECK_MILLIS),
            out_of_memory: AtomicBool::new(false),
        }
    }

    /// A budget on the same clock, memory and progress, with other limits.
    pub fn with_limits(&self, limits: Limits) -> Budget {
        Budget {
            limits,
            progress: self.progress.clone(),
            next_memory_check: AtomicU64::new(self.next_memory_check.load(Relaxed)),
            out_of_memory: AtomicBool::new(false),
            ..*self
        }
    }

    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// Checks the interrupt, the clock and memory. Costs a clock reading.
    pub fn check(&self) -> Result<(), Limit> {
        if self.limits.interrupt.load(Relaxed) {
            return Err(Limit::Interrupt);
        }
        let elapsed = self.elapsed();
        if elapsed > self.limits.timeout {
            return Err(Limit::Time);
        }
        let millis = elapsed.as_millis() as u64;
        if millis >= self.next_memory_check.load(Relaxed) {
            self.next_memory_check.store(millis + MEMORY_CHECK_MILLIS, Relaxed);
            self.out_of_memory.store(self.afford(0).is_err(), Relaxed);
        }
        if self.out_of_memory.load(Relaxed) { Err(Limit::Memory) } else { Ok(()) }
    }

    /// [`Budget::check`] for inner loops: it looks once in about a thousand calls.
    #[inline]
    pub fn tick(&self) -> Result<(), Limit> {
        thread_local!(static TICKS: Cell<u32> = const { Cell::new(0) });
        let ticks = TICKS.get().wrapping_add(1);
        TICKS.set(ticks);
        if ticks.is_multiple_of(TICKS_PER_CHECK) { self.check() } else { Ok(()) }
    }

    /// Whether `bytes` more would fit. Ask before one large allocation.
    pub fn afford(&self, bytes: u64) -> Result<(), Limit> {
        let used = resident_bytes().saturating_sub(self.resident_at_start);
        if used.saturating_add(bytes) >> 20 >= self.limits.max_memory_mib {
            return Err(Limit::Memory);
        }
        Ok(())
    }
}

thread_local! {
    /// The budgets that [`heed`] holds this thread to, outermost first.
    static ENFORCED: RefCell<Vec<Budget>> = const { RefCell::new(Vec::new()) };
}

/// A limit of the enforced budget at this position was met.
struct Abandoned(usize, Limit);

impl Budget {
    /// Runs `work`, and abandons it from within any recursion once a limit is met. Budgets that
    /// are being enforced already stay in force.
    ///
    /// Normalisation ends on well-typed terms, but may take longer than any tower of exponentials,
    /// and too much calls it for each caller to pass a budget down. So this stops it by unwinding,
    /// and `work` must leave nothing that outlives it half changed.
    pub fn enforce<T>(&self, work: impl FnOnce() -> Result<T, Halt>) -> Result<T, Halt> {
        let position = ENFORCED.with_borrow_mut(|budgets| {
            budgets.push(self.with_limits(self.limits.clone()));
            budgets.len() - 1
        });
        let result = catch_unwind(AssertUnwindSafe(work));
        ENFORCED.with_borrow_mut(Vec::pop);
        result.unwrap_or_else(|cause| match cause.downcast_ref() {
            Some(&Abandoned(owner, limit)) if owner == position => Err(Halt::Limit(limit)),
            _ => resume_unwind(cause),
        })
    }
}

/// A point at which [`Budget::enforce`] may abandon the work. Every [`deeper`] is one, so only a
/// long loop that does not recurse needs its own.
#[inline]
pub fn heed() {
    thread_local!(static CALLS: Cell<u32> = const { Cell::new(0) });
    let calls = CALLS.get().wrapping_add(1);
    CALLS.set(calls);
    if calls.is_multiple_of(TICKS_PER_CHECK) {
        abandon_if_over();
    }
}

#[cold]
fn abandon_if_over() {
    let met = ENFORCED.with_borrow(|budgets| {
        let mut inner_first = budgets.iter().enumerate().rev();
        inner_first.find_map(|(owner, budget)| Some(Abandoned(owner, budget.check().err()?)))
    });
    if let Some(met) = met.filter(|_| cfg!(panic = "unwind") && !std::thread::panicking()) {
        resume_unwind(Box::new(met));
    }
}

impl Default for Budget {
    fn default() -> Budget {
        Budget::new(Limits::default())
    }
}

fn resident_bytes() -> u64 {
    memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem as u64)
}

/// Runs one level of a recursion on input-sized data, on a stack that grows on the heap.
#[inline]
pub fn deeper<R>(level: impl FnOnce() -> R) -> R {
    heed();
    stacker::maybe_grow(128 << 10, 4 << 20, level)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_enforced_limit_stops_work_that_never_looks_at_it() {
        let budget = Budget::default();
        budget.limits.interrupt.store(true, Relaxed);
        let endless = || loop {
            deeper(|| ());
        };
        assert!(matches!(budget.enforce::<()>(endless), Err(Halt::Limit(Limit::Interrupt))));
        assert_eq!((0..5000).map(|_| deeper(|| 1)).sum::<u32>(), 5000);
    }

    #[test]
    fn an_outer_limit_is_not_taken_for_an_inner_one() {
        let (outer, inner) = (Budget::default(), Budget::default());
        outer.limits.interrupt.store(true, Relaxed);
        let endless = || loop {
            heed();
        };
        let forgiving = || Ok(inner.enforce::<()>(endless).is_ok());
        assert!(matches!(outer.enforce(forgiving), Err(Halt::Limit(Limit::Interrupt))));
    }
}
