//! Whether one region holds all the states of another.
//!
//! Invariant: `true` is certain. `false` may only mean that the first way to pair the atoms fails.

use rustc_hash::{FxHashMap, FxHashSet};

use super::case::{Case, Symbol, symbol_of};
use super::linear::Linear;
use super::region::{Region, Stack};
use super::setting::Setting;
use crate::lf::{Head, Occurs, Shape, Term};
use crate::limits::{Limit, deeper};

/// What the symbols and names of a pattern stand for in a region.
#[derive(Clone)]
struct Instance<'a> {
    pattern: &'a Case,
    region: &'a Case,
    setting: &'a Setting<'a>,
    values: FxHashMap<u32, Term>,
    /// It is injective, and `images` is its range.
    names: FxHashMap<u32, u32>,
    images: FxHashSet<u32>,
    /// A form of the pattern's, with the form of the region's that it must equal.
    equations: Vec<(Linear, Linear)>,
}

impl Region {
    pub fn covers(
        &self,
        region: &Region,
        stacks: &[Stack],
        setting: &Setting,
    ) -> Result<bool, Limit> {
        let Some((listed, deeper)) = region.ordered.split_at_checked(self.ordered.len()) else {
            return Ok(false);
        };
        if deeper.is_empty() && self.below != region.below
            || !deeper.is_empty() && self.below.is_none()
        {
            return Ok(false);
        }
        let mut instance = Instance::new(&self.case, &region.case, setting);
        if !instance.all(self.ordered.iter().zip(listed))?
            || !instance.unordered(self, region)?
            || !instance.integers()?
        {
            return Ok(false);
        }
        let mut expected = vec![self.below];
        for atom in deeper {
            let mut next = Vec::new();
            for stack in expected.into_iter().flatten().map(|it| &stacks[it]) {
                if stack.frame.covers_atom(atom, &region.case, setting)? {
                    next.extend(&stack.next);
                }
            }
            next.sort_unstable();
            next.dedup();
            expected = next;
        }
        Ok(expected.contains(&region.below))
    }

    /// For a frame: whether its atom covers one whose symbols are those of `case`.
    pub fn covers_atom(&self, atom: &Term, case: &Case, setting: &Setting) -> Result<bool, Limit> {
        let mut instance = Instance::new(&self.case, case, setting);
        Ok(instance.term(&self.ordered[0], atom)? && instance.integers()?)
    }
}

impl<'a> Instance<'a> {
    fn new(pattern: &'a Case, region: &'a Case, setting: &'a Setting<'a>) -> Instance<'a> {
        let (values, names, images, equations) = Default::default();
        Instance { pattern, region, setting, values, names, images, equations }
    }

    fn all<'t>(
        &mut self,
        pairs: impl Iterator<Item = (&'t Term, &'t Term)>,
    ) -> Result<bool, Limit> {
        for (pattern, term) in pairs {
            if !self.term(pattern, term)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn term(&mut self, pattern: &Term, term: &Term) -> Result<bool, Limit> {
        if !pattern.has(Occurs::META | Occurs::FRESH) && !term.has(Occurs::META) {
            return Ok(pattern == term);
        }
        if let Some(form) = self.pattern.linear(pattern) {
            let value = self.region.linear(term);
            return Ok(value.map(|value| self.equations.push((form, value))).is_some());
        }
        if let (Some(symbol), Some(kind)) = (symbol_of(pattern), self.pattern.kind(pattern)) {
            return Ok(self.admits(kind, term)
                && self.values.entry(symbol).or_insert(term.clone()) == term);
        }
        let roots_agree = match (pattern.as_app(), term.as_app()) {
            (Some((Head::Fresh(name), left)), Some((Head::Fresh(image), right))) => {
                left.len() == right.len() && self.rename(name, image)
            }
            _ => pattern.shape().same_root(term.shape()),
        };
        self.setting.spend(u64::from(pattern.size() > 8))?;
        let pairs = pattern.shape().children().zip(term.shape().children());
        Ok(roots_agree && deeper(|| self.all(pairs.map(|((a, _), (b, _))| (a, b))))?)
    }

    fn admits(&self, kind: &Symbol, term: &Term) -> bool {
        match kind {
            Symbol::Float(interval) => {
                self.region.interval(term).is_some_and(|it| interval.includes(it))
            }
            Symbol::Text => self.region.is_text(term),
            Symbol::Term(_) if term.loose() > 0 || matches!(term.shape(), Shape::Lam { .. }) => {
                false
            }
            Symbol::Term(None) => true,
            Symbol::Term(Some(roots)) => self
                .region
                .roots(term)
                .is_some_and(|found| found.iter().all(|it| roots.contains(it))),
            Symbol::Integer | Symbol::Sum(_) => false,
        }
    }

    fn rename(&mut self, name: u32, image: u32) -> bool {
        match self.names.get(&name) {
            Some(&known) => known == image,
            None => self.images.insert(image) && self.names.insert(name, image).is_none(),
        }
    }

    /// Finds an atom for each of the pattern's. The rest must be among its `others`.
    fn unordered(&mut self, pattern: &Region, region: &Region) -> Result<bool, Limit> {
        let (setting, mut rest) = (self.setting, Vec::from_iter(&region.unordered));
        'atoms: for wanted in &pattern.unordered {
            setting.spend(1 + rest.len() as u64 / 32)?;
            let owner = setting.owner(wanted).and_then(|name| self.names.get(&name).copied());
            for (position, atom) in rest.iter().enumerate() {
                if atom.predicate() != wanted.predicate()
                    || owner.is_some() && setting.owner(atom) != owner
                {
                    continue;
                }
                let mut trial = self.clone();
                if trial.term(wanted, atom)? {
                    *self = trial;
                    rest.remove(position);
                    continue 'atoms;
                }
            }
            return Ok(false);
        }
        let is_other = |atom: &&Term| {
            pattern.others.iter().any(|&it| Some(it) == atom.predicate())
                && setting.owner(atom).is_some_and(|name| !self.images.contains(&name))
        };
        Ok(rest.iter().all(is_other) && region.others.iter().all(|it| pattern.others.contains(it)))
    }

    /// Solves the equations for the pattern's integers, one at a time, and proves its facts of them.
    fn integers(&mut self) -> Result<bool, Limit> {
        let (mut values, facts) = (FxHashMap::<u32, Linear>::default(), &self.region.facts);
        let unsolved = |form: &Linear, values: &FxHashMap<u32, Linear>| {
            Vec::from_iter(form.symbols().filter(|it| !values.contains_key(it)))
        };
        while let Some(position) =
            self.equations.iter().position(|it| unsolved(&it.0, &values).len() < 2)
        {
            let (form, value) = self.equations.remove(position);
            let known = form.evaluate(|it| Some(values.get(&it).cloned().unwrap_or_default()));
            let rest = value.minus(&known.unwrap_or_default());
            match unsolved(&form, &values).first() {
                Some(&symbol) => match rest.div_exact(&form.coefficient(symbol)) {
                    Some(solution) => _ = values.insert(symbol, solution),
                    None => return Ok(false),
                },
                None if facts.entails(&rest) && facts.entails(&rest.negated()) => {}
                None => return Ok(false),
            }
        }
        for fact in &self.pattern.facts.facts {
            self.setting.spend_on(facts, 1)?;
            if !fact.evaluate(|it| values.get(&it).cloned()).is_some_and(|it| facts.entails(&it)) {
                return Ok(false);
            }
        }
        Ok(self.equations.is_empty())
    }
}
