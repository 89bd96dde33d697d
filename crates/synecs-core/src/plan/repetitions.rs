//! Reading `repetitions`, and when a network is reset.

use synecs_scene::{Doc, Field, Value};

use super::{Change, Network, Population};

/// The fields of `repetitions`.
pub const REPETITIONS_DOC: Doc = Doc::new("Repetitions", "Presents a stimulus again and again.")
    .details(
        "Presentation `k`, counted from 0, takes the steps after `k * period`, up to and including `(k + 1) * period`. \
         `Pattern`, `Regular`, `Spikes` and `SpikeFile` start again with each, and the measures of responses give a \
         value for each. `reset` does what the timeline's `Reset` does.",
    )
    .fields(&[
        Field::required("period", "time", "The length of a presentation, with the pause after it."),
        Field::optional("count", "count", "The number of presentations, in place of the scene's `duration`."),
        Field::with_default("reset", "true or false", "false", "Whether the network is reset between presentations."),
    ])
    .example(r#"repetitions: (count: 400, period: "600 ms", reset: true)"#);

/// A scene's presentations.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Repetitions {
    /// The steps in one presentation.
    pub period: u64,
    /// How many there are, unless the scene's duration says.
    pub count: Option<u64>,
    /// Whether the network is reset after each.
    pub resets: bool,
}

impl Repetitions {
    /// Reads them, and tells the reader their period.
    pub fn read(value: Value<'_>) -> Option<Self> {
        let fields = value.fields(&REPETITIONS_DOC)?;
        let (period, resets) = (
            fields.get("period").positive().steps(),
            fields.get("reset").boolean(),
        );
        // After a fault in `period`, any pattern fits, so that no further error follows from it.
        value.reader().set_period(period.or(Some(1 << 53)));
        let count = fields
            .optional("count")
            .map_or(Some(None), |count| count.positive().count().map(Some))?;
        if count.unwrap_or(1).saturating_mul(period?) > 1 << 53 {
            return fields
                .get("count")
                .fail("so many presentations take more than 2^53 steps");
        }
        Some(Self {
            period: period?,
            count,
            resets: resets?,
        })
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
