//! The directives that a name, a file or a place picks out.

use std::path::Path;

use super::{Directive, DirectiveKind, Files, Loaded};
use crate::diagnostic::Diagnostic;
use crate::syntax::nearest;

impl Directive {
    /// The name of a property, or the text of a query on one line.
    pub fn name(&self) -> String {
        match &self.kind {
            DirectiveKind::Property { name, .. } => name.to_string(),
            DirectiveKind::Query { query, .. } | DirectiveKind::Expect { query, .. } => {
                one_line(query.span.text())
            }
        }
    }

    fn is_selected_by(&self, selector: &str, files: &dyn Files) -> bool {
        let source = &self.span.source;
        let (own, lines) =
            (Path::new(source.name()), self.span.line()..=source.line_of(self.span.end));
        let is_own = |path: &str| {
            !path.is_empty()
                && (own.ends_with(path) || files.identity(own) == files.identity(Path::new(path)))
        };
        let is_own_place = |(path, line): (&str, &str)| {
            line.parse().is_ok_and(|line| lines.contains(&line)) && is_own(path)
        };
        self.name() == one_line(selector)
            || is_own(selector)
            || selector.rsplit_once(':').is_some_and(is_own_place)
    }
}

impl Loaded {
    /// The directives that one of the selectors picks, in their order; with no selector, all. A
    /// selector is a [`Directive::name`], `FILE` or `FILE:LINE`. One that picks nothing is an
    /// error, so that a slip cannot pass for a success.
    pub fn select(
        &self,
        selectors: &[String],
        files: &dyn Files,
    ) -> Result<Vec<&Directive>, Diagnostic> {
        let picks =
            |selector: &str| self.directives.iter().any(|it| it.is_selected_by(selector, files));
        if let Some(idle) = selectors.iter().find(|selector| !picks(selector)) {
            let names: Vec<String> = self.directives.iter().map(Directive::name).collect();
            let help = match nearest(idle, names.iter().map(String::as_str)) {
                Some(near) => format!("did you mean `{near}`?"),
                None => {
                    "give a property's name, a query's text, a file with tests or FILE:LINE".into()
                }
            };
            return Err(Diagnostic::new(format!("no test goes by `{idle}`")).help(help));
        }
        let is_picked = |directive: &&Directive| {
            selectors.is_empty() || selectors.iter().any(|it| directive.is_selected_by(it, files))
        };
        Ok(self.directives.iter().filter(is_picked).collect())
    }
}

fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}
