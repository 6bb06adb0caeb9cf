//! Factoring (Diehl): clauses that make the same call share it, and branch on its result.
//!
//! Otherwise the machine would guess a clause before the call, and a wrong guess would look like
//! going wrong. Invariant: a state makes a call exactly when one of the clauses would make it.
//!
//! A clause that applies only where another does follows that one, and checks what is special to
//! it after the call. Where two only overlap, the second is split: one part follows the first, and
//! the other is guarded by the first's not applying.

use super::index::{Rivals, rivals};
use super::operationalize::{Condition, Track};
use super::overlap::{Analysis, Situation};
use super::step::{Changes, Continuation, Step, Wait, distinct};
use super::symbolic::{Unknowns, arguments, clash, clause};
use crate::lf::unify::Unifier;
use crate::lf::{
    Connective, ConstId, Declaration, Head, Mode, Occurs, Signature, Sort, Term, VarId,
};
use crate::limits::{Limit, checkpoint, deeper};
use crate::rules::Variables;

/// Splitting copies clauses, and may copy the copies. Past this many, overlaps are left to search.
const MAX_COPIES: usize = 512;

pub struct Factor<'a> {
    /// Guards are declared in it.
    signature: &'a mut Signature,
    analysis: &'a mut Analysis,
    copies: usize,
}

/// Tracks that make the call of their leader, which applies wherever one of them does.
struct Group<'a> {
    leader: Track<'a>,
    followers: Vec<Follower<'a>>,
    /// The judgment that holds where the leader applies, once a guard needs it.
    applies: Option<ConstId>,
}

struct Follower<'a> {
    track: Track<'a>,
    /// For each variable that the leader knows, what it must be.
    captured: Vec<Term>,
    /// The conditions that the leader does not prove.
    postponed: Vec<Condition>,
}

/// The variables that are captured at one point of the tree.
#[derive(Clone, Copy)]
struct Scope<'a> {
    variables: &'a Variables,
    captured: &'a [VarId],
}

