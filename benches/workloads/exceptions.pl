% exceptions.lf, with environments in place of substitution, and Prolog's own exceptions.
look([Y-W|R], X, V) :- ( X == Y -> V = W ; look(R, X, V) ).

ev(num(N), _, N).
ev(var(X), R, V) :- look(R, X, V).
ev(fun(F, X, E), R, closure(F, X, E, R)).
ev(add(A, B), R, K) :- ev(A, R, M), ev(B, R, N), K is M + N.
ev(ifz(C, A, B), R, V) :- ev(C, R, N), ( N == 0 -> ev(A, R, V) ; ev(B, R, V) ).
ev(app(G, A), R, V) :-
    ev(G, R, C), C = closure(F, X, E, S), ev(A, R, W), ev(E, [X-W, F-C|S], V).
ev(let(A, X, E), R, V) :- ev(A, R, W), ev(E, [X-W|R], V).
ev(raise(A), R, _) :- ev(A, R, V), throw(raised(V)).
ev(try(A, X, H), R, V) :- catch(ev(A, R, V), raised(W), ev(H, [X-W|R], V)).

main(N) :-
    Dive = fun(dive, d, ifz(var(d), raise(var(i)),
                            add(num(1), app(var(dive), add(var(d), num(-1)))))),
    Loop = fun(loop, i, fun(unused, sum, ifz(var(i), var(sum),
        let(Dive, dive, app(app(var(loop), add(var(i), num(-1))),
                            try(app(var(dive), num(20)), e, add(var(e), var(sum)))))))),
    ev(app(app(Loop, num(N)), num(0)), [], V), print(V), nl.
