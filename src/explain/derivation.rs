//! The big-step derivation that a tree of calls stands for.
//!
//! The machine has merged clauses and forgotten variables. So for each call a source clause is
//! found whose premises are the calls that it made, and whose side conditions hold.

use rustc_hash::FxHashMap;

use super::Explainer;
use super::prefix::{Goals, equation};
use super::recorder::{Call, no_derivation};
use crate::derive::symbolic::{Unknowns, arguments, clash};
use crate::derive::{Entries, Entry, Machine};
use crate::diagnostic::Halt;
use crate::lf::unify::Unifier;
use crate::lf::{Class, ConstId, Term};
use crate::limits::Budget;
use crate::prove::Search;
use crate::rules::{Argument, Clause, Variables};

/// A derivation tree, complete or not.
pub struct Derivation {
    /// Each judgment before its premises.
    pub lines: Vec<Line>,
    /// If the run returned: the judgment, and its proof as an LF term over the source signature.
    pub proof: Option<(Term, Term)>,
}

/// One judgment of a derivation.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Line {
    pub depth: usize,
    pub judgment: String,
    /// The rule that concludes it, or the rules that were being tried.
    pub rules: Vec<String>,
    pub status: Status,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    Proved,
    /// Its proof was begun.
    Open,
    /// The premise at which the run went wrong.
    Failed,
    /// The judgment at which a turn of the loop begins, and the one that it comes to need.
    NeedsItself,
}

struct DerivationBuilder<'a> {
    explainer: Explainer<'a>,
    entries: &'a Entries,
    calls: &'a [Call],
    clauses: FxHashMap<ConstId, std::rc::Rc<Clause>>,
    /// The judgment and proof of each call that has a result.
    proved: Vec<Option<(Term, Term)>>,
    lines: Vec<Line>,
}

/// How far one clause accounts for an open call.
struct ClauseProgress {
    clause: ConstId,
    /// The premises that hold, with their proofs.
    proved: Vec<(Term, Term)>,
    /// The premise that does not.
    failed: Option<String>,
}

/// `circle` holds the calls to mark as needing themselves.
pub fn build(
    machine: &Machine,
    calls: &[Call],
    is_stuck: bool,
    circle: &[usize],
    budget: &Budget,
) -> Result<Derivation, Halt> {
    let mut builder = DerivationBuilder {
        explainer: Explainer::new(&machine.signature, budget),
        entries: &machine.entries,
        calls,
        clauses: FxHashMap::default(),
        proved: vec![None; calls.len()],
        lines: Vec::new(),
    };
    for (position, call) in calls.iter().enumerate().rev() {
        budget.tick()?;
        if let Some(result) = &call.result {
            builder.proved[position] = Some(builder.prove(call, result)?);
        }
    }
    let (mut next, mut depth) = (Some(0), 0);
    while let Some(position) = next.filter(|&position| calls[position].result.is_none()) {
        budget.tick()?;
        let status = if circle.contains(&position) { Status::NeedsItself } else { Status::Open };
        next = calls[position].callees.last().copied().filter(|&it| calls[it].result.is_none());
        builder.write_open(&calls[position], depth, status, is_stuck && next.is_none())?;
        next = next.filter(|_| circle.last() != Some(&position));
        depth += 1;
    }
    let proof = builder.proved[0].clone();
    proof.iter().try_for_each(|proof| builder.write_proof(proof.clone(), 0))?;
    Ok(Derivation { lines: builder.lines, proof })
}