impl<'a> Factor<'a> {
    pub fn new(signature: &'a mut Signature, analysis: &'a mut Analysis) -> Factor<'a> {
        Factor { signature, analysis, copies: 0 }
    }

    /// The steps for the clauses of one judgment.
    pub fn judgment(&mut self, tracks: Vec<Track<'_>>) -> Result<Vec<Step>, Limit> {
        self.steps(tracks, Scope { variables: &Variables::default(), captured: &[] })
    }

    fn steps(&mut self, tracks: Vec<Track<'_>>, scope: Scope<'_>) -> Result<Vec<Step>, Limit> {
        let mut groups = gather(tracks);
        let rivals = rivals_of(groups.iter().map(|group| &group.leader));
        for second in 1..groups.len() {
            let (earlier, [second_group, ..]) = groups.split_at_mut(second) else { continue };
            for first in rivals.before(second) {
                if self.copies > MAX_COPIES || second_group.leader.call.is_none() {
                    break;
                }
                checkpoint()?;
                self.split(&mut earlier[first], second_group, scope);
            }
        }
        if let [Group { leader, .. }] = &mut groups[..]
            && !std::ptr::eq(leader.variables(), scope.variables)
            && leader.origin.premise.is_some()
        {
            *leader = rebase(leader, scope);
        }
        groups.into_iter().map(|group| deeper(|| self.step(group))).collect()
    }

    fn step(&mut self, Group { leader, followers, .. }: Group<'_>) -> Result<Step, Limit> {
        checkpoint()?;
        let (variables, captured) = (leader.variables(), leader.known());
        let tracks = followers.iter().map(|follower| &follower.track).chain([&leader]);
        let origins = distinct(tracks.map(|track| track.origin.clone()));
        let rests = followers.into_iter().map(|it| it.track.resume(it.captured, it.postponed));
        let own = leader.resume(variables.terms(&captured), Vec::new());
        let mut rests: Vec<Track<'_>> = rests.chain([own]).flatten().collect();
        rests.sort_by_key(|track| track.origin.clause);
        let mut then = None;
        if leader.call.is_some() {
            // A handler awaits no result, so it is told of only where nothing else does.
            let is_told = |rest: &&Track<'_>| !rest.catches() || rests.iter().all(Track::catches);
            let waits = rests.iter().filter(is_told).map(wait).collect();
            let steps = self.steps(rests, Scope { variables, captured: &captured })?;
            then = Some(Continuation { captured, steps, waits });
        }
        Ok(Step {
            variables: variables.clone(),
            captured: leader.captured.clone(),
            awaited: vec![leader.awaited.clone()],
            conditions: leader.goals().cloned().collect(),
            yields: vec![leader.yields.clone()],
            changes: Changes::default(),
            then,
            goal: leader.goal(),
            origins,
        })
    }

    /// If both groups can apply to one state and then make the same call, leaves those states to
    /// the first.
    fn split<'t>(&mut self, first: &mut Group<'t>, second: &mut Group<'t>, scope: Scope<'_>) {
        // No guard can tell that a resource is absent.
        if !may_share(&first.leader, &second.leader) || first.leader.takes() {
            return;
        }
        let mut copies = Vec::new();
        for track in second.tracks() {
            match self.meet(&first.leader, track) {
                Meeting::Never if copies.is_empty() => return,
                Meeting::Never => {}
                Meeting::Apart => return,
                Meeting::Shared(copy) => copies.push(*copy),
            }
        }
        self.copies += copies.len();
        first.followers.extend(copies);
        let applies =
            *first.applies.get_or_insert_with(|| self.declare_guard(&first.leader, scope));
        let goal = Term::connective(Connective::Not, [guard_atom(applies, &second.leader)]);
        second.leader.conditions.insert(0, Condition { goal, premise: None });
    }

    fn meet<'t>(&self, leader: &Track<'t>, track: &Track<'t>) -> Meeting<'t> {
        let mut situation = Situation::new(self.analysis);
        let own = situation.enter(track.variables(), track.patterns(), track.goals());
        let other = situation.enter(leader.variables(), leader.patterns(), leader.goals());
        let mut pairs = track.patterns().zip(leader.patterns());
        if !pairs.all(|(left, right)| situation.unify(&own.of(left), &other.of(right)))
            || situation.is_impossible()
        {
            return Meeting::Never;
        }
        let copy = instance(situation.unifier(), (track, own), (leader, other));
        match copy.and_then(|copy| follow(leader, &copy)) {
            Some(follower) => Meeting::Shared(Box::new(follower)),
            None => Meeting::Apart,
        }
    }

    /// Declares the judgment that holds of the states to which a track applies.
    fn declare_guard(&mut self, track: &Track<'_>, scope: Scope<'_>) -> ConstId {
        let source = &self.signature[track.origin.clause];
        let (stem, span) = (format!("{}-applies", source.name), source.span.clone());
        let predicate = track.awaited.as_constant().expect("a track awaits an atom").0;
        let awaited = Variables::of_binders(&self.signature[predicate].classifier);
        let all: Vec<VarId> = awaited.iter().map(|(id, _)| id).collect();
        let kind = awaited.quantify(&all, &Term::sort(Sort::Type));
        let name = self.signature.unused_name(&stem);
        let is_moded = |goal: &Term| {
            goal.as_constant().is_none_or(|(judgment, _)| self.signature[judgment].modes.is_some())
        };
        let modes = vec![Mode::Input; scope.captured.len() + all.len()];
        let judgment = self.signature.declare(Declaration {
            modes: track.goals().all(is_moded).then_some(modes.into()),
            ..Declaration::new(name.clone(), scope.variables.quantify(scope.captured, &kind))
        });
        let body = clause(guard_atom(judgment, track), &track.goals().cloned().collect::<Vec<_>>());
        let name = self.signature.unused_name(&format!("{name}/if"));
        let origins = [track.origin.clone()].into();
        self.signature.declare(Declaration {
            span,
            origins,
            ..track.variables().close(name, &body)
        });
        self.analysis.extend(self.signature);
        judgment
    }
}

enum Meeting<'a> {
    /// No state has both apply.
    Never,
    /// They may both apply, and go different ways.
    Apart,
    /// The part of the track that applies together with the leader.
    Shared(Box<Follower<'a>>),
}

fn guard_atom(judgment: ConstId, track: &Track<'_>) -> Term {
    Term::constant(judgment, track.captured.iter().chain(arguments(&track.awaited)).cloned())
}

fn wait(track: &Track<'_>) -> Wait {
    let positions = track.conditions.iter().filter_map(|condition| condition.premise);
    Wait {
        origin: track.origin.clone(),
        clause: track.clause.clone(),
        captured: track.captured.clone(),
        postponed: positions.filter(|&position| Some(position) < track.origin.premise).collect(),
    }
}

/// A track that accepts all captured values, over the variables of the step that captured them.
fn rebase<'a>(track: &Track<'a>, scope: Scope<'_>) -> Track<'a> {
    let (mut variables, mut values) =
        (scope.variables.clone(), vec![None; track.variables().len()]);
    for (pattern, &outer) in track.captured.iter().zip(scope.captured) {
        if let Some(own) = pattern.as_variable() {
            values[own.index()] = Some(variables.term(outer));
        }
    }
    for own in track.variables().in_dependency_order(track.variables().iter().map(|(id, _)| id)) {
        if values[own.index()].is_none() {
            let variable = &track.variables()[own];
            let added = variables.add(variable.name.clone(), variable.ty.substitute(&values));
            values[own.index()] = Some(variables.term(added));
        }
    }
    track.map(variables, |term| term.substitute(&values))
}

