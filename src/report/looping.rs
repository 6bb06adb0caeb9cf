//! A loop, shown so that a reader sees why it cannot end.

use serde_json::{Value, json};

use super::closure;
use super::style::{counted, grouped, listed};
use super::view::{Moment, View};
use crate::explore::{Loop, LoopKind, Trace};
use crate::lf::print::Printer;
use crate::lf::{Head, Term};

/// How many steps of a turn are listed.
const RULES_SHOWN: usize = 24;
const STATES_LISTED: u64 = 100;
/// How many atoms of each part of a loop the text shows.
const ATOMS_SHOWN: usize = 16;

pub fn kind_name(kind: LoopKind) -> &'static str {
    match kind {
        LoopKind::Cycle => "cycle",
        LoopKind::Growing => "growing",
        LoopKind::Instance => "instance",
        LoopKind::Closed => "closed",
    }
}

/// Why the loop goes on, in a few words.
pub fn reason(proof: &Loop) -> String {
    let steps = if proof.period == 1 { "step".to_owned() } else { counted(proof.period, "step") };
    match proof.kind {
        LoopKind::Cycle => format!("the same state comes back every {steps}"),
        LoopKind::Growing => format!("the same atoms come back every {steps}, in a larger state"),
        LoopKind::Instance => format!("a state of the same form comes back every {steps}"),
        LoopKind::Closed => "every path from a state of such a form leads to another, and none ends or meets the goal".to_owned(),
    }
}

/// The atoms of a loop in the user's syntax.
struct Form {
    before: Vec<Term>,
    /// With what a turn leaves behind.
    after: Vec<Term>,
    next: Vec<Option<Term>>,
}

impl Form {
    /// There is none if the proof rests on something that only a translated machine has, such as an
    /// environment or a part of its code. The loop is then shown by its states.
    fn of(view: &View, proof: &Loop) -> Option<Form> {
        let after = [&proof.left[..], &proof.after, &proof.right].concat();
        let form = Form { before: proof.before.clone(), after, next: proof.next.clone() };
        let (Some(translation), Some(plain)) =
            (&view.run.problem.translation, &view.run.machine.plain)
        else {
            return Some(form);
        };
        let is_plain = |term: &Term| {
            let mut is_plain = true;
            term.walk(|part, _| {
                is_plain &= part.predicate().is_none_or(|id| id.index() < plain.signature.len());
                is_plain
            });
            is_plain
        };
        let decode = |terms: &[Term]| {
            let decoded = view.unhide(&translation.decode(terms, &view.budget).ok()?);
            decoded.iter().all(is_plain).then_some(decoded)
        };
        let next = form.next.iter().map(|next| match next {
            Some(term) if !is_plain(term) => {
                decode(std::slice::from_ref(term)).map(|mut it| it.pop())
            }
            other => Some(other.clone()),
        });
        let next = next.collect::<Option<_>>()?;
        Some(Form { before: decode(&form.before)?, after: decode(&form.after)?, next })
    }
}

/// The proof as labelled lines, with terms wrapped to `width`.
pub fn lines(
    view: &View,
    turn: &[Moment],
    proof: &Loop,
    width: usize,
) -> Vec<(&'static str, String)> {
    if let Some(closure) = &proof.closure {
        return closure::lines(view, proof, closure, width);
    }
    let printer = view.readable.at_width(width).variables(&proof.symbols);
    let product = |atoms: &[_]| {
        let shown = &atoms[..atoms.len().min(view.style.room(ATOMS_SHOWN))];
        printer.product(&view.unhide(shown)) + if shown.len() < atoms.len() { " * …" } else { "" }
    };
    let rules = rule_names(turn.iter().map(|moment| &**view.rule_name(moment.rule)), proof.period);
    let mut lines = Vec::new();
    let Some(form) = Form::of(view, proof).filter(|_| proof.kind != LoopKind::Cycle) else {
        lines.push(("state", view.state_text(&proof.state, 0, width)));
        lines.push(("by", rules));
        lines.push(("why", reason(proof)));
        return lines;
    };
    lines.push(("from", product(&form.before)));
    lines.push(("by", rules));
    lines.push(("to", product(&form.after)));
    let changes = changes(proof, &form, &printer.clone().width(None));
    let bounds = match proof.bounds.is_empty() {
        true => String::new(),
        false => format!(" with {}", listed(&proof.bounds, "and")),
    };
    let why = match proof.kind {
        LoopKind::Instance if !changes.is_empty() => format!(
            "these steps apply for any {}{bounds}, and lead to the same form with {}",
            listed(changes.iter().map(|(symbol, _)| symbol), "and"),
            listed(changes.iter().map(|(symbol, next)| format!("{next} for {symbol}")), "and"),
        ),
        _ => "these steps touch nothing else and give back what they started from, so they apply again".to_owned(),
    };
    lines.push(("why", why));
    if !proof.results.is_empty() {
        lines.push(("where", listed(&proof.results, "and")));
    }
    lines
}

