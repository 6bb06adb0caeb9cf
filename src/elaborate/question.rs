//! Queries, and the questions of a property.
//!
//! As in Twelf, reconstruction may solve a query's unknown, and may leave equations to the search.
//! Both become `==` conditions at the front of the goal.

use super::classifier::Role;
use super::exact::Elaborator;
use super::names::Convention;
use super::resolve::Resolver;
use super::resolved::NodeId;
use crate::diagnostic::{Diagnostic, Halt};
use crate::lf::{Connective, Head, Occurs, Signature, Term, VarId};
use crate::limits::Budget;
use crate::rules::{Query, Question, Traces, Variables};
use crate::source::Span;
use crate::syntax::{self, Declared, Expr, ExprKind, nearest};

/// Questions that share their unknowns.
#[derive(Clone, Debug)]
pub struct Questions {
    pub variables: Variables,
    /// The unknowns that the user named.
    pub named: Vec<VarId>,
    pub questions: Vec<Question>,
}

/// The start and the goal of a question, of which a proof search has only the goal.
type Sides<T> = [Option<T>; 2];

/// One query. The start of a trace must be closed.
pub fn query(
    signature: &Signature,
    question: &syntax::Question,
    budget: &Budget,
) -> Result<Query, Halt> {
    let Questions { variables, named, mut questions } =
        questions(signature, std::slice::from_ref(question), budget)?;
    let elaborated = questions.swap_remove(0);
    if let (Question::Reach { start, .. }, syntax::Question::Reach { start: written, .. }) =
        (&elaborated, question)
    {
        expect_closed(signature, start, written, &variables, &named)?;
    }
    Ok(Query { variables, named, question: elaborated })
}

/// Several questions, where a start may use the unknowns of earlier ones.
pub fn questions(
    signature: &Signature,
    written: &[syntax::Question],
    budget: &Budget,
) -> Result<Questions, Halt> {
    let Some(syntax::Question::Prove(first) | syntax::Question::Reach { start: first, .. }) =
        written.first()
    else {
        return Err(Diagnostic::new("there is no question to answer").into());
    };
    let mut resolver = Resolver::new(signature, Convention::Query, budget);
    let nodes = written.iter().map(|question| resolve(&mut resolver, question));
    let nodes = nodes.collect::<Result<Vec<_>, _>>()?;
    let mut elaborator = Elaborator::new(signature, &resolver.tree, Convention::Query, budget);
    let mut sides = Vec::new();
    for [start, goal] in nodes {
        let start = start.map(|start| elaborator.classifier(start)).transpose()?;
        sides.push([start, goal.map(|goal| elaborator.classifier(goal)).transpose()?]);
    }
    elaborator.imitate()?;
    for side in sides.iter().filter(|[start, _]| start.is_some()).flatten().flatten() {
        elaborator.detach_from_quantifiers(side);
    }
    let mut finished = finish(&elaborator, sides, &first.span)?;
    for pair in finished.questions.iter_mut().zip(written) {
        if let (Question::Reach { traces, .. }, syntax::Question::Reach { traces: asked, .. }) =
            pair
        {
            *traces = *asked;
        }
    }
    Ok(finished)
}

/// The goal of a `%solve`, and then `M == M` for each `%define` of `M`. So a definition shares the
/// goal's unknowns, and has its type or kind at hand.
pub fn questions_to_solve(
    signature: &Signature,
    goal: &Expr,
    defines: &[Declared],
    budget: &Budget,
) -> Result<Questions, Halt> {
    let mut resolver = Resolver::new(signature, Convention::Query, budget);
    let (root, mut nodes) = (resolver.goal(goal)?.node, Vec::new());
    for Declared { classifier, definition, .. } in defines {
        let Some(value) = definition else { continue };
        let written = classifier.as_ref().map(|expr| resolver.type_or_kind(expr)).transpose()?;
        let class = written.map_or_else(|| resolver.tree.types.unknown_class(), |it| it.erasure);
        nodes.push((written, resolver.term(value, class)?));
    }
    let mut elaborator = Elaborator::new(signature, &resolver.tree, Convention::Query, budget);
    let mut sides = vec![[None, Some(elaborator.classifier(root)?)]];
    for (written, node) in nodes {
        let (value, class) = match written {
            Some(written) => {
                let class = elaborator.classifier(written.node)?;
                (elaborator.check(node, &class)?, class)
            }
            None => elaborator.infer(node)?,
        };
        let equation = Term::connective(Connective::Equal, [class, value.clone(), value]);
        sides.push([None, Some(equation)]);
    }
    elaborator.imitate()?;
    Ok(finish(&elaborator, sides, &goal.span)?)
}

