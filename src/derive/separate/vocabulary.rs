//! The types and predicates that every virtual machine has, whatever its instructions.
//!
//! Code is a list `I ; J ; ret`. The focus holds the code that is left and the registers. Below it
//! are saved values, and `back K` for each call that must return to `K`. Code that is kept in data
//! is wrapped as `block C`, a new member of the program's own type, so that the user's types and
//! side conditions serve unchanged.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::binding_times::{BindingTimes, Site};
use super::telescope;
use super::transition::inseparable;
use crate::diagnostic::Diagnostic;
use crate::lf::{
    Associativity, ConstId, Declaration, Fixity, Modality, Signature, Sort, Term, VarId,
};
use crate::rules::Variables;

pub struct Vocabulary {
    pub code: ConstId,
    pub instruction: ConstId,
    pub ret: ConstId,
    pub then: ConstId,
    pub back: ConstId,
    /// For each family of programs, the constructor that wraps code.
    pub blocks: IndexMap<ConstId, ConstId>,
    /// For each starter and returner, the focus of the virtual machine.
    pub foci: IndexMap<ConstId, ConstId>,
    /// For each starter that takes a program, the focus that is about to call code.
    pub calls: IndexMap<ConstId, ConstId>,
    /// For each frame that holds something of the run, the predicate that saves it.
    pub saved: IndexMap<ConstId, ConstId>,
}

/// Declares a constant under a name that shadows nothing.
pub fn declare(signature: &mut Signature, stem: &str, classifier: Term) -> ConstId {
    signature.declare(Declaration::new(signature.unused_name(stem), classifier))
}

/// A name without what earlier passes have added to it.
pub fn bare_name(signature: &Signature, id: ConstId) -> &str {
    let name = signature[id].name.trim_end_matches('\'');
    name.strip_prefix("eval_").or(name.strip_prefix("retn_")).unwrap_or(name)
}

/// `stem` for the first of its kind, counted from 1, and `stem/owner` for the others.
pub fn qualified(signature: &Signature, stem: &str, owner: ConstId, number: usize) -> String {
    if number > 1 { format!("{stem}/{}", bare_name(signature, owner)) } else { stem.to_owned() }
}

pub fn ordered() -> Term {
    Term::sort(Sort::Prop(Modality::Ordered))
}

impl Vocabulary {
    pub fn declare(signature: &mut Signature, times: &BindingTimes) -> Result<Self, Diagnostic> {
        let instruction = declare(signature, "instr", Term::sort(Sort::Type));
        let code = declare(signature, "code", Term::sort(Sort::Type));
        let code_type = Term::constant(code, []);
        let ret = declare(signature, "ret", code_type.clone());
        let tail = Term::arrow(code_type.clone(), &code_type);
        let then = declare(signature, ";", Term::arrow(Term::constant(instruction, []), &tail));
        signature.annotate(then).fixity = Some(Fixity::Infix(Associativity::Right, 5));
        let blocks = declare_blocks(signature, times, &code_type);
        let back = declare(signature, "back", Term::arrow(code_type, &ordered()));
        let (foci, calls, saved) = Default::default();
        let mut words =
            Vocabulary { code, instruction, ret, then, back, blocks, foci, calls, saved };
        words.declare_foci(signature, times)?;
        words.declare_saved(signature, times);
        Ok(words)
    }

    /// A starter shares the focus of a returner with the same registers. An instruction that only
    /// passes from one to the other then does nothing, and can go.
    fn declare_foci(
        &mut self,
        signature: &mut Signature,
        times: &BindingTimes,
    ) -> Result<(), Diagnostic> {
        let machine = &times.machine;
        let mut shared = FxHashMap::default();
        let mut kinds = IndexMap::new();
        for &id in machine.starters.iter().chain(&machine.returners) {
            let kind = dynamic_kind(times, id).ok_or_else(|| {
                let rule = machine.transitions.iter().find(|it| it.focus.head == id);
                let reason = "the type of another input depends on the program";
                inseparable(signature, rule.map_or(id, |it| it.rule), reason)
            })?;
            kinds.insert(id, Term::arrow(self.code_type(), &kind));
        }
        for (index, &id) in machine.returners.iter().enumerate() {
            let starts = machine.starters.iter().any(|starter| kinds[starter] == kinds[&id]);
            let name = qualified(signature, if starts { "state" } else { "done" }, id, index + 1);
            self.foci.insert(id, declare(signature, &name, kinds[&id].clone()));
            shared.entry(&kinds[&id]).or_insert(self.foci[&id]);
        }
        for (index, &id) in machine.starters.iter().enumerate() {
            let name = qualified(signature, "exec", id, index + 1);
            let focus = shared.entry(&kinds[&id]);
            self.foci.insert(
                id,
                *focus.or_insert_with(|| declare(signature, &name, kinds[&id].clone())),
            );
        }
        let mut calls = FxHashMap::default();
        for (index, &id) in times.programs.keys().enumerate() {
            let name = qualified(signature, "call", id, index + 1);
            let kind = Term::arrow(self.code_type(), &kinds[&id]);
            let call =
                calls.entry(self.foci[&id]).or_insert_with(|| declare(signature, &name, kind));
            self.calls.insert(id, *call);
        }
        Ok(())
    }

