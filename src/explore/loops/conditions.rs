//! Side conditions on terms with symbols.
//!
//! Invariant: whatever the symbols stand for, every real solution is an instance of one of the
//! ways returned, and each way that is certain is a real solution. So "no idea" is one uncertain
//! way that binds nothing.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::range::Range;
use super::symbols::{SymbolKind, Symbols, Truth};
use crate::diagnostic::Halt;
use crate::explore::context::Context;
use crate::lf::{
    Arithmetic, Computed, Connective, ConstId, Intrinsic, Occurs, Outputs, Scalar, Term, VarSet,
};
use crate::limits::{Limit, deeper};
use crate::rules::{Clause, Variables};

/// Values for the variables of a rule or clause, with which its premises so far may hold.
#[derive(Clone, Debug)]
pub struct PartialMatch {
    pub values: Vec<Option<Term>>,
    pub truth: Truth,
    /// Whether real proof search would know no more of the variables than `values` says. Only then
    /// do negation and commitment to a first proof mean the same here.
    is_precise: bool,
}

impl PartialMatch {
    pub fn new(variables: &Variables) -> PartialMatch {
        PartialMatch { values: vec![None; variables.len()], truth: Truth::Yes, is_precise: true }
    }

    /// The way, if it is still possible when `truth` must hold too.
    pub fn and(self, truth: Truth) -> Option<PartialMatch> {
        let is_precise = self.is_precise && truth == Truth::Yes;
        (truth != Truth::No).then(|| PartialMatch {
            truth: self.truth.min(truth),
            is_precise,
            ..self
        })
    }

    pub fn matching(
        mut self,
        symbols: &mut Symbols,
        pattern: &Term,
        term: &Term,
    ) -> Option<PartialMatch> {
        let truth = symbols.matches(pattern, term, &mut self.values);
        self.and(truth)
    }
}

/// The depth at which a proof on symbols is given up.
const MAX_PROOF_DEPTH: usize = 200;
/// A goal with more ways than this is given up.
const MAX_SOLUTIONS: usize = 16;
/// A goal costs about as much as this many comparisons of symbols.
const FUEL_PER_GOAL: u64 = 16;

pub struct ConditionSolver<'a> {
    pub context: Context<'a>,
    pub symbols: Symbols,
    clauses: FxHashMap<ConstId, Rc<[Clause]>>,
    /// The symbol for each result of arithmetic, so that equal sums are equal.
    results: FxHashMap<(Intrinsic, Vec<Term>), Term>,
    /// Whether a result came from a division or the like, which can bring a counter back to an earlier value.
    pub divides: bool,
    depth: usize,
    /// Whether the goal in hand is a premise of a clause that only may apply.
    is_speculating: bool,
}

