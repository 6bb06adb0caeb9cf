//! Holds work to a budget that it was not handed, with ordinary returns and no unwinding.
//!
//! Normalisation ends on well-typed terms, but may take longer than any tower of exponentials, and
//! too much calls it for each caller to pass a budget down. So [`Budget::enforce`] opens a scope on
//! its thread, and work inside asks the scope whether to go on.
//!
//! Invariants:
//! - Once a scope has told any work to stop, it tells all work so, and `enforce` gives the limit
//!   whatever the work returns. So work that stops may return anything, and its callers may
//!   misread that: no verdict and no error gets out.
//! - Nothing else may get out. Before work stores a result where it outlives the scope, or shows
//!   it, it passes a [`checkpoint`].
//! - Outside every scope, nothing is ever told to stop.

use std::cell::{Cell, RefCell};

use super::{Budget, Limit, TICKS_LEFT, TICKS_PER_CHECK, deeper};
use crate::diagnostic::Halt;

struct Scope {
    budget: Budget,
    /// The limit at which work in this scope was told to stop.
    met: Option<Limit>,
}

thread_local! {
    /// Outermost first.
    static SCOPES: RefCell<Vec<Scope>> = const { RefCell::new(Vec::new()) };
    /// The calls of [`sampled_checkpoint`] that pass before it next looks.
    static UNCHECKED: Cell<u32> = const { Cell::new(0) };
}

/// Closes the innermost scope, also when a fault in ordlog unwinds through it.
struct Open;

impl Drop for Open {
    fn drop(&mut self) {
        SCOPES.with_borrow_mut(Vec::pop);
    }
}

impl Budget {
    /// Runs `work` in a scope of this budget. The scopes that are open already stay in force.
    pub fn enforce<T>(&self, work: impl FnOnce() -> Result<T, Halt>) -> Result<T, Halt> {
        let scope = Scope { budget: self.with_limits(self.limits.clone()), met: met() };
        SCOPES.with_borrow_mut(|scopes| scopes.push(scope));
        let _open = Open;
        let result = work();
        met().map_or(result, |limit| Err(limit.into()))
    }
}

/// The limit at which the work on this thread was told to stop, if it was.
pub(super) fn met() -> Option<Limit> {
    SCOPES.with_borrow(|scopes| scopes.last()?.met)
}

/// Whether the work may go on. Inside a scope it costs a clock reading.
pub fn checkpoint() -> Result<(), Limit> {
    SCOPES.with_borrow_mut(|scopes| {
        if let Some(limit) = scopes.last().and_then(|scope| scope.met) {
            return Err(limit);
        }
        let mut outer_first = scopes.iter().enumerate();
        let found = outer_first.find_map(|(at, scope)| Some((at, scope.budget.look().err()?)));
        #[cfg(test)]
        let found = found.or_else(|| injected::is_due().then_some((0, Limit::Interrupt)));
        let Some((owner, limit)) = found else { return Ok(()) };
        scopes[owner..].iter_mut().for_each(|scope| scope.met = Some(limit));
        UNCHECKED.set(0);
        TICKS_LEFT.set(0);
        Err(limit)
    })
}

/// [`checkpoint`], for work that has no way to fail. If true, it may return anything.
pub fn must_stop() -> bool {
    checkpoint().is_err()
}

/// [`checkpoint`] for inner loops: until a limit is met, it looks once in about a thousand calls.
#[inline]
pub fn sampled_checkpoint() -> Result<(), Limit> {
    match UNCHECKED.get().checked_sub(1).filter(|_| !is_injecting()) {
        Some(left) => UNCHECKED.set(left),
        None => checkpoint().map(|()| UNCHECKED.set(TICKS_PER_CHECK))?,
    }
    Ok(())
}

/// [`deeper`], for a recursion that may take long, as one does that reads shared terms as trees.
#[inline]
pub fn try_deeper<T, E: From<Limit>>(level: impl FnOnce() -> Result<T, E>) -> Result<T, E> {
    sampled_checkpoint()?;
    deeper(level)
}

/// [`try_deeper`], for a recursion that has no way to fail. It stops by giving `stopped`.
#[inline]
pub fn deeper_or<T>(stopped: T, level: impl FnOnce() -> T) -> T {
    sampled_checkpoint().map_or(stopped, |()| deeper(level))
}

/// Whether a test wants every chance to stop to be taken up, however little work was done.
#[inline]
pub fn is_injecting() -> bool {
    #[cfg(test)]
    return injected::LEFT.get().is_some();
    #[cfg(not(test))]
    false
}

#[cfg(test)]
pub mod injected {
    use super::*;

    thread_local!(pub(super) static LEFT: Cell<Option<u64>> = const { Cell::new(None) });

    pub(super) fn is_due() -> bool {
        let left = LEFT.get();
        LEFT.set(left.map(|left| left.saturating_sub(1)));
        left == Some(0)
    }

    /// Runs `work` in a scope that is interrupted after so many checkpoints.
    pub fn interrupted_after<T>(
        checkpoints: u64,
        work: impl FnOnce() -> Result<T, Halt>,
    ) -> Result<T, Halt> {
        LEFT.set(Some(checkpoints));
        let result = Budget::default().enforce(work);
        LEFT.set(None);
        result
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::Ordering::Relaxed;

    use super::*;

    fn interrupted() -> Budget {
        let budget = Budget::default();
        budget.limits.interrupt.store(true, Relaxed);
        budget
    }

    fn enforce<T>(budget: &Budget, work: impl FnOnce() -> Result<T, Limit>) -> Result<T, Limit> {
        budget.enforce(|| Ok(work()?)).map_err(|halt| match halt {
            Halt::Limit(limit) => limit,
            Halt::Error(error) => panic!("{error}"),
        })
    }

    fn leaves(depth: u32) -> u64 {
        if depth == 0 { 1 } else { deeper_or(0, || leaves(depth - 1) + leaves(depth - 1)) }
    }

    #[test]
    fn what_stopped_work_returns_is_dropped() {
        assert_eq!(enforce(&interrupted(), || Ok(leaves(60))), Err(Limit::Interrupt));
        assert_eq!(leaves(12), 4096);
    }

    #[test]
    fn work_that_was_never_told_to_stop_keeps_its_result() {
        assert_eq!(enforce(&interrupted(), || Ok(1)), Ok(1));
    }

    #[test]
    fn a_scope_stays_stopped_when_its_limit_is_lifted() {
        let budget = interrupted();
        let result = enforce(&budget, || {
            assert!(must_stop());
            budget.limits.interrupt.store(false, Relaxed);
            assert!(must_stop() && sampled_checkpoint().is_err() && budget.check().is_err());
            Ok(())
        });
        assert_eq!(result, Err(Limit::Interrupt));
    }

    #[test]
    fn an_outer_limit_cannot_be_forgiven_inside() {
        let forgiving = || Ok(enforce(&Budget::default(), checkpoint).is_ok());
        assert_eq!(enforce(&interrupted(), forgiving), Err(Limit::Interrupt));
    }

    #[test]
    fn an_inner_limit_leaves_the_outer_work_alone() {
        let forgiving = || Ok((enforce(&interrupted(), checkpoint), checkpoint()));
        assert_eq!(enforce(&Budget::default(), forgiving), Ok((Err(Limit::Interrupt), Ok(()))));
    }
}
