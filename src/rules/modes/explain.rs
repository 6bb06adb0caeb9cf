//! The wording and the place of mode errors.

use super::flow::{Fault, Flow, Need};
use crate::diagnostic::Diagnostic;
use crate::lf::print::Printer;
use crate::lf::{ConstId, Mode, VarId};
use crate::source::Span;

/// A fault in the premise at this position of a clause. `order` is one that would work.
pub fn premise(
    flow: &Flow,
    clause: ConstId,
    position: usize,
    fault: &Fault,
    order: Option<&[usize]>,
) -> Diagnostic {
    let declaration = &flow.signature[clause];
    let spans = &declaration.premise_spans;
    let span = spans.get(position).or(declaration.span.as_ref());
    let message =
        format!("premise {} of `{}` {}", position + 1, declaration.name, needs(flow, fault));
    let (span, help) = match (fault, order) {
        (Fault::Unmoded(family), _) => {
            let name = &flow.signature[*family].name;
            (span.cloned(), format!("give `{name}` a `%mode` before this point"))
        }
        (Fault::Unknown { variable, .. }, Some(order)) => {
            let written = order.iter().map(|&at| match spans.get(at) {
                Some(span) => span.text().split_whitespace().collect::<Vec<_>>().join(" "),
                None => format!("premise {}", at + 1),
            });
            let written = written.collect::<Vec<_>>().join(" <- ");
            let help = format!("this order of the premises works: `<- {written}`");
            (place(flow, *variable, span, |_| true), help)
        }
        (Fault::Unknown { variable, .. }, None) => {
            let help = "it must come from an input of the head, or an output of an earlier premise";
            (place(flow, *variable, span, |_| true), help.into())
        }
    };
    Diagnostic::new(message).at(span).help(help)
}

/// A fault in the outputs of a clause's head.
pub fn output(flow: &Flow, clause: ConstId, fault: &Fault) -> Diagnostic {
    let declaration = &flow.signature[clause];
    let premises = &declaration.premise_spans;
    let is_in_head = |at: usize| !premises.iter().any(|span| (span.start..span.end).contains(&at));
    let span = match fault {
        Fault::Unknown { variable, .. } => {
            place(flow, *variable, declaration.span.as_ref(), is_in_head)
        }
        Fault::Unmoded(_) => declaration.span.clone(),
    };
    Diagnostic::new(format!("`{}` {}", declaration.name, needs(flow, fault)))
        .at(span)
        .help("an output must be built from the head's inputs and the outputs of premises")
}

/// A fault in a side condition of a rewriting rule.
pub fn condition(flow: &Flow, rule: ConstId, fault: &Fault) -> Diagnostic {
    let declaration = &flow.signature[rule];
    let span = match fault {
        Fault::Unknown { variable, .. } => {
            place(flow, *variable, declaration.span.as_ref(), |_| true)
        }
        Fault::Unmoded(_) => declaration.span.clone(),
    };
    Diagnostic::new(format!("a condition of rule `{}` {}", declaration.name, needs(flow, fault)))
        .at(span)
        .help("put the condition after the premise that binds the variable")
}

/// A variable in the conclusion of a rewriting rule that no premise binds.
pub fn unbound(flow: &Flow, rule: ConstId, variable: VarId) -> Diagnostic {
    let (declaration, name) = (&flow.signature[rule], &flow.variables[variable].name);
    let message = format!("rule `{}` produces `{name}`, but no premise binds it", declaration.name);
    Diagnostic::new(message)
        .at(place(flow, variable, declaration.span.as_ref(), |_| true))
        .help("bind it in a premise, or make it a fresh name with `exists`")
}

/// The predicate of a sentence about the premise or clause that has the fault.
fn needs(flow: &Flow, fault: &Fault) -> String {
    let (variable, within, need) = match fault {
        Fault::Unknown { variable, within, need } => (variable, within, need),
        Fault::Unmoded(family) => {
            return format!("calls `{}`, which has no mode", flow.signature[*family].name);
        }
    };
    let printer = Printer::new(flow.signature).brief().variables(&flow.variables);
    let (name, atom) = (&flow.variables[*variable].name, printer.term(within));
    let Need::Argument(position, mode) = *need else {
        return format!("needs `{name}` to be known in `{atom}`, but nothing has fixed it yet");
    };
    let implicit = within.as_constant().map_or(0, |(id, _)| flow.signature[id].implicit);
    let argument = match position.checked_sub(implicit) {
        Some(explicit) => format!("argument {}", explicit + 1),
        None => "an implicit argument".into(),
    };
    match mode {
        Mode::Input => {
            format!("needs `{name}` as input, in {argument} of `{atom}`, before it is known")
        }
        _ => format!("yields `{name}` as output, in {argument} of `{atom}`, but nothing fixes it"),
    }
}

/// The first place in `span` where the variable's name stands as a word, at an offset that is
/// `wanted`. Failing that, `span`.
fn place(
    flow: &Flow,
    variable: VarId,
    span: Option<&Span>,
    wanted: impl Fn(usize) -> bool,
) -> Option<Span> {
    let (span, name) = (span?, &*flow.variables[variable].name);
    let text = span.text();
    let ends_a_word = |letter: Option<char>| {
        letter.is_none_or(|letter| letter.is_whitespace() || "()[]{}:.,".contains(letter))
    };
    let found = text.match_indices(name).map(|(offset, _)| offset).find(|&offset| {
        ends_a_word(text[..offset].chars().next_back())
            && ends_a_word(text[offset + name.len()..].chars().next())
            && wanted(span.start + offset)
    });
    let word =
        |offset| Span::new(&span.source, span.start + offset..span.start + offset + name.len());
    Some(found.map_or_else(|| span.clone(), word))
}
