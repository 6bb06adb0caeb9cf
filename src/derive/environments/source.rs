//! The machine that is to be given environments, and what can be read off its rules at a glance.

use indexmap::{IndexMap, IndexSet};

use super::sorts::{Argument, Sorts};
use crate::derive::Machine;
use crate::derive::compress::constants;
use crate::diagnostic::Diagnostic;
use crate::lf::{Class, Connective, ConstId, Mode, Signature, Term};
use crate::rules::{Clause, Premise, Program, Rule};

pub struct Source {
    /// Its signature also has the types that [`Sorts::admit_names`] declared.
    pub program: Program,
    pub sorts: Sorts,
    /// For each predicate that rules dispatch on a program, the position of that program. It is
    /// held as code, and a variable there is looked up by a step of its own.
    pub focus: IndexMap<ConstId, usize>,
    /// The constructors that rules build outside a focus. The others are only ever code.
    pub values: IndexSet<ConstId>,
}

impl Source {
    pub fn new(machine: &Machine) -> Result<Source, Diagnostic> {
        let mut program = machine.program();
        let reached = reached(&program, machine.entries.iter().map(|entry| entry.eval));
        let mut sorts = Sorts::new(&program.signature, &reached)?;
        for rule in &program.rules {
            for &name in &rule.fresh {
                let sort = sorts.argument(&rule.variables[name].ty).sort;
                sorts.admit_names(&mut program.signature, sort);
            }
        }
        let mut source = Source { program, sorts, focus: IndexMap::new(), values: IndexSet::new() };
        if !source.sorts.bound.is_empty() {
            source.refuse_traces(&reached)?;
            source.find_focuses(machine);
            source.find_values();
        }
        Ok(source)
    }

    pub fn signature(&self) -> &Signature {
        &self.program.signature
    }

    /// The error for a rule or clause that the pass cannot translate.
    pub fn refusal(&self, id: ConstId, reason: &str) -> Diagnostic {
        let signature = self.signature();
        let rule = &signature[signature[id].origins.first().map_or(id, |origin| origin.clause)];
        Diagnostic::new(format!("`{}` cannot be given environments: {reason}", rule.name))
            .at(rule.span.clone())
            .help("the machine that substitutes can still run it: leave out `--environments`")
    }

    pub fn predicates(&self) -> impl Iterator<Item = ConstId> {
        let is_predicate =
            |id: &ConstId| matches!(self.signature()[*id].class(), Class::Predicate(_));
        self.sorts.translated().filter(is_predicate)
    }

    /// A premise that asks for a trace would run the new rules on an old state.
    fn refuse_traces(&self, reached: &IndexSet<ConstId>) -> Result<(), Diagnostic> {
        let asks_for_a_trace = |goal: &Term| {
            let mut found = false;
            goal.walk(|term, _| {
                found |= matches!(term.as_connective(), Some((Connective::Left, _)));
                !found
            });
            found
        };
        let clauses = reached.iter().map(|&id| (id, &self.signature()[id].classifier));
        let clauses = clauses.filter(|&(id, _)| self.signature()[id].class() != Class::Rule);
        let conditions = self.program.rules.iter().flat_map(|rule| {
            rule.unordered.iter().map(|premise| (rule.declaration, premise.term()))
        });
        match clauses.chain(conditions).find(|(_, goal)| asks_for_a_trace(goal)) {
            Some((id, _)) => Err(self.refusal(id, "one of its premises asks for a trace")),
            None => Ok(()),
        }
    }