    /// Frames that hold values of the same types share a predicate, so their instructions can merge.
    fn declare_saved(&mut self, signature: &mut Signature, times: &BindingTimes) {
        let mut shared = FxHashMap::default();
        for site in times.points.keys() {
            if let Site::Frame(frame) = *site
                && let Some(kind) = dynamic_kind(times, frame).filter(|kind| *kind != ordered())
            {
                let parameters = telescope::parameters(signature, frame);
                let families = times.dynamic_positions(frame).into_iter();
                let name = families
                    .filter_map(|at| telescope::family(&parameters[VarId(at as u32)].ty))
                    .fold("saved".to_owned(), |name, family| {
                        qualified(signature, &name, family, 2)
                    });
                let saved =
                    shared.entry(kind.clone()).or_insert_with(|| declare(signature, &name, kind));
                self.saved.insert(frame, *saved);
            }
        }
    }

    pub fn code_type(&self) -> Term {
        Term::constant(self.code, [])
    }

    pub fn ret(&self) -> Term {
        Term::constant(self.ret, [])
    }

    /// `instruction ; rest`
    pub fn then(&self, instruction: Term, rest: Term) -> Term {
        Term::constant(self.then, [instruction, rest])
    }

    /// The first instruction of some code, and the rest.
    pub fn first<'a>(&self, code: &'a Term) -> Option<(&'a Term, &'a Term)> {
        match code.as_constant()? {
            (id, [instruction, rest]) if id == self.then => Some((instruction, rest)),
            _ => None,
        }
    }

    /// Code as a member of the type `ty` of programs.
    pub fn block(&self, ty: &Term, code: Term) -> Term {
        match ty.as_constant() {
            Some((family, indices)) if let Some(&block) = self.blocks.get(&family) => {
                Term::constant(block, indices.iter().cloned().chain([code]))
            }
            _ => code,
        }
    }

    /// The code that [`Vocabulary::block`] wrapped.
    pub fn unblock<'a>(&self, term: &'a Term) -> Option<&'a Term> {
        let (id, arguments) = term.as_constant()?;
        arguments.last().filter(|_| self.blocks.values().any(|&block| block == id))
    }

    /// The virtual machine's focus in place of the starter or returner `id`.
    pub fn focus(&self, id: ConstId, code: Term, registers: Vec<Term>) -> Term {
        Term::constant(self.foci[&id], [code].into_iter().chain(registers))
    }
}

fn declare_blocks(
    signature: &mut Signature,
    times: &BindingTimes,
    code: &Term,
) -> IndexMap<ConstId, ConstId> {
    let mut blocks = IndexMap::new();
    for (&starter, &at) in &times.programs {
        let input = &telescope::parameters(signature, starter)[VarId(at as u32)];
        if let Some(family) = telescope::family(&input.ty).filter(|it| !blocks.contains_key(it)) {
            let mut variables = Variables::default();
            let (indices, _) = telescope::open(signature, family, &mut variables);
            let member = Term::constant(family, variables.terms(&indices));
            let ty = variables.quantify(&indices, &Term::arrow(code.clone(), &member));
            let name = qualified(signature, "block", family, blocks.len() + 1);
            let block = declare(signature, &name, ty);
            signature.annotate(block).implicit = indices.len();
            blocks.insert(family, block);
        }
    }
    blocks
}

/// The kind of a predicate over the dynamic arguments of `id`, if their types need no others.
fn dynamic_kind(times: &BindingTimes, id: ConstId) -> Option<Term> {
    let dynamic: Vec<VarId> =
        times.dynamic_positions(id).into_iter().map(|at| VarId(at as u32)).collect();
    let kind = telescope::parameters(&times.machine.signature, id).quantify(&dynamic, &ordered());
    kind.is_ground().then_some(kind)
}
