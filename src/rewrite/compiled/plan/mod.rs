//! Compiles rules to a plan, which the interpreter, the native code and the C text all follow.
//!
//! A plan has a procedure for each kind of token, for each judgment in each mode that a side
//! condition asks for, and for each way of substituting into a closure. Each is built when it is
//! first needed, so a short run pays only for the rules that it uses.

mod code;
mod draft;
mod layout;
mod token;
mod tree;
mod values;

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashSet};

pub use code::{
    Block, BlockId, Body, Change, End, Index, IndexId, Operand, Operation, Procedure, ProcedureId,
    Purpose, Redex, RedexId, Step, Test,
};
use draft::{Draft, split_arguments};
pub use layout::Layout;
use values::{Outcome, Row, Value, Values};

use super::word::{Symbol, Symbols, Tag};
use crate::lf::{ConstId, Head, Name, Occurs, Term, VarId};
use crate::rules::{Clause, Goal, Program};

pub struct Plan {
    pub program: Arc<Program>,
    pub layout: Arc<Layout>,
    pub symbols: Symbols,
    /// By [`ProcedureId`].
    pub procedures: IndexMap<Purpose, Procedure, FxBuildHasher>,
    /// By [`BlockId`].
    pub blocks: Vec<Block>,
    /// The ground terms of the rules that need room on the heap.
    pub constants: Vec<Term>,
    /// By [`IndexId`].
    pub indexes: IndexSet<Index, FxBuildHasher>,
    /// By [`RedexId`], under the term and the binder names that each stands for.
    redexes: IndexMap<(Term, Vec<Name>), Redex, FxBuildHasher>,
    goal: Option<Arc<Goal>>,
    /// The arguments of predicates on which some rule looks for a constructor.
    inspected: FxHashSet<(ConstId, usize)>,
    /// Some judgment is `%deterministic`.
    has_commitments: bool,
}

impl Plan {
    /// A plan for states like the one with these atoms. `None` if they have no token.
    pub fn new(program: &Program, goal: Option<&Goal>, example: &[&Term]) -> Option<Plan> {
        let layout = Arc::new(Layout::new(program, goal, example)?);
        Some(Plan::empty(Arc::new(program.clone()), layout, goal.cloned().map(Arc::new)))
    }

    /// The same plan, with nothing built.
    pub fn restarted(&self) -> Plan {
        Plan::empty(self.program.clone(), self.layout.clone(), self.goal.clone())
    }

    fn empty(program: Arc<Program>, layout: Arc<Layout>, goal: Option<Arc<Goal>>) -> Plan {
        let atoms = layout.rules.iter().flat_map(|rule| rule.premise_atoms());
        let inspected = atoms.filter_map(Term::as_constant).flat_map(|(id, spine)| {
            let patterns = spine.iter().enumerate().filter(|(_, it)| it.as_constant().is_some());
            patterns.map(move |(position, _)| (id, position))
        });
        let inspected = inspected.collect();
        let has_commitments = program.signature.iter().any(|(_, it)| it.deterministic);
        Plan {
            program,
            layout,
            symbols: Symbols::default(),
            procedures: IndexMap::default(),
            blocks: Vec::new(),
            constants: Vec::new(),
            indexes: IndexSet::default(),
            redexes: IndexMap::default(),
            goal,
            inspected,
            has_commitments,
        }
    }

    /// The procedure for a purpose. It is only declared: [`Plan::build`] gives it a body.
    pub fn procedure(&mut self, purpose: Purpose) -> ProcedureId {
        let (parameters, results) = match &purpose {
            Purpose::Token { known, .. } => {
                (known.iter().map(|it| it.map_or(1, |tag| self.symbols.arity(tag))).sum(), 0)
            }
            Purpose::Judgment { inputs, .. } => {
                let parameters = inputs.iter().filter(|&&is_input| is_input).count();
                (parameters, inputs.len() - parameters)
            }
            Purpose::Instance { redex, .. } => (self[*redex].operands, 1),
        };
        let entry = self.procedures.entry(purpose);
        let id = ProcedureId(entry.index());
        entry.or_insert(Procedure { parameters, results, body: None });
        id
    }

