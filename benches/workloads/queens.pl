% queens.lf, as a search.
:- include(search).

safe(_, _, []).
safe(C, D, [Q|Qs]) :- C =\= Q, C =\= Q + D, C =\= Q - D, E is D + 1, safe(C, E, Qs).

move(board(N, Qs), board(N, [C|Qs])) :- between(1, N, C), safe(C, 1, Qs).

main(N) :- count_states(board(N, [])).
