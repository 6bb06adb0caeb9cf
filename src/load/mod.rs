//! From files to a signature and its directives.
