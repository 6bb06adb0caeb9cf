//! Frames as terms with a hole, and a state as the one program that its stack wraps round it.
//!
//! A frame's context is read off the rule that pushes it: it is the program that the rule began
//! with, less the part that the rule goes on to evaluate. So hand-written machines have them too.

use rustc_hash::FxHashMap;

use crate::derive::Machine;
use crate::derive::compress::matches;
use crate::lf::print::Printer;
use crate::lf::{ConstId, Declaration, Head, Modality, Occurs, Signature, Sort, Term};
use crate::rules::{Program, Rule, Variables};

/// What stands for the hole while a context is being made.
const HOLE: Head = Head::Param(0);

/// How many nodes of a program are shown.
const LARGEST_SHOWN: usize = 400;

/// A frame's context, over the variables of the rule that pushes it.
struct Context {
    frame: Term,
    term: Term,
    variables: usize,
}

/// The contexts of a machine's frames.
pub struct Unraveller {
    /// Its signature has the constants for a hole and for a part that is forgotten.
    pub program: Program,
    hole: Term,
    forgotten: Term,
    /// By the frame's constant. Where rules share a frame, their contexts behave alike, and the
    /// first is kept.
    contexts: FxHashMap<ConstId, Context>,
    /// The position of the program among a predicate's arguments.
    subjects: FxHashMap<ConstId, usize>,
}

impl Unraveller {
    /// For the states of a run, once they are decoded.
    pub fn new(machine: &Machine) -> Unraveller {
        Unraveller::of_rules(machine.plain.as_deref().unwrap_or(machine).program())
    }

    pub fn of_rules(mut program: Program) -> Unraveller {
        let [hole, forgotten] = ["□", "·"].map(|name| {
            let name = program.signature.unused_name(name);
            Term::constant(
                program.signature.declare(Declaration::new(name, Term::sort(Sort::Type))),
                [],
            )
        });
        let rules = program.rules.clone();
        let (contexts, subjects) = Default::default();
        let mut unraveller = Unraveller { program, hole, forgotten, contexts, subjects };
        // A frame's context is made from that of the frame before it.
        loop {
            let known = unraveller.contexts.len();
            rules.iter().for_each(|rule| _ = unraveller.learn(rule));
            if unraveller.contexts.len() == known {
                return unraveller;
            }
        }
    }

    pub fn signature(&self) -> &Signature {
        &self.program.signature
    }

    pub fn is_ordered(&self, atom: &Term) -> bool {
        self.program.modality(atom) == Modality::Ordered
    }

