//! The rows of a token's procedure: one for each rule that consumes it, and one for the goal.

use super::Plan;
use super::code::{Change, Edit, Index, Purpose, Side, Step, Test};
use super::draft::Draft;
use super::layout::Layout;
use super::values::{Guard, Outcome, Row, Value, ValueId, Values};
use crate::lf::{ConstId, Head, Modality, Term};
use crate::rewrite::compiled::word::Tag;
use crate::rules::{Goal, GoalItem, Premise, Rule};

/// Past these, a token is passed as it is: its procedure is not specialised to its constructors.
const MOST_PROCEDURES: usize = 2048;
const MOST_PARAMETERS: usize = 8;

pub fn rows(plan: &mut Plan, values: &mut Values, id: ConstId, known: &[Option<Tag>]) -> Vec<Row> {
    let mut parameters = (0..).map(Value::Parameter);
    let mut take = |count: usize, values: &mut Values| -> Vec<ValueId> {
        parameters.by_ref().take(count).map(|parameter| values.add(parameter)).collect()
    };
    let arguments: Vec<ValueId> = known
        .iter()
        .map(|known| match *known {
            None => take(1, values)[0],
            Some(tag) => {
                let fields = take(plan.symbols.arity(tag), values);
                values.add(Value::Node(tag, fields))
            }
        })
        .collect();
    let (layout, goal) = (plan.layout.clone(), plan.goal.clone());
    let mut rows = Vec::new();
    for rule in &layout.rules {
        let tokens: Vec<&Term> =
            rule.premise_atoms().filter(|atom| layout.is_token(atom)).collect();
        if let [token] = tokens[..]
            && token.predicate() == Some(id)
        {
            rows.extend(Match::new(plan, values, &layout).rule(rule, token, &arguments));
        }
    }
    rows.extend(
        goal.and_then(|goal| Match::new(plan, values, &layout).goal(&goal, id, &arguments)),
    );
    rows
}

/// A row in the making, with the parts of the state that it has matched.
struct Match<'a> {
    draft: Draft<'a>,
    layout: &'a Layout,
    taken: Taken,
}

#[derive(Default)]
struct Taken {
    /// The words of each stack, from its top down.
    words: [Vec<ValueId>; 2],
    /// The predicates and places of unordered atoms.
    places: Vec<(Tag, ValueId)>,
}

impl<'a> Match<'a> {
    fn new(plan: &'a mut Plan, values: &'a mut Values, layout: &'a Layout) -> Match<'a> {
        Match { draft: Draft::new(plan, values), layout, taken: Taken::default() }
    }

    fn rule(mut self, rule: &Rule, token: &Term, arguments: &[ValueId]) -> Option<Row> {
        self.draft.source = Some(rule.declaration);
        self.token(token, arguments);
        let mut sides = rule.ordered.split(|atom| self.layout.is_token(atom));
        let (left, right) = (sides.next().unwrap_or(&[]), sides.next().unwrap_or(&[]));
        let is_planned = left.iter().rev().all(|atom| self.neighbour(Side::Left, atom))
            && right.iter().all(|atom| self.neighbour(Side::Right, atom));
        self.draft.is_doubtful |= !is_planned || rule.defect.is_some();
        self.unordered(&rule.unordered);
        let Match { draft, layout, taken } = self;
        draft.finish(|draft| conclude(draft, layout, rule, taken).map(Outcome::Step))
    }

    /// A row that passes on every state with this token that matches the goal.
    fn goal(mut self, goal: &Goal, id: ConstId, arguments: &[ValueId]) -> Option<Row> {
        // `None` is a stretch of which nothing is known: `_`, or a nested rule.
        let items: Vec<Option<&Term>> = (goal.ordered.iter())
            .map(|item| match item {
                GoalItem::Atom(atom) => atom.predicate().and(Some(atom)),
                GoalItem::Any => None,
            })
            .collect();
        let atoms = items.iter().flatten().copied().chain(goal.unordered.iter().map(Premise::term));
        match atoms.filter(|atom| self.layout.is_token(atom)).collect::<Vec<_>>()[..] {
            _ if self.layout.watched.is_some() => return None,
            [] if self.layout.token_is_ordered && !items.contains(&None) => return None,
            [] => {}
            [token] if token.predicate() == Some(id) => self.token(token, arguments),
            _ => return None,
        }
        let is_token = |item: &Option<&Term>| item.is_some_and(|atom| self.layout.is_token(atom));
        if let Some(position) = items.iter().position(is_token) {
            self.as_far_as_known(Side::Left, items[..position].iter().rev());
            self.as_far_as_known(Side::Right, items[position + 1..].iter());
        }
        self.unordered(&goal.unordered);
        self.draft.finish(|_| None)
    }

    fn as_far_as_known<'t>(
        &mut self,
        side: Side,
        mut items: impl Iterator<Item = &'t Option<&'t Term>>,
    ) {
        if items.all(|item| item.is_some_and(|atom| self.neighbour(side, atom))) {
            self.header(side, Tag::EDGE);
        }
    }

