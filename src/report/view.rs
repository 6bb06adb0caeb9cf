//! The states and rules of one run, as the user would write them.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::style::{Style, counted, grouped};
use super::texts::Texts;
use super::unravel::Unraveller;
use crate::explain::{self, Why};
use crate::explore::{Loop, Problem, Trace};
use crate::lf::print::{AtomPrinter, Printer};
use crate::lf::{ConstId, Name, Signature, Term};
use crate::limits::{Budget, Limits};
use crate::rewrite::{Listed, State};
use crate::session::{Placed, Run};

/// How long a report may take over what it shows, once the verdict is known.
const GRACE: Duration = Duration::from_secs(10);
/// How much of a state a line of text shows.
const ATOMS_SHOWN: usize = 20;
const ATOMS_BEFORE: usize = 4;
const ATOMS_UNRAVELLED: usize = 100;
const NODES_SHOWN: usize = 300;
/// The atoms of a state in JSON stop after this much text.
pub const JSON_BYTES: usize = 32 << 20;
/// A guess, which saves growing the buffer for a large state.
const BYTES_PER_ATOM: usize = 32;

pub struct View<'a> {
    pub run: &'a Run,
    pub style: Style,
    /// The search may have used its budget up, so the report has its own.
    pub budget: Budget,
    /// For JSON: whole terms.
    pub exact: Printer<'a>,
    /// For people: definitions by their names, and large terms elided.
    pub readable: Printer<'a>,
    unraveller: OnceCell<Unraveller>,
    /// Those of the run.
    limits: Limits,
    placed: OnceCell<Option<Placed>>,
}

/// Part of a state.
#[derive(Default)]
pub struct Excerpt {
    pub ordered: Vec<Term>,
    pub unordered: Vec<Term>,
    /// The atoms left out before and after `ordered`, and from `unordered`.
    pub omitted: [usize; 3],
}

/// A step of a trace, with the state that it leads to.
pub struct Moment {
    pub rule: ConstId,
    /// Where the ordered context changed.
    pub position: usize,
    /// How many ordered atoms the step took there, and the unordered ones that it took.
    pub consumed: (usize, Vec<Term>),
    pub state: State,
}

impl<'a> View<'a> {
    pub fn new(run: &'a Run, style: Style, limits: &Limits) -> View<'a> {
        let timeout = limits.timeout.min(GRACE).max(GRACE / 10);
        // An interrupt that stopped the search must not stop its report, but a later one does.
        let was_interrupted = limits.interrupt.load(Relaxed);
        let interrupt = if was_interrupted { Arc::default() } else { limits.interrupt.clone() };
        let max_memory_mib = limits.max_memory_mib;
        let of_run = limits.clone();
        let limits = Limits { timeout, interrupt, max_memory_mib, ..Limits::default() };
        let exact = Printer::new(&run.problem.program().signature).dialect(run.text.dialect);
        let readable = exact.clone().folded().elided(style.room(NODES_SHOWN));
        View {
            run,
            style,
            budget: Budget::new(limits),
            exact,
            readable,
            unraveller: OnceCell::new(),
            limits: of_run,
            placed: OnceCell::new(),
        }
    }

    pub fn signature(&self) -> &'a Signature {
        &self.run.problem.program().signature
    }

