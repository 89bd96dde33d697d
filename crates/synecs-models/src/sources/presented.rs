//! What the sources share that start again with each presentation.

use std::ops::RangeInclusive;

use synecs_core::format_time;
use synecs_scene::{Diagnostic, Field, Fields, Value};

/// The steps from one start of a train to the next.
#[derive(Clone, Copy)]
pub struct Period(Option<u64>);

impl Period {
    pub const FIELDS: &[Field] = &[Field::optional(
        "period",
        "time",
        "How often it starts again. By default that is the period of the scene's `repetitions`, or else never.",
    )];

    pub fn from_fields(fields: &Fields<'_>) -> Option<Self> {
        match fields.optional("period") {
            Some(period) => Some(Self(Some(period.positive().steps()?))),
            None => Some(Self(fields.whole().reader().period())),
        }
    }

    /// Refuses a train whose last spike is at this step, unless it fits. `cause` is underlined.
    pub fn check(self, last: u64, cause: Value<'_>) -> Option<()> {
        let Some(period) = self.0.filter(|&period| last >= period) else {
            return Some(());
        };
        let [last, period] =
            [last, period].map(|steps| format_time(steps as f64 * cause.reader().dt()));
        let error = Diagnostic::error(format!(
            "the pattern is longer than its period: it lasts until {last}, but starts again at {period}"
        ));
        cause.fail_with(error.help("end it at least a step earlier, or lengthen the `period`"))
    }

    /// Each presentation that some steps reach into: its number, its onset, and those steps
    /// counted from the onset.
    pub fn split(
        self,
        steps: RangeInclusive<u64>,
    ) -> impl Iterator<Item = (u64, u64, RangeInclusive<u64>)> {
        let (period, (first, last)) = (self.0.unwrap_or(u64::MAX), steps.into_inner());
        (first / period..=last / period).map(move |number| {
            let onset = number * period;
            let within = first.saturating_sub(onset)..=(last - onset).min(period - 1);
            (number, onset, within)
        })
    }
}
