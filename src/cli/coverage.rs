//! `ordlog coverage`: the rules that the files' tests and some programs never fire.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::arguments::{LimitFlags, MachineFlags};
use super::context::Context;
use super::test;
use crate::diagnostic::Halt;
use crate::explore::Host;
use crate::lf::{ConstId, Signature};
use crate::limits::Budget;
use crate::load::Disk;
use crate::report::style::{Tone, counted, printable};
use crate::report::test::Tests;
use crate::report::{Report, Status};
use crate::session::{Coverage, Session};

const AFTER_HELP: &str = "\
It runs the files' %query, %expect and %property directives, and then each program. A program reads
the file with its name and `.in` after it, if there is one. Each has the limits to itself.

Examples:
  ordlog coverage pcf
  ordlog coverage lox tests/*.lox";

#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct Arguments {
    /// Files to load, in order, and then any number of programs
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// The judgment to run, as with `%operationalize JUDGMENT ~> eval retn.`
    #[arg(short, long)]
    judgment: Option<String>,
    #[command(flatten)]
    limits: LimitFlags,
}

/// Gives a program its recorded input, and drops its output.
struct Recorded(std::vec::IntoIter<String>);

impl Host for Recorded {
    fn write(&mut self, _: &str) -> bool {
        true
    }

    fn reply(&mut self, request: &str) -> String {
        if request == "line" { self.0.next().unwrap_or_default() } else { "0".to_owned() }
    }
}

pub fn run(arguments: &Arguments, context: &mut Context) -> Result<Report, Halt> {
    let Arguments { files, judgment, limits } = arguments;
    let budget = context.budget(limits);
    let coverage = Coverage::default();
    let mut session = Session {
        judgment: judgment.clone(),
        coverage: Some(coverage.clone()),
        ..Session::default()
    };
    let mut programs = Vec::new();
    for file in files {
        match session.loaded.language.format(file) {
            Some(_) => programs.push(file),
            None => session.loaded.add_file(file, &Disk, &budget)?,
        }
    }
    let machine = MachineFlags { judgment: judgment.clone(), ..MachineFlags::default() };
    let untimed = LimitFlags { timeout: None, ..limits.clone() };
    let plan = test::Arguments::new(files.clone(), machine, untimed, Vec::new()).plan(context);
    let mut tests = Tests::new(&session, &plan);
    for directive in &session.loaded.directives {
        let budget = context.budget(limits);
        budget.check()?;
        tests.run(directive, &budget);
    }
    let mut results = Vec::new();
    for path in programs {
        let budget = context.budget(limits);
        budget.check()?;
        results.push((path, run_program(&session, &coverage, path, &budget)?));
    }
    Ok(report(&session, &coverage, &results, context))
}

/// A program that is refused is a test like any other, but one that cannot be read is an error.
fn run_program(
    session: &Session,
    coverage: &Coverage,
    path: &Path,
    budget: &Budget,
) -> Result<Status, Halt> {
    let mut session = session.clone();
    match session.loaded.add_file(path, &Disk, budget) {
        Err(Halt::Error(error)) if error.span.is_some() => return Ok(Status::Error),
        Err(Halt::Limit(_)) => return Ok(Status::Unknown),
        loaded => loaded?,
    }
    let input = std::fs::read(path.with_added_extension("in")).unwrap_or_default();
    let lines =
        Vec::from_iter(String::from_utf8_lossy(&input).split_inclusive('\n').map(str::to_owned));
    let attempt = || {
        for program in session.loaded.program.iter() {
            coverage.add(program.clauses_used(&session.loaded.signature, budget)?);
        }
        let mut run = session.pose_run(&session.query_or_start(None)?, budget)?;
        run.execute(&mut Recorded(lines.into_iter()), 0, budget)
    };
    match attempt() {
        Err(Halt::Limit(_)) => Ok(Status::Unknown),
        outcome => Ok(outcome?.verdict.into()),
    }
}

fn report(
    session: &Session,
    coverage: &Coverage,
    results: &[(&PathBuf, Status)],
    context: &Context,
) -> Report {
    let (signature, style) = (&session.loaded.signature, context.style);
    let rules = coverage.rules(signature);
    let unfired =
        Vec::from_iter(rules.iter().filter(|(_, has_fired)| !has_fired).map(|(id, _)| *id));
    let mut report = Report::new(Status::Ok);
    let (tests, programs) =
        (counted(session.loaded.directives.len(), "test"), counted(results.len(), "program"));
    let summary = format!(
        ": {} of {} fired in {tests} and {programs}",
        rules.len() - unfired.len(),
        counted(rules.len(), "rule")
    );
    report.headline("ok", &summary, style);
    for &id in &unfired {
        let place = signature[id].span.as_ref().map(ToString::to_string).unwrap_or_default();
        report.text += &format!(
            "never  {}  {}\n",
            style.paint(Tone::Faint, printable(&place)),
            signature[id].name
        );
    }
    let cut = results.iter().filter(|(_, status)| *status == Status::Unknown);
    report.notes(
        &Vec::from_iter(cut.map(|(path, _)| format!("{} met a limit", path.display()))),
        style,
    );
    report.set("fired", rules.len() - unfired.len());
    report.set("unfired", unfired.iter().map(|&id| rule_json(signature, id)).collect::<Value>());
    let program = |(path, status): &(&PathBuf, Status)| json!({ "file": path.display().to_string(), "verdict": status.name() });
    report.set("programs", results.iter().map(program).collect::<Value>());
    report
}

fn rule_json(signature: &Signature, id: ConstId) -> Value {
    let span = signature[id].span.as_ref();
    json!({ "rule": &*signature[id].name, "file": span.map(|it| it.source.name()), "line": span.map(|it| it.line()) })
}
