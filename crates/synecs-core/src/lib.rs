//! The engine of synecs: clock, schedule, random streams, wiring, delivery and partitions.
