% Prints how many states move/2 reaches. It goes breadth first, and keeps those seen in a trie.
search([], _, Count, Count) :- !.
search(Frontier, Seen, Before, Count) :-
    length(Frontier, Length), Now is Before + Length,
    findall(T, (member(S, Frontier), move(S, T), trie_insert(Seen, T)), Next),
    search(Next, Seen, Now, Count).

count_states(Start) :-
    trie_new(Seen), trie_insert(Seen, Start),
    search([Start], Seen, 0, Count), print(Count), nl.
