//! The units in which values are shown.

use synecs_analysis::Estimate;
use synecs_scene::{Dim, Kind, Node, Params, Quantity, Reader};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Unit {
    pub name: String,
    /// How many of it make a base unit.
    scale: f64,
}

impl Unit {
    /// The unit of tables.
    pub fn of_results(dim: Dim) -> Self {
        let one = Quantity { value: 1.0, dim }.to_string();
        Self {
            name: one.split_once(' ').map_or("", |(_, unit)| unit).into(),
            scale: dim.scale(),
        }
    }

    /// The unit of a measure. One over a conductance is a density of weights, not a resistance.
    pub fn of_measure(dim: Dim) -> Self {
        if dim == Dim::RESISTANCE {
            Self::of_results(Dim::CONDUCTANCE).inverse()
        } else {
            Self::of_results(dim)
        }
    }

    pub fn inverse(&self) -> Self {
        Self {
            name: format!("{}^-1", self.name),
            scale: 1.0 / self.scale,
        }
    }

    /// The unit of a measure, except that a long time is in s or min.
    pub fn usual(dim: Dim, value: f64) -> Self {
        let name = match value.abs() {
            _ if dim != Dim::TIME => None,
            120e3.. => Some("min"),
            1e3.. => Some("s"),
            _ => None,
        };
        name.and_then(|name| Self::named(name, dim))
            .unwrap_or_else(|| Self::of_measure(dim))
    }

    /// The unit in which a label shows a param's value.
    pub fn of_param(value: Quantity) -> Self {
        if value.dim == Dim::TIME {
            Self::usual(value.dim, value.value)
        } else {
            Self::of_results(value.dim)
        }
    }

    /// A unit such as `pS` or `min * Hz^2`, if it has this dimension.
    pub fn named(name: &str, dim: Dim) -> Option<Self> {
        let node = Node::synthetic("unit", Kind::Text(format!("1 {name}")));
        let one = Reader::new(Params::default(), 1.0)
            .value(&node, "unit")
            .positive()
            .quantity(dim)?;
        Some(Self {
            name: name.into(),
            scale: 1.0 / one,
        })
    }

    /// The unit in which a quantity such as `599 pS` is written.
    pub fn written(text: &str, dim: Dim) -> Option<Self> {
        let name = text
            .trim_start_matches(|c: char| c.is_ascii_digit() || "+-−. ".contains(c))
            .trim();
        Self::named(name, dim)
            .filter(|_| name.starts_with(char::is_alphabetic) && !name.contains(['+', '(']))
    }

    /// A base value in this unit.
    pub fn convert(&self, value: f64) -> f64 {
        if self.scale == 1.0 {
            value
        } else {
            synecs_analysis::tidy(value * self.scale)
        }
    }

    /// A column's name, as in `rate_Hz`.
    pub fn column(&self, name: &str) -> String {
        if self.name.is_empty() {
            name.into()
        } else {
            format!("{name}_{}", self.name.replace(' ', ""))
        }
    }

    fn with_name(&self, number: String) -> String {
        format!("{number} {}", self.name).trim_end().into()
    }

    pub fn show(&self, value: f64) -> String {
        self.show_to(value, 4)
    }

    pub fn show_to(&self, value: f64, digits: usize) -> String {
        self.with_name(rounded(self.convert(value), digits))
    }

    /// A mean, with the standard deviation and number of its trials.
    pub fn show_estimate(&self, estimate: &Estimate, digits: usize, has_spread: bool) -> String {
        let mean = rounded(self.convert(estimate.mean), digits);
        match estimate.sd {
            Some(sd) if has_spread => format!(
                "{} (n = {})",
                self.with_name(format!("{mean} ± {}", rounded(self.convert(sd), 2))),
                estimate.trials
            ),
            Some(_) => format!("{} (n = {})", self.with_name(mean), estimate.trials),
            None => self.with_name(mean),
        }
    }
}

/// A number to so many significant digits.
pub(crate) fn rounded(value: f64, digits: usize) -> String {
    let value = format!("{value:.*e}", digits - 1).parse().unwrap_or(value) + 0.0;
    if value == 0.0 || (1e-4..1e9).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}
