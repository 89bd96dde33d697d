//! Tables, through the crate's public interface.

mod sinks;
#[path = "../../../synecs-scene/tests/language/support.rs"]
mod support;
mod tolerant;
