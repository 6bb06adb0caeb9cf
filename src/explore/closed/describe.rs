//! A region as a reader sees it: atoms over named variables, and what is known of those.

use indexmap::IndexSet;

use super::case::Symbol;
use super::interval::Interval;
use super::linear::Linear;
use super::region::Region;
use crate::lf::{Head, MetaId, Occurs, Signature, Sort, Term, VarId};
use crate::rules::Variables;

pub struct Description {
    pub ordered: Vec<Term>,
    pub unordered: Vec<Term>,
    /// Only their names are meaningful.
    pub variables: Variables,
    /// Such as `N1 = 2 N + 1` and `N >= 0`.
    pub conditions: Vec<String>,
}

impl Region {
    pub fn describe(&self, signature: &Signature) -> Description {
        let (symbols, facts) = (&self.case.symbols, &self.case.facts);
        // A sum that is just a parameter goes by that parameter's name.
        let plain = |symbol: u32| match &symbols[symbol as usize] {
            Symbol::Sum(form) => {
                form.symbols().find(|&it| *form == Linear::symbol(it)).unwrap_or(symbol)
            }
            _ => symbol,
        };
        let mut shown = IndexSet::new();
        let [ordered, unordered] = [&self.ordered, &self.unordered].map(|atoms| {
            let mut variable = |head| match head {
                Head::Meta(MetaId(symbol)) => {
                    Head::Var(VarId(shown.insert_full(plain(symbol)).0 as u32))
                }
                other => other,
            };
            atoms.iter().map(|atom| atom.rename(Occurs::META, &mut variable)).collect()
        });
        let listed = shown.len();
        shown.extend(
            (0..symbols.len() as u32).filter(|&it| matches!(symbols[it as usize], Symbol::Integer)),
        );
        let (mut variables, mut counts) = (Variables::default(), [0; 5]);
        for (position, &symbol) in shown.iter().enumerate() {
            let kind = match symbols[symbol as usize] {
                Symbol::Integer if position >= listed => 0,
                Symbol::Integer | Symbol::Sum(_) => 1,
                Symbol::Float(_) => 2,
                Symbol::Text => 3,
                Symbol::Term(_) => 4,
            };
            let number = if counts[kind] == 0 { String::new() } else { counts[kind].to_string() };
            variables.add(
                format!("{}{number}", ["K", "N", "F", "S", "X"][kind]).into(),
                Term::sort(Sort::Type),
            );
            counts[kind] += 1;
        }
        let name = |symbol: u32| match shown.get_index_of(&symbol) {
            Some(position) => variables[VarId(position as u32)].name.to_string(),
            None => "_".to_owned(),
        };
        let condition = |&symbol: &u32| match &symbols[symbol as usize] {
            Symbol::Sum(form) => Some(format!("{} = {}", name(symbol), form.text(&name))),
            Symbol::Float(interval) => bounds(&name(symbol), *interval),
            Symbol::Term(Some(roots)) => {
                let roots: Vec<&str> = roots.iter().map(|&root| &*signature[root].name).collect();
                Some(format!("{} begins with {}", name(symbol), roots.join(" or ")))
            }
            Symbol::Integer | Symbol::Text | Symbol::Term(None) => None,
        };
        let inequalities = facts.facts.iter().map(|fact| fact.inequality(&name));
        let conditions = shown.iter().filter_map(condition).chain(inequalities).collect();
        Description { ordered, unordered, variables, conditions }
    }
}

fn bounds(name: &str, Interval { low, high, has_nan }: Interval) -> Option<String> {
    let bounds = match (low > f64::NEG_INFINITY, high < f64::INFINITY) {
        (true, true) => format!("{low:?} <= {name} <= {high:?}"),
        (true, false) => format!("{name} >= {low:?}"),
        (false, true) => format!("{name} <= {high:?}"),
        (false, false) => return (!has_nan).then(|| format!("{name} is not NaN")),
    };
    Some(if has_nan { bounds + " or NaN" } else { bounds })
}
