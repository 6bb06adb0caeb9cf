//! What the virtual machine's constants stand for, so that code elsewhere can read its answers back.

use super::Separated;
use crate::diagnostic::Diagnostic;
use crate::lf::{ConstId, Term};
use crate::rules::{Goal, GoalItem, Translation};

pub enum Role {
    /// `;` or `ret`. Code is one of [`Separated::blocks`], or else one instruction that is a copy.
    Code,
    /// It wraps the code that is its last argument.
    Block,
    /// An instruction or a final focus that stands for this constant of the machine, with the
    /// position at which it holds each of that one's arguments.
    Copy(ConstId, Vec<usize>),
    Itself,
}

impl Separated {
    pub fn role(&self, id: ConstId) -> Role {
        let scheme = &self.compiler.scheme;
        let (times, words) = (&scheme.times, &scheme.words);
        if id == words.then || id == words.ret {
            Role::Code
        } else if words.blocks.values().any(|&block| block == id) {
            Role::Block
        } else if let Some(&returner) =
            times.machine.returners.iter().find(|&it| words.foci[it] == id)
        {
            Role::Copy(returner, (1..self.machine.signature[id].arity()).collect())
        } else if let Some((point, opcode)) = scheme.pinned().find(|(_, it)| it.constant == id)
            && times.slots(point).len()
                == self.machine.signature[times.site(point).constant()].arity()
        {
            let holder = |slot| opcode.operands.iter().position(|&(held, _)| held == slot);
            Role::Copy(
                times.site(point).constant(),
                (0..times.slots(point).len()).filter_map(holder).collect(),
            )
        } else {
            Role::Itself
        }
    }

    /// Each block compiled so far that an answer could hold, with its program.
    pub fn blocks(&self) -> Vec<[Term; 2]> {
        if self.compiler.scheme.forms.keeps_code() { self.compiler.blocks() } else { Vec::new() }
    }

    /// The focus in which a run that meets the goal ends, and the instruction that it stops at.
    pub fn ending(&self, goal: &Goal) -> Result<[Option<ConstId>; 2], Diagnostic> {
        self.compiler.admits(goal)?;
        let outline = self.compiler.outline(goal);
        let focus = outline.ordered.iter().find_map(|item| match item {
            GoalItem::Atom(atom) => atom.as_constant(),
            GoalItem::Any => None,
        });
        let first =
            focus.and_then(|(_, arguments)| self.compiler.scheme.words.first(arguments.first()?));
        Ok([focus, first.and_then(|(instruction, _)| instruction.as_constant())]
            .map(|it| Some(it?.0)))
    }

    /// The atom that a call leaves on the stack, for a return to no more code.
    pub fn return_address(&self) -> Term {
        let words = &self.compiler.scheme.words;
        Term::constant(words.back, [words.ret()])
    }

    /// Whether an atom of a state is the focus or a part of the stack.
    pub fn is_own(&self, atom: &Term) -> bool {
        self.compiler.is_own(atom)
    }
}
