//! A machine as a table of transitions, as textbooks show it.
