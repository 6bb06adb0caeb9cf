//! The names that could stand at the cursor.

use lsp_types::{
    CompletionItem, CompletionItemKind, CompletionList, CompletionTextEdit, Position, TextEdit,
};
use rustc_hash::FxHashSet;

use super::colouring::Role;
use super::symbols::{Symbol, View, occurrences};
use super::text;
use crate::lf::print::Printer;
use crate::load::{Kinds, Passage, library};
use crate::source::Dialect;
use crate::syntax::directives;

/// The client asks again as the word grows.
const MOST_ITEMS: usize = 200;
const DETAIL_NODES: usize = 40;

pub fn completion(view: &View, position: Position) -> CompletionList {
    let (offset, signature) = (text::offset(view.source, position), view.signature());
    let before = &view.source.text()[..offset];
    let stem =
        before.trim_end_matches(|it: char| !it.is_whitespace() && !":.()[]{}\"%,".contains(it));
    let start = stem.strip_suffix('%').unwrap_or(stem).len();
    let typed = before[start..].to_lowercase();
    let range = text::range_in(view.source, start..offset);

    let (mut items, mut offered) = (Vec::new(), FxHashSet::default());
    let mut offer = |name: &str, kind, detail: &dyn Fn() -> Option<String>| {
        let folded = name.to_lowercase();
        if items.len() <= MOST_ITEMS && folded.contains(&typed) && offered.insert(name.to_owned()) {
            items.push(CompletionItem {
                label: name.to_owned(),
                kind: Some(kind),
                detail: detail(),
                sort_text: Some(format!(
                    "{}{:04}",
                    u8::from(!folded.starts_with(&typed)),
                    items.len()
                )),
                text_edit: Some(CompletionTextEdit::Edit(TextEdit::new(range, name.to_owned()))),
                ..CompletionItem::default()
            });
        }
    };
    let passage = view.passage_before(start);
    let dialect = Dialect::of(view.source.name());
    if typed.starts_with('%') {
        let keywords = directives().filter(|_| dialect == Dialect::Lf);
        keywords.for_each(|keyword| offer(keyword, CompletionItemKind::KEYWORD, &|| None));
    } else if before[..start].trim_end().ends_with("%use") {
        library::usable().for_each(|name| offer(name, CompletionItemKind::MODULE, &|| None));
    } else {
        let is_open = |it: &&Passage| start < it.span.end || !it.span.text().ends_with('.');
        let inside = passage.filter(is_open);
        for word in inside.iter().flat_map(|passage| occurrences(signature, passage)) {
            let is_in_reach = match word.symbol {
                Some(Symbol::Variable(_)) => word.mention.start != start,
                Some(Symbol::Bound(binder)) => binder < start,
                _ => false,
            };
            if is_in_reach {
                offer(word.mention.text, CompletionItemKind::VARIABLE, &|| None);
            }
        }
        let first = view.passages.first().map_or(signature.len(), |first| first.declared.start);
        let visible =
            inside.map_or(passage.map_or(first, |it| it.declared.end), |it| it.declared.start);
        let (kinds, printer) =
            (Kinds::of(signature), Printer::new(signature).dialect(dialect).elided(DETAIL_NODES));
        let newest_first = || signature.iter().rev().skip(signature.len() - visible);
        // Rules are seldom mentioned, and must not crowd out the syntax.
        for wants_rules in [false, true] {
            for (id, declaration) in newest_first()
                .filter(|(_, it)| kinds.is_rule(it) == wants_rules && &*it.name != "-")
            {
                let kind = Role::of(&kinds, declaration, id).completion_kind();
                offer(&declaration.name, kind, &|| Some(printer.statement(id)));
            }
        }
    }
    CompletionList { is_incomplete: items.len() > MOST_ITEMS, items }
}
