//! Holds the machine of a goal to the general prover.

use std::ops::ControlFlow;

use fastrand::Rng;

use super::budget;
use crate::explore::only_answer;
use crate::load;
use crate::prove::generate::{Generator, JUDGMENTS};
use crate::prove::{Prover, Search};
use crate::rules::Question;

#[test]
fn the_only_answer_is_that_of_every_proof() {
    let (mut answered, mut with_several_proofs) = (0, 0);
    for seed in 0..40 {
        let mut generator = Generator(Rng::with_seed(seed));
        let system = generator.system();
        let signature = load::from_text(&system).signature;
        for output in ["V", "V", "V", "V", "(s V)", "z"] {
            let text =
                format!("j{} {} {output}", generator.0.usize(..JUDGMENTS), generator.term(&[], 2));
            let query = load::query(&signature, &text);
            let Question::Prove(goal) = &query.question else { panic!("{text} is no goal") };
            let budget = budget(3000, 100);
            let Some(answer) = only_answer(&signature, (goal, &query.variables), &budget).unwrap()
            else {
                continue;
            };
            let (search, mut proofs) =
                (Search::new(std::slice::from_ref(goal), &query.variables), 0);
            let ended = Prover::new(&signature).solve(search, &budget, &mut |solution| {
                assert_eq!(solution.values, answer, "{text}\n{system}");
                proofs += 1;
                ControlFlow::Continue(())
            });
            assert!(proofs > 0 || ended.is_err(), "{text}\n{system}");
            (answered, with_several_proofs) =
                (answered + 1, with_several_proofs + usize::from(proofs > 1));
        }
    }
    assert!(answered > 25 && with_several_proofs > 0, "{with_several_proofs} of {answered}");
}
