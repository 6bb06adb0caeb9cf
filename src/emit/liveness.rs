//! The slots that each block of a plan needs, which are those to save round a call or a collection.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::limits::deeper;
use crate::rewrite::compiled::plan::{BlockId, End, Operand, Operation, Plan};

pub type Slots = BTreeSet<usize>;

pub struct Liveness<'a> {
    plan: &'a Plan,
    live: FxHashMap<BlockId, Slots>,
}

impl<'a> Liveness<'a> {
    pub fn new(plan: &'a Plan) -> Liveness<'a> {
        Liveness { plan, live: FxHashMap::default() }
    }

    /// A failure reports the first `reported` slots.
    pub fn on_entry(&mut self, id: BlockId, reported: usize) -> Slots {
        if let Some(live) = self.live.get(&id) {
            return live.clone();
        }
        let block = &self.plan[id];
        let mut live: Slots = block
            .end
            .successors()
            .into_iter()
            .flat_map(|it| deeper(|| self.on_entry(it, reported)))
            .collect();
        match &block.end {
            End::Switch { on, .. } => live.extend(slots_of([on])),
            End::Branch { arguments, results, .. } => {
                live.retain(|slot| slot < results);
                live.extend(slots_of(arguments));
            }
            End::Step(step) => {
                live.extend(slots_of(
                    step.edits.iter().flat_map(|edit| &edit.push).chain(&step.arguments),
                ));
                for change in &step.changes {
                    change.map(|it| live.extend(slots_of([&it])));
                }
            }
            End::Return(words) | End::TailCall(_, words) => live.extend(slots_of(words)),
            End::Fail => live.extend(0..reported),
            End::Doubt => {}
        }
        for (slot, operation) in block.code.iter().rev() {
            live.remove(slot);
            match operation {
                Operation::Field(of, _) | Operation::Load(of) => live.extend(slots_of([of])),
                Operation::Node(_, parts) | Operation::Reduce(_, parts) => {
                    live.extend(slots_of(parts))
                }
                Operation::Peek(..)
                | Operation::Constant(_)
                | Operation::Fresh(_)
                | Operation::Serial(_) => {}
            }
        }
        self.live.insert(id, live.clone());
        live
    }
}

fn slots_of<'o>(operands: impl IntoIterator<Item = &'o Operand>) -> impl Iterator<Item = usize> {
    operands
        .into_iter()
        .filter_map(|it| if let Operand::Slot(slot) = it { Some(*slot) } else { None })
}
