//! The plasticity mechanisms of synecs.
