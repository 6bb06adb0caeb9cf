//! The commands that ask about the rules and change nothing.

use super::Repl;
use crate::diagnostic::{Diagnostic, Halt};
use crate::elaborate;
use crate::lf::print::Printer;
use crate::lf::{Class, ConstId, Signature};
use crate::limits::Budget;
use crate::load::QueryText;
use crate::report::proof::{self, Wanted};
use crate::report::view::View;
use crate::report::{Report, Status, derivation, exploration, listing, outcome, trace};
use crate::session::{Proof, Run, Session, Task};
use crate::syntax::{Declared, Reader, nearest};

/// The most steps that `:trace` prints.
const STEPS_SHOWN: u64 = 1000;

/// A proof search that may have further solutions.
pub struct Search {
    goal: Box<Proof>,
    shown: usize,
}

/// The query that was typed. With none, the one that runs the loaded program.
pub(super) fn query_or_start(session: &Session, text: &str) -> Result<QueryText, Diagnostic> {
    let typed = Some(text).filter(|text| !text.trim().is_empty());
    session
        .query_or_start(typed)
        .map_err(|error| error.help("type a query after the command, or `:load` a program"))
}

impl Repl<'_> {
    fn pose(&self, text: &str, budget: &Budget) -> Result<Task, Halt> {
        let session = &self.workspace.session;
        session.pose(&query_or_start(session, text)?, budget)
    }

    fn pose_run(&self, text: &str, budget: &Budget) -> Result<Run, Halt> {
        let session = &self.workspace.session;
        session.pose_run(&query_or_start(session, text)?, budget)
    }

    pub(super) fn query(&mut self, text: &str, budget: &Budget) -> Result<Report, Halt> {
        match self.pose(text, budget)? {
            Task::Proof(goal) => {
                self.search = Some(Search { goal, shown: 0 });
                self.more(budget)
            }
            Task::Run(mut run) => {
                let outcome = run.answer(budget)?;
                let view = View::new(&run, self.context.style, &budget.limits);
                Ok(outcome::report(&view, &outcome, &budget.limits, self.context.json))
            }
        }
    }

    pub(super) fn more(&mut self, budget: &Budget) -> Result<Report, Halt> {
        let Some(Search { goal, shown }) = &mut self.search else {
            return Err(Diagnostic::new("no proof search is under way")
                .help("`:more` follows a query such as `ev E V`; `:explore` shows all endings of a run")
                .into());
        };
        let wanted = Wanted { solutions: 1, derivation: false, fields: self.context.json };
        let report = proof::search_after(*shown, goal, wanted, self.context.style, budget)?;
        *shown += usize::from(report.status == Status::Yes);
        Ok(report)
    }

    pub(super) fn derivation(&self, text: &str, budget: &Budget) -> Result<Report, Halt> {
        let (style, fields) = (self.context.style, self.context.json);
        let mut session = self.workspace.session.clone();
        // A derivation is read off the plain machine.
        session.options = Default::default();
        let mut run = match session.pose(&query_or_start(&session, text)?, budget)? {
            Task::Run(run) => run,
            Task::Proof(goal) => {
                let wanted = Wanted { solutions: 1, derivation: true, fields };
                return proof::search(&goal, wanted, style, budget);
            }
        };
        let outcome = run.answer(budget)?;
        let view = View::new(&run, style, &budget.limits);
        let mut report = outcome::report(&view, &outcome, &budget.limits, fields);
        derivation::add(&mut report, &derivation::of_run(&view, &outcome, budget)?, style);
        Ok(report)
    }

    pub(super) fn trace(&self, text: &str, budget: &Budget) -> Result<Report, Halt> {
        let mut run = self.pose_run(text, budget)?;
        let outcome = run.answer(budget)?;
        let view = View::new(&run, self.context.style, &budget.limits);
        let mut report = outcome::report(&view, &outcome, &budget.limits, self.context.json);
        let moments = trace::moments(&view, &outcome, STEPS_SHOWN);
        if self.context.json {
            report.set("trace", trace::json(&view, &moments));
        }
        let table =
            trace::table(&view, &moments, |state, at, width| view.state_text(state, at, width));
        let rest = if trace::length(&outcome) > moments.len() as u64 { "…\n" } else { "" };
        report.text = format!("{table}{rest}\n{}", report.text);
        Ok(report)
    }

    pub(super) fn explore(&self, text: &str, budget: &Budget) -> Result<Report, Halt> {
        let run = self.pose_run(text, budget)?;
        let graph = run.explore(budget)?;
        let view = View::new(&run, self.context.style, &budget.limits);
        Ok(exploration::report(&view, &graph, &budget.limits, self.context.json))
    }

    pub(super) fn machine(&self) -> Result<Report, Halt> {
        let machine = self.workspace.session.machine()?;
        let dialect = self.workspace.session.loaded.dialect;
        let printer =
            Printer::new(&machine.signature).dialect(dialect).width(self.context.style.width);
        let declarations = machine.frames.iter().chain(&machine.rules);
        Ok(listing::report(
            &machine,
            declarations.map(|&id| printer.declaration(id) + "\n").collect(),
        ))
    }

    /// `:show`: each declaration of a name, the constants of a family, and the rules derived from a clause.
    pub(super) fn declarations(&self, name: &str) -> Result<Report, Halt> {
        let (loaded, widest) = (&self.workspace.session.loaded, self.workspace.widest_signature());
        let mut shown: Vec<ConstId> = widest.lookup_all(name).collect();
        if shown.is_empty() {
            let names = widest.iter().map(|(_, declaration)| &*declaration.name);
            let help = nearest(name, names).map(|near| format!("did you mean `{near}`?"));
            return Err(Diagnostic {
                help,
                ..Diagnostic::new(format!("`{name}` is not declared"))
            }
            .into());
        }
        let is_named = |id: ConstId| &*widest[id].name == name;
        let related = widest.iter().filter(|(id, declaration)| match declaration.class() {
            Class::Rule => declaration.origins.iter().any(|origin| is_named(origin.clause)),
            Class::Object(family) => {
                let is_written =
                    id.index() < loaded.signature.len() || family.index() >= loaded.signature.len();
                is_named(family) && declaration.definition.is_none() && is_written
            }
            Class::Family | Class::Predicate(_) => false,
        });
        shown.extend(related.map(|(id, _)| id));
        shown.sort_unstable();
        shown.dedup();
        // A machine's rule shadows its clause, so the user's declarations print in their own signature.
        let text = shown.iter().map(|&id| {
            let signature =
                if id.index() < loaded.signature.len() { &loaded.signature } else { &widest };
            let printer = Printer::new(signature).dialect(loaded.dialect);
            printer.width(self.context.style.width).declaration(id) + "\n"
        });
        Ok(Report::file(text.collect()))
    }

    pub(super) fn type_of(&self, text: &str, budget: &Budget) -> Result<Report, Halt> {
        let (session, span) =
            (&self.workspace.session, self.workspace.session.query_text(text).span);
        let dialect = session.loaded.dialect;
        let type_in = |mut signature: Signature| -> Result<String, Halt> {
            let (term, None) = Reader::new(&span, dialect).query(&signature)? else {
                return Err(Diagnostic::new("a query has no type").at(span.clone()).into());
            };
            let (name, span) = ("_".into(), span.clone());
            let declared = Declared { name, classifier: None, definition: Some(term), span };
            let id = signature.declare(elaborate::declaration(&signature, &declared, budget)?);
            Ok(Printer::new(&signature).dialect(dialect).statement(id))
        };
        let ty = type_in(session.loaded.signature.clone())
            .or_else(|error| type_in(self.workspace.widest_signature()).or(Err(error)))?;
        Ok(Report::file(format!("{text} : {ty}\n")))
    }
}
