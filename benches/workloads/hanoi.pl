% hanoi.lf, as a search.
:- include(search).

fits(_, []).
fits(N, [M|_]) :- N < M.

shift([N|D], E, D, [N|E]) :- fits(N, E).
shift(D, [N|E], [N|D], E) :- fits(N, D).

move(pegs(A, B, C), pegs(X, Y, C)) :- shift(A, B, X, Y).
move(pegs(A, B, C), pegs(X, B, Z)) :- shift(A, C, X, Z).
move(pegs(A, B, C), pegs(A, Y, Z)) :- shift(B, C, Y, Z).

main(N) :- numlist(1, N, Discs), count_states(pegs(Discs, [], [])).