    pub fn purpose(&self, id: ProcedureId) -> &Purpose {
        self.procedures.get_index(id.0).expect("procedures are never removed").0
    }

    /// How many results a test has when it holds.
    pub fn results(&self, test: Test) -> usize {
        match test {
            Test::Equal | Test::Identical => 0,
            Test::Builtin(intrinsic) => intrinsic.outputs.len(),
            Test::Find(_) => 2,
            Test::Call(callee) => self[callee].results,
        }
    }

    /// Gives a procedure its body. That may declare more procedures, constants and indexes.
    pub fn build(&mut self, id: ProcedureId) -> Body {
        if let Some(body) = self[id].body {
            return body;
        }
        let (mut values, mut takes_first) = (Values::default(), false);
        let rows = match self.purpose(id).clone() {
            Purpose::Token { predicate, known } => {
                token::rows(self, &mut values, predicate, &known)
            }
            Purpose::Judgment { family, inputs, commits } => {
                takes_first = commits && self.program.signature[family].deterministic;
                let program = self.program.clone();
                let clauses = program.signature.clauses(family);
                clauses.filter_map(|id| self.clause(&mut values, id, &inputs, commits)).collect()
            }
            Purpose::Instance { redex, templates } => {
                self.instance(&mut values, redex, &templates).into_iter().collect()
            }
        };
        let body = tree::build(self, &values, &rows, self[id].parameters, takes_first);
        self.procedures[id.0].body = Some(body);
        body
    }

    fn index(&mut self, index: Index) -> IndexId {
        IndexId(self.indexes.insert_full(index).0)
    }

    fn clause(
        &mut self,
        values: &mut Values,
        id: ConstId,
        inputs: &[bool],
        commits: bool,
    ) -> Option<Row> {
        let clause = Clause::read(&self.program.signature[id].classifier);
        let mut draft = Draft::new(self, values);
        (draft.commits, draft.source) = (commits, Some(id));
        let (given, sought) = split_arguments(clause.head.as_app()?.1, inputs);
        for (position, pattern) in given.into_iter().enumerate() {
            let parameter = draft.values.add(Value::Parameter(position));
            draft.matches(pattern, parameter);
        }
        clause.premises.iter().for_each(|premise| draft.condition(premise));
        draft.finish(|draft| draft.build_all(sought).map(Outcome::Return))
    }

    /// Substitutes the skeletons now, once, so that a run only fills their holes.
    fn instance(&mut self, values: &mut Values, redex: RedexId, templates: &[Tag]) -> Option<Row> {
        let Redex { skeleton, operands, functions } = self[redex].clone();
        let mut holes: Vec<_> = (0..operands).map(|at| values.add(Value::Parameter(at))).collect();
        let mut closures = vec![None; operands];
        for (&operand, &tag) in functions.iter().zip(templates) {
            let (closure, first) = (holes[operand], holes.len() as u32);
            holes.extend(
                (0..self.symbols.arity(tag)).map(|at| values.add(Value::Field(closure, at))),
            );
            let Symbol::Template(template) = &self.symbols[tag] else { return None };
            closures[operand] = Some(template.rename(Occurs::VAR, |head| match head {
                Head::Var(hole) => Head::Var(VarId(first + hole.0)),
                head => head,
            }));
        }
        let normal = skeleton.substitute(&closures);
        self.symbols.weight += normal.size();
        let mut draft = Draft::new(self, values);
        draft.bound = (0..).map(VarId).zip(holes).collect();
        draft.finish(|draft| draft.build_all([&normal]).map(Outcome::Return))
    }
}

impl std::ops::Index<ProcedureId> for Plan {
    type Output = Procedure;

    fn index(&self, id: ProcedureId) -> &Procedure {
        &self.procedures[id.0]
    }
}

impl std::ops::Index<BlockId> for Plan {
    type Output = Block;

    fn index(&self, id: BlockId) -> &Block {
        &self.blocks[id.0]
    }
}

impl std::ops::Index<RedexId> for Plan {
    type Output = Redex;

    fn index(&self, id: RedexId) -> &Redex {
        &self.redexes[id.0]
    }
}
