//! A last step for postponed equations `X x1 … xn = h M1 … Mk` with a rigid head `h`.
//!
//! The unifier leaves one whole if some `Mi` holds a variable outside the pattern fragment. Yet
//! every solution has the form `[x1] … [xn] h (X1 x1 … xn) … (Xk x1 … xn)`, and knowing that much
//! may release other equations. The `Xi` need types, which the unifier cannot supply.

use super::context::{Context, Function};
use super::exact::Elaborator;
use crate::lf::{Head, MetaId, Occurs, Shape, Term};
use crate::limits::Limit;

/// An unsolved variable, and the head that its value must have.
struct Imitation {
    meta: MetaId,
    head: Rigid,
}

enum Rigid {
    Closed(Head, Term),
    /// The variable's own argument at this position.
    Argument(usize),
}

impl Elaborator<'_> {
    /// Takes every such step. One that fails is undone, and leaves its equation postponed.
    pub fn imitate(&mut self) -> Result<(), Limit> {
        loop {
            self.budget.tick()?;
            let Some(imitation) = self.next_imitation() else { return Ok(()) };
            let mark = self.unifier.mark();
            if self.take(imitation).is_none() {
                self.unifier.undo(mark);
                return Ok(());
            }
        }
    }

    fn next_imitation(&self) -> Option<Imitation> {
        self.unifier.constraints().find_map(|equation| {
            let (left, right) = (&equation.left, &equation.right);
            self.imitation(left, right).or_else(|| self.imitation(right, left))
        })
    }

    fn imitation(&self, flexible: &Term, rigid: &Term) -> Option<Imitation> {
        let (Head::Meta(meta), spine) = flexible.as_app()? else { return None };
        let arguments = self.unifier.pattern(meta, spine)?;
        // If the variable is on both sides, the steps would never end.
        let mut is_circular = false;
        rigid.for_each_head(Occurs::META, |head| is_circular |= head == Head::Meta(meta));
        let head = match rigid.as_app().filter(|_| !is_circular)?.0 {
            head @ Head::Const(id) => Rigid::Closed(head, self.signature[id].classifier.clone()),
            head @ Head::Var(id) => Rigid::Closed(head, self.free[id.index()].clone()?.1),
            head => Rigid::Argument(arguments.iter().position(|&argument| argument == head)?),
        };
        Some(Imitation { meta, head })
    }

    fn take(&mut self, Imitation { meta, head }: Imitation) -> Option<()> {
        let ty = self.unifier.type_of(meta)?.clone();
        let (mut context, mut target) = (Context::new(self.signature, &self.tree.types), &ty);
        while let Shape::Pi { name, domain, body } = target.shape() {
            context.enter(Some((name, domain)));
            target = body;
        }
        let (head, head_type) = match head {
            Rigid::Closed(head, ty) => (Function::Head(head), ty),
            Rigid::Argument(position) => context.variable(position),
        };
        let (spine, result) = context.holes(&mut self.unifier, &head_type);
        self.unifier.unify(&result, target).ok()?;
        let unknown = Term::eta_expand(Head::Meta(meta), &[], &ty);
        self.unifier.unify(unknown.under_lambdas().1, &head.apply(&spine, &result)).ok()
    }
}
