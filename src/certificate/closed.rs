//! A closed set, as a certificate holds it.
//!
//! Invariant: a set that was read is well formed, whatever the file says. Its symbols are declared,
//! its forms are over integer symbols, and its frames are single atoms with no names. Whether it is
//! closed is for [`ClosedSet::holds_from`] to say.

use indexmap::IndexSet;
use num_bigint::BigInt;
use serde::{Deserialize, Serialize};

use crate::explore::{Case, ClosedSet, Interval, Linear, Region, Stack, Symbol};
use crate::lf::{ConstId, Head, MetaId, Occurs, Shape, Signature, Term};
use crate::limits::deeper;

/// No path that a search follows is longer, and no name or index in a region is near this.
const MAX_SPAN: usize = 1 << 14;
const MAX_NUMBER: u32 = 1 << 24;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct WrittenSet {
    span: usize,
    /// The steps within which the search for some goal was seen not to end.
    pub search_steps: u64,
    /// Each is a word for its kind, its data, and the positions of its parts among the earlier ones.
    terms: Vec<String>,
    regions: Vec<WrittenRegion>,
    stacks: Vec<WrittenStack>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenRegion {
    ordered: Vec<usize>,
    below: Option<usize>,
    unordered: Vec<usize>,
    others: Vec<String>,
    symbols: Vec<String>,
    /// Forms that are at least 0: a constant, and then each symbol with its coefficient.
    facts: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenStack {
    frame: WrittenRegion,
    next: Vec<Option<usize>>,
}

impl WrittenSet {
    pub fn write(set: &ClosedSet, search_steps: u64, signature: &Signature) -> WrittenSet {
        let mut writer = Writer { signature, terms: IndexSet::new(), lines: Vec::new() };
        let regions = set.regions.iter().map(|region| writer.region(region)).collect();
        let stack =
            |it: &Stack| WrittenStack { frame: writer.region(&it.frame), next: it.next.clone() };
        let stacks = set.stacks.iter().map(stack).collect();
        WrittenSet { span: set.span, search_steps, terms: writer.lines, regions, stacks }
    }

    /// `None` if it is malformed.
    pub fn read(&self, signature: &Signature) -> Option<ClosedSet> {
        let mut reader = Reader { signature, terms: Vec::new() };
        for line in &self.terms {
            reader.terms.push(reader.term(line)?);
        }
        let regions: Vec<Region> =
            self.regions.iter().map(|it| reader.region(it)).collect::<Option<_>>()?;
        let stack = |it: &WrittenStack| {
            Some(Stack { frame: reader.region(&it.frame)?, next: it.next.clone() })
        };
        let stacks: Vec<Stack> = self.stacks.iter().map(stack).collect::<Option<_>>()?;
        let is_frame =
            |it: &Region| it.ordered.len() == 1 && it.unordered.is_empty() && it.next_name == 0;
        let mut links =
            regions.iter().map(|it| &it.below).chain(stacks.iter().flat_map(|it| &it.next));
        let is_sound = links.all(|link| link.is_none_or(|it| it < stacks.len()))
            && stacks.iter().all(|stack| is_frame(&stack.frame))
            && self.span <= MAX_SPAN;
        is_sound.then_some(ClosedSet { regions, stacks, span: self.span })
    }
}

struct Writer<'a> {
    signature: &'a Signature,
    terms: IndexSet<Term>,
    lines: Vec<String>,
}

fn spaced(words: impl IntoIterator<Item = String>) -> String {
    Vec::from_iter(words).join(" ")
}

fn write_form(form: &Linear) -> String {
    let terms = form.terms().iter().map(|(symbol, coefficient)| format!("{symbol}:{coefficient}"));
    spaced([form.constant.to_string()].into_iter().chain(terms))
}

impl Writer<'_> {
    /// `N:name`, where `N` later constants have the same name.
    fn constant(&self, id: ConstId) -> String {
        let name = &self.signature[id].name;
        format!("{}:{name}", self.signature.lookup_all(name).take_while(|&it| it != id).count())
    }

    fn term(&mut self, term: &Term) -> usize {
        if let Some(position) = self.terms.get_index_of(term) {
            return position;
        }
        let parts = term.shape().children().map(|(part, _)| deeper(|| self.term(part)).to_string());
        let parts: Vec<String> = parts.collect();
        let root = match (term.as_app(), term.as_int(), term.as_float(), term.as_text()) {
            (Some((Head::Const(id), _)), ..) => format!("constant {}", self.constant(id)),
            (Some((Head::Bound(index), _)), ..) => format!("bound {index}"),
            (Some((Head::Fresh(name), _)), ..) => format!("name {name}"),
            (Some((Head::Meta(symbol), _)), ..) => format!("symbol {}", symbol.0),
            (_, Some(value), ..) => format!("int {value}"),
            (_, _, Some(value), _) => format!("float {value:?}"),
            (.., Some(text)) => format!("string {text}"),
            _ if matches!(term.shape(), Shape::Lam { .. }) => "lambda x".to_owned(),
            _ => unreachable!("the arguments of an atom are objects"),
        };
        self.lines.push(spaced([root].into_iter().chain(parts)));
        self.terms.insert_full(term.clone()).0
    }

    fn region(&mut self, region: &Region) -> WrittenRegion {
        let [ordered, unordered] = [&region.ordered, &region.unordered]
            .map(|atoms| atoms.iter().map(|it| self.term(it)).collect());
        let symbol = |symbol: &Symbol| match symbol {
            Symbol::Integer => "integer".to_owned(),
            Symbol::Sum(form) => format!("sum {}", write_form(form)),
            Symbol::Float(Interval { low, high, has_nan }) => {
                format!("float {low:?} {high:?} {has_nan}")
            }
            Symbol::Text => "string".to_owned(),
            Symbol::Term(None) => "term".to_owned(),
            Symbol::Term(Some(roots)) => {
                format!("rooted {}", spaced(roots.iter().map(|&it| self.constant(it))))
            }
        };
        WrittenRegion {
            ordered,
            below: region.below,
            unordered,
            others: region.others.iter().map(|&it| self.constant(it)).collect(),
            symbols: region.case.symbols.iter().map(symbol).collect(),
            facts: region.case.facts.facts.iter().map(write_form).collect(),
        }
    }
}

