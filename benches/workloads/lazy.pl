% lazy.lf, with environments in place of substitution, and suspensions updated in place.
look([Y-W|R], X, V) :- ( X == Y -> V = W ; look(R, X, V) ).

force(Cell, V) :-
    arg(1, Cell, Held),
    ( Held = done(V) -> true ; Held = delayed(E, R), ev(E, R, V), setarg(1, Cell, done(V)) ).

ev(num(N), _, N).
ev(var(X), R, V) :- look(R, X, Cell), force(Cell, V).
ev(fun(F, X, E), R, closure(F, X, E, R)).
ev(cons(A, B), R, pair(cell(delayed(A, R)), cell(delayed(B, R)))).
ev(add(A, B), R, K) :- ev(A, R, M), ev(B, R, N), K is M + N.
ev(ifz(C, A, B), R, V) :- ev(C, R, N), ( N == 0 -> ev(A, R, V) ; ev(B, R, V) ).
ev(app(G, A), R, V) :-
    ev(G, R, C), C = closure(F, X, E, S), ev(E, [X-cell(delayed(A, R)), F-cell(done(C))|S], V).
ev(split(A, X, Y, E), R, V) :- ev(A, R, pair(H, T)), ev(E, [X-H, Y-T|R], V).

main(N) :-
    From = fun(from, n, cons(var(n), app(var(from), add(var(n), num(1))))),
    Nth = fun(nth, i, fun(unused, list, split(var(list), head, tail,
        ifz(var(i), var(head), app(app(var(nth), add(var(i), num(-1))), var(tail)))))),
    ev(app(app(Nth, num(N)), app(From, num(0))), [], V), print(V), nl.
