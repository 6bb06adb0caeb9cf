//! A proof term as a tree of inferences.
//!
//! Invariant: each tree fits on a page. A larger one names its parts `D₁`, `D₂`, …, which follow it.

use rustc_hash::FxHashMap;

use super::Document;
use super::rules::{WIDEST_BOX, is_described};
use super::terms::Setter;
use super::text::{self, escape};
use crate::lf::{Class, Head, Shape, Term, Variables};

/// In characters, and in rules.
const WIDEST_TREE: usize = 150;
const TALLEST_TREE: usize = 12;
/// Beyond this many judgments, dots stand for the premises.
const MOST_JUDGMENTS: usize = 500;

struct Node {
    judgment: String,
    judgment_width: usize,
    /// With none, it is a side condition, which has no bar.
    rule: Option<String>,
    premises: Vec<usize>,
    is_cut: bool,
    /// It stands apart, under a name.
    is_named: bool,
    width: usize,
    height: usize,
}

/// A goal that is still to be set.
struct Pending {
    goal: Term,
    proof: Term,
    context: Vec<String>,
    context_width: usize,
    parent: Option<usize>,
}

impl Document<'_> {
    pub fn derivation(&self, goal: &Term, proof: &Term) -> String {
        let mut nodes = self.nodes(goal, proof);
        split(&mut nodes);
        let (mut parts, mut text, mut position) = (vec![0], String::new(), 0);
        while let Some(&root) = parts.get(position) {
            let name =
                if position == 0 { String::new() } else { format!(r"\Part{{{position}}} = ") };
            text += &match &nodes[root] {
                node if node.judgment_width > WIDEST_BOX => long(&nodes, root, &name, &mut parts),
                _ => format!("\\Derivation{{{name}{}}}\n", tree(&nodes, root, 0, &mut parts)),
            };
            position += 1;
        }
        text
    }

    /// The judgments, each before its premises.
    fn nodes(&self, goal: &Term, proof: &Term) -> Vec<Node> {
        let mut setter = self.setter(&Variables::default());
        let (mut nodes, mut assumed) = (Vec::<Node>::new(), FxHashMap::default());
        let (goal, proof) = (goal.clone(), proof.clone());
        let mut pending =
            vec![Pending { goal, proof, context: vec![], context_width: 0, parent: None }];
        while let Some(mut next) = pending.pop() {
            next.open(&mut setter, &mut assumed);
            let (judgment, width) = setter.measure(|it| it.sequent(&next.context, &next.goal));
            let (rule, classifier) = match next.proof.as_app() {
                Some((Head::Const(id), _)) if self.signature[id].class() != Class::Family => {
                    (Some(&*self.signature[id].name), Some(&self.signature[id].classifier))
                }
                Some((head, _)) if assumed.contains_key(&head) => {
                    (Some("assumption"), assumed.get(&head))
                }
                _ => (None, None),
            };
            let spine = next.proof.as_app().map_or(&[][..], |(_, spine)| spine);
            let premises = classifier.map_or(Vec::new(), |classifier| premises(classifier, spine));
            let is_cut = !premises.is_empty() && nodes.len() + pending.len() >= MOST_JUDGMENTS;
            let (position, judgment_width) = (nodes.len(), width + next.context_width);
            if let Some(parent) = next.parent {
                nodes[parent].premises.push(position);
            }
            nodes.push(Node {
                judgment,
                judgment_width,
                width: judgment_width + rule.map_or(0, text::width),
                rule: rule.map(escape),
                premises: Vec::new(),
                is_cut,
                is_named: false,
                height: 1,
            });
            pending.extend(premises.into_iter().filter(|_| !is_cut).map(|(goal, proof)| {
                let (context, context_width) = (next.context.clone(), next.context_width);
                Pending { goal, proof, context, context_width, parent: Some(position) }
            }));
        }
        nodes
    }
}