    fn token(&mut self, token: &Term, arguments: &[ValueId]) {
        let patterns = token.as_app().into_iter().flat_map(|(_, spine)| spine);
        patterns.zip(arguments).for_each(|(pattern, &value)| self.draft.matches(pattern, value));
    }

    fn header(&mut self, side: Side, tag: Tag) {
        let words = &mut self.taken.words[side as usize];
        let top = self.draft.values.add(Value::Peek(side, words.len()));
        self.draft.require(Guard::Is(top, tag.header().tag()));
        words.push(self.draft.values.add(Value::Word(tag.header())));
    }

    /// Matches the next atom on one side. False if its size is unknown.
    fn neighbour(&mut self, side: Side, atom: &Term) -> bool {
        let Some((tag, patterns)) = self.layout.spread(atom, &mut self.draft.plan.symbols) else {
            return false;
        };
        self.header(side, tag);
        let words = &mut self.taken.words[side as usize];
        for _ in &patterns {
            words.push(self.draft.values.add(Value::Peek(side, words.len())));
        }
        let pairs = patterns.iter().zip(words.iter().rev());
        pairs.for_each(|(pattern, &word)| self.draft.matches(pattern, word));
        true
    }

    fn unordered(&mut self, premises: &[Premise]) {
        let mut left: Vec<&Premise> =
            premises.iter().filter(|premise| !self.layout.is_token(premise.term())).collect();
        while !left.is_empty() && !self.draft.is_doubtful {
            let found = match left.remove(self.next_premise(&left)) {
                Premise::Condition(goal) => {
                    self.draft.condition(goal);
                    continue;
                }
                Premise::Read(atom) => self.find(atom, false, true),
                Premise::Consume(atom) => {
                    let alike =
                        premises.iter().filter(|it| it.term().predicate() == atom.predicate());
                    self.find(atom, true, alike.count() == 1)
                }
            };
            self.draft.is_doubtful |= found.is_none();
        }
    }

    /// The first premise that is sure to have few solutions now. An atom with no key would be found
    /// several times over, so it waits. Nothing overtakes a judgment, which may depend on the order.
    fn next_premise(&self, premises: &[&Premise]) -> usize {
        let is_ground = |term: &Term| self.draft.is_ground(term);
        for (position, premise) in premises.iter().enumerate() {
            let Some((id, spine)) = premise.term().as_constant() else { break };
            let is_ready = match premise {
                Premise::Condition(_)
                    if self.draft.plan.program.signature[id].builtin.is_none() =>
                {
                    break;
                }
                Premise::Condition(_) => spine.iter().take(2).all(is_ground),
                _ => {
                    spine.iter().all(is_ground)
                        || spine.iter().any(|it| !it.is_ground() && is_ground(it))
                }
            };
            if is_ready {
                return position;
            }
        }
        0
    }

    /// `is_alone` says that no other premise could need a second copy of the atom.
    fn find(&mut self, atom: &Term, consumes: bool, is_alone: bool) -> Option<()> {
        let draft = &mut self.draft;
        let (id, spine) = atom.as_constant()?;
        let predicate = draft.plan.symbols.head(Head::Const(id), spine.len());
        let (positions, others): (Vec<usize>, Vec<usize>) =
            (0..spine.len()).partition(|&position| draft.is_ground(&spine[position]));
        let key = draft.build_all(positions.iter().map(|&position| &spine[position]))?;
        let takes_any = is_alone && others.is_empty();
        let index = draft.plan.index(Index { predicate, positions, takes_any });
        let test = draft.test(Test::Find(index), key, true);
        let [place, found] = [0, 1].map(|position| draft.values.add(Value::Result(test, position)));
        if consumes {
            for &(_, other) in self.taken.places.iter().filter(|(tag, _)| *tag == predicate) {
                draft.test(Test::Identical, vec![other, place], false);
            }
            self.taken.places.push((predicate, place));
        }
        for position in others {
            let field = draft.values.add(Value::Field(found, position));
            draft.matches(&spine[position], field);
        }
        Some(())
    }
}

