//! The Jacobian at a fixed point, and what its eigenvalues say.

use nalgebra::{DMatrix, Schur};

use super::MeanField;

/// The step of a difference quotient, as a share of the coordinate's size.
const DIFFERENCE: f64 = 1e-5;
/// A growth below this share of the fastest change of a weight is lost in the differences' error.
const NEUTRAL: f64 = 1e-8;
/// A frequency below this share of its eigenvalue counts as 0. The differences' error splits two
/// equal eigenvalues by its square root.
const STILL: f64 = 1e-4;

/// Per second: its real part is a growth, and its imaginary part an angular frequency.
pub type Eigenvalue = nalgebra::Complex<f64>;

/// What becomes of a small disturbance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It dies away without ringing.
    Converges,
    /// It dies away in an oscillation.
    Oscillates,
    /// It grows, to a lasting oscillation or without bound.
    Diverges,
}

/// A Jacobian's eigenvalues, by falling growth. Parts that cannot be told from 0 are 0.
#[derive(Clone)]
pub struct Spectrum(pub Vec<Eigenvalue>);

impl Spectrum {
    /// Whether any is complex.
    pub fn rings(&self) -> bool {
        self.0.iter().any(|value| value.im != 0.0)
    }

    /// Whether the Jacobian leaves a direction undecided.
    pub fn is_neutral(&self) -> bool {
        self.0.iter().any(|value| value.re == 0.0)
    }

    /// The verdict of the directions that are decided.
    pub fn verdict(&self) -> Verdict {
        if !self.0.iter().all(|value| value.re <= 0.0) {
            Verdict::Diverges
        } else if self.rings() {
            Verdict::Oscillates
        } else {
            Verdict::Converges
        }
    }
}

impl MeanField<'_> {
    /// The size of a coordinate at a value.
    pub(super) fn size(&self, coordinate: usize, value: f64) -> f64 {
        value
            .abs()
            .max(1e-2 * self.coordinates[coordinate].scale.abs())
    }

    pub(super) fn slopes(&self, values: &[f64]) -> Vec<f64> {
        let mut slopes = vec![0.0; values.len()];
        self.derive(values, true, &mut slopes);
        slopes
    }

    /// The Jacobian of some coordinates, each measured by its size. The differences are of second
    /// order and look only to one side, since the equations may end at a bound.
    pub(super) fn jacobian(&self, values: &[f64], slopes: &[f64], free: &[usize]) -> DMatrix<f64> {
        let mut jacobian = DMatrix::zeros(free.len(), free.len());
        let (mut moved, mut near, mut far) = (values.to_vec(), slopes.to_vec(), slopes.to_vec());
        for (column, &at) in free.iter().enumerate() {
            let size = self.size(at, values[at]);
            let has_room = values[at] + 2.0 * DIFFERENCE * size <= self.coordinates[at].bounds.1;
            let step = if has_room { DIFFERENCE } else { -DIFFERENCE };
            for (steps, found) in [(1.0, &mut near), (2.0, &mut far)] {
                moved[at] = values[at] + steps * step * size;
                self.derive(&moved, true, found);
            }
            moved[at] = values[at];
            for (row, &of) in free.iter().enumerate() {
                let change = 4.0 * (near[of] - slopes[of]) - (far[of] - slopes[of]);
                jacobian[(row, column)] = change / (2.0 * step * self.size(of, values[of]));
            }
        }
        jacobian
    }

    /// How hard a weight at a bound is pushed outward, in sizes per Hebbian time constant.
    pub(super) fn push(&self, at: usize, values: &[f64], slopes: &[f64]) -> f64 {
        let ((low, high), value) = (self.coordinates[at].bounds, values[at]);
        let speed = slopes[at] * self.hebbian_tau / self.size(at, value);
        match (value <= low, value >= high) {
            _ if self.coordinates[at].slot.is_some() => 0.0,
            (true, true) => f64::INFINITY,
            (true, false) => -speed,
            (false, true) => speed,
            (false, false) => 0.0,
        }
    }

    pub(super) fn spectrum(&self, values: &[f64]) -> Spectrum {
        let slopes = self.slopes(values);
        let is_free = |&at: &usize| self.push(at, values, &slopes) <= NEUTRAL;
        let free: Vec<_> = (0..values.len()).filter(is_free).collect();
        if free.is_empty() {
            return Spectrum(Vec::new());
        }
        let jacobian = self.jacobian(values, &slopes, &free);
        let of_weights = (0..free.len()).filter(|&row| self.coordinates[free[row]].slot.is_none());
        let fastest = of_weights.fold(0.0, |fastest, row| jacobian.row(row).amax().max(fastest));
        let floor = NEUTRAL * fastest.max(1e-2 / self.hebbian_tau);
        let Some(schur) = Schur::try_new(jacobian, f64::EPSILON, 10_000) else {
            return Spectrum(vec![Eigenvalue::new(f64::NAN, 0.0)]);
        };
        let clean = |value: &Eigenvalue| {
            let unless_below = |part: f64, floor: f64| if part.abs() <= floor { 0.0 } else { part };
            let im = unless_below(value.im, floor.max(STILL * value.re.abs()));
            Eigenvalue::new(unless_below(value.re, floor), im)
        };
        let mut values: Vec<_> = schur.complex_eigenvalues().iter().map(clean).collect();
        values.sort_by(|a, b| b.re.total_cmp(&a.re).then(b.im.total_cmp(&a.im)));
        Spectrum(values)
    }
}
