//! An axis fitted to its data: its ends, its unit and its ticks.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use super::canvas::Font;
use crate::figure::{Axis, text};

pub const TICK_FONT: Font = Font::new(13.0);

/// Whether a number can be drawn: it is finite, and so are sums and differences of its like.
pub fn usable(value: f64) -> bool {
    value.abs() < 1e300
}

/// Whether `value` has a place on `axis`.
pub fn fits(axis: &Axis, value: f64) -> bool {
    usable(value) && (!is_log(axis) || value > 1e-300)
}

pub fn is_log(axis: &Axis) -> bool {
    axis.log && axis.categories.is_empty()
}

/// The value on the scale on which `axis` is evenly spaced.
pub fn warp(axis: &Axis, value: f64) -> f64 {
    if is_log(axis) {
        libm::log10(value.max(1e-300))
    } else {
        value
    }
}

pub fn unwarp(axis: &Axis, value: f64) -> f64 {
    if is_log(axis) {
        libm::exp10(value)
    } else {
        value
    }
}

/// The least and the greatest of the values that fit on `axis`.
pub fn extent(axis: &Axis, values: impl IntoIterator<Item = f64>) -> Option<(f64, f64)> {
    let values = values.into_iter().filter(|&value| fits(axis, value));
    values
        .map(|value| (value, value))
        .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

#[derive(Clone)]
pub struct Scale<'a> {
    pub axis: &'a Axis,
    /// The ends, warped.
    low: f64,
    high: f64,
    /// The shown unit, and its size in the data's unit.
    unit: (&'a str, f64),
    pub ticks: Vec<(f64, String)>,
}

impl<'a> Scale<'a> {
    /// Fits `axis` to the data's extent, with a `margin` as a fraction of it.
    pub fn new(axis: &'a Axis, data: Option<(f64, f64)>, margin: f64) -> Self {
        let fixed = |end: Option<f64>| {
            end.filter(|&end| fits(axis, end))
                .map(|end| warp(axis, end))
        };
        let reach = data
            .into_iter()
            .flat_map(<[f64; 2]>::from)
            .chain(axis.covers.iter().copied());
        let (least, most) =
            extent(axis, reach).map_or((0.0, 1.0), |(a, b)| (warp(axis, a), warp(axis, b)));
        let room = (most - least) * margin;
        let from_zero =
            !is_log(axis) && (least == 0.0 || axis.time && (0.0..most * 0.05).contains(&least));
        let free_low = if from_zero { 0.0 } else { least - room };
        let (mut low, mut high) = match (fixed(axis.min), fixed(axis.max)) {
            _ if !axis.categories.is_empty() => (-0.5, axis.categories.len() as f64 - 0.5),
            (Some(a), Some(b)) => (a.min(b), a.max(b)),
            (Some(min), None) => (min, (most + room).max(min)),
            (None, Some(max)) => (free_low.min(max), max),
            (None, None) => (free_low, most + room),
        };
        let size = low.abs().max(high.abs());
        if high - low <= (size * 1e-11).max(1e-290) {
            (low, high) = match size {
                _ if is_log(axis) => (low - 0.5, high + 0.5),
                ..1e-280 => (0.0, 1.0),
                _ => (low - size * 0.1, high + size * 0.1),
            };
        }
        if is_log(axis) {
            (low, high) = (low.max(-305.0), high.min(305.0));
        }
        let (from, to) = (unwarp(axis, low), unwarp(axis, high));
        let unit = if axis.time {
            text::time_unit(from.abs().max(to.abs()), to - from)
        } else {
            (axis.unit.as_str(), 1.0)
        };
        Self {
            axis,
            low,
            high,
            unit,
            ticks: Vec::new(),
        }
    }

    /// Where `value` lies, from 0 at the lower end to 1 at the upper.
    pub fn fraction(&self, value: f64) -> f64 {
        (warp(self.axis, value) - self.low) / (self.high - self.low)
    }

    pub fn title(&self) -> String {
        match (self.axis.label.as_str(), self.unit.0) {
            (only, "") | ("", only) => only.into(),
            (label, unit) => format!("{label} ({unit})"),
        }
    }

    pub fn widest_tick(&self) -> f64 {
        self.ticks
            .iter()
            .map(|(_, label)| TICK_FONT.width(label))
            .fold(0.0, f64::max)
    }

    /// Chooses as many ticks as can be read along `length` pixels.
    pub fn choose_ticks(&mut self, length: f64, horizontal: bool) {
        if !self.axis.categories.is_empty() {
            let every = (self.axis.categories.len() as f64 * 15.0 / length)
                .ceil()
                .max(1.0);
            let names = self
                .axis
                .categories
                .iter()
                .enumerate()
                .step_by(every as usize);
            self.ticks = names
                .map(|(index, name)| (index as f64, TICK_FONT.shorten(name, 170.0)))
                .collect();
            return;
        }
        let most = (length / if horizontal { 58.0 } else { 28.0 }) as usize;
        for steps in (2..=most.clamp(4, 12)).rev() {
            self.ticks = self.ticks_in(steps as f64);
            let gap = |pair: &[(f64, String)]| {
                (self.fraction(pair[1].0) - self.fraction(pair[0].0)) * length
            };
            let needed = if horizontal {
                self.widest_tick() + 10.0
            } else {
                15.0
            };
            if self.ticks.windows(2).all(|pair| gap(pair) >= needed) {
                break;
            }
        }
    }

    fn ticks_in(&self, steps: f64) -> Vec<(f64, String)> {
        let Range { start, end } = self.range();
        let (from, to) = (start / self.unit.1, end / self.unit.1);
        let ticks = if is_log(self.axis) && to / from >= 9.99 {
            log_ticks(libm::log10(from), libm::log10(to), steps)
        } else {
            linear_ticks(from, to, steps, self.axis.whole)
        };
        ticks
            .into_iter()
            .map(|(value, label)| (value * self.unit.1, label))
            .collect()
    }
}

/// The smallest of 1, 2 and 5 times a power of ten that is at least `rough`.
pub fn round_step(rough: f64) -> f64 {
    let decade = libm::exp10(text::magnitude(rough).into());
    [1.0, 2.0, 5.0]
        .into_iter()
        .find(|factor| factor * decade >= rough * (1.0 - 1e-9))
        .unwrap_or(10.0)
        * decade
}

fn linear_ticks(from: f64, to: f64, steps: f64, whole: bool) -> Vec<(f64, String)> {
    let step = round_step((to - from) / steps).max(if whole { 1.0 } else { 0.0 });
    let size = from.abs().max(to.abs());
    let last_digit = text::magnitude(step * 1.01);
    let label = |value: f64| {
        if value == 0.0 {
            "0".into()
        } else if (1e-3..1e6).contains(&size) {
            format!("{value:.*}", (-last_digit).max(0) as usize).replace('-', "−")
        } else {
            text::scientific(
                value,
                (text::magnitude(size) - last_digit).clamp(0, 15) as usize,
            )
        }
    };
    let multiples = (from / step - 1e-6).ceil() as i64..=(to / step + 1e-6).floor() as i64;
    multiples
        .take(50)
        .map(|multiple| multiple as f64 * step)
        .map(|value| (value, label(value)))
        .collect()
}

fn log_ticks(from: f64, to: f64, steps: f64) -> Vec<(f64, String)> {
    let decades = to - from;
    let factors: &[f64] = if decades * 3.0 <= steps.max(5.0) {
        &[1.0, 2.0, 5.0]
    } else {
        &[1.0]
    };
    let every = (decades / steps).ceil().max(1.0) as i32;
    let plain = from > -4.0 && to < 5.0;
    (from.floor() as i32..=to.ceil() as i32)
        .filter(|power| power % every == 0)
        .flat_map(|power| {
            factors
                .iter()
                .map(move |factor| factor * libm::exp10(power.into()))
        })
        .filter(|&value| (from - 1e-9..=to + 1e-9).contains(&libm::log10(value)))
        .map(|value| {
            (
                value,
                if plain {
                    text::number(value)
                } else {
                    text::scientific(value, 0)
                },
            )
        })
        .collect()
}

impl Ranged for Scale<'_> {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        from + (self.fraction(*value).clamp(0.0, 1.0) * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        self.ticks.iter().map(|tick| tick.0).collect()
    }

    fn range(&self) -> Range<f64> {
        unwarp(self.axis, self.low)..unwarp(self.axis, self.high)
    }
}

