//! Rules and machines typeset in LaTeX.
