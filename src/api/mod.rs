//! The public interface: load rules, ask queries, walk traces.

mod error;
mod exploration;
mod outcome;

use std::path::Path;

pub use self::error::Error;
pub use self::exploration::{Ending, Exploration, Step, Trace};
pub use self::outcome::{Outcome, Verdict};
use crate::certificate::{self, Rejection};
use crate::derive::Stage;
use crate::diagnostic::Halt;
use crate::limits::{Budget, Limits};
use crate::load::{Disk, Memory};
use crate::report::proof::{self, Wanted};
use crate::report::style::Style;
use crate::report::view::View;
use crate::report::{self, Report, listing};
use crate::session::{Session, Task};

/// Loaded and checked rules. The default has none, and a clone is cheap.
#[derive(Clone, Debug, Default)]
pub struct Rules {
    session: Session,
    limits: Limits,
}

impl Rules {
    /// No rules, with the default limits.
    pub fn new() -> Rules {
        Rules::default()
    }

    /// Adds a file, with those that it includes. A path that is not on disk may name a bundled
    /// semantics, such as `cbv`. After an error the rules are as they were.
    pub fn load_file(&mut self, path: impl AsRef<Path>) -> Result<&mut Rules, Error> {
        let budget = self.budget();
        self.session.loaded.add_file(path.as_ref(), &Disk, &budget).map_err(Error::new)?;
        Ok(self)
    }

    /// Adds text as if it were a file of this name: SLS if that ends in `.sls`, and otherwise LF.
    /// The text can `%use` bundled semantics, but cannot reach the disk. After an error the rules
    /// are as they were.
    pub fn load_text(&mut self, name: &str, text: &str) -> Result<&mut Rules, Error> {
        let budget = self.budget();
        self.session
            .loaded
            .add_text(name, text, &Memory::default(), &budget)
            .map_err(Error::new)?;
        Ok(self)
    }

    /// Names the judgment to run, as `%operationalize judgment ~> eval retn.` would.
    pub fn set_judgment(&mut self, judgment: &str) -> &mut Rules {
        self.session.judgment = Some(judgment.to_owned());
        self
    }

    /// The limits that each later call obeys.
    pub fn limits_mut(&mut self) -> &mut Limits {
        &mut self.limits
    }

    /// The derived machine, as an `.lf` file that loads and runs.
    pub fn machine(&self) -> Result<String, Error> {
        let print = || Ok(listing::file(&self.session.machine()?, Stage::Ssos));
        self.budget().enforce(print).map_err(Error::new)
    }

    /// Answers `START ~>* GOAL`, or searches for a proof. A limit gives [`Verdict::Unknown`].
    pub fn query(&self, query: &str) -> Result<Outcome, Error> {
        match self.report(query, &self.budget()) {
            Ok(report) => Ok(Outcome::new(report)),
            Err(Halt::Limit(limit)) => {
                Ok(Outcome::new(Report::cut_short(limit, &self.limits, Style::default())))
            }
            Err(error) => Err(Error::new(error)),
        }
    }

    /// Finds every state that the start of a query leads to, as far as the limits allow.
    pub fn explore(&self, query: &str) -> Result<Exploration, Error> {
        let budget = self.budget();
        let run =
            self.session.pose_run(&self.session.query_text(query), &budget).map_err(Error::new)?;
        let graph = run.explore(&budget).map_err(Error::new)?;
        Ok(Exploration::new(run, graph, &self.limits))
    }

    /// Whether `certificate`, as `ordlog query --certificate` writes it, is valid for these rules.
    pub fn verify(&self, certificate: &str) -> Result<bool, Error> {
        match certificate::verify(&self.session, certificate, &self.budget()) {
            Ok(_) => Ok(true),
            Err(Rejection::Invalid(_)) => Ok(false),
            Err(Rejection::Limit(limit)) => Err(Error::new(limit.into())),
        }
    }

    fn report(&self, query: &str, budget: &Budget) -> Result<Report, Halt> {
        let style = Style::default();
        match self.session.pose(&self.session.query_text(query), budget)? {
            Task::Proof(goal) => proof::search(
                &goal,
                Wanted { solutions: 1, derivation: false, fields: true },
                style,
                budget,
            ),
            Task::Run(mut run) => {
                let outcome = run.answer(budget)?;
                let view = View::new(&run, style, &self.limits);
                Ok(report::outcome::report(&view, &outcome, &self.limits, true))
            }
        }
    }

    fn budget(&self) -> Budget {
        Budget::new(self.limits.clone())
    }
}
