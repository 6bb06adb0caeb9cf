//! Queries as text, which is read once the signature that it speaks of is known.

use crate::derive::Entry;
use crate::diagnostic::{Diagnostic, Halt};
use crate::elaborate::{self, Questions};
use crate::lf::{Class, Connective, ConstId, Signature, VarId};
use crate::limits::Budget;
use crate::rules::{Query, Question, Variables};
use crate::source::{Source, Span};
use crate::syntax::{self, Dialect, Expr, ExprKind, Reader, Traces};

/// The propositions that a machine has when no directive names them.
const MACHINE_NAMES: [&str; 3] = ["eval", "retn", "cont"];

/// The word of `ends (START)`, unless the file declares it.
const ENDS: &str = "ends";

/// A query that is not yet elaborated: it may mention frames, which only a machine declares.
#[derive(Clone, Debug)]
pub struct QueryText {
    pub span: Span,
    pub dialect: Dialect,
    /// Set this under `-j`: a query that could be a judgment is then the start of a trace.
    pub prefers_trace: bool,
}

impl QueryText {
    /// A query from the command line, in the dialect of [`super::Loaded::dialect`].
    pub fn new(text: &str, dialect: Dialect) -> QueryText {
        let source = Source::new("query", syntax::normalize(text.to_owned()));
        QueryText {
            span: Span::new(&source, 0..source.text().len()),
            dialect,
            prefers_trace: false,
        }
    }

    /// Whether it asks for a trace, and not for proof search. `signature` is the loaded one.
    pub fn needs_machine(&self, signature: &Signature) -> Result<bool, Diagnostic> {
        Ok(matches!(self.read(signature, &[])?, syntax::Question::Reach { .. }))
    }

    /// Reads the query. For a trace, pass the signature and the entries of the machine; a goal
    /// that was left off is filled in from them.
    pub fn elaborate(
        &self,
        signature: &Signature,
        entries: &[Entry],
        budget: &Budget,
    ) -> Result<Query, Halt> {
        budget.enforce(|| elaborate::query(signature, &self.read(signature, entries)?, budget))
    }

    fn read(
        &self,
        signature: &Signature,
        entries: &[Entry],
    ) -> Result<syntax::Question, Diagnostic> {
        let (start, goal) = Reader::new(&self.span, self.dialect).query(signature)?;
        if let (ExprKind::Name(name), [state]) = (&start.spine().0.kind, start.spine().1)
            && name[..] == *ENDS
            && goal.is_none()
            && signature.lookup(ENDS).is_none()
        {
            return Ok(syntax::Question::Reach {
                start: state.clone(),
                goal: None,
                traces: Traces::Finite,
            });
        }
        if goal.is_none() && self.is_goal(&start, signature) {
            return Ok(syntax::Question::Prove(without_proof_name(start, signature)));
        }
        let (traces, goal) = goal.unzip();
        let goal = goal.or_else(|| default_goal(&start, signature, entries));
        Ok(syntax::Question::Reach { start, goal, traces: traces.unwrap_or_default() })
    }

    /// Whether a query with no `~>*` is one for proof search. What is neither a judgment nor a
    /// proposition counts as one, so that its error is not about a missing machine.
    fn is_goal(&self, mut query: &Expr, signature: &Signature) -> bool {
        while let ExprKind::Pi(_, rest)
        | ExprKind::Arrow { range: rest, .. }
        | ExprKind::Ascribe { ty: rest, .. } = &query.kind
        {
            query = rest;
        }
        let (head, arguments) = query.spine();
        let name = match &head.kind {
            ExprKind::Name(name) => &**name,
            ExprKind::Connective(Connective::Equal | Connective::Differ | Connective::Not, _) => {
                return true;
            }
            kind => return !matches!(kind, ExprKind::Connective(..) | ExprKind::Exists(..)),
        };
        let is_proposition = MACHINE_NAMES.contains(&name) || signature.predicate(name).is_some();
        let judgment =
            signature.lookup_all(name).find(|&id| signature[id].class() == Class::Family);
        match judgment {
            Some(id) if explicit_arity(signature, id) == arguments.len() => {
                !(self.prefers_trace && is_proposition)
            }
            _ => !is_proposition && (signature.lookup(name).is_some() || !self.prefers_trace),
        }
    }
}

/// Reads queries that share their unknowns, and gives those, the named ones, and the questions.
pub fn elaborate_together(
    queries: &[QueryText],
    signature: &Signature,
    entries: &[Entry],
    budget: &Budget,
) -> Result<(Variables, Vec<VarId>, Vec<Question>), Halt> {
    let read = queries.iter().map(|query| query.read(signature, entries));
    let read: Vec<_> = read.collect::<Result<_, _>>()?;
    let Questions { variables, named, questions } =
        budget.enforce(|| elaborate::questions(signature, &read, budget))?;
    Ok((variables, named, questions))
}

/// Checks the types of queries that share their unknowns, if none of them needs a machine.
pub(super) fn check_unless_traces(
    queries: &[QueryText],
    signature: &Signature,
    budget: &Budget,
) -> Result<(), Halt> {
    let goal = |query: &QueryText| {
        query.read(signature, &[]).ok().filter(|it| matches!(it, syntax::Question::Prove(_)))
    };
    match queries.iter().map(goal).collect::<Option<Vec<_>>>() {
        Some(goals) => elaborate::questions(signature, &goals, budget).map(drop),
        None => Ok(()),
    }
}

/// Twelf's `D : goal` names the proof, which nothing else can mention. A capital does so even if
/// it is declared.
fn without_proof_name(mut query: Expr, signature: &Signature) -> Expr {
    let is_new =
        |name: &str| name.starts_with(char::is_uppercase) || signature.lookup(name).is_none();
    match &mut query.kind {
        ExprKind::Ascribe { term, ty } if matches!(&term.kind, ExprKind::Name(name) if is_new(name)) =>
        {
            let hole = Expr::new(ExprKind::Hole, ty.span.clone());
            std::mem::replace(ty, hole)
        }
        _ => query,
    }
}

/// `retn _`, for the `retn` that answers the start.
fn default_goal(start: &Expr, signature: &Signature, entries: &[Entry]) -> Option<Expr> {
    let answering = predicates_in(start, signature).into_iter().find_map(|id| {
        entries.iter().find(|entry| entry.eval == id || entry.retn == id).map(|entry| entry.retn)
    });
    let retn = answering.or_else(|| signature.predicate("retn"))?;
    let here = |kind| Expr::new(kind, start.span.clone());
    let head = here(ExprKind::Constant(retn));
    let arguments = vec![here(ExprKind::Hole); explicit_arity(signature, retn)];
    Some(if arguments.is_empty() {
        head
    } else {
        here(ExprKind::App { head: head.into(), arguments })
    })
}

/// The predicates of a state's atoms, from left to right.
fn predicates_in(state: &Expr, signature: &Signature) -> Vec<ConstId> {
    let (mut found, mut pending) = (Vec::new(), vec![state]);
    while let Some(part) = pending.pop() {
        match &part.spine().0.kind {
            ExprKind::Connective(Connective::Fuse, parts) => pending.extend(parts.iter().rev()),
            ExprKind::Exists(_, body) => pending.push(body),
            ExprKind::Name(name) => found.extend(signature.predicate(name)),
            _ => {}
        }
    }
    found
}

fn explicit_arity(signature: &Signature, id: ConstId) -> usize {
    signature[id].arity() - signature[id].implicit
}
