//! The stability analysis: a scene's mean field, its fixed points, and how they fare when
//! homeostasis is slowed.

mod course;
mod fixed_points;
mod linear;
mod mean_field;
mod portrait;
mod theory;

pub use course::Course;
pub use linear::{Eigenvalue, Spectrum, Verdict};
pub use mean_field::{Coordinate, MeanField};
pub use portrait::Portrait;
pub(crate) use theory::THEORIES;

/// The ratios of the homeostatic to the Hebbian time constant that are searched, as powers of ten.
const RATIO_DECADES: std::ops::Range<i32> = -6..6;
const RATIOS_PER_DECADE: i32 = 12;
/// Homeostasis counts as fast at this ratio, or at this share of the scene's if that is less.
const FAST: f64 = 1e-4;

/// A state in which nothing changes.
#[derive(Clone)]
pub struct FixedPoint {
    /// The value of each [`Coordinate`].
    pub values: Vec<f64>,
    /// The neuron's rate, in Hz.
    pub rate: f64,
    /// Its Jacobian's eigenvalues, without the weights that are held against a bound.
    pub spectrum: Spectrum,
}

/// The fixed points of a mean field.
pub struct Analysis {
    /// By rising rate.
    pub fixed_points: Vec<FixedPoint>,
    /// The place of the one that the scene would come to if its homeostasis were fast. If there is
    /// no such one, it is the active one that is nearest to the start.
    principal: Option<usize>,
}

impl Analysis {
    /// The fixed point that the verdict is about.
    pub fn principal(&self) -> Option<&FixedPoint> {
        self.fixed_points.get(self.principal?)
    }

    /// What becomes of a small disturbance of that.
    pub fn verdict(&self) -> Option<Verdict> {
        Some(self.principal()?.spectrum.verdict())
    }
}

/// The first stretch of ratios of the homeostatic to the Hebbian time constant in which something
/// happens. The search goes from a millionth to a million.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ratios {
    /// It was not found.
    None,
    /// From the first, which may be 0, to the second, which may be infinite.
    Between(f64, f64),
}

impl MeanField<'_> {
    /// Finds the fixed points.
    pub fn analyse(&self) -> Analysis {
        let mut found = self.find_fixed_points();
        let chosen = self.choose(&mut found);
        let describe = |values: Vec<f64>| FixedPoint {
            rate: self.rate(&values),
            spectrum: self.spectrum(&values),
            values,
        };
        let mut fixed_points: Vec<_> = found.into_iter().map(describe).collect();
        fixed_points.sort_by(|a, b| a.rate.total_cmp(&b.rate));
        let is_chosen = |point: &FixedPoint| Some(&point.values) == chosen.as_ref();
        Analysis {
            principal: fixed_points.iter().position(is_chosen),
            fixed_points,
        }
    }

    /// Chooses the principal fixed point. On a line of them, that may replace the one that was found.
    fn choose(&self, found: &mut Vec<Vec<f64>>) -> Option<Vec<f64>> {
        let fast = self.slowed(FAST / self.ratio().unwrap_or(1.0).max(1.0));
        let is_active = |values: &&Vec<f64>| self.rate(values) > 0.0;
        let (mut attracting, mut is_on_line) = (Vec::new(), false);
        for values in found.iter() {
            let spectrum = fast.spectrum(values);
            let is_neutral = spectrum.is_neutral();
            if spectrum.verdict() != Verdict::Diverges && (is_active(&values) || !is_neutral) {
                attracting.push(values);
                is_on_line |= is_neutral;
            }
        }
        if (attracting.len() > 1 || is_on_line)
            && let Some(end) = self.destination()
        {
            found.retain(|values| !self.is_same(values, &end));
            found.push(end.clone());
            return Some(end);
        }
        let start = self.start();
        let nearest = |candidates: Vec<&Vec<f64>>| {
            let distance = |values: &Vec<f64>| self.distance(values, &start);
            let candidates = candidates.into_iter();
            candidates
                .min_by(|a, b| distance(a).total_cmp(&distance(b)))
                .cloned()
        };
        nearest(attracting)
            .or_else(|| nearest(found.iter().filter(is_active).collect()))
            .or_else(|| nearest(found.iter().collect()))
    }

    /// The ratios at which a fixed point is unstable. A scene without homeostasis has no ratio.
    pub fn unstable_ratios(&self, point: &FixedPoint) -> Option<Ratios> {
        self.ratios(point, |spectrum| spectrum.verdict() == Verdict::Diverges)
    }

    /// The ratios at which a disturbance of a fixed point oscillates, whether it grows or not.
    pub fn ringing_ratios(&self, point: &FixedPoint) -> Option<Ratios> {
        self.ratios(point, Spectrum::rings)
    }

    fn ratios(&self, point: &FixedPoint, happens: fn(&Spectrum) -> bool) -> Option<Ratios> {
        let present = self.ratio()?;
        let happens_at =
            |ratio: f64| happens(&self.slowed(ratio / present).spectrum(&point.values));
        let ratio = |place: i32| libm::exp10(f64::from(place) / f64::from(RATIOS_PER_DECADE));
        let [first, last] =
            [RATIO_DECADES.start, RATIO_DECADES.end].map(|decade| decade * RATIOS_PER_DECADE);
        // Where the answer turns to `wanted`, just before a place.
        let edge = |place: i32, wanted: bool| {
            let (mut below, mut above) = (ratio(place - 1), ratio(place));
            while above - below > 1e-9 * above {
                match below.midpoint(above) {
                    middle if happens_at(middle) == wanted => above = middle,
                    middle => below = middle,
                }
            }
            above
        };
        let Some(start) = (first..=last).find(|&place| happens_at(ratio(place))) else {
            return Some(Ratios::None);
        };
        let end = (start..=last).find(|&place| !happens_at(ratio(place)));
        Some(Ratios::Between(
            if start > first {
                edge(start, true)
            } else {
                0.0
            },
            end.map_or(f64::INFINITY, |end| edge(end, false)),
        ))
    }
}