fn resolve<'a>(
    resolver: &mut Resolver<'a>,
    question: &'a syntax::Question,
) -> Result<Sides<NodeId>, Halt> {
    Ok(match question {
        syntax::Question::Prove(goal) => [None, Some(resolver.goal(goal)?.node)],
        syntax::Question::Reach { start, goal, .. } => {
            let start = resolver.proposition(start, Role::Conclusion)?.node;
            let goal = goal.as_ref().map(|goal| resolver.proposition(goal, Role::Goal));
            [Some(start), goal.transpose()?.map(|goal| goal.node)]
        }
    })
}

fn finish(
    elaborator: &Elaborator,
    mut sides: Vec<Sides<Term>>,
    span: &Span,
) -> Result<Questions, Diagnostic> {
    let resolve = |term: &Term| elaborator.unifier.resolve(term);
    sides.iter_mut().flatten().flatten().for_each(|side| *side = resolve(side));
    let answers: Vec<_> = elaborator
        .met_variables()
        .map(|(name, (head, ty))| (name, resolve(&Term::eta_expand(head, &[], ty)), resolve(ty)))
        .collect();
    let constraints = elaborator.unifier.constraints();
    let constraints: Vec<Term> = constraints.map(|left_over| resolve(&left_over.goal())).collect();

    let of_answers = answers.iter().flat_map(|(_, value, ty)| [value, ty]);
    let terms = sides.iter().flatten().flatten().chain(of_answers).chain(&constraints);
    let telescope = elaborator.telescope(terms, span)?;
    let mut variables = telescope.variables(elaborator.signature);
    let mut conditions: Vec<Term> =
        constraints.iter().map(|c| telescope.over_variables(c)).collect();
    let mut named = Vec::new();
    for (name, value, ty) in answers.iter().filter(|(name, ..)| !name.starts_with('_')) {
        let itself = value.as_head().filter(|head| telescope.names.get(head) == Some(name));
        named.push(itself.and_then(|head| telescope.variable(head)).unwrap_or_else(|| {
            let [value, ty] = [value, ty].map(|term| telescope.over_variables(term));
            let variable = variables.add((*name).clone(), ty.clone());
            let sides = [ty, variables.term(variable), value];
            conditions.push(Term::connective(Connective::Equal, sides));
            variable
        }));
    }

    let mut questions = Vec::new();
    for pair in sides {
        let [start, goal] = pair.map(|side| side.map(|side| telescope.over_variables(&side)));
        let goal = goal.map(|goal| Term::fuse(conditions.drain(..).chain([goal])));
        questions.extend(match start {
            Some(start) => Some(Question::Reach { start, goal, traces: Traces::Some }),
            None => goal.map(Question::Prove),
        });
    }
    Ok(Questions { variables, named, questions })
}

/// The variables of a start outside its nested rules, where a variable is local to the rule.
fn variables_of_atoms(start: &Term) -> Vec<VarId> {
    let mut found = Vec::new();
    start.walk(|part, _| {
        if let Some((Head::Var(variable), _)) = part.as_app() {
            found.push(variable);
        }
        use Connective::{Around, Left, Right};
        part.has(Occurs::VAR)
            && !matches!(part.target().as_connective(), Some((Left | Right | Around, _)))
    });
    found
}

fn expect_closed(
    signature: &Signature,
    start: &Term,
    written: &Expr,
    variables: &Variables,
    named: &[VarId],
) -> Result<(), Diagnostic> {
    let open = variables_of_atoms(start);
    if let Some(&variable) = open.iter().find(|variable| named.contains(variable)) {
        let name = &variables[variable].name;
        let declared = signature.iter().rev().map(|(_, declaration)| &*declaration.name);
        let help = match nearest(name, declared).filter(|_| name.chars().count() > 1) {
            Some(near) => format!("did you mean `{near}`?"),
            None => format!("put a term for `{name}`; unknowns belong in the goal, after `~>*`"),
        };
        let message = format!("the start of a trace must be closed, but `{name}` is an unknown");
        return Err(Diagnostic::new(message).at(occurrence(written, name)).help(help));
    }
    if open.is_empty() {
        return Ok(());
    }
    let message = "the start of a trace must be closed, but a `_` or an implicit argument is open";
    let help = "fill in each `_`, and state the types that are open, as in `(M : exp nat)`";
    Err(Diagnostic::new(message).at(written.span.clone()).help(help))
}

/// Where a name first stands among the atoms of a proposition; failing that, the whole of it.
fn occurrence(proposition: &Expr, name: &str) -> Span {
    let mut pending = vec![proposition];
    while let Some(expr) = pending.pop() {
        match &expr.kind {
            ExprKind::Name(written) if **written == *name => return expr.span.clone(),
            ExprKind::App { head, arguments } => {
                pending.extend(arguments.iter().rev().chain([&**head]))
            }
            ExprKind::Connective(_, operands) => pending.extend(operands.iter().rev()),
            ExprKind::Lam(_, body) | ExprKind::Exists(_, body) => pending.push(body),
            _ => {}
        }
    }
    proposition.span.clone()
}