struct Reader<'a> {
    signature: &'a Signature,
    terms: Vec<Term>,
}

impl Reader<'_> {
    fn constant(&self, word: &str) -> Option<ConstId> {
        let (later, name) = word.split_once(':')?;
        self.signature.lookup_all(name).nth(later.parse().ok()?)
    }

    fn term(&self, line: &str) -> Option<Term> {
        let (kind, rest) = line.split_once(' ')?;
        if kind == "string" {
            return Some(Term::string(rest));
        }
        let mut words = rest.split(' ');
        let data = words.next()?;
        let parts = words.map(|word| self.terms.get(word.parse::<usize>().ok()?).cloned());
        let (parts, number) = (
            parts.collect::<Option<Vec<Term>>>()?,
            data.parse().ok().filter(|&it| it < MAX_NUMBER),
        );
        Some(match (kind, &parts[..]) {
            ("constant", _) => {
                let id =
                    self.constant(data).filter(|&id| self.signature[id].arity() == parts.len())?;
                Term::constant(id, parts)
            }
            ("bound", _) => Term::app(Head::Bound(number?), parts),
            ("name", _) => Term::app(Head::Fresh(number?), parts),
            ("symbol", []) => Term::app(Head::Meta(MetaId(number?)), []),
            ("int", []) => Term::int(data.parse::<BigInt>().ok()?),
            ("float", []) => Term::float(data.parse().ok()?),
            ("lambda", [body]) => Term::lam(data.into(), body.clone()),
            _ => return None,
        })
    }

    fn region(&self, written: &WrittenRegion) -> Option<Region> {
        let form = |text: &str| {
            let mut words = text.split(' ');
            let constant = Linear::constant(words.next()?.parse::<BigInt>().ok()?);
            words.try_fold(constant, |sum, word| {
                let (symbol, coefficient) = word.split_once(':')?;
                let symbol = symbol.parse::<u32>().ok()?;
                written.symbols.get(symbol as usize).filter(|kind| *kind == "integer")?;
                Some(sum.plus_times(&coefficient.parse().ok()?, &Linear::symbol(symbol)))
            })
        };
        let mut case = Case::default();
        for text in &written.symbols {
            let (kind, rest) = text.split_once(' ').unwrap_or((text, ""));
            case.symbols.push(match (kind, &Vec::from_iter(rest.split(' '))[..]) {
                ("integer", _) => Symbol::Integer,
                ("sum", _) => Symbol::Sum(form(rest)?),
                ("float", [low, high, has_nan]) => Symbol::Float(Interval {
                    low: low.parse().ok()?,
                    high: high.parse().ok()?,
                    has_nan: has_nan.parse().ok()?,
                }),
                ("string", _) => Symbol::Text,
                ("term", _) => Symbol::Term(None),
                ("rooted", roots) => Symbol::Term(Some(
                    roots.iter().map(|it| self.constant(it)).collect::<Option<_>>()?,
                )),
                _ => return None,
            });
        }
        case.facts.facts = written.facts.iter().map(|it| form(it)).collect::<Option<_>>()?;
        let atoms = |positions: &[usize]| -> Option<Vec<Term>> {
            let is_atom = |it: &&Term| it.loose() == 0 && self.signature.modality(it).is_some();
            positions.iter().map(|&it| self.terms.get(it).filter(is_atom).cloned()).collect()
        };
        let (ordered, unordered) = (atoms(&written.ordered)?, atoms(&written.unordered)?);
        let (mut next_name, mut symbols) = (0, 0);
        for atom in ordered.iter().chain(&unordered) {
            atom.for_each_head(Occurs::META | Occurs::FRESH, |head| match head {
                Head::Fresh(name) => next_name = next_name.max(name + 1),
                Head::Meta(symbol) => symbols = symbols.max(symbol.0 as usize + 1),
                _ => {}
            });
        }
        let others = written.others.iter().map(|it| self.constant(it)).collect::<Option<_>>()?;
        (symbols <= case.symbols.len()).then_some(Region {
            ordered,
            below: written.below,
            unordered,
            others,
            case,
            next_name,
        })
    }
}
