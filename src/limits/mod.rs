//! The limits that every search obeys, and the running account kept against them.
//!
//! Invariant: a limit or an interrupt is an ordinary result. Nothing unwinds.

mod scope;

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

#[cfg(test)]
pub use self::scope::injected::interrupted_after;
pub use self::scope::{
    checkpoint, deeper_or, is_injecting, must_stop, sampled_checkpoint, try_deeper,
};
pub use crate::diagnostic::Limit;
use crate::platform::{now, resident_bytes};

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
    started: Duration,
    resident_at_start: u64,
    /// Milliseconds after `started`. Reading the resident size is a system call, so it is rationed.
    next_memory_check: AtomicU64,
    out_of_memory: AtomicBool,
}

const MEMORY_CHECK_MILLIS: u64 = 20;
/// A last try gets this part of the time limit, within these bounds.
const TIME_LIMIT_PER_GRACE: u32 = 4;
const GRACE: [Duration; 2] = [Duration::from_millis(250), Duration::from_secs(2)];
const TICKS_PER_CHECK: u32 = 1024;
/// One level of a recursion uses less stack than the reserve. With less left, a new segment begins.
const STACK_RESERVE: usize = 128 << 10;
const STACK_SEGMENT: usize = 4 << 20;

thread_local! {
    /// The calls of [`Budget::tick`] that pass before it next looks.
    static TICKS_LEFT: Cell<u32> = const { Cell::new(TICKS_PER_CHECK) };
}

impl Budget {
    pub fn new(limits: Limits) -> Budget {
        Budget {
            limits,
            progress: Arc::default(),
            started: now(),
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

    /// A short budget of its own, for a last try after this one has run out.
    pub fn grace(&self) -> Budget {
        let timeout = (self.limits.timeout / TIME_LIMIT_PER_GRACE).clamp(GRACE[0], GRACE[1]);
        Budget::new(Limits { timeout, ..self.limits.clone() })
    }

    pub fn elapsed(&self) -> Duration {
        now().saturating_sub(self.started)
    }

    /// Checks the interrupt, the clock and memory. Costs a clock reading.
    pub fn check(&self) -> Result<(), Limit> {
        scope::met().map_or_else(|| self.look(), Err)
    }

    fn look(&self) -> Result<(), Limit> {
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

    /// [`Budget::check`] for inner loops: until a limit is met, it looks once in about a thousand calls.
    #[inline]
    pub fn tick(&self) -> Result<(), Limit> {
        match TICKS_LEFT.get().checked_sub(1) {
            Some(left) => TICKS_LEFT.set(left),
            None => self.check().map(|()| TICKS_LEFT.set(TICKS_PER_CHECK))?,
        }
        Ok(())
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

impl Default for Budget {
    fn default() -> Budget {
        // No unit test may depend on the speed of its machine, least of all under Valgrind.
        #[cfg(test)]
        return Budget::new(Limits { timeout: Duration::from_secs(3600), ..Limits::default() });
        #[cfg(not(test))]
        Budget::new(Limits::default())
    }
}

/// Runs one level of a recursion on input-sized data, on a stack that grows on the heap.
#[inline]
pub fn deeper<R>(level: impl FnOnce() -> R) -> R {
    stacker::maybe_grow(STACK_RESERVE, STACK_SEGMENT, level)
}
