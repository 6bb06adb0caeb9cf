//! The [`Encoding`] and its inverse as moded judgments, so that a printed file can take programs
//! with binders and give answers with binders.
//!
//! Invariant: on closed terms the judgments compute what `encode` and `decode` do. Indices of a
//! dependent sort are implicit arguments of its judgments.

use indexmap::IndexMap;

use super::Encoding;
use super::layout::ValueSite;
use super::sorts::Argument;
use super::vocabulary::{Slot, Word};
use crate::derive::symbolic;
use crate::lf::{ConstId, Declaration, Head, Mode, Shape, Signature, Sort, Term, Variables};

/// A judgment about the terms of one source sort.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Relation {
    /// `encode +Term +Depth -Code`
    Encode,
    /// `level +Variable -Depth` is assumed of each bound variable.
    Level,
    /// `hold +Term -Value`
    Hold,
    /// `decode +Code +Scope -Term`
    Decode,
    /// `read +Value -Term`
    Read,
    /// `find +Index +Scope -Term`
    Find,
}

/// One of the user's atoms, the machine's atom for it, and the goals that make one from the other.
pub struct Crossing {
    pub variables: Variables,
    pub source: Term,
    pub encoded: Term,
    pub goals: Vec<Term>,
}

/// Declares each judgment when it is first needed. A method gives `None` where the machine lacks
/// a constant that the clause would mention, so that no run could need the clause.
pub struct Bridge<'a> {
    encoding: &'a Encoding,
    pub signature: Signature,
    relations: IndexMap<(Relation, ConstId), ConstId>,
    /// `minus +Depth +Level -Index`
    minus: ConstId,
    /// The bound variables of a term that is being read back, over the environment of its code.
    scope: ConstId,
    outermost: ConstId,
    /// For each sort of bound variables, what adds one to a scope.
    binders: IndexMap<ConstId, ConstId>,
    /// Of the clause that is being written.
    variables: Variables,
    goals: Vec<Term>,
}