    /// The arguments that source text shows.
    pub fn explicit<'t>(&self, atom: &'t Term) -> &'t [Term] {
        atom.as_constant()
            .map_or(&[], |(id, spine)| &spine[self.signature()[id].implicit.min(spine.len())..])
    }

    fn learn(&mut self, rule: &Rule) -> Option<()> {
        let after: Vec<&Term> =
            rule.conclusion.iter().filter(|atom| self.is_ordered(atom)).collect();
        let ([control, frames @ ..], [called, frame]) = (&rule.ordered[..], &after[..]) else {
            return None;
        };
        let programs: Vec<Term> = match frames {
            [] => self.explicit(control).to_vec(),
            [popped] => vec![self.plug(popped, &self.kept_result(control, frame))?],
            _ => return None,
        };
        // A part that the frame still holds will be run again, so it leaves no hole. Nor does a
        // result that is passed on.
        let is_result = |variable| !frames.is_empty() && control.variables().contains(&variable);
        let is_part = |part: &Term, program: &Term| {
            let variable =
                part.as_variable().filter(|_| part.as_app().is_some() && part != program);
            variable.is_some_and(|it| {
                program.variables().contains(&it)
                    && !frame.variables().contains(&it)
                    && !is_result(it)
            })
        };
        let parts = self.explicit(called);
        let mut pairs =
            (0..programs.len()).flat_map(|whole| (0..parts.len()).map(move |part| (whole, part)));
        let (whole, part) =
            pairs.rfind(|&(whole, part)| is_part(&parts[part], &programs[whole]))?;
        let term = programs[whole].replace(Occurs::VAR, |head| match head {
            _ if Some(head) == parts[part].as_head() => Some(Term::app(HOLE, [])),
            Head::Var(variable) if frame.variables().contains(&variable) => None,
            _ => Some(self.forgotten_like(rule, head)),
        });
        self.subjects.entry(called.as_constant()?.0).or_insert(part);
        if frames.is_empty() {
            self.subjects.entry(control.as_constant()?.0).or_insert(whole);
        }
        let key = self.bare(frame).as_constant()?.0;
        let context = Context { frame: (*frame).clone(), term, variables: rule.variables.len() };
        self.contexts.entry(key).or_insert(context);
        Some(())
    }

    /// What stands for a finished premise in the next frame: of several results, the one it keeps.
    fn kept_result(&self, result: &Term, frame: &Term) -> Term {
        let (subject, _) = self.subject(result);
        if subject != *result {
            return subject;
        }
        let is_kept = |output: &&Term| !output.variables().is_disjoint(&frame.variables());
        self.explicit(result).iter().rfind(is_kept).unwrap_or(&self.forgotten).clone()
    }

    /// The mark for a variable that a frame has dropped, under the variable's binders.
    fn forgotten_like(&self, rule: &Rule, head: Head) -> Term {
        let binders = match head {
            Head::Var(variable) => rule.variables.term(variable).under_lambdas().0,
            _ => 0,
        };
        (0..binders).fold(self.forgotten.clone(), |body, _| Term::lam("x".into(), body))
    }

    /// The frame inside `cont`, or an atom that is a frame itself.
    fn bare<'t>(&self, atom: &'t Term) -> &'t Term {
        let is_cont = |id: ConstId| self.signature()[id].name.trim_end_matches('\'') == "cont";
        match atom.as_constant() {
            Some((id, [frame])) if is_cont(id) => frame,
            _ => atom,
        }
    }

    /// The program or the result in an atom, and its other arguments.
    fn subject(&self, atom: &Term) -> (Term, Vec<Term>) {
        let mut arguments = self.explicit(atom).to_vec();
        let known = atom.as_constant().and_then(|(id, _)| self.subjects.get(&id)).copied();
        let is_alone = arguments.len() == 1 && self.subjects.is_empty();
        match known.or(is_alone.then_some(0)).or_else(|| self.result(atom)) {
            Some(position) => (arguments.remove(position), arguments),
            None => (atom.clone(), Vec::new()),
        }
    }

    /// The first result that has the type of some program.
    fn result(&self, atom: &Term) -> Option<usize> {
        let types = |id: ConstId| -> Vec<Option<ConstId>> {
            let declaration = &self.signature()[id];
            let arguments = Variables::of_binders(&declaration.classifier);
            let explicit = arguments.iter().skip(declaration.implicit);
            explicit
                .map(|(_, argument)| argument.ty.as_constant().map(|(family, _)| family))
                .collect()
        };
        let is_program =
            |ty| self.subjects.iter().any(|(&id, &position)| types(id)[position] == ty);
        types(atom.as_constant()?.0).into_iter().position(is_program)
    }

    /// The frame's context with `inner` in its hole, if it has one.
    fn plug(&self, frame: &Term, inner: &Term) -> Option<Term> {
        let context = self.contexts.get(&self.bare(frame).as_constant()?.0)?;
        let mut values = vec![None; context.variables];
        matches(&context.frame, frame, &mut values).then(|| {
            context.term.replace(Occurs::VAR | Occurs::PARAM, |head| match head {
                Head::Var(variable) => values[variable.index()].clone(),
                _ => Some(inner.clone()),
            })
        })
    }

    /// The frame's context, or else the frame itself with `inner` as one more argument.
    fn wrap(&self, frame: &Term, inner: &Term) -> Term {
        self.plug(frame, inner).unwrap_or_else(|| self.named(frame, inner))
    }

    fn named(&self, frame: &Term, inner: &Term) -> Term {
        let frame = self.bare(frame);
        if frame.as_constant().is_some() {
            frame.apply(std::slice::from_ref(inner))
        } else {
            frame.clone()
        }
    }

    /// A frame of a rule as a term with a hole, and what it holds besides. Frames that would look
    /// alike go by their names.
    pub fn with_hole(&self, frame: &Term) -> (Term, Vec<Term>) {
        let context = self.plug(frame, &self.hole).filter(|_| !self.has_twin(frame));
        let Some(context) = context else {
            let is_in_cont = self.bare(frame) != frame;
            return (
                if is_in_cont { self.named(frame, &self.hole) } else { frame.clone() },
                Vec::new(),
            );
        };
        let known = self.bare(frame).as_constant().and_then(|(id, _)| self.contexts.get(&id));
        let Some(Context { frame: pattern, term, .. }) = known else {
            return (context, Vec::new());
        };
        let is_hidden = |pattern: &Term| !pattern.variables().is_subset(&term.variables());
        let arguments =
            self.explicit(self.bare(pattern)).iter().zip(self.explicit(self.bare(frame)));
        (
            context,
            arguments
                .filter(|(pattern, _)| is_hidden(pattern))
                .map(|(_, held)| held.clone())
                .collect(),
        )
    }

    fn has_twin(&self, frame: &Term) -> bool {
        let outline = |context: &Context| context.term.rename(Occurs::VAR, |_| Head::Param(1));
        let own = self.bare(frame).as_constant().and_then(|(id, _)| self.contexts.get(&id));
        let own = own.map(outline);
        self.contexts.values().filter(|other| Some(outline(other)) == own).count() > 1
    }

    /// A state as one program, followed by whatever else it holds. It has none if it has no
    /// ordered atom.
    pub fn text(&self, atoms: &[Term], width: Option<usize>) -> Option<String> {
        let (ordered, unordered): (Vec<&Term>, Vec<&Term>) =
            atoms.iter().partition(|atom| self.is_ordered(atom));
        let (control, frames) = ordered.split_first()?;
        let (subject, others) = match self.is_plain_control(control) {
            true => self.subject(control),
            false => ((*control).clone(), Vec::new()),
        };
        if frames.iter().any(|frame| self.bare(frame).as_constant().is_none()) {
            return None;
        }
        let program = frames.iter().fold(subject, |inner, frame| self.wrap(frame, &inner));
        let printer = Printer::new(self.signature()).folded().width(width).elided(LARGEST_SHOWN);
        let besides: Vec<String> =
            others.iter().chain(unordered).map(|term| printer.term(term)).collect();
        let with = if besides.is_empty() {
            String::new()
        } else {
            format!("  with  {}", besides.join(", "))
        };
        Some(printer.term(&program) + &with)
    }

    /// Whether an atom asks for a result or returns one, so that its predicate need not be shown.
    fn is_plain_control(&self, atom: &Term) -> bool {
        atom.as_constant().is_some_and(|(id, _)| {
            self.subjects.contains_key(&id)
                || matches!(&*self.signature()[id].name, "eval" | "retn")
        })
    }
}
