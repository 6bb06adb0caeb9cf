//! How each form of term is written.

use super::{Item, Task, Writer, share};
use crate::lf::print::layout::Breaks;
use crate::lf::print::notation::{Grouping, Level, Surroundings, sort_name};
use crate::lf::print::{Dialect, spell_number};
use crate::lf::{
    Associativity, Class, Connective, ConstId, Fixity, Head, Literal, Name, Shape, Term,
};

use Grouping::{Left, Right};

impl Writer<'_> {
    pub(super) fn plan_term(&mut self, item: Item) {
        let (place, room) = (item.place, item.room);
        match item.term.shape() {
            Shape::Sort(sort) => self.plan([Task::Text(sort_name(*sort))]),
            Shape::Literal(value @ (Literal::Int(_) | Literal::Float(_))) => {
                self.plan([Task::Name(
                    spell_number(self.printer.signature, &value.to_string()).into(),
                )])
            }
            Shape::Literal(text) => self.plan([Task::Name(text.to_string().into())]),
            Shape::Lam { name, body } => {
                let (open, close) = self.by_dialect(("[", "]"), ("\\", "."));
                self.binder([open, close], name, None, body, &item, true);
            }
            Shape::Pi { name, domain, body } if item.term.is_quantifier() => {
                let is_kind = matches!(body.target().shape(), Shape::Sort(_));
                let sls = if is_kind { ["Pi ", "."] } else { ["All ", "."] };
                self.binder(
                    self.by_dialect(["{", "}"], sls),
                    name,
                    Some(domain),
                    body,
                    &item,
                    false,
                );
            }
            Shape::Pi { domain, body, .. } => self.arrow(domain, body, place, room),
            Shape::App { head: Head::Connective(connective), spine } => {
                self.connective(*connective, spine, &item)
            }
            Shape::App { head: Head::Const(id), spine } => self.constant(*id, spine, &item),
            Shape::App { head: Head::Bound(index), spine } => {
                let name = self.scope.name(*index);
                let head = match self.unstated.remove(&name) {
                    Some((ty, under)) => Callee::Ascribed(name, self.scope.lift(&ty, under)),
                    None => Callee::Named(name),
                };
                self.application(head, spine, place, room);
            }
            Shape::App { head, spine } => {
                self.application(Callee::Named(self.printer.free_name(*head)), spine, place, room)
            }
        }
    }

    pub(super) fn by_dialect<T>(&self, lf: T, sls: T) -> T {
        if self.printer.dialect == Dialect::Lf { lf } else { sls }
    }

    fn binder(
        &mut self,
        [open, close]: [&'static str; 2],
        hint: &Name,
        domain: Option<&Term>,
        body: &Term,
        item: &Item,
        may_be_argument: bool,
    ) {
        let name = self.scope.choose(self.printer, hint, body);
        let place = item.place;
        let is_admitted = place.is_last && (may_be_argument || !place.is_argument());
        let room = share(item.room, domain.into_iter().chain([body]));
        self.group(Breaks::Fill, place, is_admitted, |writer, _| {
            writer.plan([Task::Text(open), Task::Name(name.clone())]);
            if let Some(domain) = domain {
                writer.plan([Task::Text(":")]);
                writer.subterm(domain, Surroundings::ALONE, room);
            }
            writer.plan([Task::Text(close), Task::Space, Task::Enter(name)]);
            writer.subterm(body, Surroundings::ALONE, room);
            writer.plan([Task::Leave]);
        });
    }

    fn arrow(&mut self, domain: &Term, range: &Term, place: Surroundings, room: usize) {
        let room = share(room, [domain, range]);
        self.group(Breaks::Fill, place, place.admits(Level::Arrow, Right), |writer, is_last| {
            writer.subterm(domain, Surroundings::above(Level::Arrow, false), room);
            writer.plan([Task::Space, Task::Text("-> "), Task::EnterUnnamed]);
            writer.subterm(
                range,
                Surroundings::operand(Level::Arrow, Right, Right).last(is_last),
                room,
            );
            writer.plan([Task::Leave]);
        });
    }

    fn constant(&mut self, id: ConstId, spine: &[Term], item: &Item) {
        let (printer, place, room) = (self.printer, item.place, item.room);
        if let Some(&definition) = printer.folds.get(&item.term) {
            return self.plan([Task::Name(printer.name(definition))]);
        }
        if self.concrete(id, spine, item) {
            return;
        }
        if let Some((word, arguments)) = printer.collection_literal(id, &item.term) {
            return self.collection(word, &arguments, item);
        }
        let declaration = &printer.signature[id];
        if printer.ascribed && !item.is_plain && self.hides_what_only_its_type_shows(id) {
            let place = Surroundings::above(Level::Loosest, false);
            let inner = Item { term: item.term.clone(), place, room, is_plain: true };
            return self.ascription(Task::Term(inner), &declaration.classifier.apply(spine), room);
        }
        let shown = &spine[declaration.implicit.min(spine.len())..];
        let name = printer.name(id);
        // `name#k` is read as the constant alone, without its fixity.
        let has_fixity = printer.renamed.is_some() || name == declaration.name;
        match declaration.fixity.filter(|_| has_fixity && printer.dialect == Dialect::Lf) {
            Some(fixity) if shown.len() == operands(fixity) => {
                self.operator(name, fixity, shown, place, room)
            }
            Some(fixity) if shown.len() > operands(fixity) => {
                let (inner, rest) = shown.split_at(operands(fixity));
                self.application(Callee::Operator(name, fixity, inner), rest, place, room)
            }
            _ => self.application(Callee::Named(name), shown, place, room),
        }
    }

    /// Whether the constant is an object with an implicit argument that its type may determine.
    fn hides_what_only_its_type_shows(&self, id: ConstId) -> bool {
        let declaration = &self.printer.signature[id];
        declaration.implicit > 0 && matches!(declaration.class(), Class::Object(_))
    }

    fn ascription(&mut self, subject: Task, ty: &Term, room: usize) {
        self.group(Breaks::Fill, Surroundings::ALONE, false, |writer, _| {
            writer.plan([subject, Task::Space, Task::Text(": ")]);
            writer.subterm(ty, Surroundings::ALONE, room);
        });
    }

    fn application(&mut self, head: Callee, arguments: &[Term], place: Surroundings, room: usize) {
        if arguments.is_empty() {
            return self.callee(head, room);
        }
        let room = share(room, arguments);
        self.group(Breaks::Fill, place, !place.is_argument(), |writer, is_last| {
            writer.callee(head, room);
            for (position, argument) in arguments.iter().enumerate() {
                let is_last = is_last && position + 1 == arguments.len();
                writer.plan([Task::Space]);
                writer.subterm(argument, Surroundings::above(Level::Application, is_last), room);
            }
        });
    }

    /// A literal has any number of arguments, so those that there is no room for are left out.
    fn collection(&mut self, word: Name, arguments: &[Term], item: &Item) {
        let shown = &arguments[..arguments.len().min((item.room / 4).max(1) * 2)];
        let room = share(item.room, shown);
        self.group(Breaks::Fill, item.place, !item.place.is_argument(), |writer, _| {
            writer.plan([Task::Name(word)]);
            for argument in shown {
                writer.plan([Task::Space]);
                writer.subterm(argument, Surroundings::above(Level::Application, false), room);
            }
            if shown.len() < arguments.len() {
                writer.plan([Task::Space, Task::Text("…")]);
            }
        });
    }

    fn callee(&mut self, head: Callee, room: usize) {
        match head {
            Callee::Named(name) => self.plan([Task::Name(name)]),
            Callee::Ascribed(name, ty) => self.ascription(Task::Name(name), &ty, room),
            Callee::Operator(name, fixity, operands) => {
                self.operator(name, fixity, operands, Surroundings::above(Level::Atom, false), room)
            }
        }
    }

    fn operator(
        &mut self,
        name: Name,
        fixity: Fixity,
        shown: &[Term],
        place: Surroundings,
        room: usize,
    ) {
        let (grouping, precedence, left, right) = match fixity {
            Fixity::Infix(associativity, precedence) => {
                let grouping = match associativity {
                    Associativity::Left => Left,
                    Associativity::Right => Right,
                    Associativity::None => Grouping::Neither,
                };
                (grouping, precedence, shown.first(), shown.last())
            }
            Fixity::Prefix(precedence) => (Grouping::Prefix, precedence, None, shown.last()),
            Fixity::Postfix(precedence) => (Grouping::Postfix, precedence, shown.first(), None),
        };
        let form = Operation { name, level: Level::Operator(precedence), grouping, left, right };
        self.operation(form, place, room);
    }

    fn operation(&mut self, form: Operation, place: Surroundings, room: usize) {
        let Operation { name, level, grouping, left, right } = form;
        let room = share(room, left.into_iter().chain(right));
        self.group(Breaks::Fill, place, place.admits(level, grouping), |writer, _| {
            if let Some(left) = left {
                writer.subterm(left, Surroundings::operand(level, grouping, Left), room);
                writer.plan([Task::Space]);
            }
            writer.plan([Task::Name(name)]);
            if let Some(right) = right {
                writer.plan([Task::Text(" ")]);
                writer.subterm(right, Surroundings::operand(level, grouping, Right), room);
            }
        });
    }

    fn connective(&mut self, connective: Connective, spine: &[Term], item: &Item) {
        let (place, room) = (item.place, item.room);
        let name = self.printer.spelling(connective);
        let form = |level, grouping, left, right| Operation {
            name: name.into(),
            level,
            grouping,
            left,
            right: Some(right),
        };
        match (connective, spine) {
            (Connective::Fuse, [_, _]) => self.chain(connective, Level::Fuse, item),
            (Connective::With, [_, _]) => self.chain(connective, Level::With, item),
            (Connective::Left | Connective::Right, [premise, conclusion]) => {
                self.rule(&[(premise, connective)], conclusion, place, room)
            }
            (Connective::Around, [left, right, conclusion]) => {
                let premises = [(left, Connective::Left), (right, Connective::Right)];
                self.rule(&premises, conclusion, place, room)
            }
            (Connective::Equal | Connective::Differ, [_, left, right]) => {
                let form = form(Level::Equation, Grouping::Neither, Some(left), right);
                self.operation(form, place, room)
            }
            // The operand of `not` gets brackets, as people write it.
            (Connective::Not, [_]) => {
                self.application(Callee::Named(name.into()), spine, place, room)
            }
            (Connective::Mark(_), [rule]) => {
                self.operation(form(Level::Mark, Right, None, rule), place, room)
            }
            (Connective::Exists, [ty, function])
                if let Shape::Lam { name: hint, body } = function.shape() =>
            {
                let lf = if name == "exists" { ["exists [", "]"] } else { ["∃ [", "]"] };
                self.binder(
                    self.by_dialect(lf, ["Exists ", "."]),
                    hint,
                    Some(ty),
                    body,
                    item,
                    false,
                )
            }
            _ => self.application(Callee::Named(name.into()), spine, place, room),
        }
    }

    /// `A * B * C` or `A & B & C`, as one group.
    fn chain(&mut self, connective: Connective, level: Level, item: &Item) {
        let (mut parts, mut rest) = (Vec::new(), &item.term);
        while let Some((found, [first, others])) = rest.as_connective()
            && found == connective
        {
            parts.push(first);
            rest = others;
        }
        let room = share(item.room, parts.iter().copied().chain([rest]));
        let name = self.printer.spelling(connective);
        let is_admitted = item.place.admits(level, Right);
        // The rules of a choice get brackets, as people write them.
        let level = level.max(Level::Arrow);
        self.group(Breaks::Aligned, item.place, is_admitted, |writer, is_last| {
            for part in parts {
                writer.subterm(part, Surroundings::above(level, false), room);
                writer.plan([Task::Space, Task::Text(name), Task::Text(" ")]);
            }
            let is_rule = matches!(rest.shape(), Shape::Pi { .. });
            writer.subterm(rest, Surroundings::above(level, is_last && !is_rule), room);
        });
    }

    fn rule(
        &mut self,
        premises: &[(&Term, Connective)],
        result: &Term,
        place: Surroundings,
        room: usize,
    ) {
        let room = share(room, premises.iter().map(|&(premise, _)| premise).chain([result]));
        self.group(Breaks::All, place, place.admits(Level::Arrow, Right), |writer, is_last| {
            for &(premise, arrow) in premises {
                writer.subterm(premise, Surroundings::above(Level::Arrow, false), room);
                writer.plan([
                    Task::Space,
                    Task::Text(writer.printer.spelling(arrow)),
                    Task::Text(" "),
                ]);
            }
            if writer.printer.dialect == Dialect::Sls {
                writer.plan([Task::Text("{")]);
                writer.subterm(result, Surroundings::ALONE, room);
                return writer.plan([Task::Text("}")]);
            }
            writer.subterm(result, Surroundings::above(Level::Arrow, is_last), room);
        });
    }
}

/// What an application starts with.
enum Callee<'t> {
    Named(Name),
    Ascribed(Name, Term),
    Operator(Name, Fixity, &'t [Term]),
}

/// An operator with an operand on either side or both.
struct Operation<'t> {
    name: Name,
    level: Level,
    grouping: Grouping,
    left: Option<&'t Term>,
    right: Option<&'t Term>,
}

fn operands(fixity: Fixity) -> usize {
    if matches!(fixity, Fixity::Infix(..)) { 2 } else { 1 }
}
