//! Compiles rules to a plan, which the interpreter, the native code and the C text all follow.
//!
//! A plan has a procedure for each kind of token, for each judgment in each mode that is asked for,
//! for each way of substituting into a closure, and for each point of a search or a join. Each is
//! built when it is first needed, so a short run pays only for the rules that it uses.

mod backtrack;
mod code;
mod conclusion;
mod draft;
mod hypotheses;
mod join;
mod judgment;
mod layout;
mod sharing;
mod token;
mod tree;
mod values;

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use backtrack::Frame;
use code::Event;
pub use code::{
    Block, BlockId, Body, Change, Edit, End, Index, IndexId, Lookup, Message, Moded, Operand,
    Operation, Procedure, ProcedureId, Purpose, Redex, RedexId, Side, Step, Test,
};
use draft::Draft;
use hypotheses::Hypotheses;
pub use layout::{Layout, Policy};
use tree::{Candidate, Resolution, Tree};
use values::{Outcome, Row, Value, Values};

use super::word::{Symbol, Symbols, Tag, Word};
use crate::lf::{ConstId, Head, Name, Occurs, Signature, Term, VarId, Variables};
use crate::rules::{Goal, Program};

pub struct Plan {
    pub program: Arc<Program>,
    pub layout: Arc<Layout>,
    pub symbols: Symbols,
    /// Whether several paths may lead to one block, so that a procedure is no longer a tree.
    pub shares_blocks: bool,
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
    /// The goal of a plan that proves one, with its variables.
    query: Option<(Term, Variables)>,
    /// The names for the binders that [`Test::Abstract`] makes.
    pub binders: IndexSet<Name, FxBuildHasher>,
    /// The step that each tag of an effect stands for, over the effect's fields.
    pub effects: FxHashMap<Tag, Step>,
    frames: Vec<Arc<Frame>>,
    /// `None` if the policy allows none.
    hypotheses: Option<Arc<Hypotheses>>,
    /// By tag, for the atoms that were found on a stack, the procedure of each that is a token.
    entries: Vec<Option<Option<ProcedureId>>>,
    /// By procedure, the header of each token that was put on a stack.
    headers: Vec<Option<Word>>,
    /// The arguments of predicates on which some rule looks for a constructor.
    inspected: FxHashSet<(ConstId, usize)>,
    /// Some judgment is `%deterministic`.
    has_commitments: bool,
}

impl Plan {
    /// A plan that emitted C can follow, for states like the one with these atoms.
    pub fn new(program: &Program, goal: Option<&Goal>, example: &[&Term]) -> Option<Plan> {
        Plan::with_policy(program, goal, example, Policy::Portable)
    }

    /// `None` if the rules have no layout for this policy.
    pub fn with_policy(
        program: &Program,
        goal: Option<&Goal>,
        example: &[&Term],
        policy: Policy,
    ) -> Option<Plan> {
        let layout = Arc::new(Layout::new(program, goal, example, policy)?);
        Some(Plan::empty(Arc::new(program.clone()), layout, goal.cloned().map(Arc::new), None))
    }

    pub fn for_goal(signature: &Signature, goal: &Term, variables: &Variables) -> Plan {
        let program = Program::empty(signature);
        let layout =
            Layout::new(&program, None, &[], Policy::Joins).expect("no rule is in the way");
        Plan::empty(
            Arc::new(program),
            Arc::new(layout),
            None,
            Some((goal.clone(), variables.clone())),
        )
    }

    /// The same plan, with nothing built.
    pub fn restarted(&self) -> Plan {
        Plan::empty(
            self.program.clone(),
            self.layout.clone(),
            self.goal.clone(),
            self.query.clone(),
        )
    }

    fn empty(
        program: Arc<Program>,
        layout: Arc<Layout>,
        goal: Option<Arc<Goal>>,
        query: Option<(Term, Variables)>,
    ) -> Plan {
        let hypotheses = (layout.policy != Policy::Portable).then(|| {
            let mut goals = Vec::from_iter(query.clone());
            for rule in &layout.rules {
                goals.extend(rule.conditions().map(|it| (it.clone(), rule.variables.clone())));
            }
            for goal in goal.iter() {
                let conditions = goal.unordered.iter().filter(|it| it.is_condition());
                goals.extend(conditions.map(|it| (it.term().clone(), goal.variables.clone())));
            }
            Arc::new(Hypotheses::new(&program.signature, goals))
        });
        let atoms = layout.rules.iter().flat_map(|rule| rule.premise_atoms());
        let inspected = atoms.filter_map(Term::as_constant).flat_map(|(id, spine)| {
            let patterns = spine.iter().enumerate().filter(|(_, it)| it.as_constant().is_some());
            patterns.map(move |(position, _)| (id, position))
        });
        let inspected = inspected.collect();
        let has_commitments = program.signature.iter().any(|(_, it)| it.deterministic);
        Plan {
            shares_blocks: false,
            program,
            layout,
            symbols: Symbols::default(),
            procedures: IndexMap::default(),
            blocks: Vec::new(),
            constants: Vec::new(),
            indexes: IndexSet::default(),
            redexes: IndexMap::default(),
            goal,
            query,
            binders: IndexSet::default(),
            effects: FxHashMap::default(),
            frames: Vec::new(),
            hypotheses,
            entries: Vec::new(),
            headers: Vec::new(),
            inspected,
            has_commitments,
        }
    }

    /// Whether judgments take a list of hypotheses.
    fn has_list(&self) -> bool {
        self.hypotheses.as_ref().is_some_and(|it| it.has_list())
    }

    /// The predicate of an atom on a stack.
    pub fn predicate_of(&self, tag: Tag) -> Option<ConstId> {
        match self.symbols[tag] {
            Symbol::Head(Head::Const(predicate)) | Symbol::Fused { predicate, .. } => {
                Some(predicate)
            }
            _ => None,
        }
    }

