//! `ordlog test`: the files' own checks.

use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;

use super::arguments::{Input, LimitFlags, MachineFlags};
use super::context::Context;
use super::output;
use crate::diagnostic::Halt;
use crate::load::Disk;
use crate::property::{Effort, Share};
use crate::report::Report;
use crate::report::test::{Plan, Tests};
use crate::session::Session;

const AFTER_HELP: &str = "\
Each directive has the limits to itself. A %property runs for --timeout (by default 2 seconds), and
each of its cases has --max-steps and --max-states (by default 2000 and 500).

Examples:
  ordlog test cbv                                   run the checks of a bundled semantics
  ordlog test rules.lf --timeout 60 --shard 2/8     test an eighth of each property for a minute";

#[derive(clap::Args)]
#[command(after_help = AFTER_HELP)]
pub struct Arguments {
    /// Run only the tests of this name, query text, FILE or FILE:LINE; may be repeated
    #[arg(long, value_name = "TEST", allow_hyphen_values = true)]
    only: Vec<String>,
    /// Make the same random cases as the run that had this seed [default: a new one]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Test only the Ith of N parts of each property, counted from 1
    #[arg(long, value_name = "I/N", value_parser = shard)]
    shard: Option<Share>,
    /// Pass a property once about this many cases hold, if that is before its time is up
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    cases: Option<u64>,
    /// Show N of each property's cases, their sizes, and how often each rule was used
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    samples: usize,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    machine: MachineFlags,
    #[command(flatten)]
    limits: LimitFlags,
}

fn shard(text: &str) -> Result<Share, &'static str> {
    let numbers = text.split_once('/').map(|(index, count)| (index.parse::<u32>(), count.parse()));
    match numbers {
        Some((Ok(index), Ok(count))) if (1..=count).contains(&index) => {
            Ok(Share { index: u64::from(index - 1), count: count.into() })
        }
        _ => Err("give a part and the number of parts, such as 1/4 up to 4/4"),
    }
}

pub fn run(arguments: &Arguments, context: &mut Context) -> Result<Report, Halt> {
    let untimed = LimitFlags { timeout: None, ..arguments.limits.clone() };
    let budget = context.budget(&untimed);
    let session = context.load(&arguments.input.files, &arguments.machine, &budget)?;
    arguments.test(&session, context)
}

impl Arguments {
    /// As at the prompt, where the other flags have their defaults.
    pub fn new(
        files: Vec<PathBuf>,
        machine: MachineFlags,
        limits: LimitFlags,
        only: Vec<String>,
    ) -> Self {
        let input = Input { files };
        Arguments { only, seed: None, shard: None, cases: None, samples: 0, input, machine, limits }
    }

    /// Runs the directives, and prints the result of each as it comes.
    pub fn test(&self, session: &Session, context: &mut Context) -> Result<Report, Halt> {
        let (plan, selected) = (self.plan(context), session.loaded.select(&self.only, &Disk)?);
        let mut tests = Tests::new(session, &plan);
        for directive in &selected {
            let text = tests.run(directive, &context.budget(&self.limits));
            context.rest();
            if !context.json {
                output::print(&text)?;
            }
            if context.limits.interrupt.load(Relaxed) {
                break;
            }
        }
        Ok(tests.finish(selected.len()))
    }

    pub fn plan(&self, context: &Context) -> Plan {
        let Arguments { machine, limits, .. } = self;
        let usual = Plan::new(&context.limits);
        let effort = Effort {
            seed: self.seed.unwrap_or(usual.effort.seed),
            shard: self.shard.unwrap_or(usual.effort.shard),
            time: limits.timeout.unwrap_or(usual.effort.time),
            cases: self.cases,
            samples: self.samples,
        };
        let mut inputs: Vec<String> =
            self.input.files.iter().map(|file| file.display().to_string()).collect();
        inputs.extend(flag("-j", machine.judgment.as_ref()));
        inputs.extend(machine.environments.then(|| "--environments".to_owned()));
        inputs.extend(machine.compress.then(|| "--compress".to_owned()));
        inputs.extend(machine.refocus.then(|| "--refocus".to_owned()));
        let repeat = flag("--shard", self.shard.map(|it| format!("{}/{}", it.index + 1, it.count)))
            .chain(flag("--timeout", limits.timeout.map(|time| time.as_secs_f64())))
            .chain(flag("--max-steps", limits.max_steps))
            .chain(flag("--max-states", limits.max_states))
            .chain(self.only.iter().flat_map(|selector| flag("--only", Some(selector))));
        Plan {
            case_limits: limits.over(usual.case_limits),
            effort,
            inputs,
            repeat: repeat.collect(),
            style: context.style,
        }
    }
}

fn flag(name: &str, value: Option<impl ToString>) -> impl Iterator<Item = String> {
    value.into_iter().flat_map(|value| [name.to_owned(), value.to_string()])
}
