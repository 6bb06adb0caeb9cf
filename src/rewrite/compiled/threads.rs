//! States with several tokens. One is in focus, and the others lie on the stacks like any atom.
//!
//! A token keeps the focus for as long as it has a step. Then the focus moves to the right, and from
//! the right end back to the left one. But a token that has just completed the atoms of a join hands
//! it back to the join's first token, so that forks are run depth first.
//!
//! Invariant: the step that is taken is the first that begins at or after [`Focus::position`], so
//! that the positions alone record the schedule.

use super::Engine;
use super::machine::Machine;
use super::plan::{Plan, Purpose, Side};
use super::word::Tag;
use crate::lf::ConstId;
use crate::platform::Growing;

#[derive(Default)]
pub struct Focus {
    /// Just after the nearest token to the left of the one in focus.
    pub position: usize,
    /// The steps since the state was loaded.
    pub steps: u64,
    /// A token was interrupted, so the focus does not turn back before it has been to the right end.
    is_sweeping: bool,
    /// The last turn ended after a few steps.
    pub was_brief: bool,
    /// The steps at which it last moved.
    arrived: u64,
    /// The steps at which the focus last went back to the left end.
    lap: Option<u64>,
    /// Each new position with the steps before it.
    pub moves: Vec<(u64, usize)>,
}

impl Focus {
    pub fn at(position: usize) -> Focus {
        Focus { position, moves: vec![(0, position)], ..Focus::default() }
    }

    fn go_to(&mut self, position: usize) {
        (self.position, self.arrived) = (position, self.steps);
        self.moves.pop_if(|(steps, _)| *steps == self.steps);
        self.moves.make_room(1);
        self.moves.push((self.steps, position));
    }
}

impl Engine {
    /// Gives the focus to the first token of a join that the one in focus has just completed.
    pub(super) fn turn_back(&mut self) -> bool {
        let Some(distance) = self.completed_join() else { return false };
        let Engine { plan, machine, focus, .. } = self;
        let place = focus.position + machine.passive_atoms(plan) - distance;
        machine.put_token(plan, Side::Right);
        let [left, right] = &mut machine.stacks;
        (0..distance).for_each(|_| left.pop(&plan.symbols).iter().for_each(|&it| right.push(it)));
        focus.go_to(place - machine.passive_atoms(plan));
        machine.take_token(plan)
    }

    /// How far to the left the first token of a rule is, if the atoms have that rule's predicates.
    fn completed_join(&self) -> Option<usize> {
        let Engine { plan, machine, focus, .. } = self;
        let entry = machine.entry.filter(|_| focus.steps > focus.arrived && !focus.is_sweeping)?;
        let Purpose::Token { predicate, .. } = plan.purpose(entry) else { return None };
        let fits = |side: Side, predicates: &[ConstId]| {
            let mut atoms = machine.stacks[side as usize].atoms(&plan.symbols);
            predicates
                .iter()
                .all(|&it| atoms.next().and_then(|(tag, _)| plan.predicate_of(tag)) == Some(it))
        };
        let mut joins = plan.layout.joins.get(predicate)?.iter();
        joins
            .find(|[left, right]| fits(Side::Left, left) && fits(Side::Right, right))
            .map(|[left, _]| left.len())
    }

    /// Takes the focus from a token that has had its time. Those to its right all get theirs next.
    pub fn interrupt_turn(&mut self) {
        self.focus.is_sweeping = true;
        self.pass_turn();
    }

    /// Gives the focus to the next token. False if every token has had it since the last step.
    pub(super) fn pass_turn(&mut self) -> bool {
        let Engine { plan, machine, focus, .. } = self;
        let passive = machine.passive_atoms(plan);
        if machine.put_token(plan, Side::Left) {
            focus.go_to(focus.position + passive + 1);
        }
        while !machine.take_token(plan) {
            let [left, right] = &mut machine.stacks;
            if right.top() != Tag::EDGE {
                right.pop(&plan.symbols).iter().for_each(|&word| left.push(word));
            } else if focus.lap.replace(focus.steps) == Some(focus.steps) {
                machine.entry = Some(plan.procedure(Purpose::Vacant));
                machine.registers.clear();
                focus.lap = None;
                return false;
            } else {
                while left.top() != Tag::EDGE {
                    left.pop(&plan.symbols).iter().for_each(|&word| right.push(word));
                }
                focus.is_sweeping = false;
                focus.go_to(0);
            }
        }
        true
    }
}

impl Machine {
    /// The atoms between the focus and the nearest token to its left.
    fn passive_atoms(&self, plan: &Plan) -> usize {
        let left = self.stacks[Side::Left as usize].atoms(&plan.symbols);
        left.take_while(|(tag, _)| plan.token_of(*tag).is_none()).count()
    }

    /// Puts the token in focus on a stack, if there is one.
    fn put_token(&mut self, plan: &mut Plan, side: Side) -> bool {
        let header = self.entry.and_then(|entry| plan.header_of(entry));
        let Some((header, (_, arguments))) = header.zip(self.token(plan)) else { return false };
        let stack = &mut self.stacks[side as usize];
        arguments.iter().for_each(|&word| stack.push(word));
        stack.push(header);
        true
    }

    /// Makes the nearest atom to the right the token in focus, if it is a token.
    fn take_token(&mut self, plan: &mut Plan) -> bool {
        let right = &mut self.stacks[Side::Right as usize];
        let Some(entry) = plan.entry_of(right.top()) else { return false };
        self.entry = Some(entry);
        self.registers.clear();
        self.registers.extend(right.pop(&plan.symbols).split_last().map_or(&[][..], |it| it.1));
        true
    }
}
