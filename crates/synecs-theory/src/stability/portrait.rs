//! The phase portrait of a mean field, as lines to draw.

use synecs_plasticity::rates::Slot;

use super::{Analysis, Course, MeanField};

type Spot = (f64, f64);

/// It parts the strokes of one list.
const GAP: Spot = (f64::NAN, f64::NAN);
const ARROWS: u32 = 15;
const CELLS: u32 = 80;

/// The plane of the first two coordinates. Any other threshold is at rest there, and any other
/// coordinate at the principal fixed point. A single coordinate is drawn against its derivative.
#[derive(Default)]
pub struct Portrait {
    /// The ends of both axes.
    pub ranges: [(f64, f64); 2],
    /// Arrows along the flow. A spot that is NaN parts two strokes.
    pub arrows: Vec<Spot>,
    /// Where each coordinate stands still, or else the one's derivative.
    pub curves: Vec<Vec<Spot>>,
    /// The course, while it is in the picture.
    pub path: Vec<Spot>,
}

fn within((low, high): (f64, f64), share: f64) -> f64 {
    low + share * (high - low)
}

impl MeanField<'_> {
    /// From 0 to beyond the principal fixed point, the start, and a course that does not run away.
    fn range(&self, at: usize, analysis: &Analysis, course: Option<&Course>) -> (f64, f64) {
        let principal = analysis.principal().map_or(0.0, |point| point.values[at]);
        let mut values = vec![1.6 * principal, 1.6 * self.start()[at]];
        if let Some(course) = course.filter(|course| course.runaway.is_none()) {
            values.extend(course.values.iter().map(|values| 1.1 * values[at]));
        } else {
            values.iter_mut().for_each(|value| *value *= 2.5);
        }
        let ends = |(low, high): Spot, value: f64| (low.min(value), high.max(value));
        match values.into_iter().fold((0.0, 0.0), ends) {
            (0.0, 0.0) => (0.0, self.coordinates[at].scale.abs()),
            range => range,
        }
    }

    /// The portrait around the fixed points, with a course in it.
    pub fn portrait(&self, analysis: &Analysis, course: Option<&Course>) -> Portrait {
        let across = self.range(0, analysis, course);
        if self.coordinates.len() == 1 {
            let weights = (0..=200).map(|at| within(across, f64::from(at) / 200.0));
            let curve: Vec<_> = weights
                .map(|w| (w, self.slopes(&[w])[0] * self.hebbian_tau))
                .collect();
            let ends = |(low, high): Spot, spot: &Spot| (low.min(spot.1), high.max(spot.1));
            return Portrait {
                ranges: [across, curve.iter().fold((0.0, 0.0), ends)],
                curves: vec![curve],
                ..Portrait::default()
            };
        }
        let ranges = [across, self.range(1, analysis, course)];
        let others = analysis
            .principal()
            .map_or_else(|| self.start(), |p| p.values.clone());
        let spot = |(x, y): Spot| (within(ranges[0], x), within(ranges[1], y));
        // Spots and flows are in shares of the axes.
        let flow = |shares: Spot| {
            let mut values = others.clone();
            (values[0], values[1]) = spot(shares);
            let rested = self.rested(&values);
            for at in (2..values.len()).filter(|&at| self.coordinates[at].slot == Some(Slot::Theta))
            {
                values[at] = rested[at];
            }
            let slopes = self.slopes(&values);
            [0, 1].map(|at| slopes[at] / (ranges[at].1 - ranges[at].0))
        };
        let is_inside = |values: &[f64]| (0..2).all(|at| values[at] <= ranges[at].1);
        let path = course.iter().flat_map(|course| &course.values);
        let placed = |shares: Vec<Spot>| shares.into_iter().map(spot).collect();
        Portrait {
            ranges,
            arrows: placed(arrows(flow)),
            curves: [0, 1]
                .map(|at| placed(zero_line(|spot| flow(spot)[at])))
                .into(),
            path: path
                .map(|v| if is_inside(v) { (v[0], v[1]) } else { GAP })
                .collect(),
        }
    }
}

/// A grid of arrows of one length in the unit square.
fn arrows(flow: impl Fn(Spot) -> [f64; 2]) -> Vec<Spot> {
    let middle = |at: u32| (f64::from(at) + 0.5) / f64::from(ARROWS);
    let mut strokes = Vec::new();
    for (x, y) in (0..ARROWS * ARROWS).map(|at| (middle(at % ARROWS), middle(at / ARROWS))) {
        let [u, v] = flow((x, y));
        let length = libm::hypot(u, v) * f64::from(ARROWS) * 3.0;
        if length > 0.0 {
            let (u, v) = (u / length, v / length);
            let tip = (x + u, y + v);
            let barb = |side: f64| (x + 0.3 * u - side * v, y + 0.3 * v + side * u);
            strokes.extend([(x - u, y - v), tip, GAP, barb(0.35), tip, barb(-0.35), GAP]);
        }
    }
    strokes
}

/// Where a function changes its sign in the unit square, by marching squares.
fn zero_line(function: impl Fn(Spot) -> f64) -> Vec<Spot> {
    // Many equations stand still all along an edge, which is not drawn.
    let edge = |at: u32| (f64::from(at) / f64::from(CELLS)).max(1e-6);
    let mut strokes = Vec::new();
    for (column, row) in (0..CELLS * CELLS).map(|at| (at % CELLS, at / CELLS)) {
        let corners = [(0, 0), (1, 0), (1, 1), (0, 1)].map(|(right, up)| {
            let spot = (edge(column + right), edge(row + up));
            (spot, function(spot))
        });
        let crossing = |side: usize| {
            let ((from, first), (to, second)) = (corners[side], corners[(side + 1) % 4]);
            let share = first / (first - second);
            ((first > 0.0) != (second > 0.0))
                .then(|| (within((from.0, to.0), share), within((from.1, to.1), share)))
        };
        for pair in (0..4).filter_map(crossing).collect::<Vec<_>>().chunks(2) {
            strokes.extend(pair.iter().copied().chain([GAP]));
        }
    }
    strokes
}
