//! Reading one run's folder into figures.

mod overview;
mod spikes;
mod table;
mod values;

use std::ops::Range;
use std::path::Path;

use synecs_tables::results::{ID, MEAN, Network, POST, PRE, RATE, Recorder, SUMMARY, Summary};
use table::{Table, whole};

use crate::figure::{Axis, Figure, Layer};
use crate::folder::{ReportError, files, json};

/// So many recorders are drawn in full detail; more must share the page's bytes.
const FULL_DETAIL: usize = 6;
/// More marks for changed params than this would hide the data.
const MOST_CHANGE_MARKS: usize = 12;
/// So many marks can be told apart by their dashes.
const MOST_CHANGE_NAMES: usize = 4;

/// The section of the report that a figure belongs in.
#[derive(Clone, Copy, PartialEq)]
pub enum Topic {
    Schedule,
    Spikes,
    Rates,
    Values,
    Weights,
}

pub struct Run {
    pub summary: Summary,
    pub network: Network,
    pub figures: Vec<(Topic, Figure)>,
}

impl Run {
    /// Reads a run that is one of `runs` on the page.
    pub fn read(folder: &Path, runs: usize) -> Result<Self, ReportError> {
        let path = folder.join(SUMMARY);
        let text = files::read_text(&path)?;
        let summary: Summary = json::parse(&path, &text)?;
        let network = summary.network();
        let recorders = match &summary.recorders {
            Some(recorders) => Vec::from_iter(recorders.clone()),
            None => find_recorders(folder)?,
        };

        let mut figures = Vec::from_iter(
            overview::schedule(&summary, &network).map(|figure| (Topic::Schedule, figure)),
        );
        let of_first_trial = |(topic, mut figure): (Topic, Figure)| {
            figure.notes.extend(first_trial_note(&summary));
            (topic, figure)
        };
        figures.extend(
            overview::rates(&summary, &network)
                .into_iter()
                .map(of_first_trial),
        );
        let mut distributions = Vec::new();
        for (name, recorder) in &recorders {
            let parquet = format!("{name}.parquet");
            let file = recorder.file.clone().unwrap_or_else(|| {
                if folder.join(&parquet).exists() {
                    parquet
                } else {
                    format!("{name}.csv")
                }
            });
            let file = files::beside(&path, &format!("recorders.{name}"), &file)?;
            let recording = Recording {
                name,
                recorder,
                summary: &summary,
                sharing: recorders.len() * runs,
            };
            let drawn = recording.figures(&file)?;
            let has_histogram = |figure: &Figure| {
                figure
                    .layers
                    .iter()
                    .any(|layer| matches!(layer, Layer::Histogram { .. }))
            };
            if drawn
                .iter()
                .any(|(topic, figure)| *topic == Topic::Weights && has_histogram(figure))
            {
                distributions.extend(recorder.of.clone());
            }
            figures.extend(drawn);
        }
        figures.extend(
            overview::weights(&summary, &network, &distributions)
                .into_iter()
                .map(of_first_trial),
        );
        for (_, figure) in figures
            .iter_mut()
            .filter(|entry| entry.0 != Topic::Schedule)
        {
            mark_changes(&summary, figure);
        }
        Ok(Self {
            summary,
            network,
            figures,
        })
    }
}

/// A run's own figures show one trial, and say so unless it is the only one.
fn first_trial_note(summary: &Summary) -> Option<String> {
    match summary.trials {
        Some(0 | 1) => None,
        Some(trials) => Some(format!("Trial 0, the first of {trials}.")),
        None => Some("Trial 0.".into()),
    }
}