    /// The same, if it is a token.
    pub fn token_of(&self, tag: Tag) -> Option<ConstId> {
        self.predicate_of(tag).filter(|&predicate| self.layout.is_active(predicate))
    }

    /// The procedure for an atom on a stack, if it is a token.
    #[inline]
    pub fn entry_of(&mut self, tag: Tag) -> Option<ProcedureId> {
        self.entries.get(tag.index()).copied().flatten().unwrap_or_else(|| self.find_entry(tag))
    }

    fn find_entry(&mut self, tag: Tag) -> Option<ProcedureId> {
        let known = vec![None; self.symbols.arity(tag)];
        let entry =
            self.token_of(tag).map(|predicate| self.procedure(Purpose::Token { predicate, known }));
        self.entries.resize(self.entries.len().max(tag.index() + 1), None);
        *self.entries[tag.index()].insert(entry)
    }

    /// The header on a stack of the token that a procedure is for.
    pub fn header_of(&mut self, entry: ProcedureId) -> Option<Word> {
        if let Some(&known @ Some(_)) = self.headers.get(entry.0) {
            return known;
        }
        let Purpose::Token { predicate, known } = self.purpose(entry) else { return None };
        let (head, arity) = (Head::Const(*predicate), known.len());
        self.headers.resize(self.headers.len().max(entry.0 + 1), None);
        Some(*self.headers[entry.0].insert(self.symbols.head(head, arity).header()))
    }

    /// The procedure for a purpose. It is only declared: [`Plan::build`] gives it a body.
    pub fn procedure(&mut self, purpose: Purpose) -> ProcedureId {
        let (parameters, results) = match &purpose {
            Purpose::Token { known, .. } => {
                (known.iter().map(|it| it.map_or(1, |tag| self.symbols.arity(tag))).sum(), 0)
            }
            Purpose::Judgment(moded) | Purpose::Assumed(moded) => {
                let lists = usize::from(self.has_list())
                    + usize::from(matches!(purpose, Purpose::Assumed(_)));
                (moded.given() + lists, moded.inputs.len() - moded.given())
            }
            Purpose::Query => (0, self.query.as_ref().map_or(0, |(_, variables)| variables.len())),
            Purpose::Search(direct) => (self[*direct].parameters + 2, 0),
            Purpose::Return { results }
            | Purpose::Answer { results }
            | Purpose::Resume {
                event: Event::Returned { results } | Event::ReturnedOneOfMany { results },
                ..
            } => (results + 2, 0),
            Purpose::Retry | Purpose::Resume { .. } | Purpose::Exhausted | Purpose::Alone(_) => {
                (1, 0)
            }
            Purpose::Agenda | Purpose::Vacant => (0, 0),
            &Purpose::Join { predicate, occurrence, stage } => {
                (self.join_parameters(predicate, occurrence, stage), 0)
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
            Test::Equal | Test::Identical | Test::Occurs => 0,
            Test::Abstract(_) => 1,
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
        let parameters = self[id].parameters;
        let body = match *self.purpose(id) {
            Purpose::Search(direct) => self.search_body(direct),
            Purpose::Resume { frame, event } => self.resume_body(frame, event),
            Purpose::Return { results } => {
                self.dispatch_body(parameters, results, Purpose::Answer { results })
            }
            Purpose::Retry => self.dispatch_body(parameters, 0, Purpose::Exhausted),
            _ => {
                let (mut values, resolution) = (Values::default(), self.resolution(id));
                let rows = self.rows(&mut values, id);
                let mut tree = Tree::new(self, &values, &rows, parameters, resolution);
                let root = tree.block(Candidate::all(&rows));
                tree.body(root)
            }
        };
        self.procedures[id.0].body = Some(body);
        body
    }

    fn resolution(&self, id: ProcedureId) -> Resolution {
        let purpose = self.purpose(id);
        match purpose {
            Purpose::Token { .. } if self.layout.policy == Policy::First => Resolution::First,
            Purpose::Agenda | Purpose::Join { .. } => Resolution::First,
            _ if purpose.takes_steps() => Resolution::Doubt,
            _ => match purpose.commitment(&self.program.signature) {
                Some(true) => Resolution::First,
                None if self.layout.policy != Policy::Portable && self[id].results == 0 => {
                    Resolution::First
                }
                None if self.layout.policy != Policy::Portable => Resolution::Agree,
                _ => Resolution::Doubt,
            },
        }
    }

    fn rows(&mut self, values: &mut Values, id: ProcedureId) -> Vec<Row> {
        match self.purpose(id).clone() {
            Purpose::Token { predicate, known } => token::rows(self, values, predicate, &known),
            Purpose::Judgment(moded) => self.judgment_rows(values, &moded),
            Purpose::Assumed(moded) => self.assumed_rows(values, &moded),
            Purpose::Instance { redex, templates } => {
                Vec::from_iter(self.instance(values, redex, &templates))
            }
            Purpose::Query => self.query_rows(values),
            Purpose::Agenda => self.agenda_rows(values),
            Purpose::Alone(predicate) => self.alone_rows(values, predicate),
            Purpose::Join { predicate, occurrence, stage } => {
                self.join_rows(values, predicate, occurrence, stage)
            }
            Purpose::Search(_)
            | Purpose::Return { .. }
            | Purpose::Retry
            | Purpose::Resume { .. } => Vec::new(),
            Purpose::Vacant | Purpose::Answer { .. } | Purpose::Exhausted => Vec::new(),
        }
    }

    fn index(&mut self, index: Index) -> IndexId {
        IndexId(self.indexes.insert_full(index).0)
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
