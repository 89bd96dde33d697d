//! Rasters. Spikes too dense to tell apart become a map of rates, with rasters of both ends.

use std::collections::VecDeque;
use std::ops::Range;

use super::table::{Table, whole};
use super::{Recording, Topic};
use crate::figure::text::{self, counted};
use crate::figure::{Axis, Figure, Layer, Series};
use crate::folder::ReportError;

/// More spikes than this in a row of the raster run together.
const MOST_PER_ROW: usize = 400;
const WINDOW_ROWS: usize = 200;
const WINDOW_PER_ROW: usize = 40;

type Spike = (f64, f64);

/// Spike counts by time and group of neurons. When time outruns the bins, they double in width.
struct Counts {
    /// The first spike's step, at which the first bin starts.
    start: u64,
    latest: u64,
    steps_per_bin: u64,
    most_bins: u64,
    groups: usize,
    /// Bin after bin, a count for each group.
    cells: Vec<u64>,
}

impl Counts {
    fn add(&mut self, step: u64, group: usize) {
        if self.cells.is_empty() {
            self.start = step;
        }
        self.latest = step;
        while (step - self.start) / self.steps_per_bin >= self.most_bins {
            let mut merged = vec![0; (self.cells.len() / self.groups).div_ceil(2) * self.groups];
            for (cell, count) in self.cells.iter().enumerate() {
                merged[cell / self.groups / 2 * self.groups + cell % self.groups] += count;
            }
            self.cells = merged;
            self.steps_per_bin *= 2;
        }
        let first = ((step - self.start) / self.steps_per_bin) as usize * self.groups;
        if self.cells.len() <= first {
            self.cells.resize(first + self.groups, 0);
        }
        self.cells[first + group] += 1;
    }

    /// Each bin's middle and length in steps, and its counts. A last bin that is under half
    /// full joins the one before, as its few spikes would give a wild rate.
    fn bins(&self) -> Vec<(f64, f64, Vec<u64>)> {
        let mut bins: Vec<(f64, f64, Vec<u64>)> = Vec::new();
        for (bin, counts) in self.cells.chunks(self.groups).enumerate() {
            let from = self.start + bin as u64 * self.steps_per_bin;
            let steps = self.steps_per_bin.min(self.latest - from + 1);
            match bins.last_mut() {
                Some(last) if steps * 2 < self.steps_per_bin => {
                    last.1 += steps as f64;
                    last.2
                        .iter_mut()
                        .zip(counts)
                        .for_each(|(sum, count)| *sum += count);
                }
                _ => bins.push((
                    from as f64 + self.steps_per_bin as f64 / 2.0,
                    steps as f64,
                    counts.to_vec(),
                )),
            }
        }
        bins
    }
}

