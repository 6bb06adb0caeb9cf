//! Anti-unification: the least pattern that covers the atoms before and after a turn.

use rustc_hash::{FxHashMap, FxHashSet};

use super::symbols::{SymbolKind, Symbols};
use crate::lf::{Head, Occurs, Shape, Term};
use crate::limits::deeper;

/// Below this depth, two terms that differ become one symbol.
const MAX_PATTERN_DEPTH: usize = 200;
/// A pair of subterms costs about as much as this many comparisons of symbols.
const FUEL_PER_PAIR: u64 = 8;

pub struct Generaliser<'a> {
    symbols: &'a mut Symbols,
    fixed_names: u32,
    done: FxHashMap<(Term, Term), Option<Term>>,
    /// What stands after the turn in the place of each symbol.
    pub values: FxHashMap<Head, Term>,
    /// The same for names. It is injective.
    pub names: FxHashMap<u32, u32>,
    targets: FxHashSet<u32>,
    /// Whether a new symbol was needed. If not, the atoms after are an instance of those before.
    pub has_widened: bool,
}

impl<'a> Generaliser<'a> {
    pub fn new(symbols: &'a mut Symbols, fixed_names: u32) -> Generaliser<'a> {
        let (done, values, names, targets) = Default::default();
        Generaliser { symbols, fixed_names, done, values, names, targets, has_widened: false }
    }

    /// `None` if the predicates differ, or an argument differs where no symbol can stand.
    pub fn atom(&mut self, before: &Term, after: &Term) -> Option<Term> {
        before.shape().same_root(after.shape()).then(|| self.children(before, after, 0))?
    }

    fn term(&mut self, before: &Term, after: &Term, depth: usize) -> Option<Term> {
        if !before.has(Occurs::META | Occurs::FRESH) && before == after {
            return Some(before.clone());
        }
        if !self.symbols.spend(FUEL_PER_PAIR) {
            return None;
        }
        let pair = (before.clone(), after.clone());
        if let Some(done) = self.done.get(&pair) {
            return done.clone();
        }
        let common = match (before.as_app(), after.as_app()) {
            (Some((symbol @ Head::Meta(_), _)), _) => self.keep(symbol, before, after),
            _ if depth >= MAX_PATTERN_DEPTH => None,
            (Some((Head::Fresh(old), _)), Some((Head::Fresh(new), _))) => {
                self.rename(old, new).then(|| self.children(before, after, depth)).flatten()
            }
            _ if before.shape().same_root(after.shape()) => {
                deeper(|| self.children(before, after, depth))
            }
            _ => None,
        };
        let common = common.or_else(|| self.new_symbol(before, after));
        self.done.insert(pair, common.clone());
        common
    }

    fn children(&mut self, before: &Term, after: &Term, depth: usize) -> Option<Term> {
        match (before.shape(), after.shape()) {
            (Shape::Lam { name, body }, Shape::Lam { body: other, .. }) => {
                Some(Term::lam(name.clone(), self.term(body, other, depth + 1)?))
            }
            (Shape::App { head, spine }, Shape::App { spine: others, .. })
                if spine.len() == others.len() =>
            {
                let spine = spine.iter().zip(others).map(|(a, b)| self.term(a, b, depth + 1));
                Some(Term::new(Shape::App { head: *head, spine: spine.collect::<Option<_>>()? }))
            }
            _ => None,
        }
    }

    fn rename(&mut self, old: u32, new: u32) -> bool {
        match self.names.get(&old) {
            _ if old.min(new) < self.fixed_names => old == new,
            Some(&known) => known == new,
            None => self.targets.insert(new) && self.names.insert(old, new).is_none(),
        }
    }

    /// The symbol itself, if it can stand for `after` and stands for nothing else yet.
    fn keep(&mut self, symbol: Head, before: &Term, after: &Term) -> Option<Term> {
        let covers =
            after.loose() == 0 && self.symbols.kind(before) == Some(&self.kind(before, after));
        (covers && !self.values.contains_key(&symbol)).then(|| {
            self.values.insert(symbol, after.clone());
            before.clone()
        })
    }

    /// A symbol stands for a closed term that is no function.
    fn new_symbol(&mut self, before: &Term, after: &Term) -> Option<Term> {
        if before.loose() > 0 || after.loose() > 0 || matches!(before.shape(), Shape::Lam { .. }) {
            return None;
        }
        self.has_widened = true;
        let kind = self.kind(before, after);
        Some(Term::app(self.symbols.add(kind), []))
    }

    fn kind(&self, before: &Term, after: &Term) -> SymbolKind {
        match (self.symbols.range(before), self.symbols.range(after)) {
            (Some(before), Some(after)) => SymbolKind::Int(before.widened(&after)),
            _ if self.symbols.is_string(before) && self.symbols.is_string(after) => SymbolKind::Str,
            _ => SymbolKind::Term,
        }
    }
}
