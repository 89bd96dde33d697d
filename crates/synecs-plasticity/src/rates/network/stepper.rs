//! The classical Runge-Kutta method, on halves of a step where a whole one is too coarse.
//!
//! It only adds, multiplies and compares, and remembers nothing between steps. The controllers of
//! ODE libraries do neither, and the engine promises the same bytes however a run is cut.

use super::circuit::{Circuit, Scratch};

const RELATIVE_ERROR: f64 = 1e-6;
const ABSOLUTE_ERROR: f64 = 1e-10;
const MOST_HALVINGS: u32 = 32;
/// A step that needs more parts than this is given up.
const MOST_PARTS: u32 = 1 << 22;
/// Past this rate, in Hz, a circuit has run away.
pub const CEILING: f64 = 1e5;

#[derive(Default)]
pub struct Stepper {
    pub scratch: Scratch,
    /// The four stages, and the derivative at the end.
    slopes: [Vec<f64>; 5],
    next: Vec<f64>,
}

impl Stepper {
    /// Whether the rates that were last worked out are past the ceiling.
    pub fn has_run_away(&self) -> bool {
        self.scratch.rates.iter().any(|&rate| rate > CEILING)
    }

    /// Leaves the state after `time` in `next`, and says whether that is accurate.
    fn attempt(&mut self, circuit: &Circuit<'_>, state: &[f64], time: f64) -> bool {
        for (stage, share) in [0.5, 0.5, 1.0, 1.0].into_iter().enumerate() {
            let [k1, k2, k3, k4, _] = &self.slopes;
            for (at, next) in self.next.iter_mut().enumerate() {
                let slope = match stage {
                    3 => (k1[at] + 2.0 * (k2[at] + k3[at]) + k4[at]) / 6.0,
                    _ => self.slopes[stage][at],
                };
                *next = state[at] + share * time * slope;
            }
            circuit.clip(&mut self.next);
            circuit.derive(&self.next, &mut self.slopes[stage + 1], &mut self.scratch);
        }
        // With the slope at the end in place of the last stage, the method is of third order. That
        // misses a bound that is reached on the way, where the slope drops to 0.
        let [k1, _, _, k4, end] = &self.slopes;
        (0..state.len()).all(|at| {
            let other = if end[at] == 0.0 && k1[at] != 0.0 {
                k1[at]
            } else {
                k4[at]
            };
            let error = time / 6.0 * (other - end[at]).abs();
            self.next[at].is_finite() && error <= ABSOLUTE_ERROR + RELATIVE_ERROR * state[at].abs()
        })
    }

    /// Advances by `time`, or until the circuit runs away. False means that no accurate step was found.
    pub fn advance(&mut self, circuit: &Circuit<'_>, state: &mut Vec<f64>, time: f64) -> bool {
        for buffer in self.slopes.iter_mut().chain([&mut self.next]) {
            buffer.resize(state.len(), 0.0);
        }
        circuit.clip(state);
        circuit.derive(state, &mut self.slopes[0], &mut self.scratch);
        let whole = 1_u64 << MOST_HALVINGS;
        let (mut done, mut part) = (0, whole);
        for _ in 0..MOST_PARTS {
            if self.attempt(circuit, state, time * (part as f64 / whole as f64)) {
                std::mem::swap(state, &mut self.next);
                self.slopes.swap(0, 4);
                done += part;
                if done == whole || self.has_run_away() {
                    return true;
                }
                part *= if done.is_multiple_of(2 * part) { 2 } else { 1 };
            } else if part > 1 {
                part /= 2;
            } else {
                break;
            }
        }
        false
    }
}
