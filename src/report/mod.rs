//! Results as text, JSON, DOT, HTML and LaTeX.
