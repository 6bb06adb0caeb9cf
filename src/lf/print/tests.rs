//! Printed text parses back.
