//! A long trace, written as its length and its choices.
//!
//! Each choice is a line: the steps before it, a word, and numbers. `docs/certificates.md` says what
//! the words mean. Where there is none, the step is the first that applies.

use serde::{Deserialize, Serialize};

use crate::explore::{Choice, Pick, Trace};
use crate::rewrite::{Effort, Firings};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Schedule {
    /// Up to the state that shows the verdict, or to the beginning of the loop.
    pub steps: u64,
    /// The steps of one turn of the loop, which follow.
    pub period: u64,
    /// How often the effort spent on side conditions was raised.
    pub effort: u32,
    pub choices: Vec<String>,
}

impl Schedule {
    pub fn write(trace: &Trace, period: u64) -> Schedule {
        let line = |Choice { after, pick }: &Choice| match pick {
            Pick::Step(index) => format!("{after} step {index}"),
            Pick::Saturate => format!("{after} saturate"),
            Pick::Focus(focus) => format!("{after} focus {focus}"),
            Pick::Among { focus, index } => format!("{after} among {focus} {index}"),
            Pick::Joins(Firings(numbers)) => numbers
                .iter()
                .fold(format!("{after} joins"), |line, number| line + " " + &number.to_string()),
        };
        let choices = trace.choices.iter().map(line).collect();
        Schedule { steps: trace.steps, period, effort: trace.effort.raises(), choices }
    }

    /// `None` if a choice is malformed, or out of order.
    pub fn read(&self) -> Option<Trace> {
        let choice = |line: &String| {
            let mut words = line.split(' ');
            let (after, word) = (words.next()?.parse().ok()?, words.next()?);
            let numbers: Vec<u32> =
                words.map(|number| number.parse().ok()).collect::<Option<_>>()?;
            let pick = match (word, &numbers[..]) {
                ("step", &[index]) => Pick::Step(index as usize),
                ("saturate", []) => Pick::Saturate,
                ("focus", &[focus]) => Pick::Focus(focus as usize),
                ("among", &[focus, index]) => {
                    Pick::Among { focus: focus as usize, index: index as usize }
                }
                ("joins", _) => Pick::Joins(Firings(numbers.into())),
                _ => return None,
            };
            Some(Choice { after, pick })
        };
        let choices: Vec<Choice> = self.choices.iter().map(choice).collect::<Option<_>>()?;
        let is_sound = choices.is_sorted_by_key(|it| it.after)
            && self.steps.checked_add(self.period).is_some();
        is_sound.then(|| Trace {
            steps: self.steps,
            choices,
            effort: Effort::after_raises(self.effort),
        })
    }
}
