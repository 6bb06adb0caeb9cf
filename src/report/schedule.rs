//! A trace of several threads as turns, each in the lane of the thread that took it.

use indexmap::IndexSet;
use serde::Serialize;

use super::view::View;
use crate::explain::{thread_ended_by, thread_name};
use crate::explore::Trace;
use crate::lf::{Role, Term};

/// How many turns a schedule holds, and how many of the last things that each did.
const MOST_TURNS: usize = 500;
const MOST_DEEDS: usize = 6;
/// The characters of a program's line that are shown.
const LINE_WIDTH: usize = 48;

#[derive(Serialize)]
pub struct Schedule {
    /// The threads, in the order in which they were spawned.
    pub lanes: Vec<String>,
    pub turns: Vec<Turn>,
    /// The steps after the last turn, which are not shown.
    pub omitted: u64,
    /// By lane, why the thread is left in the last state; empty if it is not.
    pub endings: Vec<String>,
}

/// Steps of one thread, one after the other.
#[derive(Serialize)]
pub struct Turn {
    pub lane: usize,
    pub steps: u64,
    /// The last lines of the program that it ran or, with no program, its last rules.
    pub deeds: Vec<String>,
    pub output: String,
}

impl Schedule {
    /// `None` unless a thread is spawned. If the trace `is_stuck`, its last state is explained.
    pub fn new(view: &View, trace: &Trace, is_stuck: bool) -> Option<Schedule> {
        view.signature().with_role(Role::Thread)?;
        let (signature, placed) = (view.signature(), view.placed());
        let problem = placed.map_or(&view.run.problem, |placed| &placed.problem);
        let thread = |atom: &Term| thread_ended_by(signature, atom);
        let (mut replay, mut turns) = (problem.replay(trace, &view.budget), Vec::<Turn>::new());
        let (mut spawned, mut before) = (IndexSet::new(), problem.start.clone());
        let mut written = 0;
        while view.budget.tick().is_ok()
            && let Some(Ok(step)) = replay.next()
        {
            let name = before.in_order().skip(step.position).find_map(thread);
            let lane = name.map_or(0, |name| spawned.insert_full(name).0 + 1);
            spawned.extend(step.products.ordered.iter().filter_map(thread));
            if turns.last().is_none_or(|turn| turn.lane != lane) {
                if turns.len() == MOST_TURNS {
                    break;
                }
                turns.push(Turn { lane, steps: 0, deeds: Vec::new(), output: String::new() });
            }
            let deed = match placed {
                Some(placed) => placed.node(&before, step.position).map(|place| {
                    let line = &place.source.text()[place.source.line_range(place.line())];
                    format!(
                        "{}: {}",
                        place.line(),
                        String::from_iter(line.trim().chars().take(LINE_WIDTH))
                    )
                }),
                None => Some(view.rule_name(step.rule.declaration).to_string()),
            };
            let turn = turns.last_mut()?;
            turn.add(deed);
            if let Some(output) =
                step.products.linear.iter().find_map(|it| problem.text_of(it, Role::Output))
            {
                turn.output += output.get(written..).unwrap_or_default();
                written = output.len();
            }
            before = replay.state().clone();
        }
        if spawned.is_empty() {
            return None;
        }
        let omitted = trace.steps - turns.iter().map(|turn| turn.steps).sum::<u64>();
        let lanes =
            Vec::from_iter((0..=spawned.len()).map(|lane| thread_name(lane.checked_sub(1))));
        let mut endings = vec![String::new(); lanes.len()];
        if is_stuck && omitted == 0 {
            let last = placed.map_or_else(|| before.clone(), |placed| placed.original(&before));
            for thread in view.why_in(&last, Some(&before)).threads {
                if let Some(lane) = lanes.iter().position(|name| *name == thread.thread) {
                    endings[lane] = thread.sentence();
                }
            }
        }
        Some(Schedule { lanes, turns, omitted, endings })
    }
}

impl Turn {
    fn add(&mut self, deed: Option<String>) {
        self.steps += 1;
        if let Some(deed) = deed.filter(|deed| self.deeds.last() != Some(deed)) {
            self.deeds.push(deed);
        }
        if self.deeds.len() > MOST_DEEDS + 1 {
            self.deeds.splice(..2, ["…".to_owned()]);
        }
    }
}
