//! One step of a set of differential equations, as the increment of each variable.

use synecs_scene::Unary;

use crate::algebra::{Slope, scaled, slope};
use crate::definition::Definition;
use crate::graph::{Function, Graph, Leaf, Node, TIME, ZERO};

#[derive(Clone, Copy, PartialEq)]
pub enum Method {
    Exact,
    Euler,
    ExponentialEuler,
    Rk4,
}

/// Equations that are solved together. Whatever else they read stands still during a step.
pub struct System {
    variables: Vec<usize>,
    /// The derivatives. White noise that is simply added is in them, as its mean over the step.
    drifts: Vec<Node>,
    /// What noise that grows with the variables adds in a step (Itô).
    diffusions: Vec<Node>,
    step: f64,
}

/// Variables that stand still where a condition holds.
#[derive(Clone, Copy)]
pub struct Hold<'a> {
    pub condition: Node,
    pub variables: &'a [usize],
}

type Matrix = Vec<Vec<f64>>;

impl System {
    /// The equations of `variables`, for steps of so many ms.
    pub fn new(
        graph: &mut Graph,
        definition: &Definition,
        variables: Vec<usize>,
        step: f64,
    ) -> Self {
        let is_own =
            |leaf: &Leaf| matches!(leaf, Leaf::Variable(index) if variables.contains(index));
        let (mut drifts, mut diffusions) = (Vec::new(), Vec::new());
        for &variable in &variables {
            let mut drift = definition.variables[variable].derivative.unwrap_or(ZERO);
            let mut diffusion = ZERO;
            for node in graph.parts(&[drift]) {
                let Some(noise @ Leaf::Normal(_)) = graph.as_leaf(node) else {
                    continue;
                };
                let mean = match slope(graph, drift, noise) {
                    Slope::Linear(size) if graph.leaves(&[size]).iter().any(is_own) => {
                        let size = scaled(graph, size, step.sqrt());
                        let kick = graph.multiply(size, node);
                        diffusion = graph.add(diffusion, kick);
                        ZERO
                    }
                    _ => graph.times(node, 1.0 / step.sqrt()),
                };
                drift = graph.substitute(drift, |leaf| (leaf == noise).then_some(mean));
            }
            drifts.push(drift);
            diffusions.push(diffusion);
        }
        Self {
            variables,
            drifts,
            diffusions,
            step,
        }
    }

    /// How each derivative depends on each variable.
    fn slopes(&self, graph: &mut Graph) -> Vec<Vec<Slope>> {
        let row = |&drift: &Node| {
            let of = |&variable: &usize| slope(graph, drift, Leaf::Variable(variable));
            self.variables.iter().map(of).collect()
        };
        self.drifts.iter().map(row).collect()
    }

    /// The first variable whose equation `method` cannot solve.
    pub fn obstacle(&self, graph: &mut Graph, method: Method) -> Option<usize> {
        let slopes = self.slopes(graph);
        let first = |fails: &dyn Fn(usize) -> bool| (0..slopes.len()).find(|&row| fails(row));
        let is_nonlinear = |row: usize| slopes[row][row] == Slope::Nonlinear;
        let row = match method {
            Method::Euler | Method::Rk4 => None,
            Method::ExponentialEuler => first(&is_nonlinear),
            // Either the coefficients are constants, or each equation is linear and on its own.
            Method::Exact => {
                first(&|row| graph.varies(self.drifts[row]) & TIME != 0).or_else(|| {
                    let is_coupled = |row: usize| {
                        (0..slopes.len())
                            .any(|other| other != row && slopes[row][other] != Slope::Independent)
                    };
                    first(&|row| is_nonlinear(row) || is_coupled(row)).and(first(&|row| {
                        slopes[row]
                            .iter()
                            .any(|slope| slope.constant(graph).is_none())
                    }))
                })
            }
        };
        row.map(|row| self.variables[row])
    }

    /// Each variable and its increment, over the step that ends at `t`. Those of held variables are
    /// for where they are free.
    pub fn increments(
        &self,
        graph: &mut Graph,
        method: Option<Method>,
        hold: Option<Hold>,
    ) -> Vec<(usize, Node)> {
        let method = method.unwrap_or_else(|| match self.obstacle(graph, Method::Exact) {
            None => Method::Exact,
            Some(_) => Method::Rk4,
        });
        let increments = match method {
            Method::Euler => {
                let drifts = self.drifts_at(graph, 0.0, None);
                drifts
                    .into_iter()
                    .map(|drift| scaled(graph, drift, self.step))
                    .collect()
            }
            Method::ExponentialEuler => self.exponential(graph),
            Method::Exact => self
                .exact(graph, hold)
                .unwrap_or_else(|| self.exponential(graph)),
            Method::Rk4 => self.runge_kutta(graph, hold),
        };
        let noisy = increments.into_iter().zip(&self.diffusions);
        let increments = noisy.map(|(drift, &diffusion)| graph.add(drift, diffusion));
        self.variables.iter().copied().zip(increments).collect()
    }

