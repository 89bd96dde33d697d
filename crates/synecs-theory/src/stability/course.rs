//! The mean field's course in time.

use differential_equations::prelude::{
    Event, EventConfig, ExplicitRungeKutta, IVP, ImplicitRungeKutta, ODE, Status,
};
use synecs_plasticity::rates::Slot;

use super::MeanField;
use super::mean_field::MOST_COORDINATES;

/// A course ends as a runaway when the neuron's rate passes this many Hz.
const RUNAWAY: f64 = 1e4;
const MOST_STEPS: usize = 100_000;
/// The share of a fixed point's rate within which a course has settled.
const SETTLED: f64 = 0.05;

/// The coordinates, and then zeros. The library's implicit method needs a state of fixed size.
type State = [f64; MOST_COORDINATES];

/// The mean field at evenly spaced times from 0.
pub struct Course {
    /// The time between two samples.
    pub spacing: f64,
    /// The coordinates. After a runaway there are no more.
    pub values: Vec<Vec<f64>>,
    /// The neuron's rate at each.
    pub rates: Vec<f64>,
    /// When the rate passed 10 kHz.
    pub runaway: Option<f64>,
}

impl Course {
    /// The time from which the rate stays within 5% of a value, or within 1 mHz.
    pub fn settling_time(&self, rate: f64) -> Option<f64> {
        let is_off = |other: &f64| (other - rate).abs() > (SETTLED * rate).max(1e-3);
        let first = self
            .rates
            .iter()
            .rposition(is_off)
            .map_or(0, |last| last + 1);
        // A lasting oscillation passes the value too, so it must be kept for a while.
        (self.runaway.is_none() && 10 * first < 9 * self.rates.len())
            .then_some(first as f64 * self.spacing)
    }
}

impl ODE<f64, State> for MeanField<'_> {
    fn diff(&self, _: f64, values: &State, slopes: &mut State) {
        slopes.fill(0.0);
        self.derive(values, false, slopes);
    }
}

impl Event<f64, State> for MeanField<'_> {
    fn config(&self) -> EventConfig {
        EventConfig::default().terminal()
    }

    fn event(&self, _: f64, values: &State) -> f64 {
        self.rate(values) - RUNAWAY
    }
}

impl MeanField<'_> {
    /// The course from the scene's start, in so many stretches, unless the solver gives up.
    pub fn course(&self, duration: f64, stretches: usize) -> Option<Course> {
        self.follow(&self.start(), duration, stretches)
    }

    fn follow(&self, start: &[f64], duration: f64, stretches: usize) -> Option<Course> {
        let time = |at: usize| duration * (at as f64 / stretches as f64);
        let times: Vec<_> = (0..=stretches).map(time).collect();
        let start: State = std::array::from_fn(|at| start.get(at).copied().unwrap_or(0.0));
        let problem = || {
            IVP::ode(self, 0.0, duration, start)
                .t_eval(&times)
                .event(self)
        };
        let explicit = || {
            let method = ExplicitRungeKutta::cash_karp().max_steps(MOST_STEPS);
            problem()
                .method(method.rtol(1e-10).atol(1e-14))
                .solve()
                .ok()
        };
        let implicit = || {
            let method = ImplicitRungeKutta::radau5().max_steps(MOST_STEPS);
            // Given one tolerance for all, the library loosens it once for each variable.
            let [relative, absolute] = [1e-9, 1e-13].map(|size| [size; MOST_COORDINATES]);
            problem()
                .method(method.rtol(relative).atol(absolute))
                .solve()
                .ok()
        };
        // A unit that lags by milliseconds makes the equations stiff, and so may a fast threshold.
        let solution = match self.coordinates.iter().any(|c| c.slot == Some(Slot::Rate)) {
            true => implicit().or_else(explicit),
            false => explicit().or_else(implicit),
        }?;
        let runaway = solution.t.last().copied();
        let runaway = runaway.filter(|_| matches!(solution.status, Status::Interrupted));
        let unpadded = |state: &State| state[..self.coordinates.len()].to_vec();
        let mut values: Vec<_> = solution.y.iter().map(unpadded).collect();
        values.truncate(times.partition_point(|&time| runaway.is_none_or(|end| time < end)));
        Some(Course {
            spacing: time(1),
            rates: values.iter().map(|values| self.rate(values)).collect(),
            values,
            runaway,
        })
    }

    /// The fixed point that the scene comes to while its thresholds follow at once.
    pub(super) fn destination(&self) -> Option<Vec<f64>> {
        let (fast, mut values) = (self.slowed(0.0), self.start());
        for doubling in 0..16 {
            let duration = self.hebbian_tau * f64::from(1 << doubling);
            let mut course = fast
                .follow(&values, duration, 1)
                .filter(|c| c.runaway.is_none())?;
            values = self.rested(&course.values.pop()?);
            let slopes = self.slopes(&values);
            let is_free = |&at: &usize| self.push(at, &values, &slopes) <= 0.0;
            let free: Vec<_> = (0..values.len()).filter(is_free).collect();
            let end = self.solve(values.clone(), &free, &[]);
            if end
                .as_ref()
                .is_some_and(|end| self.distance(end, &values) < 1e-3)
            {
                return end;
            }
        }
        None
    }
}
