//! The rules of a machine, and the steps of a run, as transitions between configurations.

use super::Document;
use super::macros::tuple;
use super::rules::WIDEST_BOX;
use super::terms::{Level, Setter};
use super::text::escape;
use crate::lf::{ConstId, Shape, Term, Variables};
use crate::report::machine::{Configuration, Direction, Transition};

/// Of a deeper stack only the top is shown, and as many of the other atoms.
const MOST_ATOMS: usize = 40;

impl Document<'_> {
    /// A rule that is no transition of a stack machine, as a formula of ordered logic.
    pub fn formula(&self, id: ConstId) -> String {
        let (mut variables, mut rule) =
            (Variables::default(), self.signature[id].classifier.clone());
        while let Shape::Pi { name, domain, body } = rule.shape() {
            rule = variables.open(name, domain, body).1;
        }
        let mut setter = self.setter(&variables);
        setter.learn_parameters(&rule);
        let mut text = setter.term(&rule);
        text.extend(setter.freshness.iter().map(|condition| format!(r"\quad({condition})")));
        format!("\\Formula{{{}}}{{{text}}}\n", escape(&self.signature[id].name))
    }

    pub fn transition(&self, transition: &Transition) -> String {
        let Transition { name, variables, before, after, conditions, fresh } = transition;
        let mut setter = self.setter(variables);
        let terms = terms_of(before).chain(conditions).chain(terms_of(after));
        terms.for_each(|term| setter.learn_parameters(term));
        let stack = setter.printer.reserve("k");
        let stack = setter.variable(&stack);
        let (before, left) = setter.measure(|it| it.configuration(&stack, before));
        let (mut conditions, under) = (Vec::new(), conditions);
        setter.width = 0;
        conditions.extend(under.iter().map(|goal| setter.sequent(&[], goal)));
        conditions.extend(fresh.iter().map(|name| setter.term(name) + r"\text{ is new}"));
        let below = setter.width;
        let (after, right) = setter.measure(|it| it.configuration(&stack, after));
        conditions.append(&mut setter.freshness);
        let (name, conditions) = (escape(name), conditions.join(r"\Sep\ "));
        if left.max(right).max(below) <= WIDEST_BOX {
            return format!(
                "\\Step{{{name}}}\n  {{{before}}}\n  {{{after}}}\n  {{{conditions}}}\n"
            );
        }
        let word = if conditions.is_empty() { "" } else { r"\quad\text{if }" };
        format!("\\Formula{{{name}}}{{{before} \\longmapsto {after}{word}{conditions}}}\n")
    }

    /// States, each but the first with the rule that led to it.
    pub fn trace(&self, steps: &[(&str, Configuration)], rest: &str) -> String {
        let mut setter = self.setter(&Variables::default());
        let line = |(position, (rule, state)): (usize, &(&str, Configuration))| {
            let (state, _) = setter.measure(|it| it.configuration(r"\Empty", state));
            let arrow =
                if position == 0 { r"\hphantom{{}\longmapsto{}}" } else { r"{}\longmapsto" };
            format!("\\Formula{{{}}}{{{arrow} {state}}}\n", escape(rule))
        };
        let rest =
            (!rest.is_empty()).then(|| format!("\\Formula{{}}{{\\text{{{}}}}}\n", escape(rest)));
        steps.iter().enumerate().map(line).chain(rest).collect()
    }
}

fn terms_of(configuration: &Configuration) -> impl Iterator<Item = &Term> {
    let Configuration { frames, control, others } = configuration;
    let frames = frames.iter().flat_map(|frame| frame.held.iter().chain([&frame.context]));
    control.iter().flat_map(|(_, terms)| terms).chain(frames).chain(others)
}

impl Setter<'_> {
    fn tuple<'t>(&mut self, terms: impl IntoIterator<Item = &'t Term>) -> String {
        tuple(terms.into_iter().map(|term| self.above(Level::Open, term)).collect())
    }

    fn product(&mut self, atoms: &[Term]) -> String {
        let shown = atoms.iter().take(MOST_ATOMS).map(|atom| self.above(Level::Relation, atom));
        let parts: Vec<String> =
            shown.chain((atoms.len() > MOST_ATOMS).then(|| r"\cdots".into())).collect();
        if parts.is_empty() { r"\mathbf{1}".to_owned() } else { parts.join(r" \bullet ") }
    }

    fn configuration(&mut self, stack: &str, configuration: &Configuration) -> String {
        let Configuration { frames, control, others } = configuration;
        let Some((direction, terms)) = control else { return self.product(others) };
        let (terms, hidden) = (self.tuple(terms), frames.len().saturating_sub(MOST_ATOMS));
        let mut text = if hidden > 0 { r"\cdots" } else { stack }.to_owned();
        for frame in &frames[hidden..] {
            text +=
                &format!(r"\Push {}", self.tuple([&frame.context].into_iter().chain(&frame.held)));
        }
        let sign = if *direction == Direction::Evaluate { r"\Evaluates" } else { r"\Returns" };
        let facts = if others.is_empty() {
            String::new()
        } else {
            format!(r" \mid {}", self.product(others))
        };
        format!("{text} {sign} {terms}{facts}")
    }
}
