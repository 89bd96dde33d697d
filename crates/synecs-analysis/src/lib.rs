//! The recorders and measures of synecs.