    /// A predicate's focus is the argument with the most constructors in the rules that consume
    /// an atom of it alone.
    fn find_focuses(&mut self, machine: &Machine) {
        let mut matched: IndexMap<(ConstId, usize), IndexSet<ConstId>> = IndexMap::new();
        for atom in self.program.rules.iter().filter_map(|rule| self.driver(rule)) {
            let Some((predicate, spine)) = atom.as_constant() else { continue };
            for (position, (pattern, argument)) in
                spine.iter().zip(self.sorts.arguments(predicate)).enumerate()
            {
                let is_entry = machine.entries.of_eval(predicate).is_some();
                if (self.sorts.bodies.contains(&argument.sort) || is_entry && !argument.is_data)
                    && let Some((constructor, _)) = pattern.as_constant()
                {
                    matched.entry((predicate, position)).or_default().insert(constructor);
                }
            }
        }
        // Of equally good arguments the last is taken, since indices come before what they index.
        matched.sort_by_cached_key(|&(_, position), constructors| (constructors.len(), position));
        self.focus = matched.keys().copied().collect();
        for (&predicate, &position) in &self.focus {
            self.sorts.make_syntax(self.sorts.arguments(predicate)[position].sort);
        }
    }

    /// The atom that a rule consumes alone: its only ordered one, or else its only linear one.
    fn driver<'r>(&self, rule: &'r Rule) -> Option<&'r Term> {
        let consumed =
            rule.unordered.iter().filter(|premise| matches!(premise, Premise::Consume(_)));
        let atom = match (&rule.ordered[..], &consumed.collect::<Vec<_>>()[..]) {
            ([atom], _) => atom,
            ([], [premise]) => premise.term(),
            _ => return None,
        };
        Some(atom).filter(|atom| self.translates(atom))
    }

    /// Whether the predicate or judgment of this atom changes.
    pub fn translates(&self, atom: &Term) -> bool {
        atom.as_constant().is_some_and(|(id, _)| self.sorts.is_translated(id))
    }

    fn find_values(&mut self) {
        let mut built: Vec<Term> = Vec::new();
        for atom in self.program.rules.iter().flat_map(|rule| &rule.conclusion) {
            let Some((predicate, spine)) = atom.as_constant() else { continue };
            let is_focus = |position| self.focus.get(&predicate) == Some(&position);
            built.extend((0..spine.len()).filter(|&at| !is_focus(at)).map(|at| spine[at].clone()));
        }
        let judgments = self.sorts.translated().filter(|&id| !self.sorts.changes(id));
        for clause in judgments.flat_map(|id| self.signature().clauses(id)) {
            let head = Clause::read(&self.signature()[clause].classifier).head;
            let Some((judgment, spine)) = head.as_constant() else { continue };
            let modes = self.signature()[judgment].modes.as_ref();
            let is_input =
                |position: usize| modes.is_some_and(|modes| modes[position] == Mode::Input);
            built.extend((0..spine.len()).filter(|&at| !is_input(at)).map(|at| spine[at].clone()));
        }
        for term in &built {
            term.walk(|term, _| {
                term.as_constant().inspect(|&(id, _)| _ = self.values.insert(id)).is_some()
            });
        }
    }

    /// Whether terms of this constructor are built at run time, and not only kept as code.
    pub fn is_value(&self, constructor: ConstId, sort: ConstId) -> bool {
        self.values.contains(&constructor)
            || self.sorts.is_wrapper(constructor)
            || !self.sorts.is_syntax(sort)
    }

    /// Whether an argument can hold a program that is not yet taken apart.
    pub fn holds_code(&self, argument: &Argument) -> bool {
        !argument.is_data && self.sorts.is_syntax(argument.sort)
    }
}

/// The roots and the constants in the rules, with those that their declarations lead to.
pub fn reached(program: &Program, roots: impl IntoIterator<Item = ConstId>) -> IndexSet<ConstId> {
    let mut reached: IndexSet<ConstId> = roots.into_iter().collect();
    for rule in &program.rules {
        let premises = rule.ordered.iter().chain(rule.unordered.iter().map(Premise::term));
        reached.extend(constants(premises.chain(&rule.conclusion)));
    }
    let mut next = 0;
    while let Some(&id) = reached.get_index(next) {
        next += 1;
        reached.extend(constants(std::iter::once(&program.signature[id].classifier)));
        reached.extend(program.signature.clauses(id));
    }
    reached
}
