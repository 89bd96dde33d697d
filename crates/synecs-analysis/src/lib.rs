//! Watching a run: the loop over trials, and the recorders, guards, measures and tallies that it feeds.

pub mod checkpoint;
mod driver;
mod guard;
mod host;
mod measure;
mod moments;
mod observer;
mod queue;
mod record;
mod tally;

pub use driver::{Control, Layout, Timings, run_batch, run_trials};
pub use guard::{GUARD_DOC, Guard};
pub use host::{Ending, Host, Origin};
pub use measure::{
    Abscissa, Datum, Estimate, Formula, Measured, Measures, Observed, Prediction, Probe,
    SavedProbes, Scope, Shape, Theory, measure_docs, spaced, tidy, why_empty,
};
pub use moments::Moments;
pub use observer::{Halt, Observer, View, Watcher};
pub use queue::work_through;
pub use record::{RECORDER_DOCS, Recorder, Recordings, SavedRecordings, Subject};
pub use tally::{Tally, Weights};
