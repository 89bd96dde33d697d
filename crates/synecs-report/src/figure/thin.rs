//! Thinning a curve of any length in bounded memory, without losing its peaks.

use super::{Point, text};

/// Keeps the lowest and the highest point of each stretch of a curve, and its two ends. When the
/// stretches run out, neighbours are merged.
#[derive(Clone)]
pub struct Extremes {
    stretches: Vec<[Point; 2]>,
    ends: Option<[Point; 2]>,
    capacity: usize,
    stride: usize,
    seen: usize,
}

fn merge([low, high]: [Point; 2], [other_low, other_high]: [Point; 2]) -> [Point; 2] {
    if !low.y.is_finite() {
        return [other_low, other_high];
    }
    [
        if other_low.y.is_finite() && other_low.y < low.y {
            other_low
        } else {
            low
        },
        if other_high.y.is_finite() && other_high.y > high.y {
            other_high
        } else {
            high
        },
    ]
}

impl Extremes {
    /// Keeps about so many points at most.
    pub fn new(points: usize) -> Self {
        Self {
            stretches: Vec::new(),
            ends: None,
            capacity: (points / 4).max(1) * 2,
            stride: 1,
            seen: 0,
        }
    }

    /// Adds a point to the right of all earlier ones.
    pub fn push(&mut self, point: Point) {
        if self.seen == self.capacity * self.stride {
            self.stretches = self
                .stretches
                .chunks_exact(2)
                .map(|pair| merge(pair[0], pair[1]))
                .collect();
            self.stride *= 2;
        }
        match self.stretches.last_mut() {
            Some(last) if !self.seen.is_multiple_of(self.stride) => {
                *last = merge(*last, [point; 2])
            }
            _ => self.stretches.push([point; 2]),
        }
        self.ends.get_or_insert([point; 2])[1] = point;
        self.seen += 1;
    }

    /// How many points were added.
    pub fn len(&self) -> usize {
        self.seen
    }

    /// Says what was left out, if anything.
    pub fn note(&self) -> Option<String> {
        (self.stride > 1).then(|| {
            let (stride, seen) = (self.stride, text::counted(self.seen, "sample"));
            format!("Thinned from {seen}: the lowest and highest of every {stride} are drawn.")
        })
    }

    pub fn points(&self) -> Vec<Point> {
        let mut points: Vec<Point> = self
            .stretches
            .iter()
            .chain(&self.ends)
            .flatten()
            .copied()
            .collect();
        points.sort_by(|a, b| a.x.total_cmp(&b.x));
        points.dedup_by(|a, b| a.x == b.x && a.y.to_bits() == b.y.to_bits());
        points
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lone_peaks_and_the_ends_survive() {
        let mut curve = Extremes::new(100);
        for step in 0..100_001 {
            let y = match step {
                31_337 => 20.0,
                31_338 => -90.0,
                31_339 => f64::NAN,
                _ => -60.0 + f64::from(step % 7),
            };
            curve.push(Point::new(step.into(), y));
        }
        let points = curve.points();
        assert!(points.len() <= 102);
        assert!(points.contains(&Point::new(31_337.0, 20.0)));
        assert!(points.contains(&Point::new(31_338.0, -90.0)));
        assert_eq!((points[0].x, points[points.len() - 1].x), (0.0, 100_000.0));
    }
}
