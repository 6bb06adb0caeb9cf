//! Defunctionalization (Reynolds): each nested rule becomes a frame and top-level rules.
//!
//! ```text
//! A >-> B * (C >-> D)        A >-> B * cont (k X…)        C * cont (k X…) >-> D
//! ```
//!
//! Frames with the same arguments and the same rules are one frame. Until a frame is declared it
//! stands in terms as the parameter with its number.

use indexmap::IndexMap;

use super::names::{self, Names};
use super::step::{Continuation, Step, Wait, distinct};
use super::symbolic::rewrite;
use super::{Machine, frame_type};
use crate::lf::{ConstId, Declaration, Head, Occurs, Shape, Term};
use crate::limits::{Limit, checkpoint, deeper};

/// Stands for a frame in its own rules, so that those of equal frames are equal.
const ITSELF: Head = Head::Param(u32::MAX);

struct Flat<'a> {
    step: &'a Step,
    calls: usize,
    declaration: Declaration,
    /// The frame that the rule pushes.
    pushes: Option<usize>,
}

struct Frame<'a> {
    name: String,
    waits: Vec<Wait>,
    rules: Vec<Flat<'a>>,
    declared: Option<ConstId>,
}

struct Defunctionalize<'a> {
    machine: &'a mut Machine,
    cont: ConstId,
    frame_type: Term,
    /// By type and rules.
    frames: IndexMap<(Term, Vec<Term>), Frame<'a>>,
}

/// Adds the flat rules and the frames of top-level steps to the machine.
pub fn defunctionalize(
    machine: &mut Machine,
    names: &mut Names,
    cont: ConstId,
    steps: &[Step],
) -> Result<(), Limit> {
    let frame_type = frame_type(&machine.signature, cont).expect("`cont` takes a frame");
    let mut pass = Defunctionalize { machine, cont, frame_type, frames: IndexMap::new() };
    let top = pass.flatten_all(steps, 0)?;
    let mut rules = Vec::new();
    top.into_iter().for_each(|flat| pass.declare_frames(flat, None, &mut rules));
    for (flat, own) in rules {
        checkpoint()?;
        pass.declare_rule(names, flat, own);
    }
    Ok(())
}

impl<'a> Defunctionalize<'a> {
    fn flatten_all(&mut self, steps: &'a [Step], calls: usize) -> Result<Vec<Flat<'a>>, Limit> {
        steps.iter().map(|step| self.flatten(step, calls)).collect()
    }

    fn flatten(&mut self, step: &'a Step, calls: usize) -> Result<Flat<'a>, Limit> {
        let pushes = step.then.as_ref().map(|then| deeper(|| self.intern(step, then, calls)));
        let pushes = pushes.transpose()?;
        checkpoint()?;
        let cont =
            |head, spine: &[Term]| Term::constant(self.cont, [Term::app(head, spine.to_vec())]);
        let mut premises = step.awaited.clone();
        premises.extend((calls > 0).then(|| cont(ITSELF, &step.captured)));
        premises.extend(step.conditions.iter().cloned());
        let conclusion = step.conclusion(pushes.zip(step.then.as_ref()).map(|(frame, then)| {
            cont(Head::Param(frame as u32), &step.variables.terms(&then.captured))
        }));
        let rule = step.variables.close("", &rewrite(premises, vec![conclusion]));
        let declaration = Declaration { origins: step.origins.clone(), ..rule };
        Ok(Flat { step, calls, declaration, pushes })
    }

    fn intern(
        &mut self,
        step: &'a Step,
        then: &'a Continuation,
        calls: usize,
    ) -> Result<usize, Limit> {
        let rules = self.flatten_all(&then.steps, calls + 1)?;
        let ty = step.variables.quantify(&then.captured, &self.frame_type);
        let classifiers = rules.iter().map(|flat| flat.declaration.classifier.clone()).collect();
        let entry = self.frames.entry((ty, classifiers));
        let number = entry.index();
        let frame = entry.or_insert_with(|| Frame {
            name: names::continuation(&self.machine.signature, step, calls),
            waits: Vec::new(),
            rules,
            declared: None,
        });
        frame.waits.extend(then.waits.iter().cloned());
        for (flat, next) in frame.rules.iter_mut().zip(&then.steps) {
            flat.declaration.origins.extend(next.origins.iter().cloned());
        }
        Ok(number)
    }

    /// Lists a rule, and after it those of the frames that it leads to, which are declared.
    fn declare_frames(
        &mut self,
        flat: Flat<'a>,
        own: Option<ConstId>,
        rules: &mut Vec<(Flat<'a>, Option<ConstId>)>,
    ) {
        let pushes = flat.pushes;
        rules.push((flat, own));
        let Some(((ty, _), frame)) = pushes.and_then(|it| self.frames.get_index_mut(it)) else {
            return;
        };
        if frame.declared.is_some() {
            return;
        }
        let signature = &mut self.machine.signature;
        let origins = distinct(frame.rules.iter().flat_map(|it| it.declaration.origins.clone()));
        let id = signature.declare(Declaration {
            span: signature[origins[0].clause].span.clone(),
            origins,
            implicit: leading_indices(ty),
            ..Declaration::new(signature.unused_name(&frame.name), ty.clone())
        });
        frame.declared = Some(id);
        self.machine.frames.push(id);
        self.machine.waits.insert(id, std::mem::take(&mut frame.waits).into());
        for flat in std::mem::take(&mut frame.rules) {
            deeper(|| self.declare_frames(flat, Some(id), rules));
        }
    }

    fn declare_rule(&mut self, names: &mut Names, flat: Flat<'a>, own: Option<ConstId>) {
        let pushed = flat.pushes.and_then(|frame| self.frames[frame].declared);
        let classifier = flat.declaration.classifier.rename(Occurs::PARAM, |head| {
            if head == ITSELF { own } else { pushed }.map_or(head, Head::Const)
        });
        let name = names.rule(&self.machine.signature, flat.step, flat.calls);
        let origins = distinct(flat.declaration.origins);
        self.machine.add_rule(Declaration { name, classifier, origins, ..flat.declaration });
    }
}

/// How many of a frame's first arguments the types of the others determine.
fn leading_indices(ty: &Term) -> usize {
    let (mut count, mut rest) = (0, ty);
    while let Shape::Pi { body, .. } = rest.shape()
        && body.mentions_bound(0)
    {
        (count, rest) = (count + 1, body);
    }
    count
}
