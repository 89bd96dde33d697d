//! Newton's method from many starts, with each weight free or held at one of its bounds.

use nalgebra::DVector;
use synecs_plasticity::rates::Slot;

use super::MeanField;

/// The multiples of the first weights that the search starts from.
const STARTS: [f64; 7] = [1.0, 4.0, 0.25, 20.0, 0.03, 300.0, 0.0];
const MOST_ITERATIONS: usize = 60;
/// Points that are nearer than this are one.
const SAME: f64 = 1e-4;

impl MeanField<'_> {
    /// The largest difference of a coordinate, as a share of its size.
    pub(super) fn distance(&self, a: &[f64], b: &[f64]) -> f64 {
        let share = |at: usize| (a[at] - b[at]).abs() / self.size(at, a[at].abs().max(b[at].abs()));
        (0..a.len()).map(share).fold(0.0, f64::max)
    }

    /// Whether two fixed points are one, or lie on one line of them.
    pub(super) fn is_same(&self, a: &[f64], b: &[f64]) -> bool {
        let middle: Vec<_> = a.iter().zip(b).map(|(a, b)| a.midpoint(*b)).collect();
        let all: Vec<_> = (0..a.len()).collect();
        self.distance(a, b) < SAME
            || (self.is_at_rest(&middle, &all) && self.spectrum(&middle).is_neutral())
    }

    fn is_at_rest(&self, values: &[f64], free: &[usize]) -> bool {
        let slopes = self.slopes(values);
        let jacobian = self.jacobian(values, &slopes, free);
        free.iter().enumerate().all(|(row, &at)| {
            slopes[at].abs() <= 1e-8 * self.size(at, values[at]) * jacobian.row(row).amax()
        })
    }

    /// Moves the free coordinates to where they stand still. It gives up on its way to a `known` point.
    pub(super) fn solve(
        &self,
        mut values: Vec<f64>,
        free: &[usize],
        known: &[Vec<f64>],
    ) -> Option<Vec<f64>> {
        for _ in (0..MOST_ITERATIONS).take_while(|_| !free.is_empty()) {
            let slopes = self.slopes(&values);
            let mut jacobian = self.jacobian(&values, &slopes, free);
            let speeds = free
                .iter()
                .map(|&at| slopes[at] / self.size(at, values[at]));
            let mut speeds = DVector::from_iterator(free.len(), speeds);
            // The equations' time constants can lie far apart.
            for (mut row, speed) in jacobian.row_iter_mut().zip(speeds.iter_mut()) {
                let largest = row.amax().max(f64::MIN_POSITIVE);
                row /= largest;
                *speed /= largest;
            }
            if !jacobian.iter().chain(&speeds).all(|x| x.is_finite()) {
                return None;
            }
            let lu = jacobian.clone().lu();
            let step = match lu.determinant().abs() > 1e-7 {
                true => lu.solve(&speeds)?,
                // On a line of fixed points, the shortest step leads to the nearest.
                false => jacobian
                    .try_svd(true, true, f64::EPSILON, 1000)?
                    .solve(&speeds, 1e-7)
                    .ok()?,
            };
            let before = values.clone();
            for (&at, step) in free.iter().zip(&step) {
                let (low, high) = self.coordinates[at].bounds;
                values[at] = (values[at] - step * self.size(at, values[at])).clamp(low, high);
            }
            if known
                .iter()
                .any(|other| self.distance(other, &values) < 100.0 * SAME)
            {
                return None;
            }
            if self.distance(&before, &values) < 1e-12 {
                break;
            }
        }
        let slopes = self.slopes(&values);
        let stays = |at: usize| free.contains(&at) || self.push(at, &values, &slopes) >= -1e-12;
        (self.is_at_rest(&values, free) && (0..values.len()).all(stays)).then_some(values)
    }

    /// For each coordinate, the bound that it is held at. Those that hold the most come first.
    fn faces(&self) -> Vec<Vec<Option<f64>>> {
        let mut faces = vec![Vec::new()];
        for coordinate in &self.coordinates {
            let bounds = <[f64; 2]>::from(coordinate.bounds).into_iter();
            let held = bounds.filter(|bound| bound.is_finite() && coordinate.slot.is_none());
            let choices: Vec<_> = held.map(Some).chain([None]).collect();
            let extend = |face: &Vec<Option<f64>>| {
                Vec::from_iter(
                    choices
                        .iter()
                        .map(|&choice| [&face[..], &[choice]].concat()),
                )
            };
            faces = faces.iter().flat_map(extend).collect();
        }
        faces.sort_by_key(|face| face.iter().filter(|held| held.is_none()).count());
        faces
    }

    pub(super) fn find_fixed_points(&self) -> Vec<Vec<f64>> {
        let mut found: Vec<Vec<f64>> = Vec::new();
        for face in self.faces() {
            let free: Vec<_> = (0..face.len()).filter(|&at| face[at].is_none()).collect();
            let mut tried = Vec::new();
            for multiple in STARTS {
                let coordinates = self.coordinates.iter().zip(&face);
                let start = coordinates.map(|(coordinate, held)| match coordinate.slot {
                    Some(Slot::Theta) => 0.0,
                    _ => held
                        .unwrap_or(multiple * coordinate.scale)
                        .clamp(coordinate.bounds.0, coordinate.bounds.1),
                });
                let start = self.rested(&start.collect::<Vec<_>>());
                if tried.contains(&start) {
                    continue;
                }
                tried.push(start.clone());
                let new = self.solve(start, &free, &found);
                let new = new.filter(|new| !found.iter().any(|old| self.is_same(old, new)));
                found.extend(new);
            }
        }
        found
    }
}
