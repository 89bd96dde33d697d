//! Values that differ from one neuron or synapse to the next.

use super::number::Limit;
use super::{Fields, Value, all};
use crate::{Diagnostic, Dim, Doc, Field, Node, Quantity};

const UNIT: &str = "the value's unit";
const MIN: Field = Field::optional("min", UNIT, "A draw below this is raised to it.");
const MAX: Field = Field::optional("max", UNIT, "A draw above this is lowered to it.");
const MOMENTS: &[Field] = &[
    Field::required("mean", UNIT, "The mean of the values, before clipping."),
    Field::required(
        "sd",
        UNIT,
        "The standard deviation of the values, before clipping.",
    ),
    MIN,
    MAX,
];

const UNIFORM: Doc = Doc::new("Uniform", "Values spread evenly between two bounds.")
    .fields(&[
        Field::required("low", UNIT, "The lower bound."),
        Field::required("high", UNIT, "The upper bound."),
        MIN,
        MAX,
    ])
    .example(r#"Uniform(low: "0 nS", high: "1 nS")"#);
const NORMAL: Doc = Doc::new("Normal", "Gaussian values.")
    .fields(MOMENTS)
    .example(r#"Normal(mean: "1.5 ms", sd: "0.5 ms", min: "0.1 ms")"#);
const LOG_NORMAL: Doc = Doc::new("LogNormal", "Positive values whose logarithm is Gaussian.")
    .details("`mean` and `sd` are those of the values themselves, not of their logarithm.")
    .fields(MOMENTS)
    .example(r#"LogNormal(mean: "1 nS", sd: "0.8 nS", max: "20 nS")"#);
const MIX: Doc = Doc::new(
    "Mix",
    "Several kinds of value in exact proportions, placed at random.",
)
.fields(&[Field::required(
    "parts",
    "list of (count, value)",
    "Each part's share, and its value: a quantity, `Uniform`, `Normal` or `LogNormal`.",
)])
.example(r#"Mix([(count: 20, value: "40 nS"), (count: 80, value: "1 nS")])"#);
const PART: Doc = Doc::new("Part", "One kind of value in a `Mix`.").fields(&[
    Field::required("count", "whole number", "The part's share."),
    Field::required(
        "value",
        UNIT,
        "A quantity, `Uniform`, `Normal` or `LogNormal`.",
    ),
]);
const EACH: Doc = Doc::new("Each", "One written value for each neuron or synapse.")
    .fields(&[Field::required(
        "values",
        "list",
        "By id; for synapses in the order of `Pairs`, else by pre and then post.",
    )])
    .example(r#"Each(["1 mV", "2 mV"])"#);

/// The descriptions of the distributions.
pub const DISTRIBUTIONS: &[Doc] = &[UNIFORM, NORMAL, LOG_NORMAL, MIX, EACH];

/// How values are drawn, in base units. `min` and `max` clip, and are infinite when not given.
#[derive(Clone, Debug, PartialEq)]
#[expect(missing_docs, reason = "each variant's text covers its fields")]
pub enum Distribution {
    /// One value for all neurons or synapses.
    Constant(f64),
    /// Even from `low` to `high`.
    Uniform {
        low: f64,
        high: f64,
        min: f64,
        max: f64,
    },
    /// Gaussian with this `mean` and `sd`.
    Normal {
        mean: f64,
        sd: f64,
        min: f64,
        max: f64,
    },
    /// Log-normal, with the `mean` and `sd` of the values themselves.
    LogNormal {
        mean: f64,
        sd: f64,
        min: f64,
        max: f64,
    },
    /// Parts in the proportions of their counts, not all 0. No part is a `Mix` or an `Each`.
    Mix(Vec<(u64, Distribution)>),
    /// One value for each.
    Each(Vec<f64>),
}

impl Distribution {
    /// The lower bound of possible values, after clipping.
    pub fn lowest(&self) -> f64 {
        self.bounds().0
    }

    /// The upper bound of possible values, after clipping.
    pub fn highest(&self) -> f64 {
        self.bounds().1
    }

    /// The mean before clipping.
    pub fn mean(&self) -> f64 {
        match self {
            Self::Constant(mean) | Self::Normal { mean, .. } | Self::LogNormal { mean, .. } => {
                *mean
            }
            Self::Uniform { low, high, .. } => low.midpoint(*high),
            Self::Mix(parts) => {
                let total: f64 = parts.iter().map(|(count, _)| *count as f64).sum();
                parts
                    .iter()
                    .map(|(count, part)| *count as f64 * part.mean())
                    .sum::<f64>()
                    / total
            }
            Self::Each(values) => values.iter().sum::<f64>() / values.len().max(1) as f64,
        }
    }

    fn bounds(&self) -> (f64, f64) {
        const NOTHING: (f64, f64) = (f64::INFINITY, f64::NEG_INFINITY);
        let widen = |a: (f64, f64), b: (f64, f64)| (a.0.min(b.0), a.1.max(b.1));
        let (low, high, min, max) = match *self {
            Self::Constant(value) => return (value, value),
            Self::Mix(ref parts) => {
                return parts
                    .iter()
                    .filter(|part| part.0 > 0)
                    .map(|part| part.1.bounds())
                    .fold(NOTHING, widen);
            }
            Self::Each(ref values) => {
                return values
                    .iter()
                    .map(|&value| (value, value))
                    .fold(NOTHING, widen);
            }
            Self::Uniform {
                low,
                high,
                min,
                max,
            } => (low, high, min, max),
            Self::Normal {
                mean,
                sd: 0.0,
                min,
                max,
            }
            | Self::LogNormal {
                mean,
                sd: 0.0,
                min,
                max,
            } => (mean, mean, min, max),
            Self::Normal { min, max, .. } => (f64::NEG_INFINITY, f64::INFINITY, min, max),
            Self::LogNormal { min, max, .. } => (0.0, f64::INFINITY, min, max),
        };
        (low.max(min).min(max), high.max(min).min(max))
    }
}

impl<'a> Value<'a> {
    /// A quantity or one of the [`DISTRIBUTIONS`]. No possible value may break a modifier's limit.
    pub fn distribution(self, dim: Dim) -> Option<Distribution> {
        if self.present()?.name().is_none_or(|name| {
            self.node().is_some_and(is_bare) && self.reader.params.contains(name)
        }) {
            return self.quantity(dim).map(Distribution::Constant);
        }
        let (written, fields) = self.one_of(DISTRIBUTIONS)?;
        match written {
            "Mix" => self.mix(fields.get("parts"), dim),
            "Each" => {
                let values = self.lend_modifiers(fields.get("values")).list()?;
                all(values.into_iter().map(|value| value.quantity(dim))).map(Distribution::Each)
            }
            name => self.random(name, &fields, dim),
        }
    }

    /// A [distribution](Value::distribution) for `count` neurons or synapses. An `Each` must list so many.
    pub fn distribution_for(self, dim: Dim, count: u64) -> Option<Distribution> {
        match self.distribution(dim)? {
            Distribution::Each(values) if values.len() as u64 != count => self.fail(format!(
                "`Each` lists {} values, but {count} are needed",
                values.len()
            )),
            distribution => Some(distribution),
        }
    }

    fn lend_modifiers(self, to: Value<'a>) -> Value<'a> {
        Value {
            label: self.label,
            limit: self.limit,
            tunable: self.tunable,
            ..to
        }
    }

    fn mix(self, parts: Value<'a>, dim: Dim) -> Option<Distribution> {
        let part = |part: Value<'a>| {
            let fields = part.fields(&PART)?;
            let count = Value {
                tunable: self.tunable,
                ..fields.get("count")
            }
            .count();
            let value = self.lend_modifiers(fields.get("value"));
            if let Some(name @ ("Mix" | "Each")) = value.node().and_then(Node::name) {
                return value.fail(format!("a part of a `Mix` must be a quantity, `Uniform`, `Normal` or `LogNormal`, not `{name}`"));
            }
            count.zip(value.distribution(dim))
        };
        let parts = all(parts.list()?.into_iter().map(part))?;
        match parts
            .iter()
            .try_fold(0u64, |total, part| total.checked_add(part.0))
        {
            Some(0) => self.fail("a `Mix` needs a part whose count is above 0"),
            Some(_) => Some(Distribution::Mix(parts)),
            None => self.fail("the counts of this `Mix` are too large"),
        }
    }

    fn random(self, name: &str, fields: &Fields<'a>, dim: Dim) -> Option<Distribution> {
        let field = |name| Value {
            tunable: self.tunable,
            ..fields.get(name)
        };
        let clip = |name, open| {
            fields
                .optional(name)
                .map_or(Some(open), |_| field(name).quantity(dim))
        };
        let ordered = |names: [&str; 2], low: Option<f64>, high: Option<f64>| match (low?, high?) {
            (low, high) if low <= high => Some((low, high)),
            (low, high) => {
                let [low, high] = [low, high].map(|value| Quantity { value, dim });
                self.fail(format!(
                    "`{}` ({low}) is above `{}` ({high})",
                    names[0], names[1]
                ))
            }
        };
        let clips = ordered(
            ["min", "max"],
            clip("min", f64::NEG_INFINITY),
            clip("max", f64::INFINITY),
        );
        let moments = |mean: Value| {
            mean.quantity(dim)
                .zip(field("sd").non_negative().quantity(dim))
                .zip(clips)
        };
        let distribution = match name {
            "Uniform" => {
                let ends = ordered(
                    ["low", "high"],
                    field("low").quantity(dim),
                    field("high").quantity(dim),
                );
                ends.zip(clips)
                    .map(|((low, high), (min, max))| Distribution::Uniform {
                        low,
                        high,
                        min,
                        max,
                    })
            }
            "Normal" => moments(field("mean"))
                .map(|((mean, sd), (min, max))| Distribution::Normal { mean, sd, min, max }),
            _ => moments(field("mean").positive())
                .map(|((mean, sd), (min, max))| Distribution::LogNormal { mean, sd, min, max }),
        }?;
        let (mut lowest, highest) = distribution.bounds();
        if matches!(distribution, Distribution::LogNormal { .. }) && highest > 0.0 {
            // A log-normal value comes near 0 but never reaches it.
            lowest = lowest.max(f64::MIN_POSITIVE);
        }
        let floor = if matches!(self.limit, Limit::Positive | Limit::PositiveProbability) {
            "a `min` above 0"
        } else {
            "`min: 0`"
        };
        for (bound, stray, clip) in [
            (lowest, "fall too low", floor),
            (highest, "rise too high", "`max: 1`"),
        ] {
            if let Some(rule) = self.limit.broken_by(bound) {
                let error = Diagnostic::error(format!(
                    "`{}` {rule}, but this distribution can {stray}",
                    self.label
                ));
                return self.fail_with(error.help(format!("clip it with {clip}")));
            }
        }
        Some(distribution)
    }
}

fn is_bare(node: &Node) -> bool {
    matches!(node.kind, crate::Kind::Name(_))
}
