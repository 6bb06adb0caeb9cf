//! States with several tokens. One is in focus, and the others lie on the stacks like any atom.
//!
//! A token keeps the focus for as long as it has a step. Then the focus moves to the right, and from
//! the right end back to the left one. Invariant: the step that is taken is the first that begins at
//! or after [`Focus::position`], so that the positions alone record the schedule.

use super::Engine;
use super::plan::Purpose;
use super::word::Tag;

#[derive(Default)]
pub struct Focus {
    /// Just after the nearest token to the left of the one in focus.
    pub position: usize,
    /// The steps since the state was loaded.
    pub steps: u64,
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
        self.position = position;
        self.moves.pop_if(|(steps, _)| *steps == self.steps);
        self.moves.push((self.steps, position));
    }
}

impl Engine {
    /// Gives the focus to the next token. False if every token has had it since the last step.
    pub fn pass_turn(&mut self) -> bool {
        let Engine { plan, machine, focus, .. } = self;
        if let Some((predicate, arguments)) = machine.token(plan) {
            let left = &mut machine.stacks[0];
            let passive =
                left.atoms(&plan.symbols).take_while(|(tag, _)| plan.token_of(*tag).is_none());
            focus.go_to(focus.position + passive.count() + 1);
            arguments.iter().for_each(|&word| left.push(word));
            left.push(
                plan.symbols.head(crate::lf::Head::Const(predicate), arguments.len()).header(),
            );
        }
        let [left, right] = &mut machine.stacks;
        loop {
            let tag = right.top();
            if let Some(entry) = plan.entry_of(tag) {
                machine.entry = Some(entry);
                machine.registers.clear();
                machine
                    .registers
                    .extend(right.pop(&plan.symbols).split_last().map_or(&[][..], |it| it.1));
                return true;
            } else if tag != Tag::EDGE {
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
                focus.go_to(0);
            }
        }
    }
}