impl Pending {
    /// Moves the goal's parameters and hypotheses into the context, and notes the type of each.
    fn open(&mut self, setter: &mut Setter, assumed: &mut FxHashMap<Head, Term>) {
        while let (Shape::Pi { name, domain, body }, Shape::Lam { .. }) =
            (self.goal.clone().shape(), self.proof.shape())
        {
            let head = Head::Param(u32::MAX - assumed.len() as u32);
            assumed.insert(head, domain.clone());
            let value = [Term::eta_expand(head, &[], domain)];
            if self.goal.is_quantifier() {
                setter.printer = setter.printer.clone().naming(head, name.clone());
            }
            if !self.goal.is_quantifier() || !is_described(body) {
                let entry = if self.goal.is_quantifier() { &value[0] } else { domain };
                let (entry, width) = setter.measure(|it| it.hypothesis(entry));
                self.context.push(entry);
                self.context_width += width;
            }
            (self.goal, self.proof) = (body.instantiate(&value), self.proof.apply(&value));
        }
    }
}

/// The premises of a clause with their proofs, the one that is proved last coming first.
fn premises(classifier: &Term, spine: &[Term]) -> Vec<(Term, Term)> {
    let (mut premises, mut rest) = (Vec::new(), classifier);
    for (position, argument) in spine.iter().enumerate() {
        let Shape::Pi { domain, body, .. } = rest.shape() else { break };
        if !rest.is_quantifier() {
            premises.push((domain.instantiate(&spine[..position]), argument.clone()));
        }
        rest = body;
    }
    premises
}

/// Names the widest premises of each node, until what is left of it fits.
fn split(nodes: &mut [Node]) {
    const NAME_WIDTH: usize = 4;
    for at in (0..nodes.len()).rev() {
        let mut kept = nodes[at].premises.clone();
        kept.sort_by_key(|&it| nodes[it].width);
        let (count, is_long) = (kept.len(), nodes[at].judgment_width > WIDEST_BOX);
        let label = nodes[at].width - nodes[at].judgment_width;
        loop {
            let width =
                kept.iter().map(|&it| nodes[it].width).sum::<usize>() + count * NAME_WIDTH + label;
            let height = kept.iter().map(|&it| nodes[it].height).max().unwrap_or(0) + 1;
            let fits = width <= WIDEST_TREE && height <= TALLEST_TREE && !is_long;
            match kept.pop_if(|_| !fits) {
                Some(widest) => nodes[widest].is_named = true,
                None => {
                    (nodes[at].width, nodes[at].height) = (nodes[at].width.max(width), height);
                    break;
                }
            }
        }
    }
}

/// The premises of a node. Those that stand apart are added to `parts`.
fn above(nodes: &[Node], at: usize, depth: usize, parts: &mut Vec<usize>) -> Vec<String> {
    let premise = |&it: &usize| match nodes[it].is_named {
        true => {
            parts.push(it);
            format!(r"\Part{{{}}}", parts.len() - 1)
        }
        false => tree(nodes, it, depth + 1, parts),
    };
    let dots = nodes[at].is_cut.then(|| r"\vdots".to_owned());
    nodes[at].premises.iter().map(premise).chain(dots).collect()
}

fn tree(nodes: &[Node], at: usize, depth: usize, parts: &mut Vec<usize>) -> String {
    let Node { rule: Some(rule), judgment, .. } = &nodes[at] else {
        return nodes[at].judgment.clone();
    };
    let (premises, indent) = (above(nodes, at, depth, parts), "  ".repeat(depth + 1));
    let premises = premises.join(&format!("\n{indent} \\qquad "));
    format!("\\Derive{{{rule}}}\n{indent}{{{premises}}}\n{indent}{{{judgment}}}")
}

/// A judgment that is too wide for a bar, with its premises after it.
fn long(nodes: &[Node], at: usize, name: &str, parts: &mut Vec<usize>) -> String {
    let Node { rule, judgment, .. } = &nodes[at];
    let premises = above(nodes, at, 0, parts);
    let premises: String = premises.iter().map(|it| format!("\n  \\Premise{{{it}}}")).collect();
    format!(
        "\\LongInfer{{{}}}{{{name}{judgment}}}{premises}\n",
        rule.as_deref().unwrap_or_default()
    )
}
