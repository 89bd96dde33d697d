//! The neurons and spike sources of synecs.