impl<'a> ConditionSolver<'a> {
    pub fn new(context: Context<'a>, symbols: Symbols) -> ConditionSolver<'a> {
        let (clauses, results) = Default::default();
        ConditionSolver {
            context,
            symbols,
            clauses,
            results,
            divides: false,
            depth: 0,
            is_speculating: false,
        }
    }

    /// Whether any symbol is the result of arithmetic.
    pub fn has_results(&self) -> bool {
        !self.results.is_empty()
    }

    /// The operation and the operands that a symbol is the result of.
    pub fn origin(&self, symbol: &Term) -> Option<&(Intrinsic, Vec<Term>)> {
        self.results.iter().find(|(_, result)| *result == symbol).map(|(origin, _)| origin)
    }

    pub fn solve_all(
        &mut self,
        goals: &[Term],
        variables: &Variables,
        way: PartialMatch,
    ) -> Result<Vec<PartialMatch>, Limit> {
        goals.iter().try_fold(vec![way], |ways, goal| {
            let mut extended = Vec::new();
            for way in ways {
                extended.extend(self.solve(goal, variables, way)?);
            }
            Ok(extended)
        })
    }

    pub fn solve(
        &mut self,
        goal: &Term,
        variables: &Variables,
        way: PartialMatch,
    ) -> Result<Vec<PartialMatch>, Limit> {
        self.context.budget.tick()?;
        let goal = goal.substitute(&way.values);
        let is_settled = way.is_precise || !goal.has(Occurs::VAR);
        let is_known = |term: &Term| !term.has(Occurs::VAR);
        let way = match goal.as_connective() {
            _ if !self.symbols.spend(FUEL_PER_GOAL) || self.depth >= MAX_PROOF_DEPTH => {
                way.and(Truth::Maybe)
            }
            _ if !goal.has(Occurs::META) && is_settled => {
                return self.search(&goal, variables, way);
            }
            Some((Connective::Fuse | Connective::One, parts)) => {
                return deeper(|| self.solve_all(parts, variables, way));
            }
            Some((Connective::Equal, [_, pattern, term] | [_, term, pattern]))
                if is_known(term) =>
            {
                way.matching(&mut self.symbols, pattern, term)
            }
            Some((Connective::Differ, [_, left, right])) if is_known(left) && is_known(right) => {
                way.and(self.symbols.matches(left, right, &mut []).negated())
            }
            Some((Connective::Not, [inner])) if is_settled => {
                let start = PartialMatch { truth: Truth::Yes, is_precise: true, ..way.clone() };
                let proofs = deeper(|| self.solve(inner, variables, start))?;
                way.and(proofs.iter().map(|way| way.truth).max().unwrap_or(Truth::No).negated())
            }
            _ => match goal.as_constant() {
                Some((family, spine)) => return self.call(family, spine, way),
                None => way.and(Truth::Maybe),
            },
        };
        Ok(way.into_iter().collect())
    }

    /// A goal with no symbol goes to the real prover.
    fn search(
        &mut self,
        goal: &Term,
        variables: &Variables,
        way: PartialMatch,
    ) -> Result<Vec<PartialMatch>, Limit> {
        let Context { problem, budget, effort } = self.context;
        let goals = std::slice::from_ref(goal);
        let solutions = match problem.reference.solve(goals, variables, &[], effort, budget) {
            Ok((solutions, true)) => solutions,
            Ok((_, false)) | Err(Halt::Error(_)) => {
                return Ok(Vec::from_iter(way.and(Truth::Maybe)));
            }
            Err(Halt::Limit(limit)) => return Err(limit),
        };
        let unknowns = outputs(goal);
        let extend = |solution: Vec<Option<Term>>| {
            let mut way = way.clone();
            for unknown in &unknowns {
                way.values[unknown.index()].clone_from(&solution[unknown.index()]);
            }
            let is_closed = unknowns.iter().all(|unknown| solution[unknown.index()].is_some());
            way.and(if is_closed { Truth::Yes } else { Truth::Maybe })
        };
        Ok(solutions.into_iter().filter_map(extend).collect())
    }

    /// The arguments that are known are taken as inputs, and the others as outputs.
    fn call(
        &mut self,
        family: ConstId,
        spine: &[Term],
        way: PartialMatch,
    ) -> Result<Vec<PartialMatch>, Limit> {
        let reference = &self.context.problem.reference;
        let signature = &reference.program().signature;
        if let Some(builtin) = signature[family].intrinsic() {
            return Ok(self.builtin(builtin, spine, way).into_iter().collect());
        }
        if !reference.assumptions().is_empty() {
            return Ok(way.and(Truth::Maybe).into_iter().collect());
        }
        let read = |id: ConstId| Clause::read(&signature[id].classifier);
        let clauses = self.clauses.entry(family);
        let clauses =
            clauses.or_insert_with(|| signature.clauses(family).map(read).collect()).clone();
        let is_precise = way.is_precise && has_plain_outputs(spine);
        let mut ways = Vec::new();
        for clause in clauses.iter() {
            self.depth += 1;
            let proofs = deeper(|| self.apply(clause, spine, is_precise));
            self.depth -= 1;
            for proof in proofs? {
                ways.extend(self.deliver(clause, &proof, spine, way.clone()));
            }
        }
        if ways.len() > MAX_SOLUTIONS {
            return Ok(Vec::from_iter(way.and(Truth::Maybe)));
        }
        if signature[family].deterministic && ways.len() > 1 {
            if is_precise && ways[0].truth == Truth::Yes {
                ways.truncate(1);
            } else {
                ways = ways.into_iter().filter_map(|way| way.and(Truth::Maybe)).collect();
            }
        }
        Ok(ways)
    }

    fn apply(
        &mut self,
        clause: &Clause,
        spine: &[Term],
        is_precise: bool,
    ) -> Result<Vec<PartialMatch>, Limit> {
        let heads = clause.head.as_app().map_or(&[][..], |(_, heads)| heads);
        let mut inputs = heads.iter().zip(spine).filter(|(_, given)| !given.has(Occurs::VAR));
        let start = PartialMatch { is_precise, ..PartialMatch::new(&clause.variables) };
        match inputs
            .try_fold(start, |way, (head, given)| way.matching(&mut self.symbols, head, given))
        {
            // A search for what a symbol might stand for need never end, so it stops here.
            Some(way) if self.is_speculating && !is_precise => {
                Ok(Vec::from_iter(way.and(Truth::Maybe)))
            }
            Some(way) => {
                let outer = self.is_speculating;
                self.is_speculating |= way.truth == Truth::Maybe;
                let ways = self.solve_all(&clause.premises, &clause.variables, way);
                self.is_speculating = outer;
                ways
            }
            None => Ok(Vec::new()),
        }
    }

    /// Matches the caller's outputs against those of a proof by `clause`.
    fn deliver(
        &mut self,
        clause: &Clause,
        proof: &PartialMatch,
        spine: &[Term],
        way: PartialMatch,
    ) -> Option<PartialMatch> {
        let heads = clause.head.as_app()?.1;
        let mut outputs = heads.iter().zip(spine).filter(|(_, wanted)| wanted.has(Occurs::VAR));
        outputs.try_fold(way.and(proof.truth)?, |way, (head, wanted)| {
            match head.substitute(&proof.values) {
                result if result.has(Occurs::VAR) => way.and(Truth::Maybe),
                result => way.matching(&mut self.symbols, wanted, &result),
            }
        })
    }

    fn builtin(
        &mut self,
        intrinsic: Intrinsic,
        spine: &[Term],
        way: PartialMatch,
    ) -> Option<PartialMatch> {
        let (inputs, outputs) = intrinsic.split(spine);
        let computed = if inputs.iter().all(Term::is_ground) {
            Some(intrinsic.compute(inputs))
        } else {
            self.compute_on_symbols(intrinsic, inputs)
        };
        match computed {
            Some(Computed::Fails) => None,
            Some(Computed::Yields(results)) => (outputs.iter().zip(&results))
                .try_fold(way, |way, (wanted, result)| {
                    way.matching(&mut self.symbols, wanted, result)
                }),
            Some(Computed::TooLarge) | None => way.and(Truth::Maybe),
        }
    }

    /// `None` if the answer depends on what the symbols stand for.
    fn compute_on_symbols(&mut self, intrinsic: Intrinsic, inputs: &[Term]) -> Option<Computed> {
        let kind = match (intrinsic.arithmetic(), inputs) {
            (Some(operation), [left, right]) => {
                let (first, second) = (self.symbols.range(left)?, self.symbols.range(right)?);
                if intrinsic.outputs.is_empty() {
                    let truth = first.test(operation == Arithmetic::Less, &second);
                    self.symbols.ranges_matter |= truth != Truth::Maybe;
                    let answer = if truth == Truth::Yes {
                        Computed::Yields(Outputs::new())
                    } else {
                        Computed::Fails
                    };
                    return (truth != Truth::Maybe).then_some(answer);
                }
                let divides = matches!(operation, Arithmetic::Div | Arithmetic::Mod);
                self.divides |= divides;
                self.symbols.ranges_matter |= divides && !right.is_ground();
                SymbolKind::Int(first.compute(operation, &second)?)
            }
            _ => self.kind_of_result(intrinsic, inputs)?,
        };
        let result = self.results.entry((intrinsic, inputs.to_vec()));
        let result = result.or_insert_with(|| Term::app(self.symbols.add(kind), []));
        Some(Computed::Yields(Outputs::from_elem(result.clone(), 1)))
    }

    /// Of a total function on literals with no symbolic meaning, only the result's type is known.
    fn kind_of_result(&mut self, intrinsic: Intrinsic, inputs: &[Term]) -> Option<SymbolKind> {
        let is_literal = |(input, scalar): (&Term, &Scalar)| match scalar {
            Scalar::Int => self.symbols.range(input).is_some(),
            Scalar::String => self.symbols.is_string(input),
            Scalar::Float => input.as_float().is_some(),
        };
        if !intrinsic.is_total || !inputs.iter().zip(&intrinsic.inputs).all(is_literal) {
            return None;
        }
        self.divides |= intrinsic.operator.is_none();
        match intrinsic.outputs[..] {
            [Scalar::Int] => Some(SymbolKind::Int(Range { low: None, high: None })),
            [Scalar::String] => Some(SymbolKind::Str),
            _ => None,
        }
    }
}

/// The variables to which a proof of a goal gives values. A `not` gives none.
pub fn outputs(goal: &Term) -> VarSet {
    match goal.as_connective() {
        Some((Connective::Not, _)) => VarSet::default(),
        _ => goal.variables(),
    }
}

/// Whether the arguments that are not known are distinct variables.
pub fn has_plain_outputs(spine: &[Term]) -> bool {
    let mut seen = Vec::new();
    spine.iter().filter(|argument| argument.has(Occurs::VAR)).all(|argument| {
        let variable = argument.as_variable();
        let is_plain = variable.is_some() && !seen.contains(&variable);
        seen.push(variable);
        is_plain
    })
}
