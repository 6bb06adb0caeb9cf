% store.lf, with the cuts and the argument order that a Prolog programmer would use.
get(bind(Y, M, S), X, N) :- ( X == Y -> N = M ; get(S, X, N) ).

put(empty, X, N, bind(X, N, empty)).
put(bind(Y, M, S), X, N, R) :-
    ( X == Y -> R = bind(X, N, S) ; R = bind(Y, M, T), put(S, X, N, T) ).

operate(plus, M, N, K) :- K is M + N.
operate(times, M, N, K) :- K is M * N.
operate(quot, M, N, K) :- K is M div N.
operate(rem, M, N, K) :- K is M mod N.
operate(less, M, N, K) :- ( M < N -> K = 1 ; K = 0 ).

value(num(N), _, N).
value(val(X), S, N) :- get(S, X, N).
value(bin(O, A, B), S, K) :- value(A, S, M), value(B, S, N), operate(O, M, N, K).

run(set(X, E), S, T) :- value(E, S, N), put(S, X, N, T).
run(seq(C, D), S, U) :- run(C, S, T), run(D, T, U).
run(if(E, C, D), S, T) :- value(E, S, N), ( N == 1 -> run(C, S, T) ; run(D, S, T) ).
run(while(E, C), S, U) :-
    value(E, S, N), ( N == 1 -> run(C, S, T), run(while(E, C), T, U) ; U = S ).

main(N) :-
    Collatz = while(bin(less, num(1), val(x)),
        seq(if(bin(rem, val(x), num(2)),
               set(x, bin(plus, bin(times, num(3), val(x)), num(1))),
               set(x, bin(quot, val(x), num(2)))),
            set(total, bin(plus, val(total), num(1))))),
    run(seq(set(total, num(0)), seq(set(k, num(N)),
        while(bin(less, num(0), val(k)),
            seq(set(x, val(k)), seq(Collatz, set(k, bin(plus, val(k), num(-1)))))))), empty, S),
    get(S, total, Total), print(Total), nl.
