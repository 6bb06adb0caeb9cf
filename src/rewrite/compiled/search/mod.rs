//! Runs the procedures that backtrack: for a step whose side conditions need it, and for a goal.

#[cfg(test)]
mod tests;

use super::convert::Decoder;
use super::interpret::{Refusal, take};
use super::plan::{Plan, Policy, ProcedureId, Purpose};
use super::{Engine, Stop, TUNING};
use crate::lf::{Signature, Term, Variables};
use crate::limits::Budget;

/// The size of the heap is looked at after this many steps of a search.
const STRIDE: u64 = 1 << 18;

/// Once a step is found, a rival is sought for this many times as long, and a little more.
const RIVAL_FACTOR: u64 = 8;
const RIVAL_STEPS: u64 = 1 << 16;

impl Engine {
    /// Begins the search for the answers of a procedure, whose arguments are in the registers.
    fn begin_search(&mut self, direct: ProcedureId) {
        let root = self.plan.root();
        self.machine.registers.extend([root, root]);
        self.machine.entry = Some(self.plan.procedure(Purpose::Search(direct)));
    }

    /// Goes on to the next answer, if there is one, and leaves it in the first registers.
    fn next_answer(&mut self, fuel: &mut u64, budget: &Budget) -> Result<bool, Stop> {
        let has_answered =
            |engine: &Engine| engine.is_at(|it| matches!(it, Purpose::Answer { .. }));
        if has_answered(self) {
            let choice = self.machine.registers.pop();
            self.machine.registers = Vec::from_iter(choice);
            self.machine.entry = Some(self.plan.procedure(Purpose::Retry));
        }
        // The collector needs as much again, and whoever takes over needs room too.
        let most_words = (budget.limits.max_memory_mib.saturating_mul(1 << 20) / 32) as usize;
        while self.machine.heap.top <= most_words {
            let (steps, refusal) = self.drive(STRIDE.min(*fuel), budget);
            (*fuel, self.searched) = (*fuel - steps, self.searched + steps);
            match refusal {
                Some(Refusal::Exit) => return Ok(has_answered(self)),
                Some(Refusal::Limit(limit)) => return Err(Stop::Limit(limit)),
                Some(_) => break,
                None if *fuel == 0 => return Err(Stop::Fuel),
                None => {}
            }
        }
        Err(Stop::Doubt)
    }

    /// Takes the token's step by backtracking, and says whether it has one.
    pub(super) fn search_step(&mut self, budget: &Budget) -> Result<bool, Stop> {
        let Some(entry) = self.machine.entry else { return Err(Stop::Doubt) };
        self.machine.held.clone_from(&self.machine.registers);
        self.begin_search(entry);
        let found = self.find_effect(budget);
        let Engine { plan, machine, .. } = self;
        (machine.entry, machine.registers) = (Some(entry), std::mem::take(&mut machine.held));
        let effect = machine.registers.split_off(plan[entry].parameters).pop();
        match (found, effect) {
            (Ok(()), Some(effect)) => {
                let fields = machine.heap.fields(&plan.symbols, effect).to_vec();
                take(plan, machine, &plan.effects[&effect.tag()], &fields);
                Ok(true)
            }
            (Ok(()), None) => Ok(false),
            (Err(Stop::Limit(limit)), _) => Err(Stop::Limit(limit)),
            (Err(_), _) => {
                if machine.heap.is_stale(2) {
                    machine.collect(&plan.symbols, true);
                    machine.heap.shrink();
                }
                Err(Stop::Doubt)
            }
        }
    }

    /// Adds to the words that are held the effect that the policy takes, if any rule applies.
    fn find_effect(&mut self, budget: &Budget) -> Result<(), Stop> {
        let mut fuel = self.patience;
        if !self.next_answer(&mut fuel, budget)? {
            return Ok(());
        }
        self.machine.held.push(self.machine.registers[0]);
        fuel = (self.patience - fuel).saturating_mul(RIVAL_FACTOR).saturating_add(RIVAL_STEPS);
        while self.plan.layout.policy != Policy::First && self.next_answer(&mut fuel, budget)? {
            let (machine, symbols) = (&self.machine, &self.plan.symbols);
            let first = machine.held[machine.held.len() - 1];
            if !machine.heap.equal(symbols, first, machine.registers[0], &mut 0) {
                return Err(Stop::Doubt);
            }
        }
        Ok(())
    }
}

/// Proof search for a well-moded goal. It gives the answers that the general prover gives, in order.
pub struct Solver(Engine);

impl Solver {
    pub fn new(signature: &Signature, goal: &Term, variables: &Variables) -> Solver {
        Solver::of_engine(Engine::of_plan(Plan::for_goal(signature, goal, variables), TUNING))
    }

    fn of_engine(mut engine: Engine) -> Solver {
        let query = engine.plan.procedure(Purpose::Query);
        engine.begin_search(query);
        Solver(engine)
    }

    /// The value of each variable in the next answer. After [`Stop::Fuel`] it can be asked again.
    /// [`Stop::Doubt`] says that the goal needs unification, or that its proof needs much memory.
    pub fn next(&mut self, fuel: &mut u64, budget: &Budget) -> Result<Option<Vec<Term>>, Stop> {
        if !self.0.next_answer(fuel, budget)? {
            return Ok(None);
        }
        let Engine { plan, machine, .. } = &self.0;
        let mut decoder = Decoder::new(&plan.symbols, &machine.heap);
        let results = &machine.registers[..machine.registers.len() - 2];
        Ok(Some(results.iter().map(|&word| decoder.decode(word)).collect()))
    }
}
