//! Derives abstract machines from big-step rules, and tells returning, going wrong and diverging apart.

mod certificate;
#[doc(hidden)]
pub mod cli;
mod derive;
mod diagnostic;
mod elaborate;
mod emit;
mod explain;
mod explore;
mod lf;
mod limits;
mod load;
mod property;
mod prove;
mod report;
mod rewrite;
mod rules;
mod session;
mod source;
mod syntax;