fn conclude(
    draft: &mut Draft<'_>,
    layout: &Layout,
    rule: &Rule,
    mut taken: Taken,
) -> Option<Step<ValueId>> {
    let tokens: Vec<&Term> = rule.conclusion.iter().filter(|atom| layout.is_token(atom)).collect();
    let [token] = tokens[..] else { return None };
    if !rule.conclusion.iter().all(|atom| layout.admits(atom)) {
        return None;
    }
    for (position, &variable) in rule.fresh.iter().enumerate() {
        // A name for a function is no single word.
        rule.variables[variable].ty.as_app()?;
        draft.bound.insert(variable, draft.values.add(Value::Fresh(position)));
    }
    let program = draft.plan.program.clone();
    let (ordered, unordered): (Vec<&Term>, Vec<&Term>) =
        rule.conclusion.iter().partition(|atom| program.modality(atom) == Modality::Ordered);
    let mut sides = ordered.split(|atom| layout.is_token(atom));
    let (left, right) = (sides.next().unwrap_or(&[]), sides.next().unwrap_or(&[]));
    let edits = [
        edit(draft, layout, &taken.words[0], left.iter().copied())?,
        edit(draft, layout, &taken.words[1], right.iter().rev().copied())?,
    ];
    let mut changes = Vec::new();
    for term in unordered.into_iter().filter(|atom| !layout.is_token(atom)) {
        let (head, spine) = term.as_app()?;
        let (predicate, atom) = (draft.plan.symbols.head(head, spine.len()), draft.build(term)?);
        changes.push(match taken.places.iter().position(|(tag, _)| *tag == predicate) {
            Some(position) => Change::Replace { place: taken.places.remove(position).1, atom },
            None if program.modality(term) == Modality::Persistent => {
                let index =
                    Index { predicate, positions: (0..spine.len()).collect(), takes_any: true };
                Change::AddOnce { index: draft.plan.index(index), atom }
            }
            None => Change::Add { atom },
        });
    }
    changes.extend(taken.places.into_iter().map(|(_, place)| Change::Remove { place }));
    let (purpose, arguments) = successor(draft, token)?;
    let next = draft.plan.procedure(purpose);
    Some(Step { edits, changes, names: rule.fresh.len(), next, arguments })
}

/// Puts atoms, farthest first, for the words that were `taken`. What would not change is left alone.
fn edit<'t>(
    draft: &mut Draft<'_>,
    layout: &Layout,
    taken: &[ValueId],
    atoms: impl Iterator<Item = &'t Term>,
) -> Option<Edit<ValueId>> {
    let mut push = Vec::new();
    for atom in atoms {
        let (tag, words) = layout.spread(atom, &mut draft.plan.symbols)?;
        push.extend(draft.build_all(&words)?);
        push.push(draft.values.add(Value::Word(tag.header())));
    }
    let kept = taken.iter().rev().zip(&push).take_while(|(old, new)| old == new).count();
    Some(Edit { pop: taken.len() - kept, push: push.split_off(kept) })
}

/// The procedure for a new token, specialised to the constructors that its rules will look for.
fn successor(draft: &mut Draft<'_>, token: &Term) -> Option<(Purpose, Vec<ValueId>)> {
    let (id, spine) = token.as_constant()?;
    let (mut known, mut arguments) = (Vec::new(), Vec::new());
    for (position, value) in draft.build_all(spine)?.into_iter().enumerate() {
        let parts = draft.values.known(value).filter(|(_, fields)| {
            draft.plan.inspected.contains(&(id, position))
                && draft.plan.procedures.len() < MOST_PROCEDURES
                && arguments.len() + fields.len() + spine.len() - position <= MOST_PARAMETERS
        });
        known.push(parts.map(|(tag, _)| tag));
        arguments.extend(parts.map_or(&[value][..], |(_, fields)| fields));
    }
    Some((Purpose::Token { predicate: id, known }, arguments))
}
