//! The proofs of divergence that are no single turn: a closed set, and a goal that never ends.

use indexmap::IndexSet;
use serde_json::{Value, json};

use super::looping;
use super::style::{Style, counted, listed};
use super::view::View;
use crate::explore::{Closure, Description, EndlessGoal, Loop, Region};
use crate::lf::Occurs;
use crate::limits::Limits;
use crate::load::QueryText;
use crate::rules::Query;
use crate::session::Run;

/// How much of a closed set the text shows.
const REGIONS_SHOWN: usize = 3;
const RULES_SHOWN: usize = 16;
const ATOMS_SHOWN: usize = 6;
const NODES_SHOWN: usize = 60;

type Lines = Vec<(&'static str, String)>;

/// What follows the word "diverges".
pub fn headline(closure: &Closure) -> String {
    match closure.set.regions.len() {
        0 => " in a side condition".to_owned(),
        count => format!(" within {} of state", counted(count, "form")),
    }
}

pub fn lines(view: &View, proof: &Loop, closure: &Closure, width: usize) -> Lines {
    let (regions, mut lines) = (&closure.set.regions, Vec::new());
    // The regions of a translated machine are not in the user's syntax.
    let room =
        if view.run.problem.translation.is_some() { 0 } else { view.style.room(REGIONS_SHOWN) };
    if regions.is_empty() || room == 0 {
        lines.push(("state", view.state_text(&proof.state, 0, width)));
    }
    for region in regions.iter().take(room) {
        lines.extend(region_lines(view, region, width));
    }
    if 0 < room && room < regions.len() {
        lines.push(("", format!("and {} more, which --full shows", regions.len() - room)));
    }
    if !regions.is_empty() {
        let mut rules: Vec<String> = rule_names(view, closure).into_iter().collect();
        let more = rules.split_off(rules.len().min(view.style.room(RULES_SHOWN))).len();
        rules.extend((more > 0).then(|| format!("and {more} more")));
        lines.push(("by", rules.join(", ")));
        lines.push(("why", looping::reason(proof)));
    }
    let context = Context { text: &view.run.text, query: &view.run.query, style: view.style };
    for endless in closure.endless.iter().take(view.style.room(1)) {
        lines.extend(context.lines(endless, &view.budget.limits, width));
    }
    lines
}

/// Of the unordered atoms, only those that vary are shown.
fn region_lines(view: &View, region: &Region, width: usize) -> Lines {
    let Description { ordered, unordered, variables, conditions } =
        region.describe(view.signature());
    let printer =
        view.readable.at_width(width).elided(view.style.room(NODES_SHOWN)).variables(&variables);
    let varying = unordered.iter().filter(|atom| view.style.full || atom.has(Occurs::VAR));
    let atoms = view.unhide(ordered.iter().take(view.style.room(ATOMS_SHOWN)).chain(varying));
    let is_whole = atoms.len() == ordered.len() + unordered.len()
        && region.below.is_none()
        && region.others.is_empty();
    let mut lines = vec![("form", printer.product(&atoms) + if is_whole { "" } else { " * …" })];
    lines.extend((!conditions.is_empty()).then(|| ("where", listed(&conditions, "and"))));
    lines
}

fn rule_names(view: &View, closure: &Closure) -> IndexSet<String> {
    let rules = closure.rules.iter().map(|&rule| &view.run.problem.program().rules[rule]);
    rules.map(|rule| view.rule_name(rule.declaration).to_string()).collect()
}

/// A run that stops at a side condition has the loop of that condition.
pub fn json(view: &View, proof: &Loop, closure: &Closure) -> Value {
    let context = Context { text: &view.run.text, query: &view.run.query, style: view.style };
    let endless: Vec<Value> =
        closure.endless.iter().map(|it| context.json(it, &view.budget.limits)).collect();
    if let ([], [first, ..]) = (&closure.set.regions[..], &endless[..]) {
        return first.clone();
    }
    let region = |region: &Region| {
        let Description { ordered, unordered, variables, conditions } =
            region.describe(view.signature());
        json!({
            "atoms": view.atoms_json(&[ordered, unordered].concat(), &view.exact.clone().variables(&variables)),
            "conditions": conditions,
            "has_more": region.below.is_some() || !region.others.is_empty(),
        })
    };
    let regions = closure.set.regions.iter().filter(|_| view.run.problem.translation.is_none());
    json!({
        "kind": looping::kind_name(proof.kind),
        "period": closure.shortest_turn,
        "states": [view.state_json(&proof.state)],
        "rules": Vec::from_iter(rule_names(view, closure)),
        "regions": regions.map(region).collect::<Value>(),
        "conditions": endless,
    })
}

/// The query in whose answer an endless goal was met.
pub struct Context<'a> {
    pub text: &'a QueryText,
    pub query: &'a Query,
    pub style: Style,
}

impl Context<'_> {
    pub fn lines(&self, endless: &EndlessGoal, limits: &Limits, width: usize) -> Lines {
        let run = Run::of_endless(endless, self.text, self.query);
        let view = View::new(&run, self.style, limits);
        let goal = view.readable.clone().brief().variables(&endless.variables).term(&endless.goal);
        let mut lines = vec![("goal", format!("every attempt to prove {goal} goes on for ever"))];
        for proof in endless.outcome.loops.iter().take(1) {
            lines.extend(looping::lines_after(&view, &endless.outcome.trace, proof, width));
        }
        lines
    }

    pub fn json(&self, endless: &EndlessGoal, limits: &Limits) -> Value {
        let run = Run::of_endless(endless, self.text, self.query);
        let (view, outcome) = (View::new(&run, self.style, limits), &endless.outcome);
        let mut value =
            outcome.loops.first().map_or(json!({}), |it| looping::json(&view, &outcome.trace, it));
        // If that loop is a side condition's in turn, the innermost goal is the one that it belongs to.
        if value.get("goal").is_none() {
            value["goal"] =
                view.exact.clone().variables(&endless.variables).term(&endless.goal).into();
        }
        value
    }
}