impl<'a> Bridge<'a> {
    /// `signature` extends the machine's. There is no bridge if programs can hold fresh names,
    /// which the machine makes at a type of their own.
    pub fn new(encoding: &'a Encoding, signature: &Signature) -> Option<Bridge<'a>> {
        let sorts = &encoding.source.sorts;
        if sorts.changed().any(|sort| sorts.wrapper(sort).is_some_and(|wrapper| wrapper != sort)) {
            return None;
        }
        let (relations, binders, variables, goals) = Default::default();
        let unset = ConstId(0);
        let mut bridge = Bridge {
            encoding,
            signature: signature.clone(),
            relations,
            minus: unset,
            scope: unset,
            outermost: unset,
            binders,
            variables,
            goals,
        };
        let (index, environment) =
            (bridge.word(Word::Index, [])?, bridge.word(Word::Environment, [])?);
        bridge.scope = bridge.declare("scope", &[], Term::sort(Sort::Type));
        let scope = Term::constant(bridge.scope, []);
        bridge.outermost = bridge.declare("scope/env", &[environment], scope.clone());
        for &sort in &sorts.bound {
            let (name, member) = (format!("scope/{}", signature[sort].name), bridge.open(sort).0);
            let id = bridge.declare(&name, &[member, scope.clone()], scope.clone());
            bridge.binders.insert(sort, id);
        }
        bridge.minus = bridge.declare("minus", &vec![index; 3], Term::sort(Sort::Type));
        let modes = [Mode::Input, Mode::Input, Mode::Output];
        bridge.signature.annotate(bridge.minus).modes = Some(modes.as_slice().into());
        bridge.define_minus();
        Some(bridge)
    }

    /// The user's predicate that one of the machine's stands for.
    fn source_of(&self, predicate: ConstId) -> Option<ConstId> {
        let mut counterparts = self.encoding.counterparts.iter();
        counterparts.find(|(_, it)| it.constant == predicate).map(|(&source, _)| source)
    }

    /// From any atom of the user's to one of this predicate of the machine.
    pub fn entering(&mut self, predicate: ConstId) -> Option<Crossing> {
        let (source, encoded, _) = self.held(self.source_of(predicate)?)?;
        Some(self.crossing(source, encoded))
    }

    /// From any atom of this predicate of the machine to one of the user's.
    pub fn leaving(&mut self, predicate: ConstId) -> Option<Crossing> {
        let (source, encoded, _) = self.read_back(self.source_of(predicate)?)?;
        Some(self.crossing(source, encoded))
    }

    fn crossing(&mut self, source: Term, encoded: Term) -> Crossing {
        let (variables, goals) =
            (std::mem::take(&mut self.variables), std::mem::take(&mut self.goals));
        Crossing { variables, source, encoded, goals }
    }

    /// Writes the clauses of every judgment that is needed, and gives each `decode` with its type
    /// of code.
    pub fn finish(&mut self) -> Vec<(ConstId, ConstId)> {
        let mut done = 0;
        while let Some((&(relation, sort), _)) = self.relations.get_index(done) {
            self.define(relation, sort);
            done += 1;
        }
        let decoders =
            self.relations.iter().filter(|((relation, _), _)| *relation == Relation::Decode);
        let code = |sort| self.encoding.words.get(&Word::CodeType(sort)).copied();
        decoders.filter_map(|(&(_, sort), &id)| Some((id, code(sort)?))).collect()
    }

    fn define(&mut self, relation: Relation, sort: ConstId) {
        let sorts = &self.encoding.source.sorts;
        let stem = self.signature[self.relations[&(relation, sort)]].name.clone();
        let clause = |bridge: &mut Self, name: &str, head: Option<Term>| {
            bridge.clause(&format!("{stem}/{name}"), head)
        };
        let head = self.variable_clause(relation, sort);
        clause(self, "var", head);
        if relation == Relation::Find {
            for &bound in &sorts.bound {
                let head = self.skip_parameter(sort, bound);
                clause(self, "outer", head);
            }
            for bound in sorts.changed() {
                let head = self.look_up(sort, bound);
                clause(self, "pop", head);
            }
            let head = self.bound_value(sort);
            return clause(self, "top", head);
        }
        for &constructor in sorts.constructors(sort) {
            let head = match relation {
                Relation::Encode | Relation::Decode => self.code_clause(relation, constructor),
                Relation::Hold => self
                    .held(constructor)
                    .and_then(|(term, value, ty)| self.judge(relation, &ty, [term, value])),
                Relation::Read => self
                    .read_back(constructor)
                    .and_then(|(term, value, ty)| self.judge(relation, &ty, [value, term])),
                Relation::Level | Relation::Find => None,
            };
            clause(self, &self.signature[constructor].name.clone(), head);
        }
    }

    /// The clause for a variable in code, for a thunk, or for the innermost parameter.
    fn variable_clause(&mut self, relation: Relation, sort: ConstId) -> Option<Term> {
        let ty = self.open(sort).0;
        let term = self.variable("X", ty.clone());
        let (index, scope) = (self.typed("N", Word::Index)?, self.scope_variable());
        match relation {
            Relation::Encode => {
                let code = self.word(Word::Variable(sort), [index.clone()])?;
                let (depth, level) = (self.typed("D", Word::Index)?, self.typed("L", Word::Index)?);
                self.require(Relation::Level, &ty, [term.clone(), level.clone()])?;
                self.goals.push(Term::constant(self.minus, [depth.clone(), level, index]));
                self.judge(relation, &ty, [term, depth, code])
            }
            Relation::Decode => {
                let code = self.word(Word::Variable(sort), [index.clone()])?;
                self.require(Relation::Find, &ty, [index, scope.clone(), term.clone()])?;
                self.judge(relation, &ty, [code, scope, term])
            }
            Relation::Read => {
                let (code, rest) =
                    (self.typed("C", Word::CodeType(sort))?, self.typed("R", Word::Environment)?);
                let thunk = self.word(Word::Thunk(sort), [code.clone(), rest.clone()])?;
                let scope = Term::constant(self.outermost, [rest]);
                self.require(Relation::Decode, &ty, [code, scope, term.clone()])?;
                self.judge(relation, &ty, [thunk, term])
            }
            Relation::Find => {
                let scope = self.extended(&ty, &term, scope)?;
                self.judge(relation, &ty, [self.word(Word::Top, [])?, scope, term])
            }
            Relation::Level | Relation::Hold => None,
        }
    }

    /// `find (pop N) LONGER X <- find N SHORTER X`
    fn find_further(&mut self, sort: ConstId, longer: Term, shorter: Term) -> Option<Term> {
        let ty = self.open(sort).0;
        let (term, index) = (self.variable("X", ty.clone()), self.typed("N", Word::Index)?);
        self.require(Relation::Find, &ty, [index.clone(), shorter, term.clone()])?;
        self.judge(Relation::Find, &ty, [self.word(Word::Pop, [index])?, longer, term])
    }

    fn skip_parameter(&mut self, sort: ConstId, bound: ConstId) -> Option<Term> {
        let ty = self.open(bound).0;
        let (other, scope) = (self.variable("Y", ty.clone()), self.scope_variable());
        self.find_further(sort, self.extended(&ty, &other, scope.clone())?, scope)
    }

    /// A scope that is an environment, the value that it binds first, and the scope without that.
    fn binding(&mut self, sort: ConstId) -> Option<[Term; 3]> {
        let (value, rest) =
            (self.typed("V", Word::ValueType(sort))?, self.typed("R", Word::Environment)?);
        let whole = self.word(Word::Bind(sort), [value.clone(), rest.clone()])?;
        let [whole, rest] = [whole, rest].map(|it| Term::constant(self.outermost, [it]));
        Some([whole, value, rest])
    }

    fn look_up(&mut self, sort: ConstId, bound: ConstId) -> Option<Term> {
        let [whole, _, rest] = self.binding(bound)?;
        self.find_further(sort, whole, rest)
    }

    fn bound_value(&mut self, sort: ConstId) -> Option<Term> {
        let ([whole, value, _], ty) = (self.binding(sort)?, self.open(sort).0);
        let term = self.variable("X", ty.clone());
        self.require(Relation::Read, &ty, [value, term.clone()])?;
        self.judge(Relation::Find, &ty, [self.word(Word::Top, [])?, whole, term])
    }

    /// The clause of `encode` or `decode` for a constructor.
    fn code_clause(&mut self, relation: Relation, constructor: ConstId) -> Option<Term> {
        let (term, parts, ty) = self.open_constructor(constructor);
        let is_encode = relation == Relation::Encode;
        let context = if is_encode { self.typed("D", Word::Index)? } else { self.scope_variable() };
        let mut codes = Vec::new();
        for (part, argument) in parts.iter().zip(self.encoding.source.sorts.arguments(constructor))
        {
            codes.push(match argument.is_data {
                true => part.0.clone(),
                false => self.code(relation, part, argument, context.clone())?,
            });
        }
        let code = self.word(Word::Code(constructor), codes)?;
        self.judge(
            relation,
            &ty,
            if is_encode { [term, context, code] } else { [code, context, term] },
        )
    }

    /// A variable for the code of an argument, with the goal that relates the two under its binders.
    fn code(
        &mut self,
        relation: Relation,
        (term, ty): &(Term, Term),
        argument: &Argument,
        mut context: Term,
    ) -> Option<Term> {
        let code = self.typed("C", Word::CodeType(argument.sort))?;
        let (mut term, mut ty, mut binders) = (term.clone(), ty.clone(), Vec::new());
        while let Shape::Pi { domain, .. } = ty.clone().shape() {
            let head = Head::Param(binders.len() as u32);
            let parameter = [Term::app(head, [])];
            let mut assumed = None;
            if relation == Relation::Encode {
                context = self.word(Word::Pop, [context])?;
                assumed =
                    self.judge(Relation::Level, domain, [parameter[0].clone(), context.clone()]);
            } else {
                context = self.extended(domain, &parameter[0], context)?;
            }
            binders.push((head, domain.clone(), assumed));
            (term, ty) = (term.apply(&parameter), ty.apply(&parameter));
        }
        let goal = match relation {
            Relation::Encode => self.judge(relation, &ty, [term, context, code.clone()])?,
            _ => self.judge(relation, &ty, [code.clone(), context, term])?,
        };
        self.goals.push(binders.into_iter().rfold(goal, |goal, (head, domain, assumed)| {
            let body = assumed.map_or(goal.clone(), |assumed| Term::arrow(assumed, &goal));
            Term::pi("x".into(), domain, body.bind(&[head]))
        }));
        Some(code)
    }

    /// A source term of this constant, how the machine holds it at the start, and its type.
    fn held(&mut self, id: ConstId) -> Option<(Term, Term, Term)> {
        let encoding = self.encoding;
        let (counterpart, (term, parts, ty)) =
            (encoding.counterparts.get(&id)?, self.open_constructor(id));
        let (top, empty) = (self.word(Word::Top, [])?, self.word(Word::Empty, [])?);
        let mut made = vec![empty.clone(); counterpart.arity];
        for (position, argument) in encoding.source.sorts.arguments(id).iter().enumerate() {
            let part = &parts[position];
            match counterpart.slots[position] {
                Slot::Data(at) => made[at] = part.0.clone(),
                Slot::Code { code, .. } => {
                    made[code] = self.code(Relation::Encode, part, argument, top.clone())?
                }
                Slot::Value(at)
                    if encoding.layout.forms(ValueSite::Argument(id, position)).thunk =>
                {
                    let code = self.code(Relation::Encode, part, argument, top.clone())?;
                    made[at] = self.word(Word::Thunk(argument.sort), [code, empty.clone()])?;
                }
                Slot::Value(at) => {
                    made[at] = self.typed("V", Word::ValueType(argument.sort))?;
                    self.require(Relation::Hold, &part.1, [part.0.clone(), made[at].clone()])?;
                }
            }
        }
        Some((term, Term::constant(counterpart.constant, made), ty))
    }

    /// A source term of this constant, any value that reads back as it, and its type.
    fn read_back(&mut self, id: ConstId) -> Option<(Term, Term, Term)> {
        let encoding = self.encoding;
        let (counterpart, (term, parts, ty)) =
            (encoding.counterparts.get(&id)?, self.open_constructor(id));
        let environments = (0..counterpart.arity).map(|_| self.typed("R", Word::Environment));
        let mut made = environments.collect::<Option<Vec<Term>>>()?;
        for (position, argument) in encoding.source.sorts.arguments(id).iter().enumerate() {
            let part = &parts[position];
            match counterpart.slots[position] {
                Slot::Data(at) => made[at] = part.0.clone(),
                Slot::Code { code, environment, .. } => {
                    let scope = Term::constant(self.outermost, [made[environment].clone()]);
                    made[code] = self.code(Relation::Decode, part, argument, scope)?;
                }
                Slot::Value(at) => {
                    made[at] = self.typed("V", Word::ValueType(argument.sort))?;
                    self.require(Relation::Read, &part.1, [made[at].clone(), part.0.clone()])?;
                }
            }
        }
        Some((term, Term::constant(counterpart.constant, made), ty))
    }

    fn define_minus(&mut self) {
        let minus = self.minus;
        let same = |bridge: &mut Self| {
            let depth = bridge.typed("D", Word::Index)?;
            Some(Term::constant(minus, [depth.clone(), bridge.word(Word::Top, [])?, depth]))
        };
        let further = |bridge: &mut Self| {
            let [depth, level, index] = ["D", "L", "N"].map(|name| bridge.typed(name, Word::Index));
            let (depth, level, index) = (depth?, level?, index?);
            bridge.goals.push(Term::constant(minus, [depth.clone(), level.clone(), index.clone()]));
            let [depth, level] = [depth, level].map(|it| bridge.word(Word::Pop, [it]));
            Some(Term::constant(minus, [depth?, level?, index]))
        };
        let head = same(self);
        self.clause("minus/top", head);
        let head = further(self);
        self.clause("minus/pop", head);
    }

    /// The judgment on a member of `ty`, which is declared if it is new.
    fn judge<const N: usize>(
        &mut self,
        relation: Relation,
        ty: &Term,
        arguments: [Term; N],
    ) -> Option<Term> {
        let (sort, indices) = ty.as_constant()?;
        if !self.relations.contains_key(&(relation, sort)) {
            let outer = std::mem::take(&mut self.variables);
            let id = self.declare_relation(relation, sort);
            self.variables = outer;
            self.relations.insert((relation, sort), id?);
        }
        Some(Term::constant(
            self.relations[&(relation, sort)],
            indices.iter().cloned().chain(arguments),
        ))
    }

    fn require<const N: usize>(
        &mut self,
        relation: Relation,
        ty: &Term,
        arguments: [Term; N],
    ) -> Option<()> {
        let goal = self.judge(relation, ty, arguments)?;
        self.goals.push(goal);
        Some(())
    }

    fn declare_relation(&mut self, relation: Relation, sort: ConstId) -> Option<ConstId> {
        let (member, scope) = (self.open(sort).0, Term::constant(self.scope, []));
        let [index, code, value] = [Word::Index, Word::CodeType(sort), Word::ValueType(sort)]
            .map(|word| self.word(word, []));
        let (stem, domains, indices) = match relation {
            Relation::Encode => ("encode", vec![member, index?, code?], Mode::Input),
            Relation::Level => ("level", vec![member, index?], Mode::Input),
            Relation::Hold => ("hold", vec![member, value?], Mode::Input),
            Relation::Decode => ("decode", vec![code?, scope, member], Mode::Output),
            Relation::Read => ("read", vec![value?, member], Mode::Output),
            Relation::Find => ("find", vec![index?, scope, member], Mode::Output),
        };
        let name = match self.encoding.source.sorts.bound.first() == Some(&sort) {
            true => stem.to_owned(),
            false => format!("{stem}-{}", self.signature[sort].name),
        };
        let id = self.declare(&name, &domains, Term::sort(Sort::Type));
        let mut modes = vec![indices; self.signature[sort].arity()];
        modes.extend(domains[1..].iter().map(|_| Mode::Input).chain([Mode::Output]));
        self.signature.annotate(id).modes = Some(modes.into());
        self.signature.commit(id);
        Some(id)
    }

    /// Declares `domain -> … -> range`, over the variables so far.
    fn declare(&mut self, name: &str, domains: &[Term], range: Term) -> ConstId {
        let ty = domains.iter().rfold(range, |rest, domain| Term::arrow(domain.clone(), &rest));
        let declaration = std::mem::take(&mut self.variables).close(name, &ty);
        self.signature
            .declare(Declaration { name: self.signature.unused_name(name), ..declaration })
    }

    /// Ends the clause that is being written. With no head, it is dropped.
    fn clause(&mut self, name: &str, head: Option<Term>) {
        let goals = std::mem::take(&mut self.goals);
        match head {
            Some(head) => drop(self.declare(name, &[], symbolic::clause(head, &goals))),
            None => self.variables = Variables::default(),
        }
    }

    /// A constant applied to new variables, each of those with its type, and the type of the whole.
    fn open(&mut self, id: ConstId) -> (Term, Vec<(Term, Term)>, Term) {
        let (mut parts, mut rest) = (Vec::new(), self.signature[id].classifier.clone());
        while let Shape::Pi { name, domain, body } = rest.clone().shape() {
            let name = if body.mentions_bound(0) { name } else { "E" };
            let variable = self.variable(name, domain.clone());
            rest = body.instantiate(std::slice::from_ref(&variable));
            parts.push((variable, domain.clone()));
        }
        (Term::constant(id, parts.iter().map(|(part, _)| part.clone())), parts, rest)
    }

    /// [`Bridge::open`] for a constructor. The wrapper of a built-in type stands for its literals.
    fn open_constructor(&mut self, id: ConstId) -> (Term, Vec<(Term, Term)>, Term) {
        if !self.encoding.source.sorts.is_wrapper(id) {
            return self.open(id);
        }
        let ty = Term::constant(id, []);
        let literal = self.variable("X", ty.clone());
        (literal.clone(), vec![(literal, ty.clone())], ty)
    }

    fn variable(&mut self, name: &str, ty: Term) -> Term {
        let variable = self.variables.add(name.into(), ty);
        self.variables.term(variable)
    }

    fn typed(&mut self, name: &str, ty: Word) -> Option<Term> {
        Some(self.variable(name, self.word(ty, [])?))
    }

    fn scope_variable(&mut self) -> Term {
        self.variable("S", Term::constant(self.scope, []))
    }

    /// The scope with one more bound variable, of type `ty`.
    fn extended(&self, ty: &Term, variable: &Term, scope: Term) -> Option<Term> {
        let (sort, indices) = ty.as_constant()?;
        let spine = indices.iter().cloned().chain([variable.clone(), scope]);
        Some(Term::constant(*self.binders.get(&sort)?, spine))
    }

    fn word(&self, word: Word, spine: impl IntoIterator<Item = Term>) -> Option<Term> {
        Some(Term::constant(*self.encoding.words.get(&word)?, spine))
    }
}
