//! Derives abstract machines from big-step rules, and tells returning, going wrong and diverging
//! apart.
//!
//! [`Rules`] loads specifications and answers queries about them:
//!
//! ```
//! use ordlog::{Rules, Verdict};
//!
//! let mut rules = Rules::new();
//! rules.load_text("cbv.lf", "
//!     exp : type.  lam : (exp -> exp) -> exp.  app : exp -> exp -> exp.  junk : exp.
//!     ev : exp -> exp -> type.  %mode ev +E -V.
//!     ev/lam : ev (lam E) (lam E).
//!     ev/app : ev (app E1 E2) V <- ev E1 (lam E) <- ev E2 V2 <- ev (E V2) V.
//!     twice : exp = lam [x] app x x.
//! ")?;
//!
//! let outcome = rules.query("eval (app twice (lam [y] y)) ~>* retn V")?;
//! assert_eq!(outcome.answer("V"), Some("lam [y] y"));
//! assert_eq!(rules.query("eval (app twice junk)")?.verdict(), Verdict::Stuck);
//! assert_eq!(rules.query("eval (app twice twice)")?.verdict(), Verdict::Diverges);
//! # Ok::<(), ordlog::Error>(())
//! ```
//!
//! [`Rules::explore`] finds every state, and [`Exploration::traces`] walks the traces lazily.

#![warn(missing_docs)]
// Much serves only the commands or native code. The default build finds what is really unused.
#![cfg_attr(not(all(feature = "lsp", feature = "native")), allow(dead_code, unused_imports))]

mod api;
mod certificate;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod derive;
mod diagnostic;
mod elaborate;
mod emit;
mod explain;
mod explore;
mod grammar;
mod lf;
mod limits;
mod load;
#[cfg(feature = "lsp")]
mod lsp;
mod platform;
#[doc(hidden)]
pub mod playground;
mod property;
mod prove;
mod report;
mod rewrite;
mod rules;
mod session;
mod source;
mod syntax;

pub use api::{Ending, Error, Exploration, Outcome, Rules, Step, Trace, Verdict};
pub use limits::{Limit, Limits};
#[cfg(all(target_family = "wasm", target_os = "unknown"))]
pub use platform::set_clock;
