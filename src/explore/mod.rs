//! Verdicts, the graph of states and proofs of divergence.
