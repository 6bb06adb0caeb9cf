//! Printing terms and signatures as text that parses back.
