//! Watching a run: the loop over trials, and the recorders, guards and tallies that it feeds.

mod driver;
mod guard;
mod moments;
mod observer;
mod record;
mod tally;

pub use driver::{Control, Ending, Layout, Timings, run_trials};
pub use guard::{GUARD_DOC, Guard};
pub use moments::Moments;
pub use observer::{Halt, Observer, View};
pub use record::{RECORDER_DOCS, Recorder, Subject, TableFile};
pub use tally::{Tally, Weights};
