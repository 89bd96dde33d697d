//! The scene language of synecs: RON, units, expressions, tables and diagnostics.
