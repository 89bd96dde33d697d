//! Reading `repetitions`, and when a network is reset.

use synecs_scene::{Declare, Doc, Value};

use super::{Change, Network, Population};

/// The fields of `repetitions`.
pub const REPETITIONS_DOC: Doc = Doc::new("Repetitions", "Presents a stimulus again and again.")
    .details(
        "Presentation `k`, counted from 0, takes the steps after `k * period`, up to and including `(k + 1) * period`. \
         `Pattern`, `Regular`, `Spikes` and `SpikeFile` start again with each, and the measures of responses give a \
         value for each. `reset` does what the timeline's `Reset` does.",
    )
    .fields(Repetitions::FIELDS)
    .example(r#"repetitions: (count: 400, period: "600 ms", reset: true)"#);

/// A scene's presentations.
#[derive(Clone, Copy, Debug, Declare)]
#[non_exhaustive]
pub struct Repetitions {
    /// The length of a presentation, with the pause after it.
    ///
    /// In steps.
    #[field(steps, positive, read = read_period(value))]
    pub period: u64,
    /// The number of presentations, in place of the scene's `duration`.
    #[field(positive)]
    #[field(require(
        count.unwrap_or(1).saturating_mul(period) <= 1 << 53,
        "so many presentations take more than 2^53 steps"
    ))]
    pub count: Option<u64>,
    /// Whether the network is reset between presentations.
    #[field(name = "reset", default = false)]
    pub resets: bool,
}

fn read_period(value: Value<'_>) -> Option<u64> {
    let period = value.steps();
    // After a fault in `period`, any pattern fits, so that no further error follows from it.
    value.reader().set_period(period.or(Some(1 << 53)));
    period
}

impl Repetitions {
    /// Reads them, and tells the reader their period.
    pub fn read(value: Value<'_>) -> Option<Self> {
        Self::from_fields(&value.fields(&REPETITIONS_DOC)?)
    }
}

impl Population {
    /// Whether nothing in the network affects it, so that it goes on through a reset.
    pub(crate) fn ignores_resets(&self) -> bool {
        self.is_source && self.hearing.is_none()
    }
}

impl Network {
    fn reset_period(&self) -> Option<u64> {
        let repetitions = self.repetitions?;
        repetitions.resets.then_some(repetitions.period)
    }

    /// The steps of the timeline's resets, rising.
    pub(crate) fn written_resets(&self) -> Vec<u64> {
        let actions = self.timeline.iter();
        actions
            .filter(|action| matches!(action.change, Change::Reset))
            .map(|action| action.at)
            .collect()
    }

    /// Whether the network is ever reset.
    pub fn has_resets(&self) -> bool {
        self.reset_period().is_some() || !self.written_resets().is_empty()
    }

    /// The last reset at or before a step, or else 0, and the next one between presentations.
    pub(crate) fn resets_around(&self, written: &[u64], step: u64) -> (u64, u64) {
        let before = &written[..written.partition_point(|&at| at <= step)];
        let last = before.last().copied().unwrap_or(0);
        self.reset_period().map_or((last, u64::MAX), |period| {
            let onset = step - step % period;
            (last.max(onset), onset + period)
        })
    }
}