/// Each symbol that a turn changes, and what takes its place.
fn changes(proof: &Loop, form: &Form, printer: &Printer) -> Vec<(String, String)> {
    let pairs = proof.symbols.iter().zip(&form.next).filter_map(|((symbol, _), next)| {
        let next = next.as_ref().filter(|next| next.as_variable() != Some(symbol))?;
        let symbol = Term::app(Head::Var(symbol), []);
        Some((printer.term(&symbol), printer.term(next)))
    });
    pairs.collect()
}

/// The first rules of a trace of `steps` steps. A rule that repeats is named once, with its count.
pub fn rule_names<'r>(rules: impl Iterator<Item = &'r str>, steps: u64) -> String {
    let rules: Vec<&str> = rules.collect();
    let (mut parts, mut shown) = (Vec::new(), 0);
    for run in rules.chunk_by(|a, b| a == b) {
        match run.len() {
            _ if parts.len() >= RULES_SHOWN => break,
            ..4 => parts.extend(run.iter().map(|&rule| rule.to_owned())),
            count => parts.push(format!("{} ×{}", run[0], grouped(count))),
        }
        shown += run.len() as u64;
    }
    if steps > shown {
        parts.push(format!("and {}", counted(steps - shown, "more step")));
    }
    parts.join(", ")
}

/// The [`lines`] of the loop that a trace leads to.
pub fn lines_after(
    view: &View,
    trace: &Trace,
    proof: &Loop,
    width: usize,
) -> Vec<(&'static str, String)> {
    lines(view, &view.turn(trace, proof, RULES_SHOWN as u64), proof, width)
}

pub fn text(view: &View, trace: &Trace, proof: &Loop) -> String {
    let lines = lines_after(view, trace, proof, view.style.labelled_width());
    lines.iter().map(|(label, text)| view.style.sentence(label, text)).collect()
}

pub fn json(view: &View, trace: &Trace, proof: &Loop) -> Value {
    if let Some(closure) = &proof.closure {
        return closure::json(view, proof, closure);
    }
    let printer = view.exact.clone().variables(&proof.symbols);
    // A turn of a large state is listed by its rules alone.
    let turn = view.turn(trace, proof, STATES_LISTED);
    let states = std::iter::once(&proof.state).chain(turn.iter().map(|moment| &moment.state));
    let states = states.take_while(|state| state.size() <= 1000);
    let form = Form::of(view, proof).unwrap_or_else(|| {
        let last = turn.last().filter(|_| turn.len() as u64 == proof.period);
        let after = last.map_or(Vec::new(), |moment| view.decode(&moment.state).atoms());
        Form { before: view.decode(&proof.state).atoms(), after, next: Vec::new() }
    });
    let next =
        changes(proof, &form, &printer).into_iter().map(|(symbol, next)| (symbol, next.into()));
    json!({
        "kind": kind_name(proof.kind),
        "period": proof.period,
        "states": states.map(|state| view.state_json(state)).collect::<Value>(),
        "rules": Vec::from_iter(turn.iter().map(|moment| &**view.rule_name(moment.rule))),
        "before": view.atoms_json(&form.before, &printer),
        "after": view.atoms_json(&form.after, &printer),
        "results": proof.results,
        "bounds": proof.bounds,
        "next": Value::Object(next.collect()),
    })
}
