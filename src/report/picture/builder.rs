//! Adds states, steps and rules to a picture. Each atom and each rule is printed once.

use std::path::Path;

use rustc_hash::FxHashMap;

use super::{Atom, Consumed, DrawnStep, Node, Origin, PANEL_WIDTH, Picture, Remark, Rule};
use crate::explain::Why;
use crate::lf::print::Printer;
use crate::lf::{self, ConstId, Term};
use crate::report::Status;
use crate::report::style::listed;
use crate::report::view::{Moment, View};
use crate::rewrite::State;

/// How many ordered atoms of a state are kept, and how many unordered ones.
const MOST_ATOMS: usize = 60;
/// Terms are whole up to the first size. Once there is this much text, they get the second.
const NODES_SHOWN: (usize, usize) = (1500, 60);
const ROOMY_BYTES: usize = 4 << 20;
/// How many source rules are shown for a stuck state.
const MOST_FAILED: usize = 4;

pub struct Builder<'a> {
    pub view: &'a View<'a>,
    pub picture: Picture,
    printer: Printer<'a>,
    atoms: FxHashMap<Term, usize>,
    rules: FxHashMap<ConstId, usize>,
    bytes: usize,
}

impl<'a> Builder<'a> {
    pub fn new(view: &'a View<'a>) -> Builder<'a> {
        Builder {
            view,
            picture: Picture::default(),
            printer: view.readable.at_width(PANEL_WIDTH).elided(NODES_SHOWN.0),
            atoms: FxHashMap::default(),
            rules: FxHashMap::default(),
            bytes: 0,
        }
    }

    /// Whether only part of the state's ordered context would be kept.
    pub fn is_long(state: &State) -> bool {
        state.ordered.len() >= MOST_ATOMS
    }

    /// Adds a state. Of a long one, the part around `focus` is kept.
    pub fn state(&mut self, state: &State, focus: usize) -> usize {
        let excerpt = self.view.excerpt(state, focus, MOST_ATOMS);
        let ordered = excerpt.ordered.iter().map(|atom| self.atom(atom)).collect();
        let unordered = excerpt.unordered.iter().map(|atom| self.atom(atom)).collect();
        let has_frames = !self.view.run.machine.frames.is_empty() && state.ordered.len() > 1;
        let program = (has_frames && self.bytes <= ROOMY_BYTES)
            .then(|| self.view.program(state, PANEL_WIDTH))
            .flatten();
        self.spend(program.as_ref().map_or(0, String::len));
        let (omitted, remarks) = (excerpt.omitted, Vec::new());
        self.picture.states.push(Node { ordered, unordered, omitted, remarks, program });
        self.picture.states.len() - 1
    }

    pub fn step(&mut self, from: usize, to: usize, rule: ConstId, loops: bool) {
        let rule = Some(self.rule(rule));
        self.picture.steps.push(DrawnStep { from, to, rule, length: 1, loops, consumed: None });
    }

    pub fn moment(&mut self, from: usize, to: usize, moment: &Moment, loops: bool) {
        self.step(from, to, moment.rule, loops);
        let (ordered, unordered) = &moment.consumed;
        self.consumes(self.picture.steps.len() - 1, moment.position, *ordered, unordered);
    }

    /// Says what a step of the picture took.
    pub fn consumes(&mut self, step: usize, position: usize, ordered: usize, unordered: &[Term]) {
        if self.view.run.problem.translation.is_none() {
            let unordered = self.view.unhide(unordered).iter().map(|it| self.atom(it)).collect();
            self.picture.steps[step].consumed = Some(Consumed { position, ordered, unordered });
        }
    }

    /// Adds a state that `length` steps lead to, without those between.
    pub fn skip(&mut self, from: usize, state: &State, length: u64) -> usize {
        let to = self.state(state, 0);
        self.picture.steps.push(DrawnStep {
            from,
            to,
            rule: None,
            length,
            loops: false,
            consumed: None,
        });
        to
    }

    /// Adds steps one after another, and gives the last state.
    pub fn chain(&mut self, from: usize, moments: &[Moment], loops: bool) -> usize {
        moments.iter().fold(from, |from, moment| {
            let to = self.state(&moment.state, moment.position);
            self.moment(from, to, moment, loops);
            to
        })
    }

    pub fn remark(&mut self, state: usize, remark: Remark) {
        self.picture.states[state].remarks.push(remark);
    }

    pub fn finish(self, status: Status, verdict: &str, summary: &str) -> Picture {
        Picture {
            query: self.view.run.text.span.text().trim().to_owned(),
            status: status.name(),
            verdict: verdict.to_owned(),
            summary: summary.to_owned(),
            notes: self.view.run.notes.iter().map(|note| format!("{note}.")).collect(),
            has_goal: self.view.run.problem.goal.is_some(),
            ..self.picture
        }
    }

    fn atom(&mut self, atom: &Term) -> usize {
        if let Some(&index) = self.atoms.get(atom) {
            return index;
        }
        let (text, note) = (self.printer.term(atom), self.awaited(atom).unwrap_or_default());
        self.spend(text.len());
        self.picture.atoms.push(Atom { text, note });
        self.atoms.insert(atom.clone(), self.atoms.len());
        self.atoms.len() - 1
    }

    fn spend(&mut self, bytes: usize) {
        if self.bytes <= ROOMY_BYTES && self.bytes + bytes > ROOMY_BYTES {
            self.printer = self.printer.clone().elided(NODES_SHOWN.1);
        }
        self.bytes += bytes;
    }

    /// What a frame waits for.
    fn awaited(&self, atom: &Term) -> Option<String> {
        let signature = self.view.signature();
        let (frame, _) = atom.as_constant()?.1.first()?.as_constant()?;
        let premises = signature[frame].origins.iter().filter_map(|origin| {
            Some(format!("premise {} of {}", origin.premise? + 1, signature[origin.clause].name))
        });
        let premises = listed(premises, "or");
        (!premises.is_empty()).then(|| format!("waits for {premises}"))
    }

    fn rule(&mut self, id: ConstId) -> usize {
        if let Some(&index) = self.rules.get(&id) {
            return index;
        }
        let declaration = &self.view.signature()[id];
        let origins = declaration.origins.iter().filter_map(|origin| self.origin(origin)).collect();
        let (text, origins) = match self.origin(&lf::Origin { clause: id, premise: None }) {
            Some(itself) if declaration.origins.is_empty() => (String::new(), vec![itself]),
            _ => (self.view.readable.at_width(PANEL_WIDTH + 4).statement(id), origins),
        };
        self.picture.rules.push(Rule { name: declaration.name.to_string(), text, origins });
        self.rules.insert(id, self.rules.len());
        self.rules.len() - 1
    }

    /// The premises that failed, or else the innermost ones that wait for what failed.
    pub fn failed(&self, why: &Why) -> Vec<Origin> {
        let tried = why.attempts.iter().filter_map(|it| Some((&it.rule, &it.place, it.premise?)));
        let mut premises: Vec<_> = tried.collect();
        if premises.is_empty() {
            let innermost = why.enclosing.iter().filter(|it| it.depth == 0);
            premises.extend(innermost.map(|it| (&it.rule, &it.place, it.premise)));
        }
        let signature = self.view.signature();
        let origin = |(rule, place, number): (&String, &Option<String>, usize)| {
            let position = number.checked_sub(1)?;
            let is_there = |&id: &ConstId| {
                let span = signature[id].premise_spans.get(position);
                span.is_some_and(|span| Some(span.to_string()) == *place)
            };
            let clause = signature.lookup_all(rule).find(is_there)?;
            self.origin(&lf::Origin { clause, premise: Some(position) })
        };
        premises.into_iter().filter_map(origin).take(MOST_FAILED).collect()
    }

    fn origin(&self, origin: &lf::Origin) -> Option<Origin> {
        let clause = &self.view.signature()[origin.clause];
        let span = clause.span.as_ref()?;
        let premise = origin.premise.and_then(|position| clause.premise_spans.get(position));
        let premise =
            premise.filter(|premise| span.start <= premise.start && premise.end <= span.end);
        let (start, end) = premise.map_or((span.end, span.end), |it| (it.start, it.end));
        let (text, file) = (span.source.text(), Path::new(span.source.name()).file_name()?);
        Some(Origin {
            name: clause.name.to_string(),
            place: format!("{}:{}", file.display(), span.line()),
            before: text[span.start..start].to_owned(),
            premise: text[start..end].to_owned(),
            after: text[end..span.end].to_owned(),
        })
    }
}
