//! The distribution of a variable of synapses or neurons.

use synecs_scene::{Dim, Fields};

use super::selection::Selection;
use super::values::{NOTHING, read_times};
use super::window::{LONGEST_CURVE, Times, spaced, tidy};
use super::{Abscissa, Datum, Definition, Probe, Scope, Shape};
use crate::observer::{Halt, Observer, View};

#[derive(Clone, Copy, PartialEq)]
enum Scale {
    Share,
    Density,
    Cumulative,
}

#[derive(Clone)]
pub struct Histogram {
    selection: Selection,
    times: Times,
    scale: Scale,
    edges: Vec<f64>,
    /// The number of values below the range, in each bin, and above the range.
    counts: Vec<u64>,
    looks: u64,
}
synecs_core::saved!(Histogram { counts, looks } fixed { selection, times, scale, edges });

impl Histogram {
    pub fn read(fields: &Fields<'_>, scope: &mut Scope<'_>) -> Option<Definition> {
        let (times, bins, is_log) = (
            read_times(fields, scope),
            fields.get("bins").positive().count(),
            fields.get("log").boolean(),
        );
        let scale = fields.get("scale").choice(&[
            ("Share", Scale::Share),
            ("Density", Scale::Density),
            ("Cumulative", Scale::Cumulative),
        ]);
        let (selection, bins, scale, is_log) = (
            Selection::read(fields, scope, "variable", None)?,
            bins?,
            scale?,
            is_log?,
        );
        let low = if is_log {
            fields.get("low").positive()
        } else {
            fields.get("low")
        }
        .quantity(selection.dim());
        let (high, low) = (fields.get("high").quantity(selection.dim())?, low?);
        if high <= low {
            return fields.get("high").fail("`high` must be above `low`");
        }
        if bins > LONGEST_CURVE {
            return fields
                .get("bins")
                .fail(format!("a histogram has at most {LONGEST_CURVE} bins"));
        }
        let edges = spaced(low, high, bins + 1, is_log);
        let label = if selection.label == "w" {
            "Weight"
        } else {
            &selection.label
        };
        let along = match scale {
            Scale::Cumulative => Abscissa::new(label, selection.dim(), edges[1..].to_vec()),
            _ => Abscissa {
                edges: Some(edges.clone()),
                ..Abscissa::new(
                    label,
                    selection.dim(),
                    edges
                        .windows(2)
                        .map(|bin| tidy(bin[0].midpoint(bin[1])))
                        .collect(),
                )
            },
        };
        let shape = Shape::curve(
            if scale == Scale::Density {
                Dim::NONE / selection.dim()
            } else {
                Dim::NONE
            },
            along,
        );
        Some(Definition::watched(
            shape,
            Self {
                selection,
                times: times?.0,
                scale,
                counts: vec![0; edges.len() + 1],
                edges,
                looks: 0,
            },
        ))
    }
}

impl Observer for Histogram {
    fn next_look(&self, now: u64) -> Option<u64> {
        self.times.after(now)
    }

    fn look(&mut self, view: &mut View<'_>) -> Result<(), Halt> {
        if let (Some(_), Some(simulation)) = (
            self.times.index_of(view.now),
            view.simulation.as_deref_mut(),
        ) {
            // Most variables are `f32`, and a weight of 0.7 nS belongs with the edge at 0.7 nS.
            let last = self.edges[self.edges.len() - 1] as f32;
            self.selection.visit(simulation, view.trial, |_, _, value| {
                if let Some(value) = value.map(|value| value as f32) {
                    self.counts[self.edges.partition_point(|&edge| edge as f32 <= value)
                        - usize::from(value == last)] += 1;
                }
            });
            self.looks += 1;
        }
        Ok(())
    }
}

impl Probe for Histogram {
    fn opens(&self) -> Option<u64> {
        Some(self.times.first)
    }

    fn result(&self) -> Datum {
        let (total, mut below) = (self.counts.iter().sum::<u64>() as f64, self.counts[0]);
        if self.looks < self.times.count {
            return Datum::Unfinished;
        }
        if total == 0.0 {
            return Datum::Empty(NOTHING.into());
        }
        let height = |(bin, &count): (&[f64], &u64)| {
            below += count;
            Some(match self.scale {
                Scale::Share => count as f64 / total,
                Scale::Density => count as f64 / total / (bin[1] - bin[0]),
                Scale::Cumulative => below as f64 / total,
            })
        };
        Datum::Curve(
            self.edges
                .windows(2)
                .zip(&self.counts[1..])
                .map(height)
                .collect(),
        )
    }
}