impl<'a> DerivationBuilder<'a> {
    fn entry(&self, call: &Call) -> &'a Entry {
        self.entries.of_call(&call.atom).expect("only calls of the machine are recorded")
    }

    fn clause(&mut self, id: ConstId) -> std::rc::Rc<Clause> {
        let read = || Clause::read(&self.explainer.signature[id].classifier).into();
        self.clauses.entry(id).or_insert_with(read).clone()
    }

    fn prove(&mut self, call: &Call, result: &Term) -> Result<(Term, Term), Halt> {
        let entry = self.entry(call);
        if result.as_constant().map(|(retn, _)| retn) == Some(entry.retn) {
            let judgment = entry.judgment_atom(&call.atom, result);
            for id in self.explainer.signature.clauses(entry.judgment) {
                let clause = self.clause(id);
                if let Some(spine) = self.apply(&clause, &judgment, &call.callees)? {
                    return Ok((judgment, Term::constant(id, spine)));
                }
            }
        }
        Err(no_derivation().into())
    }

    /// The arguments with which a clause proves the judgment from the callees.
    fn apply(
        &self,
        clause: &Clause,
        judgment: &Term,
        callees: &[usize],
    ) -> Result<Option<Vec<Term>>, Halt> {
        let is_call = |premise: &&Term| self.entries.of_premise(premise).is_some();
        if clash(&clause.head, judgment) {
            return Ok(None);
        }
        let (calls, mut goals): (Vec<&Term>, Vec<&Term>) =
            clause.premises.iter().partition(is_call);
        let proved: Vec<&(Term, Term)> = callees.iter().flat_map(|&it| &self.proved[it]).collect();
        let pairs = calls.iter().copied().zip(proved.iter().map(|(judgment, _)| judgment));
        let pairs: Vec<(&Term, &Term)> =
            [(&clause.head, judgment)].into_iter().chain(pairs).collect();
        let mut unifier = Unifier::default();
        let unknowns = Unknowns::new(&mut unifier, &clause.variables);
        if calls.len() != proved.len()
            || pairs.iter().any(|(it, to)| unifier.unify(&unknowns.of(it), to).is_err())
        {
            return Ok(None);
        }
        let value = |(id, _)| unifier.resolve(&unknowns.of(&clause.variables.term(id)));
        let mut values: Vec<Term> = clause.variables.iter().map(value).collect();
        let postponed = pairs.iter().filter(|_| unifier.constraints().next().is_some());
        let postponed: Vec<Term> = postponed.map(|(it, to)| equation(it, to)).collect();
        goals.extend(&postponed);
        let mut proofs = Vec::new();
        if !goals.is_empty() {
            let goals: Vec<Term> = goals.into_iter().cloned().collect();
            let known: Vec<_> =
                values.iter().map(|it| it.is_ground().then(|| it.clone())).collect();
            let search = Search {
                known: &known,
                wants_proofs: true,
                ..Search::new(&goals, &clause.variables)
            };
            let Some(solution) = self.explainer.prover.first(search, self.explainer.budget)? else {
                return Ok(None);
            };
            (values, proofs) = (solution.values, solution.proofs);
        }
        let (mut of_calls, mut of_goals) =
            (proved.iter().map(|it| it.1.clone()), proofs.into_iter());
        let proof = |it| if is_call(&it) { of_calls.next() } else { of_goals.next() };
        let proofs: Vec<Term> = clause.premises.iter().filter_map(proof).collect();
        let argument = |argument: &Argument| match *argument {
            Argument::Variable(variable) => values[variable.index()].clone(),
            Argument::Premise(position) => proofs[position].clone(),
        };
        Ok(Some(clause.arguments.iter().map(argument).collect()))
    }

    /// The lines of a complete proof. A hypothetical premise is shown without its derivation.
    fn write_proof(&mut self, proof: (Term, Term), depth: usize) -> Result<(), Halt> {
        let mut pending = vec![(proof, depth)];
        while let Some(((judgment, proof), depth)) = pending.pop() {
            self.explainer.budget.tick()?;
            let is_clause =
                |(id, _): &(ConstId, _)| self.explainer.signature[*id].class() != Class::Family;
            let rule = proof.as_constant().filter(is_clause);
            let rules = Vec::from_iter(rule.map(|(id, _)| self.explainer.name(id)));
            let judgment = self.explainer.printer.term(&judgment);
            self.lines.push(Line { depth, judgment, rules, status: Status::Proved });
            let Some((id, spine)) = rule else { continue };
            let clause = self.clause(id);
            let (mut values, mut proofs) = (Vec::new(), Vec::new());
            for (argument, term) in clause.arguments.iter().zip(spine) {
                match *argument {
                    Argument::Variable(_) => values.push(Some(term.clone())),
                    Argument::Premise(position) => proofs.push((position, term.clone())),
                }
            }
            // A clause's arguments hold its premises last first, which is the order to stack them in.
            for (position, proof) in proofs {
                pending.push(((clause.premises[position].substitute(&values), proof), depth + 1));
            }
        }
        Ok(())
    }

    /// The lines of a call that has no result, and of the premises that it got through.
    fn write_open(
        &mut self,
        call: &Call,
        depth: usize,
        status: Status,
        is_stuck: bool,
    ) -> Result<(), Halt> {
        let (entry, mut variables) = (self.entry(call), Variables::default());
        let (_, result) = entry.open(self.explainer.signature, &call.atom, "V", &mut variables);
        let judgment = self.explainer.show(&entry.judgment_atom(&call.atom, &result), &variables);
        let clauses = self.explainer.signature.clauses(entry.judgment);
        let mut tried: Vec<ClauseProgress> =
            clauses.filter_map(|id| self.progress(id, call, is_stuck)).collect();
        let rules = tried.iter().map(|progress| self.explainer.name(progress.clause)).collect();
        let status = if is_stuck && tried.is_empty() { Status::Failed } else { status };
        self.lines.push(Line { depth, judgment, rules, status });
        tried.sort_by_key(|progress| std::cmp::Reverse(progress.proved.len()));
        for proof in tried.first().into_iter().flat_map(|furthest| &furthest.proved) {
            self.write_proof(proof.clone(), depth + 1)?;
        }
        for ClauseProgress { clause, failed, .. } in tried {
            let (depth, rules, status) =
                (depth + 1, vec![self.explainer.name(clause)], Status::Failed);
            self.lines.extend(failed.map(|judgment| Line { depth, judgment, rules, status }));
        }
        Ok(())
    }

    /// `None` if the clause does not make the calls that were made.
    fn progress(&mut self, id: ConstId, call: &Call, is_stuck: bool) -> Option<ClauseProgress> {
        let clause = self.clause(id);
        let asks = |call: &Call, judgment: &Term| {
            let entry = Some(self.entry(call)).filter(|entry| entry.answers(judgment))?;
            let pattern = entry.eval_atom(arguments(judgment));
            (!clash(&pattern, &call.atom)).then(|| equation(&pattern, &call.atom))
        };
        // Each goal, with the premise that it settles and the callee that proves that premise.
        let (mut goals, mut settles) = (vec![asks(call, &clause.head)?], vec![None]);
        let (mut callees, mut needed) = (call.callees.iter(), 1);
        for premise in &clause.premises {
            if self.entries.of_premise(premise).is_none() {
                goals.push(premise.clone());
                settles.push(Some((premise, None)));
                continue;
            }
            let Some(&callee) = callees.next() else { break };
            goals.push(asks(&self.calls[callee], premise)?);
            settles.push(None);
            needed = goals.len();
            let Some(proved) = &self.proved[callee] else { break };
            goals.push(equation(premise, &proved.0));
            settles.push(Some((premise, Some(proved))));
        }
        if callees.next().is_some() {
            return None;
        }
        // Only a stuck run has tried the side conditions that follow its last call.
        let is_back = call.callees.last().is_some_and(|&last| self.proved[last].is_some());
        let goals = if is_stuck { &goals[..] } else { &goals[..needed + usize::from(is_back)] };
        let prefix = self
            .explainer
            .prefix(Goals { goals, variables: &clause.variables, assumptions: &[] }, true);
        if prefix.length < needed {
            return None;
        }
        let mut proved = Vec::new();
        for (position, settled) in settles.iter().enumerate().take(prefix.length + 1) {
            proved.extend(settled.and_then(|(premise, callee)| match callee {
                Some(proved) => Some(proved.clone()),
                None => {
                    Some((premise.substitute(&prefix.values), prefix.proofs.get(position)?.clone()))
                }
            }));
        }
        let failed = settles.get(prefix.length).copied().flatten().filter(|_| is_stuck);
        let failed = failed
            .map(|(it, _)| self.explainer.show(&it.substitute(&prefix.values), &clause.variables));
        Some(ClauseProgress { clause: id, proved, failed })
    }
}
