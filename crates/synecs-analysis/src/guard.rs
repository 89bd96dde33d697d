//! Guards, which stop a trial whose activity has run away or died.

use synecs_core::format_time;
use synecs_core::plan::{Draft, Part};
use synecs_scene::{Declare, Doc, Fields, Value};

use crate::observer::{Halt, Observer, View, Watcher};

/// The fields of a guard.
pub const GUARD_DOC: Doc = Doc::new(
    "Guard",
    "Stops a trial when a population's mean rate leaves a range.",
)
.details("What was recorded is kept, the other trials go on, and the run ends with exit code 1.")
.fields(Guard::FIELDS)
.example(r#"guards: [(of: "exc", above: "100 Hz", below: "0.1 Hz", over: "1 s")]"#);

/// A checked guard. A clone of it watches one trial.
#[derive(Clone, Debug, Declare)]
#[declare(given(draft: &Draft))]
pub struct Guard {
    /// The neurons that it watches.
    #[field(name = "of", takes = "population or slice", read = draft.part(value))]
    part: Part,
    /// Stops at a rate above this.
    #[field(rate, non_negative, or = f64::INFINITY)]
    above: f64,
    /// Stops at a rate below this.
    #[field(rate, non_negative, or = 0.0)]
    #[field(require(below <= above, "`below` exceeds `above`, so every rate would stop the run"))]
    below: f64,
    /// The rate is taken over successive windows of this length. Without it, rate units are looked
    /// at after every step.
    #[field(steps, positive, default = "100 ms")]
    #[field(read = if reads_rate(fields, draft) { Some(1) } else { value.steps() })]
    over: u64,
    /// When the first window starts.
    #[field(steps, default = "0 ms")]
    from: u64,
    #[field(derived = fields.get("of").text()?.into())]
    of: String,
    /// Whether it reads the present rate of rate units, in place of counting spikes.
    #[field(derived = reads_rate(fields, draft))]
    reads_rate: bool,
    /// The spikes up to the start of the present window.
    #[field(derived = 0)]
    counted: u64,
}
synecs_core::saved!(Guard { counted } fixed { of, part, above, below, over, from, reads_rate });

/// Whether a guard watches rate units, and is given no window to take their rate over.
fn reads_rate(fields: &Fields<'_>, draft: &Draft) -> bool {
    let part = draft.part(fields.get("of"));
    let population = part.and_then(|part| draft.populations.get(part.population));
    population.is_some_and(|p| p.carries_rates) && fields.optional("over").is_none()
}

impl Guard {
    /// Reads a guard. `None` means that a fault was reported.
    pub fn read(value: Value<'_>, draft: &Draft) -> Option<Self> {
        let guard = Self::from_fields(&value.fields(&GUARD_DOC)?, draft)?;
        if (guard.above, guard.below) == (f64::INFINITY, 0.0) {
            return value.fail(
                "this guard could never stop anything: it needs `above`, or a `below` over 0",
            );
        }
        Some(guard)
    }
}

impl Observer for Guard {
    fn next_look(&self, now: u64) -> Option<u64> {
        Some(
            self.from
                + now
                    .checked_sub(self.from)
                    .map_or(0, |since| crate::observer::next_multiple(since, self.over)),
        )
    }

    fn look(&mut self, view: &mut View<'_>) -> Result<(), Halt> {
        let is_due = view.now >= self.from && (view.now - self.from).is_multiple_of(self.over);
        let Some(simulation) = view.simulation.as_deref().filter(|_| is_due) else {
            return Ok(());
        };
        let (count, window) = (
            simulation.spike_count(view.trial, &self.part),
            self.over as f64 * simulation.network().dt,
        );
        let mut sum = (count - std::mem::replace(&mut self.counted, count)) as f64 / window;
        if self.reads_rate {
            sum = 0.0;
            simulation.neuron_values(view.trial, &self.part, "rate", |_, rate| sum += rate);
        }
        let rate = sum / self.part.ids.len() as f64;
        let (side, limit) = match rate {
            _ if view.now == self.from => return Ok(()),
            _ if rate > self.above => ("above", self.above),
            _ if rate < self.below => ("below", self.below),
            _ => return Ok(()),
        };
        let (rate, limit, window) = (rate * 1e3, (limit * 1e3) as f32, format_time(window));
        let over = match self.reads_rate {
            true => String::new(),
            false => format!(" over {window}"),
        };
        Err(Halt::Guard(format!(
            "`{}` fired at {rate:.1} Hz{over}, {side} its guard's {limit} Hz",
            self.of
        )))
    }
}

impl Watcher for Guard {}
