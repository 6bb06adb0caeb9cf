//! Free names of surface trees, for moving a binder outward without capture.

use rustc_hash::FxHashSet;

use crate::lf::Name;
use crate::syntax::{Expr, ExprKind};

/// Visits each tree, parents first. It looks under a binder only if `enters` its name.
fn visit(expr: &mut Expr, enters: impl Fn(&Name) -> bool, mut on_name: impl FnMut(&mut Name)) {
    let mut pending = vec![expr];
    while let Some(expr) = pending.pop() {
        match &mut expr.kind {
            ExprKind::Name(name) => on_name(name),
            ExprKind::App { head, arguments } => {
                pending.extend(arguments.iter_mut().chain([&mut **head]))
            }
            ExprKind::Lam(binder, body)
            | ExprKind::Pi(binder, body)
            | ExprKind::Exists(binder, body) => {
                pending.extend(enters(&binder.name).then_some(&mut **body));
                pending.extend(&mut binder.ty);
            }
            ExprKind::Arrow { domain: left, range: right, .. }
            | ExprKind::Ascribe { term: left, ty: right } => {
                pending.extend([&mut **left, &mut **right])
            }
            ExprKind::Connective(_, operands) => pending.extend(operands),
            _ => {}
        }
    }
}

/// Adds every name that is used in the tree, bound there or not.
pub(super) fn collect_names(expr: &mut Expr, names: &mut FxHashSet<Name>) {
    visit(expr, |_| true, |name| names.extend([name.clone()]));
}

/// Gives a binder a name that is neither `taken` nor used in its body.
pub(super) fn rename_apart(bound: &mut Name, body: &mut Expr, taken: &FxHashSet<Name>) {
    let mut used = FxHashSet::default();
    collect_names(body, &mut used);
    let mut fresh = bound.to_string();
    while taken.contains(&*fresh) || used.contains(&*fresh) {
        fresh.push('\'');
    }
    let old = std::mem::replace(bound, fresh.into());
    visit(
        body,
        |inner| *inner != old,
        |name| {
            if *name == old {
                *name = bound.clone();
            }
        },
    );
}
