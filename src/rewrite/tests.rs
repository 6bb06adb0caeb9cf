//! Holds the indexes and caches of the reference engine to plain lists.

use fastrand::Rng;

use super::canonical::{Named, normalise};
use super::matching::Bindings;
use super::{Reference, State, Walk};
use crate::lf::{Head, Term, VarId};
use crate::load;
use crate::rules::Program;

fn program() -> (Program, impl Fn(&str, &[u32]) -> Term) {
    let text = "%use int. cell : int -> int -> prop lin. n : int -> prop ord.
        r : n 0 * n X * n 1 >-> one.  q : n 2 >-> one.";
    let signature = load::from_text(text).signature;
    let program = Program::new(&signature);
    let atom = move |name: &str, values: &[u32]| {
        Term::constant(
            signature.lookup(name).unwrap(),
            values.iter().map(|&value| Term::int(value)),
        )
    };
    (program, atom)
}

#[test]
fn candidates_hold_every_match_as_a_store_is_used_up() {
    let ((program, atom), mut random) = (program(), Rng::with_seed(1));
    let mut cells: Vec<Term> =
        (0..200).map(|_| atom("cell", &[random.u32(..40), random.u32(..5)])).collect();
    let mut state = State::new(&program, cells.clone(), 0);
    assert!(state.atoms().is_sorted_by(|left, right| left.compare(right).is_le()));
    while !cells.is_empty() {
        let gone = cells.swap_remove(random.usize(..cells.len()));
        state = state.without(std::slice::from_ref(&gone));
        let (predicate, spine) = gone.as_constant().unwrap();
        let pattern =
            Term::constant(predicate, [spine[0].clone(), Term::app(Head::Var(VarId(0)), [])]);
        let mut expected = cells.clone();
        expected.retain(|cell| Bindings::new(1).matches(&pattern, cell));
        expected.sort_by(Term::compare);
        expected.dedup();
        assert_eq!(state.candidates(&[pattern]).1, expected);
        assert_eq!(state.count(&gone), cells.iter().filter(|&cell| *cell == gone).count());
        assert!(!cells.len().is_multiple_of(20) || state == State::new(&program, cells.clone(), 0));
    }
}

#[test]
fn a_walk_keeps_the_sites_of_a_full_scan() {
    let ((program, atom), mut random) = (program(), Rng::with_seed(2));
    let (reference, mut walk, mut list) = (Reference::new(program), Walk::default(), Vec::new());
    for _ in 0..300 {
        let position = random.usize(..=list.len());
        let count = random.usize(..=2.min(list.len() - position));
        let atoms: Vec<Term> =
            (0..random.usize(..4)).map(|_| atom("n", &[random.u32(..3)])).collect();
        walk.splice(&reference, position, count, &atoms);
        list.splice(position..position + count, atoms);
        assert!(walk.state().ordered.iter().eq(&list));
        assert_eq!(walk.sites(), reference.sites(walk.state(), 0..list.len()));
    }
}

#[test]
fn renamed_and_shuffled_atoms_have_one_normal_form() {
    let mut random = Rng::with_seed(3);
    for _ in 0..300 {
        // Permutations make graphs in which every name looks like every other.
        let mut names: Vec<u32> = (0..random.u32(2..9)).collect();
        let mut atoms = Vec::new();
        for _ in 0..random.usize(1..3) {
            random.shuffle(&mut names);
            let edges = (0..).zip(&names).filter(|&(from, &to)| from != to);
            atoms.extend(
                edges.map(|(from, &to)| Named { skeleton: 0, names: [from, to][..].into() }),
            );
        }
        let mut other = atoms.clone();
        random.shuffle(&mut names);
        other
            .iter_mut()
            .flat_map(|atom| &mut atom.names)
            .for_each(|name| *name = names[*name as usize]);
        let ordered = random.usize(..2).min(atoms.len());
        random.shuffle(&mut other[ordered..]);
        normalise(&mut atoms, ordered);
        normalise(&mut other, ordered);
        assert_eq!(atoms, other);
    }
}
