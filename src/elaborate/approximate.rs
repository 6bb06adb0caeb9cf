//! Approximate types: LF types and kinds with their indices erased, and unknowns for the rest.
//!
//! They are inferred first, so that every variable has its shape, and can be η-expanded, before
//! any index is compared. Invariant: the graph of types has no cycle.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::lf::print::Printer;
use crate::lf::{ConstId, Head, Shape, Signature, Sort, Term};
use crate::limits::{deeper, deeper_or};

/// A type in one [`Approximations`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Approx(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// Unless it is `any_level`, it stands for the type of an object, and never for a kind.
    Unknown {
        any_level: bool,
    },
    /// The same as another type. [`Approximations::form`] never gives this.
    Alias(Approx),
    Arrow(Approx, Approx),
    Family(ConstId),
    /// The kind `type`.
    Type,
    /// The kind `prop`, of any modality.
    Prop,
    /// A type that no constant heads, such as `M == N`.
    Condition,
}

#[derive(Default)]
pub struct Approximations {
    forms: Vec<Form>,
    constants: FxHashMap<ConstId, Approx>,
}

/// How many nodes of a type a message shows.
const SHOWN_NODES: usize = 40;

impl Approximations {
    pub fn add(&mut self, form: Form) -> Approx {
        self.forms.push(form);
        Approx(self.forms.len() as u32 - 1)
    }

    /// An unknown type of objects.
    pub fn unknown(&mut self) -> Approx {
        self.add(Form::Unknown { any_level: false })
    }

    /// An unknown type or kind.
    pub fn unknown_class(&mut self) -> Approx {
        self.add(Form::Unknown { any_level: true })
    }

    fn find(&self, mut ty: Approx) -> Approx {
        while let Form::Alias(other) = self.forms[ty.0 as usize] {
            ty = other;
        }
        ty
    }

    pub fn form(&self, ty: Approx) -> Form {
        self.forms[self.find(ty).0 as usize]
    }

    /// The number of arrows, and what is left after them.
    pub fn target(&self, mut ty: Approx) -> (usize, Form) {
        let mut arity = 0;
        while let Form::Arrow(_, range) = self.form(ty) {
            (arity, ty) = (arity + 1, range);
        }
        (arity, self.form(ty))
    }

    /// For each function type so far, the families that its domain and its range end in.
    pub fn arrows(&self) -> impl Iterator<Item = (ConstId, ConstId)> {
        self.forms.iter().filter_map(|form| {
            let &Form::Arrow(domain, range) = form else { return None };
            match (self.target(domain).1, self.target(range).1) {
                (Form::Family(from), Form::Family(to)) => Some((from, to)),
                _ => None,
            }
        })
    }

    /// The type that a constant has in source text, where its implicit arguments are left out.
    pub fn of_constant(&mut self, signature: &Signature, id: ConstId) -> Approx {
        if let Some(&known) = self.constants.get(&id) {
            return known;
        }
        let mut classifier = &signature[id].classifier;
        for _ in 0..signature[id].implicit {
            if let Shape::Pi { body, .. } = classifier.shape() {
                classifier = body;
            }
        }
        let ty = self.erase(classifier);
        self.constants.insert(id, ty);
        ty
    }

    /// A type, a kind, or a function that yields types, without its indices.
    pub fn erase(&mut self, classifier: &Term) -> Approx {
        let form = deeper_or(Form::Condition, || match classifier.under_lambdas().1.shape() {
            Shape::Pi { domain, body, .. } => Form::Arrow(self.erase(domain), self.erase(body)),
            Shape::Sort(Sort::Type) => Form::Type,
            Shape::Sort(Sort::Prop(_)) => Form::Prop,
            Shape::App { head: Head::Const(family), .. } => Form::Family(*family),
            _ => Form::Condition,
        });
        self.add(form)
    }

    /// The domain and range of a type that is, or can become, a function's.
    pub fn as_function(&mut self, ty: Approx) -> Option<(Approx, Approx)> {
        match self.form(ty) {
            Form::Arrow(domain, range) => Some((domain, range)),
            unknown @ Form::Unknown { .. } => {
                let (domain, range, root) = (self.unknown(), self.add(unknown), self.find(ty));
                self.forms[root.0 as usize] = Form::Arrow(domain, range);
                Some((domain, range))
            }
            _ => None,
        }
    }

    #[must_use]
    pub fn unify(&mut self, left: Approx, right: Approx) -> bool {
        let (left, right) = (self.find(left), self.find(right));
        match (self.form(left), self.form(right)) {
            _ if left == right => true,
            // The newer points to the older, which keeps chains of aliases short.
            (Form::Unknown { .. }, Form::Unknown { .. }) if left.0 < right.0 => {
                self.solve(right, left)
            }
            (Form::Unknown { .. }, _) => self.solve(left, right),
            (_, Form::Unknown { .. }) => self.solve(right, left),
            (Form::Arrow(a, b), Form::Arrow(c, d)) => {
                let agree = deeper(|| self.unify(a, c) && self.unify(b, d));
                if agree {
                    self.forms[left.0.max(right.0) as usize] =
                        Form::Alias(Approx(left.0.min(right.0)));
                }
                agree
            }
            (left, right) => left == right,
        }
    }

    fn solve(&mut self, unknown: Approx, value: Approx) -> bool {
        let is_object = self.form(unknown) == Form::Unknown { any_level: false };
        let (mut pending, mut seen) = (smallvec::smallvec![value], FxHashSet::default());
        while let Some(part) = smallvec::SmallVec::<[Approx; 8]>::pop(&mut pending) {
            let part = self.find(part);
            match self.form(part) {
                _ if part == unknown => return false,
                Form::Type | Form::Prop if is_object => return false,
                Form::Unknown { .. } if is_object => {
                    self.forms[part.0 as usize] = Form::Unknown { any_level: false }
                }
                Form::Arrow(domain, range) if seen.insert(part) => pending.extend([domain, range]),
                _ => {}
            }
        }
        self.forms[unknown.0 as usize] = Form::Alias(value);
        true
    }

    /// The type for a message, with `_` for each index and each unknown.
    pub fn show(&self, signature: &Signature, ty: Approx) -> String {
        self.show_within(signature, ty, &mut { SHOWN_NODES })
    }

    fn show_within(&self, signature: &Signature, ty: Approx, room: &mut usize) -> String {
        let Some(left) = room.checked_sub(1) else { return "…".into() };
        *room = left;
        match self.form(ty) {
            Form::Arrow(domain, range) => {
                let from = self.show_within(signature, domain, room);
                let to = self.show_within(signature, range, room);
                match self.form(domain) {
                    Form::Arrow(..) => format!("({from}) -> {to}"),
                    _ => format!("{from} -> {to}"),
                }
            }
            Form::Family(id) => {
                let indices = " _".repeat(signature[id].arity() - signature[id].implicit);
                format!("{}{indices}", Printer::new(signature).name(id))
            }
            Form::Type => "type".into(),
            Form::Prop => "prop".into(),
            Form::Unknown { .. } | Form::Alias(_) | Form::Condition => "_".into(),
        }
    }
}
