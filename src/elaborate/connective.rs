//! The first phase, on connectives: the role that each gives its operands.

use super::classifier::{Classifier, Level, Role, misplaced, part_of};
use super::resolve::Resolver;
use super::resolved::Kind;
use crate::diagnostic::Halt;
use crate::lf::{Connective, Modality};
use crate::syntax::Expr;

impl<'a> Resolver<'a> {
    /// A mark changes only a nested rule. Elsewhere it must repeat what is declared.
    pub fn marked(
        &mut self,
        expr: &'a Expr,
        modality: Modality,
        inner: &'a Expr,
        role: Role,
    ) -> Result<Classifier, Halt> {
        let found = match role {
            Role::Type => self.classifier(inner, role)?,
            _ => self.proposition(inner, part_of(role))?,
        };
        let what = match found.level {
            Level::Rule => {
                let kind = Kind::Connective(Connective::Mark(modality), vec![found.node]);
                return Ok(self.formula(kind, expr, Level::Product));
            }
            Level::Atom(declared) if declared == modality => return Ok(found),
            Level::Type | Level::Condition if modality == Modality::Persistent => return Ok(found),
            Level::Atom(Modality::Ordered) => "marks an atom that is declared ordered",
            Level::Atom(Modality::Linear) => "marks an atom that is declared linear",
            Level::Atom(Modality::Affine) => "marks an atom that is declared affine",
            Level::Atom(Modality::Persistent) => "marks an atom that is declared persistent",
            _ => "marks something that is neither an atom nor a rule",
        };
        Err(misplaced(expr, what, "leave the mark out: its declaration fixes how an atom behaves"))
    }

    pub fn connective(
        &mut self,
        expr: &'a Expr,
        connective: Connective,
        operands: &'a [Expr],
        role: Role,
    ) -> Result<Classifier, Halt> {
        use Role::{Conclusion, Premise};
        let (roles, level) = match (connective, operands) {
            (Connective::Equal | Connective::Differ, [left, right]) => {
                let ty = self.tree.types.unknown();
                let kind =
                    Kind::Comparison(connective, self.term(left, ty)?, self.term(right, ty)?);
                return Ok(self.formula(kind, expr, Level::Condition));
            }
            (Connective::Not, [goal]) => {
                let kind = Kind::Connective(connective, vec![self.goal(goal)?.node]);
                return Ok(self.formula(kind, expr, Level::Condition));
            }
            (Connective::Left, _) if matches!(role, Role::Type | Premise) => {
                (&[Conclusion, Role::Goal][..], Level::Condition)
            }
            (Connective::Left | Connective::Right, _) => (&[Premise, Conclusion][..], Level::Rule),
            (Connective::Around, _) => (&[Premise, Premise, Conclusion][..], Level::Rule),
            (Connective::With, _) => (&[Conclusion, Conclusion][..], Level::Rule),
            _ => (&[part_of(role); 2][..], Level::Product),
        };
        let mut nodes = Vec::with_capacity(operands.len());
        for (operand, &role) in operands.iter().zip(roles) {
            nodes.push(self.proposition(operand, role)?.node);
        }
        Ok(self.formula(Kind::Connective(connective, nodes), expr, level))
    }
}
