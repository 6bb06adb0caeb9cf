//! Precedences, and the spellings of the connectives.

use super::{Dialect, Printer};
use crate::lf::{Connective, Modality, Sort};

/// How tightly a form binds, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Loosest,
    With,
    Arrow,
    Fuse,
    Mark,
    Equation,
    Operator(u32),
    Application,
    Atom,
}

/// Operators of one precedence stand together without brackets only if they group alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grouping {
    Left,
    Right,
    Neither,
    Prefix,
    Postfix,
}

/// Where a term stands in its parent, which decides whether it needs brackets.
#[derive(Clone, Copy, Debug)]
pub struct Surroundings {
    level: Level,
    /// The one grouping that may stand here at exactly `level`.
    admits: Option<Grouping>,
    /// Nothing follows before a closing bracket, so a binder may reach as far as it can.
    pub is_last: bool,
}

impl Surroundings {
    pub const ALONE: Surroundings =
        Surroundings { level: Level::Loosest, admits: None, is_last: true };

    /// Only what binds more tightly than `level` may stand here.
    pub fn above(level: Level, is_last: bool) -> Surroundings {
        Surroundings { level, admits: None, is_last }
    }

    /// The operand on one `side` of an operator.
    pub fn operand(level: Level, grouping: Grouping, side: Grouping) -> Surroundings {
        let nests = grouping == side || matches!(grouping, Grouping::Prefix | Grouping::Postfix);
        Surroundings { level, admits: nests.then_some(grouping), is_last: false }
    }

    pub fn last(self, is_last: bool) -> Surroundings {
        Surroundings { is_last, ..self }
    }

    pub fn admits(self, level: Level, grouping: Grouping) -> bool {
        level > self.level || level == self.level && self.admits == Some(grouping)
    }

    pub fn is_argument(self) -> bool {
        self.level >= Level::Application
    }
}

/// Every connective that has a spelling of its own.
pub const CONNECTIVES: [Connective; 12] = [
    Connective::Left,
    Connective::Right,
    Connective::Fuse,
    Connective::One,
    Connective::With,
    Connective::Exists,
    Connective::Mark(Modality::Persistent),
    Connective::Mark(Modality::Linear),
    Connective::Mark(Modality::Affine),
    Connective::Equal,
    Connective::Differ,
    Connective::Not,
];

/// The preferred spelling comes first.
pub fn spellings(connective: Connective) -> &'static [&'static str] {
    match connective {
        Connective::Left | Connective::Around => &[">->", "↣", "-o", "⊸"],
        Connective::Right => &["->>", "↠"],
        Connective::Fuse => &["*", "•"],
        Connective::One => &["one", "𝟏"],
        Connective::With => &["&"],
        Connective::Exists => &["exists", "∃"],
        Connective::Mark(Modality::Persistent) => &["!"],
        Connective::Mark(Modality::Linear) => &["$"],
        Connective::Mark(Modality::Affine) => &["@"],
        Connective::Mark(Modality::Ordered) => &[""],
        Connective::Equal => &["==", "≡"],
        Connective::Differ => &["!=", "≢"],
        Connective::Not => &["not", "¬"],
        Connective::Any => &["_"],
    }
}

pub fn sort_name(sort: Sort) -> &'static str {
    match sort {
        Sort::Type => "type",
        Sort::Prop(Modality::Ordered) => "prop ord",
        Sort::Prop(Modality::Linear) => "prop lin",
        Sort::Prop(Modality::Affine) => "prop aff",
        Sort::Prop(Modality::Persistent) => "prop pers",
    }
}

impl Printer<'_> {
    /// A spelling that no declaration shadows.
    pub(super) fn spelling(&self, connective: Connective) -> &'static str {
        let all = spellings(connective);
        match (self.dialect, connective) {
            (Dialect::Sls, Connective::Exists) => "Exists",
            (Dialect::Sls, _) => all[0],
            (Dialect::Lf, _) => all.iter().find(|name| !self.is_declared(name)).unwrap_or(&all[0]),
        }
    }

    pub(super) fn is_declared(&self, name: &str) -> bool {
        self.signature.lookup(name).is_some()
    }
}