    pub fn rule_name(&self, rule: ConstId) -> &'a Name {
        &self.signature()[rule].name
    }

    /// The state in the user's form, or in the machine's if it is too large to read back.
    pub fn decode<'s>(&self, state: &'s State) -> Cow<'s, State> {
        self.run.problem.decode(state, &self.budget).unwrap_or(Cow::Borrowed(state))
    }

    pub fn unhide<'t>(&self, atoms: impl IntoIterator<Item = &'t Term>) -> Vec<Term> {
        atoms.into_iter().map(|atom| self.run.problem.program().unhide(atom)).collect()
    }

    /// At most `most` ordered atoms, from just before the one at `focus`, and as many of the others.
    pub fn excerpt(&self, state: &State, focus: usize, most: usize) -> Excerpt {
        let state = self.decode(state);
        let (length, others) = (state.ordered.len(), state.size() - state.ordered.len());
        let start = if length <= most { 0 } else { focus.min(length).saturating_sub(ATOMS_BEFORE) };
        let end = length.min(start.saturating_add(most));
        Excerpt {
            ordered: self.unhide((start..end).map(|position| &state.ordered[position])),
            unordered: self.unhide(&Vec::from_iter(state.first_unordered(most).map(Listed::term))),
            omitted: [start, length - end, others.saturating_sub(most)],
        }
    }

    /// A state for a reader, in `width` columns.
    pub fn state_text(&self, state: &State, focus: usize, width: usize) -> String {
        let Excerpt { ordered, unordered, omitted } =
            self.excerpt(state, focus, self.style.room(ATOMS_SHOWN));
        let mut text = self.readable.at_width(width).product(&[ordered, unordered].concat());
        if omitted[0] > 0 {
            text = format!("… {} more\n* {text}", grouped(omitted[0]));
        }
        if let after @ 1.. = omitted[1] + omitted[2] {
            text += &format!("\n* … {} more", grouped(after));
        }
        text
    }

    /// The atoms of a state. If they are too much text, the last entry says how many are missing.
    pub fn state_json(&self, state: &State) -> Texts {
        let state = self.decode(state);
        self.texts(state.listed(), state.size(), &self.exact)
    }

    pub fn atoms_json(&self, atoms: &[Term], printer: &Printer) -> Texts {
        self.texts(atoms.iter().map(Listed::Term), atoms.len(), printer)
    }

    fn texts<'t>(
        &self,
        mut atoms: impl Iterator<Item = Listed<'t>>,
        count: usize,
        printer: &Printer,
    ) -> Texts {
        let (program, mut printer) = (self.run.problem.program(), AtomPrinter::new(printer));
        let mut texts = Texts::with_capacity(JSON_BYTES.min(count * BYTES_PER_ATOM));
        let is_whole = atoms.all(|atom| {
            let has_room = texts.bytes() <= JSON_BYTES;
            match atom {
                _ if !has_room => {}
                Listed::Row(relation, row) if !program.is_hidden(relation.predicate) => {
                    texts.push(printer.applied(relation.predicate, relation.arguments(row)))
                }
                _ => texts.push(printer.atom(&program.unhide(&atom.term()))),
            }
            has_room
        });
        if !is_whole {
            texts.push(&format!("… {}", counted(count - texts.len(), "more atom")));
        }
        texts
    }

    /// A state read back as one program, if it is small enough to read.
    pub fn program(&self, state: &State, width: usize) -> Option<String> {
        let atoms = (state.size() <= self.style.room(ATOMS_UNRAVELLED))
            .then(|| self.decode(state).atoms())?;
        let unraveller = self.unraveller.get_or_init(|| Unraveller::new(&self.run.machine));
        unraveller.text(&self.unhide(&atoms), Some(width))
    }

    pub fn why(&self, state: &State) -> Why {
        explain::why(&self.run.machine, self.run.problem.program(), state, &self.budget)
    }

    /// The run of a program once more, with places.
    pub fn placed(&self) -> Option<&Placed> {
        self.placed.get_or_init(|| self.run.placed(&self.limits)).as_ref()
    }

    /// [`View::why`], with the places that the state's placed `copy` has.
    pub fn why_in(&self, state: &State, copy: Option<&State>) -> Why {
        let mut why = self.why(state);
        if let Some((placed, copy)) = self.placed().zip(copy) {
            why.locate(|position| placed.thread(copy, position));
        }
        why
    }

    /// The first steps of a trace from the start. There are fewer if time runs out.
    pub fn moments(&self, trace: &Trace, most: u64) -> Vec<Moment> {
        self.replay(&self.run.problem, trace, most)
    }

    /// The first steps of one turn of a loop that `trace` leads to.
    pub fn turn(&self, trace: &Trace, proof: &Loop, most: u64) -> Vec<Moment> {
        let mut problem = self.run.problem.clone();
        problem.start = proof.state.clone();
        let mut turn = trace.clone();
        turn.steps = proof.period;
        turn.choices.retain(|choice| choice.after >= trace.steps);
        turn.choices.iter_mut().for_each(|choice| choice.after -= trace.steps);
        self.replay(&problem, &turn, most)
    }

    fn replay(&self, problem: &Problem, trace: &Trace, most: u64) -> Vec<Moment> {
        let (mut replay, mut moments) = (problem.replay(trace, &self.budget), Vec::new());
        while (moments.len() as u64) < most
            && self.budget.tick().is_ok()
            && let Some(Ok(step)) = replay.next()
        {
            let (rule, position) = (step.rule.declaration, step.position);
            let consumed = (step.rule.ordered.len(), step.consumed);
            moments.push(Moment { rule, position, consumed, state: replay.state().clone() });
        }
        moments
    }
}