    /// The derivatives after a share of the step, with the variables moved by that share of `along`.
    fn drifts_at(&self, graph: &mut Graph, share: f64, along: Option<&[Node]>) -> Vec<Node> {
        let moved = |graph: &mut Graph, node| match graph.as_leaf(node)? {
            Leaf::Time => Some(graph.plus(node, (share - 1.0) * self.step)),
            Leaf::Variable(variable) => {
                let place = self.variables.iter().position(|&own| own == variable)?;
                let shift = graph.times(along?[place], share);
                Some(graph.add(node, shift))
            }
            _ => None,
        };
        self.drifts
            .iter()
            .map(|&drift| graph.replace(drift, moved))
            .collect()
    }

    /// Each equation solved as a line in its own variable, whose coefficients stand still.
    fn exponential(&self, graph: &mut Graph) -> Vec<Node> {
        let drifts = self
            .drifts_at(graph, 0.0, None)
            .into_iter()
            .zip(&self.variables);
        let increment = |(drift, &variable): (Node, &usize)| {
            let Slope::Linear(slope) = slope(graph, drift, Leaf::Variable(variable)) else {
                return scaled(graph, drift, self.step);
            };
            let exponent = scaled(graph, slope, self.step);
            let shortening = graph.binary(Function::Map(Unary::Exprel), exponent, ZERO);
            let change = graph.multiply(drift, shortening);
            scaled(graph, change, self.step)
        };
        drifts.map(increment).collect()
    }

    /// For `dx/dt = A x + b` with a constant `A`, the increment is `∫ exp(A s) ds` times the derivative.
    fn exact(&self, graph: &mut Graph, hold: Option<Hold>) -> Option<Vec<Node>> {
        let slopes = self.slopes(graph);
        let constants = |row: &Vec<Slope>| row.iter().map(|slope| slope.constant(graph)).collect();
        let mut matrix: Matrix = slopes.iter().map(constants).collect::<Option<_>>()?;
        let norm: f64 = matrix.iter().flatten().map(|entry| entry.abs()).sum();
        let doublings = libm::log2(2.0 * norm * self.step).ceil().clamp(0.0, 200.0) as i32;
        let solve = |graph: &mut Graph, matrix: &Matrix, drifts: &[Node]| -> Vec<Node> {
            let combine = |row: &Vec<f64>| {
                let terms = row.iter().zip(drifts).filter(|(weight, _)| **weight != 0.0);
                terms.fold(ZERO, |sum, (&weight, &drift)| {
                    let term = scaled(graph, drift, weight);
                    graph.add(sum, term)
                })
            };
            integrated_exponential(matrix, self.step, doublings)
                .iter()
                .map(combine)
                .collect()
        };
        let mut increments = solve(graph, &matrix, &self.drifts);
        let Some(hold) = hold else {
            return Some(increments);
        };
        let is_held = |row: &usize| hold.variables.contains(&self.variables[*row]);
        let mut drifts = self.drifts.clone();
        for row in (0..drifts.len()).filter(is_held) {
            matrix[row].fill(0.0);
            drifts[row] = ZERO;
        }
        let beside_held = solve(graph, &matrix, &drifts);
        for row in (0..drifts.len()).filter(|row| !is_held(row)) {
            if beside_held[row] != increments[row] {
                increments[row] = graph.select(hold.condition, beside_held[row], increments[row]);
            }
        }
        Some(increments)
    }

    fn runge_kutta(&self, graph: &mut Graph, hold: Option<Hold>) -> Vec<Node> {
        let (mut sums, mut last) = (vec![ZERO; self.variables.len()], None::<Vec<Node>>);
        for (share, weight) in [(0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
            let mut stage = self.drifts_at(graph, share, last.as_deref());
            for ((change, sum), variable) in stage.iter_mut().zip(&mut sums).zip(&self.variables) {
                *change = scaled(graph, *change, self.step);
                let term = graph.times(*change, weight / 6.0);
                *sum = graph.add(*sum, term);
                if let Some(hold) = hold.filter(|hold| hold.variables.contains(variable)) {
                    *change = graph.select(hold.condition, ZERO, *change);
                }
            }
            last = Some(stage);
        }
        sums
    }
}

/// `diagonal * I + factor * a * b`
fn product(diagonal: f64, factor: f64, a: &Matrix, b: &Matrix) -> Matrix {
    let entry = |row: usize, column: usize| {
        let sum: f64 = a[row].iter().zip(b).map(|(a, b)| a * b[column]).sum();
        factor * sum + if row == column { diagonal } else { 0.0 }
    };
    (0..a.len())
        .map(|row| (0..a.len()).map(|column| entry(row, column)).collect())
        .collect()
}

/// `∫ exp(A s) ds` from 0 to `step`: a series for a short step, which is then doubled so many times.
/// Unlike a formula from eigenvalues, it holds where time constants are equal.
fn integrated_exponential(matrix: &Matrix, step: f64, doublings: i32) -> Matrix {
    let short = libm::ldexp(step, -doublings);
    let identity = product(1.0, 0.0, matrix, matrix);
    let series = (2..18).rev().fold(identity.clone(), |inner, order| {
        product(1.0, short / f64::from(order), matrix, &inner)
    });
    (0..doublings).fold(product(0.0, short, &identity, &series), |integral, _| {
        product(0.0, 1.0, &product(2.0, 1.0, matrix, &integral), &integral)
    })
}