/// Puts each track behind the most general one that it can follow.
fn gather(tracks: Vec<Track<'_>>) -> Vec<Group<'_>> {
    let rivals = rivals_of(&tracks);
    // Each group stands at the position of its leader.
    let mut groups: Vec<Option<Group<'_>>> = Vec::new();
    for (position, track) in tracks.into_iter().enumerate() {
        let rivals = || rivals.before(position).take_while(|_| track.call.is_some());
        let joins = |at: usize| {
            let group = groups[at].as_mut()?;
            follow(&group.leader, &track).map(|follower| group.followers.push(follower))
        };
        if rivals().find_map(joins).is_some() {
            groups.push(None);
            continue;
        }
        let mut followers = Vec::new();
        for at in rivals() {
            let members = groups[at].iter().flat_map(Group::tracks);
            let moved: Option<Vec<_>> = members.map(|member| follow(&track, member)).collect();
            if let Some(moved) = moved {
                followers.extend(moved);
                groups[at] = None;
            }
        }
        groups.push(Some(Group { leader: track, followers, applies: None }));
    }
    groups.into_iter().flatten().collect()
}

fn rivals_of<'a, 't: 'a>(tracks: impl IntoIterator<Item = &'a Track<'t>>) -> Rivals {
    rivals(tracks.into_iter().map(|track| track.patterns().map(Some).collect()))
}

impl<'a> Group<'a> {
    fn tracks(&self) -> impl Iterator<Item = &Track<'a>> {
        std::iter::once(&self.leader).chain(self.followers.iter().map(|follower| &follower.track))
    }
}

fn may_share(first: &Track<'_>, second: &Track<'_>) -> bool {
    first.call.is_some()
        && second.call.is_some()
        && !first.patterns().zip(second.patterns()).any(|(left, right)| clash(left, right))
        && !clash(&first.yields, &second.yields)
}

/// The track as a follower, if its segment is an instance of the leader's with more conditions.
fn follow<'a>(leader: &Track<'a>, track: &Track<'a>) -> Option<Follower<'a>> {
    if !may_share(leader, track) {
        return None;
    }
    let mut unifier = Unifier::default();
    let unknowns = Unknowns::new(&mut unifier, leader.variables());
    let general = leader.patterns().chain([&leader.yields]);
    for (general, special) in general.zip(track.patterns().chain([&track.yields])) {
        unifier.unify(&unknowns.of(general), special).ok()?;
    }
    let mut postponed = track.conditions.clone();
    for goal in leader.goals() {
        let shared = track.goals().find(|candidate| {
            let mark = unifier.mark();
            unifier.unify(&unknowns.of(goal), candidate).map_err(|_| unifier.undo(mark)).is_ok()
        })?;
        postponed.retain(|condition| condition.goal != *shared);
    }
    let value = |variable| unifier.resolve(&unknowns.of(&leader.variables().term(variable)));
    let (known, known_to_track) = (leader.known(), track.known());
    // A variable that is local to a negation makes it stronger, so it must stay one.
    let mut local = leader.goals().flat_map(Term::variables).filter(|it| !known.contains(it));
    let stays_local = |it| value(it).as_variable().is_some_and(|it| !known_to_track.contains(&it));
    let captured: Vec<Term> = known.iter().map(|&variable| value(variable)).collect();
    let is_exact = unifier.constraints().next().is_none()
        && !captured.iter().any(|pattern| pattern.has(Occurs::META))
        && local.all(stays_local);
    is_exact.then(|| Follower { track: track.clone(), captured, postponed })
}

/// The track under a unifier with the leader, with the leader's conditions added.
fn instance<'a>(
    unifier: &Unifier,
    (track, own): (&Track<'a>, Unknowns),
    (leader, other): (&Track<'a>, Unknowns),
) -> Option<Track<'a>> {
    let offset = track.variables().len() as u32;
    let is_exact = std::cell::Cell::new(unifier.constraints().next().is_none());
    let convert = |unknowns: Unknowns, term: &Term| {
        unifier.resolve(&unknowns.of(term)).rename(Occurs::META, |head| {
            let Head::Meta(meta) = head else { return head };
            let variable =
                own.variable(meta).or(other.variable(meta).map(|it| VarId(it.0 + offset)));
            is_exact.set(is_exact.get() && variable.is_some());
            variable.map_or(head, Head::Var)
        })
    };
    let mut variables = Variables::default();
    for (source, unknowns) in [(track, own), (leader, other)] {
        for (_, variable) in source.variables().iter() {
            variables.add(variable.name.clone(), convert(unknowns, &variable.ty));
        }
    }
    let mut copy = track.map(variables, |term| convert(own, term));
    let added = leader.goals().map(|goal| Condition { goal: convert(other, goal), premise: None });
    copy.conditions.splice(..0, added);
    is_exact.get().then_some(copy)
}
