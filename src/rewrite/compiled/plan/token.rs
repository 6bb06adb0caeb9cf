//! The rows of a token's procedure: one for each rule that consumes it, and one for the goal.

use super::Plan;
use super::code::{Index, Lookup, Side, Test};
use super::conclusion::{Taken, conclude};
use super::draft::Draft;
use super::layout::{Layout, Policy};
use super::values::{Guard, Outcome, Row, Value, ValueId, Values};
use crate::lf::{ConstId, Head, Term};
use crate::rewrite::compiled::word::Tag;
use crate::rules::{Goal, GoalItem, Premise, Rule};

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
    let goal = goal.and_then(|goal| Match::new(plan, values, &layout).goal(&goal, id, &arguments));
    let mut ways: Vec<(&Rule, &Term, usize)> = Vec::new();
    for rule in layout.users.get(&id).into_iter().flatten() {
        let tokens: Vec<(usize, &Term)> =
            rule.premise_atoms().enumerate().filter(|(_, it)| layout.is_token(it)).collect();
        let own = match layout.policy {
            Policy::First => &tokens[..1],
            Policy::Isolated => &tokens[..],
            _ => &tokens[..usize::from(tokens.len() == 1)],
        };
        ways.extend(
            own.iter()
                .filter(|(_, it)| it.predicate() == Some(id))
                .map(|&(at, it)| (&**rule, it, at)),
        );
    }
    // The reference engine lists first the steps that begin farthest to the left.
    ways.sort_by_key(|&(rule, _, at)| std::cmp::Reverse(at.min(rule.ordered.len())));
    let row =
        |(rule, token, at)| Match::new(plan, values, &layout).rule(rule, token, at, &arguments);
    let mut rows: Vec<Row> = goal.into_iter().chain(ways.into_iter().filter_map(row)).collect();
    rows.extend(values.hazards.drain(..).map(Row::doubt));
    rows
}

/// A row in the making, with the parts of the state that it has matched.
struct Match<'a> {
    draft: Draft<'a>,
    layout: &'a Layout,
    taken: Taken,
}

impl<'a> Match<'a> {
    fn new(plan: &'a mut Plan, values: &'a mut Values, layout: &'a Layout) -> Match<'a> {
        Match { draft: Draft::new(plan, values), layout, taken: Taken::default() }
    }

    /// The token is at this position among the rule's atoms.
    fn rule(
        mut self,
        rule: &Rule,
        token: &Term,
        position: usize,
        arguments: &[ValueId],
    ) -> Option<Row> {
        (self.draft.source, self.draft.variables) =
            (Some(rule.declaration), rule.variables.clone());
        self.token(token, arguments);
        let (left, right) = match rule.ordered.get(position) {
            Some(_) => (&rule.ordered[..position], &rule.ordered[position + 1..]),
            None => (&[][..], &[][..]),
        };
        let mut sides =
            [(Side::Right, Vec::from_iter(right)), (Side::Left, left.iter().rev().collect())];
        // A thread's own atoms come first, since they often rule out a look beyond its end.
        sides.rotate_left(self.layout.is_mirrored.into());
        let is_planned = sides
            .into_iter()
            .all(|(side, atoms)| atoms.into_iter().all(|it| self.neighbour(side, it)));
        self.draft.is_doubtful |= !is_planned || rule.defect.is_some();
        self.unordered(&rule.unordered);
        let Match { draft, layout, taken } = self;
        draft.finish(|draft| conclude(draft, layout, rule, taken).map(Outcome::Step))
    }

    /// A row that passes on every state with this token that matches the goal.
    fn goal(mut self, goal: &Goal, id: ConstId, arguments: &[ValueId]) -> Option<Row> {
        self.draft.variables = goal.variables.clone();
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
        if self.layout.policy == Policy::Isolated {
            self.draft.beware(Guard::Is(top, Tag::EDGE.header().tag()));
        }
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
                Premise::Consume(atom) if self.layout.is_cell(atom) => self.cell(atom),
                _ if self.layout.policy == Policy::Isolated => None,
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
                Premise::Condition(_) => match self.draft.plan.program.signature[id].intrinsic() {
                    Some(intrinsic) => intrinsic.split(spine).0.iter().all(is_ground),
                    None => break,
                },
                _ if self.layout.is_cell(premise.term()) => is_ground(&spine[0]),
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

    fn cell(&mut self, atom: &Term) -> Option<()> {
        let (draft, (predicate, [key, content])) = (&mut self.draft, atom.as_constant()?) else {
            return None;
        };
        let (cell, tag) = (draft.build(key)?, draft.plan.symbols.cell(predicate));
        if self.layout.policy == Policy::Isolated {
            draft.beware(Guard::Is(cell, Tag::FRESH));
        }
        draft.require(Guard::Is(cell, tag));
        for &other in &self.taken.cells {
            draft.test(Test::Identical, vec![other, cell], false);
        }
        self.taken.cells.push(cell);
        let old = draft.values.add(Value::Load(cell));
        draft.matches(content, old);
        Some(())
    }

    /// `is_alone` says that no other premise could need a second copy of the atom.
    fn find(&mut self, atom: &Term, consumes: bool, is_alone: bool) -> Option<()> {
        let draft = &mut self.draft;
        let (id, spine) = atom.as_constant()?;
        let predicate = draft.plan.symbols.head(Head::Const(id), spine.len());
        let (positions, others): (Vec<usize>, Vec<usize>) =
            (0..spine.len()).partition(|&position| draft.is_ground(&spine[position]));
        let key = draft.build_all(positions.iter().map(|&position| &spine[position]))?;
        let lookup = if is_alone && others.is_empty() { Lookup::Any } else { Lookup::Only };
        let [place, found] = draft.find(Index { predicate, positions, lookup }, key);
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
