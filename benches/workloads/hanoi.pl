% hanoi.lf: a breadth-first search that keeps the states it has seen in a trie.
fits(_, []).
fits(N, [M|_]) :- N < M.

shift([N|D], E, D, [N|E]) :- fits(N, E).
shift(D, [N|E], [N|D], E) :- fits(N, D).

move(pegs(A, B, C), pegs(X, Y, C)) :- shift(A, B, X, Y).
move(pegs(A, B, C), pegs(X, B, Z)) :- shift(A, C, X, Z).
move(pegs(A, B, C), pegs(A, Y, Z)) :- shift(B, C, Y, Z).

search([], _, Count, Count) :- !.
search(Frontier, Seen, Before, Count) :-
    length(Frontier, Length), Now is Before + Length,
    findall(T, (member(S, Frontier), move(S, T), trie_insert(Seen, T)), Next),
    search(Next, Seen, Now, Count).

main(N) :-
    numlist(1, N, Discs), Start = pegs(Discs, [], []),
    trie_new(Seen), trie_insert(Seen, Start),
    search([Start], Seen, 0, Count), print(Count), nl.
