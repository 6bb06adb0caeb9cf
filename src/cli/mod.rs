//! The command line: arguments, files, progress and the REPL.
