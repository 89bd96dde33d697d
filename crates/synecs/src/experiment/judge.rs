//! Judging an expectation.

use synecs_analysis::{Estimate, why_empty};
use synecs_report::{Expectation, Status};

use super::results::Results;
use crate::load::expect::{Check, Operand, Origin, Target};
use crate::load::unit::Unit;

impl Results<'_> {
    /// An expression's mean over trials, or why it cannot be judged.
    pub(super) fn mean(&self, operand: &Operand) -> Result<Estimate, String> {
        let (shape, column) = (
            &operand.formula.shape,
            self.column(operand).ok_or("the point did not run")?,
        );
        match (
            column.iter().filter(|datum| shape.is_cut(datum)).count(),
            column.len(),
        ) {
            (0, _) => shape
                .estimate(&column, 0)
                .ok_or_else(|| why_empty(&column).into()),
            (_, 1) => Err("a trial ended too early".into()),
            (cut, all) => Err(format!("{cut} of {all} trials ended too early")),
        }
    }
}

impl Target {
    pub(super) fn operands(&self) -> Vec<&Operand> {
        match self {
            Self::Near(value, _) => vec![value],
            Self::Within(low, high) => low.iter().chain(high).collect(),
            Self::Order { measures, .. } => measures.iter().collect(),
        }
    }

    fn is_met(&self, measure: &Operand, results: &Results<'_>) -> Option<bool> {
        let mean = |operand: &Operand| Some(results.mean(operand).ok()?.mean);
        let (measured, values) = (
            mean(measure)?,
            self.operands()
                .into_iter()
                .map(mean)
                .collect::<Option<Vec<_>>>()?,
        );
        Some(match self {
            Self::Near(_, tolerance) => {
                // The last term forgives the rounding of a decimal or of its unit.
                (measured - values[0]).abs()
                    <= tolerance.absolute.max(tolerance.relative * values[0].abs())
                        + 1e-12 * values[0].abs()
            }
            Self::Within(_, None) => measured > values[0],
            Self::Within(None, _) => measured < values[0],
            Self::Within(..) => (values[0]..=values[1]).contains(&measured),
            Self::Order { is_rising, .. } => values.windows(2).all(|pair| {
                if *is_rising {
                    pair[0] < pair[1]
                } else {
                    pair[0] > pair[1]
                }
            }),
        })
    }

    fn describe(&self, results: &Results<'_>, unit: &Unit, digits: usize) -> String {
        let show = |operand: &Operand| {
            let is_plain = operand.text.trim().parse::<f64>().is_ok()
                || (operand.formula.constant().is_some()
                    && Unit::written(&operand.text, operand.formula.shape.dim).is_some());
            match results.mean(operand) {
                _ if is_plain => operand.text.clone(),
                Ok(value) if operand.formula.constant().is_some() => {
                    unit.show_to(value.mean, digits)
                }
                Ok(value) => format!("{} = {}", operand.text, unit.show_to(value.mean, digits)),
                Err(reason) => format!("{} (no value: {reason})", operand.text),
            }
        };
        let each = |between: &str| {
            self.operands()
                .into_iter()
                .map(show)
                .collect::<Vec<_>>()
                .join(between)
        };
        match self {
            Self::Within(_, None) => format!("above {}", each("")),
            Self::Within(None, _) => format!("below {}", each("")),
            Self::Near(..) | Self::Within(..) => each(" to "),
            Self::Order {
                is_rising,
                measures,
            } => {
                let points = measures
                    .iter()
                    .map(|measure| &results.experiment.points[measure.point]);
                let labels: Vec<_> = points
                    .clone()
                    .map(|point| crate::load::points::label_among(point, points.clone(), None))
                    .collect();
                labels.join(if *is_rising { " < " } else { " > " })
            }
        }
    }
}

impl Check {
    /// Whether every point that it needs was asked for.
    pub(super) fn applies(&self, chosen: &[usize]) -> bool {
        self.targets
            .iter()
            .flat_map(|(_, target)| target.operands())
            .all(|operand| chosen.contains(&operand.point))
    }

    fn unit(&self, results: &Results<'_>) -> Unit {
        let dim = self.measure.formula.shape.dim;
        let operands = self
            .targets
            .iter()
            .flat_map(|(_, target)| target.operands());
        let written = operands
            .filter(|operand| operand.formula.constant().is_some())
            .find_map(|operand| Unit::written(&operand.text, dim));
        written.unwrap_or_else(|| {
            Unit::usual(
                dim,
                results.mean(&self.measure).map_or(0.0, |value| value.mean),
            )
        })
    }

    pub(super) fn judge(&self, results: &Results<'_>) -> Expectation {
        let digits = if self
            .targets
            .iter()
            .any(|(origin, _)| *origin == Origin::Exact)
        {
            6
        } else {
            3
        };
        let unit = self.unit(results);
        let binding = || {
            self.targets
                .iter()
                .filter(|(origin, _)| *origin != Origin::Published || self.differs.is_none())
        };
        let measured = match &self.targets[0].1 {
            Target::Order { measures, .. } => {
                let each = measures.iter().map(|measure| {
                    results
                        .mean(measure)
                        .map(|value| unit.show_to(value.mean, digits))
                });
                each.collect::<Result<Vec<_>, _>>()
                    .map(|values| values.join(", "))
            }
            _ => results.mean(&self.measure).map(|value| {
                unit.show_estimate(&value, digits, !self.measure.formula.shape.is_binary)
            }),
        };
        let (mut published, mut references) = (
            Vec::from_iter(Some(self.claim.clone()).filter(|claim| !claim.is_empty())),
            Vec::new(),
        );
        for (origin, target) in &self.targets {
            let text = target.describe(results, &unit, digits);
            match origin {
                Origin::Published => published.insert(0, text),
                Origin::Reference => references.push(text),
                Origin::Exact => references.push(format!("{text} (exact)")),
            }
        }
        let reference = references.join("; ");
        let status = match &self.differs {
            _ if !binding()
                .all(|(_, target)| target.is_met(&self.measure, results) == Some(true)) =>
            {
                Status::Failed
            }
            Some(reason) => Status::KnownDifference {
                reason: reason.clone(),
                reference: reference.clone(),
            },
            None => Status::Passed,
        };
        let mut tolerances: Vec<_> = binding()
            .filter_map(|(_, target)| {
                if let Target::Near(_, tolerance) = target {
                    Some(tolerance.text.as_str())
                } else {
                    None
                }
            })
            .collect();
        tolerances.dedup();
        let mut verdict = Expectation::new(
            &self.name,
            published.join("; "),
            measured.unwrap_or_else(|reason| format!("no value: {reason}")),
            status,
        );
        (verdict.reference, verdict.tolerance, verdict.source) =
            (reference, tolerances.join("; "), self.source.clone());
        verdict
    }
}
