//! `ordlog library`: the bundled semantics.

use serde_json::{Value, json};

use crate::diagnostic::{Diagnostic, Halt};
use crate::load::library;
use crate::report::style::listed;
use crate::report::{Report, Status};

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  ordlog library\n  ordlog library cbv > mine.lf")]
pub struct Arguments {
    /// The semantics to print; with none, all are listed
    name: Option<String>,
}

pub fn run(arguments: &Arguments) -> Result<Report, Halt> {
    let Some(name) = &arguments.name else { return Ok(list()) };
    let text = library::find(name.trim_end_matches(".lf")).ok_or_else(|| {
        Diagnostic::new(format!("no bundled semantics is called `{name}`"))
            .help(format!("there are {}", listed(library::names(), "and")))
    })?;
    Ok(Report::file(text.to_owned()))
}

fn list() -> Report {
    let mut report = Report::new(Status::Ok);
    let column = library::names().map(str::len).max().unwrap_or(0);
    let mut entries = Vec::new();
    for name in library::names() {
        let summary = summary(library::find(name).unwrap_or_default());
        report.text += &format!("{name:column$}  {summary}\n");
        entries.push(json!({ "name": name, "summary": summary }));
    }
    report.set("library", Value::Array(entries));
    report
}

/// The first sentence of a file's opening comment.
fn summary(text: &str) -> String {
    let comment = text.lines().map_while(|line| line.strip_prefix("% "));
    let comment = comment.collect::<Vec<_>>().join(" ");
    comment.split(". ").next().unwrap_or_default().trim_end_matches('.').to_owned()
}
