% The saturation of shapes.lf, by tabling.
:- table reaches/2.
:- dynamic arc/2.

reaches(X, Y) :- arc(X, Y).
reaches(X, Z) :- reaches(X, Y), arc(Y, Z).

main(Nodes) :-
    forall(between(2, Nodes, N),
           (M is N - 1, H is N // 2, assertz(arc(M, N)), assertz(arc(H, N)))),
    aggregate_all(count, reaches(_, _), Count),
    print(Count), nl.
