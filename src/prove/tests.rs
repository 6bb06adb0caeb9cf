//! Proof search on small signatures: which solutions come, and in which order.

use std::ops::ControlFlow;

use rstest::rstest;

use super::{Prover, Search};
use crate::diagnostic::Halt;
use crate::lf::print::Printer;
use crate::lf::{Term, kernel};
use crate::limits::{Budget, Limit, Limits};
use crate::load;
use crate::rules::Question;

const SIGNATURE: &str = "
    %use int.
    nat : type.  z : nat.  s : nat -> nat.
    sum : nat -> nat -> nat -> type.
    %mode sum +M +N -K.
    sum/z : sum z N N.
    sum/s : sum (s M) N (s K) <- sum M N K.

    split : nat -> nat -> type.
    %deterministic split.
    split/i : split K M <- sum M N K.

    tp : type.  base : tp.  to : tp -> tp -> tp.
    tm : type.  fun : (tm -> tm) -> tm.  ap : tm -> tm -> tm.
    of : tm -> tp -> type.
    of/fun : of (fun E) (to S T) <- {x} of x S -> of (E x) T.
    of/ap : of (ap F A) T <- of F (to S T) <- of A S.

    pick : nat -> type.
    pick/z : pick z.

    count : int -> nat -> type.
    count/z : count 0 z.
    count/s : count I (s N) <- int/lt 0 I <- int/sub I 1 J <- count J N.
    length : nat -> int -> type.
    length/z : length z 0.
    length/s : length (s N) I <- length N J <- int/add J 1 I.
    round : int -> int -> type.
    round/i : round I J <- count I N <- length N J.

    digit : int -> nat -> type.
    d0 : digit 0 z.  d1 : digit 1 z.  d2 : digit 2 z.  d3 : digit 3 z.  any : digit I (s z).
    d4 : digit 4 z.  d5 : digit 5 z.  d6 : digit 6 z.  again : digit 2 (s (s z)).

    forever : type.
    forever/i : forever <- forever.
";

/// The named unknowns of each solution. Proofs, if they are wanted, must pass the kernel.
fn answers(text: &str, wants_proofs: bool, limits: Limits) -> Result<Vec<String>, Halt> {
    let signature = load::from_text(SIGNATURE).signature;
    let query = load::query(&signature, text);
    let Question::Prove(goal) = &query.question else { panic!("{text} is no judgment") };
    let search =
        Search { wants_proofs, ..Search::new(std::slice::from_ref(goal), &query.variables) };
    let mut found = Vec::new();
    Prover::new(&signature).solve(search, &Budget::new(limits), &mut |solution| {
        let values: Vec<Option<Term>> = solution.values.iter().cloned().map(Some).collect();
        for proof in &solution.proofs {
            assert!(kernel::check(&signature, proof, &goal.substitute(&values)).is_ok());
        }
        let printer = Printer::new(&signature);
        let named = query.named.iter().map(|named| printer.term(&solution.values[named.index()]));
        found.push(named.collect::<Vec<_>>().join(", "));
        ControlFlow::Continue(())
    })?;
    Ok(found)
}

#[rstest]
#[case::forwards("sum (s z) (s z) K", &["s (s z)"])]
#[case::backwards_in_clause_order("sum M N (s z)", &["z, s z", "s z, z"])]
#[case::no_proof("sum (s z) z z", &[])]
#[case::occurs_check("sum z N (s N)", &[])]
#[case::deterministic_commits("split (s (s z)) M", &["z"])]
#[case::principal_type("of (fun [x] fun [y] x) T", &["to X1 (to X2 X1)"])]
#[case::self_application("of (fun [x] ap x x) T", &[])]
#[case::newest_hypothesis_first("pick (s z) -> pick (s (s z)) -> pick N", &["s (s z)", "s z", "z"])]
#[case::parameter_stays_inside("{n:nat} sum z n N", &[])]
#[case::pattern("{n:nat} sum (s z) n (F n)", &["[x] s x"])]
#[case::differ("s z != z", &[""])]
#[case::same("z != z", &[])]
#[case::refuted("not (sum z z K)", &[])]
#[case::unrefuted("not (sum z z (s z))", &[""])]
#[case::arithmetic("int/div -7 2 Q", &["-4"])]
#[case::index_keeps_order("digit 2 N", &["z", "s z", "s (s z)"])]
#[case::index_misses("digit 9 N", &["s z"])]
#[case::deep("round 20000 J", &["20000"])]
fn solutions(#[case] query: &str, #[case] expected: &[&str]) {
    assert_eq!(answers(query, false, Limits::default()).unwrap(), expected);
}

#[rstest]
#[case("sum M N (s (s z))", 3)]
#[case("of (fun [f] fun [x] ap f x) (to (to base base) (to base base))", 1)]
#[case("round 3 J", 1)]
fn proofs_are_well_typed(#[case] query: &str, #[case] count: usize) {
    assert_eq!(answers(query, true, Limits::default()).unwrap().len(), count);
}

#[rstest]
#[case::differ("N != z")]
#[case::negation("not (sum M z z)")]
#[case::arithmetic("int/add I 1 2")]
#[case::inside_a_clause("count I (s z)")]
fn open_inputs_are_errors(#[case] query: &str) {
    let Err(Halt::Error(error)) = answers(query, false, Limits::default()) else {
        panic!("{query} was decided")
    };
    assert!(error.message.contains("unknown"), "{error}");
}

#[test]
fn an_endless_search_meets_its_limit() {
    let limits = Limits { max_steps: 1000, ..Limits::default() };
    assert!(matches!(answers("forever", false, limits), Err(Halt::Limit(Limit::Steps))));
}