pub fn figures(
    recording: &Recording,
    table: Table,
    ids: Range<u32>,
) -> Result<Vec<(Topic, Figure)>, ReportError> {
    let neurons = ids.len().max(1);
    let dt = recording
        .summary
        .dt_ms
        .filter(|&dt| dt >= 1e-9)
        .unwrap_or(1e-3);
    let most = recording.allowance(20_000).min(neurons * MOST_PER_ROW);
    let every = neurons.div_ceil(WINDOW_ROWS);
    let window = recording
        .allowance(4_000)
        .min(neurons.div_ceil(every) * WINDOW_PER_ROW);
    let per_group = neurons.div_ceil(recording.allowance(50).max(8));
    let groups = neurons.div_ceil(per_group);
    let mut counts = Counts {
        start: 0,
        latest: 0,
        steps_per_bin: 1,
        most_bins: 200,
        groups,
        cells: Vec::new(),
    };
    let (mut all, mut first, mut last) = (Vec::new(), Vec::new(), VecDeque::new());
    let mut total = 0;
    table.first_trial(|time, row| {
        let id = whole(row[0], "id")?;
        if !ids.contains(&id) {
            return Err(format!("the id {id} is outside the recorded range {ids:?}"));
        }
        let (neuron, spike) = ((id - ids.start) as usize, (time, row[0]));
        counts.add((time / dt + 0.5).min(1e18) as u64, neuron / per_group);
        total += 1;
        if total <= most {
            all.push(spike);
        }
        if neuron.is_multiple_of(every) {
            if first.len() < window {
                first.push(spike);
            } else {
                last.push_back(spike);
                if last.len() > window {
                    last.pop_front();
                }
            }
        }
        Ok(())
    })?;

    let rows = Axis {
        whole: true,
        ..Axis::new("Neuron", "")
    }
    .range(
        f64::from(ids.start) - 0.5,
        f64::from(ids.start) + neurons as f64 - 0.5,
    );
    let raster = |suffix: &str, what: &str, spikes: Vec<Spike>| {
        recording
            .figure(suffix, what, Axis::time("Time"), rows.clone())
            .layer(Layer::Raster(Series::new("", spikes)))
    };
    let span = (counts.latest - counts.start) as f64 * dt;
    // Silence is worth seeing, unless the spikes would be squeezed into a corner.
    let frame = |figure: &mut Figure| {
        if total == 0 {
            figure.notes.push("No spikes were recorded.".into());
        } else if total >= 20 && span < recording.summary.simulated_ms / 4.0 {
            figure
                .notes
                .push("No spikes were recorded outside this time.".into());
        } else {
            let end = recording
                .summary
                .simulated_ms
                .max(counts.latest as f64 * dt);
            figure.x = Axis::time("Time").range(0.0, end);
        }
    };
    if total <= most {
        let mut figure = Figure {
            wide: true,
            ..raster("", "Spikes", all)
        };
        frame(&mut figure);
        return Ok(vec![(Topic::Spikes, figure)]);
    }

    let bins = counts.bins();
    let times: Vec<f64> = bins.iter().map(|bin| bin.0 * dt).collect();
    let rates = (0..groups).flat_map(|group| {
        let members = per_group.min(neurons - group * per_group) as f64;
        bins.iter()
            .map(move |(_, steps, counts)| counts[group] as f64 / members / (steps * dt * 1e-3))
    });
    let rate = Axis::new("Rate", "Hz").covering([0.0]);
    let mut map = if groups == 1 {
        recording
            .course("Rate", rate)
            .layer(Layer::Line(Series::new("", times.into_iter().zip(rates))))
    } else {
        let middles = (0..groups)
            .map(|group| f64::from(ids.start) + (group as f64 + 0.5) * per_group as f64 - 0.5);
        recording
            .course("Spikes", rows.clone())
            .layer(Layer::heat_map(
                rate,
                times,
                middles.collect(),
                rates.collect(),
            ))
    };
    frame(&mut map);
    map.notes.push(format!(
        "Thinned: {} are too many to draw singly, so all are counted in bins of {} by {}, from the first spike to the last.",
        counted(total, "spike"), text::time(counts.steps_per_bin as f64 * dt), counted(per_group, "neuron"),
    ));
    let mut figures = vec![(Topic::Spikes, map)];
    for (end, what, spikes) in [
        ("first", "First spikes", first),
        ("last", "Last spikes", last.into()),
    ] {
        if !spikes.is_empty() {
            let of = if every > 1 {
                format!(" of one neuron in {every}")
            } else {
                String::new()
            };
            let note = format!("Thinned: the {end} {}{of}.", counted(spikes.len(), "spike"));
            let mut figure = raster(end, what, spikes);
            figure.notes.push(note);
            figures.push((Topic::Spikes, figure));
        }
    }
    Ok(figures)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_steady_rate_is_the_same_in_every_bin() {
        let mut counts = Counts {
            start: 0,
            latest: 0,
            steps_per_bin: 1,
            most_bins: 200,
            groups: 2,
            cells: Vec::new(),
        };
        for step in 500..103_000 {
            [0, 1, 1]
                .into_iter()
                .for_each(|group| counts.add(step, group));
        }
        let bins = counts.bins();
        assert!((100..=200).contains(&bins.len()));
        assert!(
            bins.iter()
                .all(|(_, steps, counts)| *counts == [*steps as u64, 2 * *steps as u64])
        );
        assert_eq!(bins.iter().map(|bin| bin.1).sum::<f64>(), 102_500.0);
    }
}