/// The tables in a folder whose summary does not list its recorders.
fn find_recorders(folder: &Path) -> Result<Vec<(String, Recorder)>, ReportError> {
    let unreadable = |cause| ReportError::read(folder, cause);
    let mut found = Vec::new();
    for entry in folder.read_dir().map_err(unreadable)? {
        let file = entry
            .map_err(unreadable)?
            .file_name()
            .to_string_lossy()
            .into_owned();
        if let Some((name, "csv" | "parquet")) = file.rsplit_once('.')
            && Table::open(&folder.join(&file))?.begins(&[])
        {
            found.push((
                name.to_owned(),
                Recorder {
                    file: Some(file.clone()),
                    ..Recorder::default()
                },
            ));
        }
    }
    found.sort_by(|a, b| a.1.file.cmp(&b.1.file));
    Ok(found)
}

/// Marks the times at which params changed, where they fall within a time course.
fn mark_changes(summary: &Summary, figure: &mut Figure) {
    if !figure.x.time || !(1..=MOST_CHANGE_MARKS).contains(&summary.changes.len()) {
        return;
    }
    if let [Some((from, to)), _] = crate::plot::extents(figure) {
        let within = summary
            .changes
            .iter()
            .filter(|change| (from..=to).contains(&change.at_ms));
        figure.layers.extend(within.map(|change| {
            let label = if summary.changes.len() > MOST_CHANGE_NAMES {
                "Param changed".into()
            } else {
                format!("{} set to {}", change.param, change.to.0)
            };
            Layer::vertical_line(label, change.at_ms)
        }));
    }
}

/// A recorder, with what its figures need to know of the run.
struct Recording<'a> {
    name: &'a str,
    recorder: &'a Recorder,
    summary: &'a Summary,
    /// How many recorders share the page.
    sharing: usize,
}

impl Recording<'_> {
    /// Its table, without the columns that someone has added to those of its kind.
    fn table(&self, file: &Path) -> Result<Table, ReportError> {
        let table = Table::open(file)?;
        Ok(match self.recorder.kind.as_deref() {
            Some("Spikes") => table.narrowed(3),
            _ => table,
        })
    }

    /// The columns tell the recorder's kind.
    fn figures(&self, file: &Path) -> Result<Vec<(Topic, Figure)>, ReportError> {
        let table = self.table(file)?;
        match table.columns.len() {
            3 if table.begins(&[ID]) => spikes::figures(self, table, self.ids(file)?),
            3 if table.begins(&[RATE]) => values::curve(self, table),
            4 if table.begins(&[ID]) => values::figures(self, table),
            4 if table.begins(&[]) && table.columns[2].to_lowercase().starts_with(MEAN) => {
                values::curve(self, table)
            }
            5 if table.begins(&[PRE, POST]) => values::figures(self, table),
            _ => Err(table.unknown_columns()),
        }
    }

    /// The recorded neurons: as the summary states them, or else up to the highest that fired.
    fn ids(&self, file: &Path) -> Result<Range<u32>, ReportError> {
        if let Some([start, end]) = self.recorder.ids {
            return Ok(start..end);
        }
        let mut end = 1;
        self.table(file)?.first_trial(|_, row| {
            whole(row[0], ID).map(|id| end = id.saturating_add(1).max(end))
        })?;
        Ok(0..end)
    }

    /// This recorder's share of a number of points or cells.
    fn allowance(&self, full: usize) -> usize {
        (full * FULL_DETAIL / self.sharing.max(FULL_DETAIL)).max(full / 20)
    }

    fn figure(&self, suffix: &str, what: &str, x: Axis, y: Axis) -> Figure {
        let name = if suffix.is_empty() {
            self.name.into()
        } else {
            format!("{}-{suffix}", self.name)
        };
        let mut figure = Figure::new(name, x, y)
            .title(format!(
                "{what} of {}",
                self.recorder.of.as_deref().unwrap_or(self.name)
            ))
            .caption(format!("From the recorder “{}”.", self.name));
        figure.notes.extend(first_trial_note(self.summary));
        figure
    }

    /// An empty figure over time.
    fn course(&self, what: &str, y: Axis) -> Figure {
        Figure {
            wide: true,
            ..self.figure("", what, Axis::time("Time"), y)
        }
    }
}