impl ValueFormatter<f64> for Scale<'_> {
    fn format_ext(&self, value: &f64) -> String {
        let tick = self.ticks.iter().find(|tick| tick.0 == *value);
        tick.map_or_else(String::new, |tick| {
            tick.1.chars().map(text::printable).collect()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ticks(axis: &Axis, from: f64, to: f64) -> String {
        let mut scale = Scale::new(axis, Some((from, to)), 0.0);
        scale.choose_ticks(400.0, true);
        let labels: Vec<_> = scale.ticks.iter().map(|tick| tick.1.as_str()).collect();
        format!("{}: {}", scale.title(), labels.join(" "))
    }

    #[test]
    fn ticks_are_round_and_in_a_fitting_unit() {
        let time = Axis::time("t");
        assert_eq!(ticks(&time, 0.0, 500.0), "t (ms): 0 100 200 300 400 500");
        assert_eq!(
            ticks(&time, 59_500.0, 60_000.0),
            "t (s): 59.5 59.6 59.7 59.8 59.9 60.0"
        );
        assert_eq!(ticks(&time, 0.0, 3.6e6), "t (min): 0 10 20 30 40 50 60");
        assert_eq!(ticks(&time, 0.0, 8.64e7), "t (h): 0 5 10 15 20");
        let plain = Axis::new("v", "");
        assert_eq!(
            ticks(&plain, -60.0, -60.0),
            "v: −66 −64 −62 −60 −58 −56 −54"
        );
        assert_eq!(ticks(&plain.log(), 0.01, 30.0), "v: 0.01 0.1 1 10");
    }
}
