//! Variables with `dx/dt = rate * x + offset`, which are solved exactly and only when they are read.
//!
//! One is stored as the value that it would have had at the start of the present *epoch*, so its
//! present value is `stored * fall + drift`, with the same two numbers for all entities. Before they
//! leave the range of `f32`, every trace is brought up to date and a new epoch starts.

use synecs_core::traces::epoch;
use synecs_scene::Unary;

use super::WEIGHT;
use crate::algebra::line;
use crate::definition::Definition;
use crate::graph::Leaf;

/// Nothing is left of a trace after so many time constants.
const REACH: f64 = 30.0;

#[derive(Clone, Copy, PartialEq)]
pub struct Trace {
    /// Per ms.
    pub rate: f64,
    pub offset: f64,
}

impl Trace {
    /// For each variable that is one. The weight never is, since all systems read its column.
    pub fn find(definition: &mut Definition) -> Vec<Option<Self>> {
        let count = definition.variables.len();
        let trace = |variable: usize| {
            let derivative = definition.variables[variable]
                .derivative
                .filter(|_| variable != WEIGHT)?;
            let (rate, offset) = line(&mut definition.graph, derivative, Leaf::Variable(variable))?;
            Some(Self { rate, offset })
        };
        (0..count).map(trace).collect()
    }

    /// The fall and the drift after so many steps of `dt`.
    pub fn after(self, steps: f64, dt: f64) -> (f64, f64) {
        let time = steps * dt;
        let drift = if self.offset == 0.0 {
            0.0
        } else {
            self.offset * time * Unary::Exprel.apply(self.rate * time)
        };
        (
            libm::exp((self.rate * dt).clamp(-REACH, REACH) * steps),
            drift,
        )
    }
}

/// What converts between a trace's stored and present value, at one time.
#[derive(Clone, Copy, Default)]
pub struct Factors {
    pub fall: f32,
    pub rise: f32,
    pub drift: f32,
}

/// A rule's traces, with their factors at the time that was last asked for.
#[derive(Default)]
pub struct Traces {
    pub each: Vec<Option<Trace>>,
    factors: Vec<Factors>,
    steps: Option<f64>,
}

impl Traces {
    pub fn new(each: &[Option<Trace>]) -> Self {
        Self {
            each: each.to_vec(),
            factors: vec![Factors::default(); each.len()],
            steps: None,
        }
    }

    /// The steps in an epoch.
    pub fn epoch(&self, dt: f64) -> u64 {
        epoch(
            1.0 / self
                .each
                .iter()
                .flatten()
                .map(|trace| trace.rate.abs())
                .fold(0.0, f64::max),
            dt,
        )
    }

    /// The factors of each variable, so many steps into the epoch.
    #[inline]
    pub fn after(&mut self, steps: f64, dt: f64) -> &[Factors] {
        if self.steps.replace(steps) != Some(steps) {
            for (factors, trace) in self.factors.iter_mut().zip(&self.each) {
                if let Some((fall, drift)) = trace.map(|trace| trace.after(steps, dt)) {
                    *factors = Factors {
                        fall: fall as f32,
                        rise: (1.0 / fall) as f32,
                        drift: drift as f32,
                    };
                }
            }
        }
        &self.factors
    }
}
