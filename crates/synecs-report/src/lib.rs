//! Turns a synecs result folder into `report.html` and `figures/<name>.svg`.
//!
//! [`write_report`] reads a run (`summary.json` and its tables), an [`Experiment`]
//! (`experiment.json`), or both. A [`Figure`] can also be drawn on its own:
//!
//! ```
//! use synecs_report::{Axis, Figure, Layer, Point, Series};
//!
//! let measured = [Point::new(1.0, 4.2).interval(3.9, 4.5), Point::new(10.0, 5.1)];
//! let svg = Figure::new("gain", Axis::new("Input", "Hz").log(), Axis::new("Output", "Hz"))
//!     .layer(Layer::Line(Series::new("With scaling", measured)))
//!     .layer(Layer::horizontal_line("Target", 5.0))
//!     .to_svg();
//! assert!(svg.contains("Output (Hz)"));
//! ```
//!
//! Each folder imports only from those before it: `folder`, `figure`, `plot`, `run`, `experiment`,
//! `page`.

mod experiment;
mod figure;
mod folder;
mod page;
mod plot;
mod run;

use std::path::{Path, PathBuf};

pub use experiment::{Expectation, Experiment, FailedPoint, Measure, Status, VariantRun};
pub use figure::{Axis, Figure, HeatMap, Layer, Point, Series};
pub use folder::ReportError;
use folder::files;
use synecs_tables::results::SUMMARY;
pub use synecs_tables::results::{Network, Population, Projection, System};

/// The files that [`write_report`] wrote.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Written {
    /// `report.html`.
    pub report: PathBuf,
    /// The files in `figures/`, in the report's order.
    pub figures: Vec<PathBuf>,
}

/// Draws the results in `folder`, replacing an earlier report.
///
/// # Errors
///
/// When a file is missing or damaged, in which case nothing is written, or cannot be written.
pub fn write_report(folder: &Path) -> Result<Written, ReportError> {
    let experiment = Experiment::read(folder)?;
    let run = if experiment.is_none() || folder.join(SUMMARY).exists() {
        Some(run::Run::read(folder, 1)?)
    } else {
        None
    };
    let variants = match &experiment {
        Some(experiment) => experiment.read_runs(folder)?,
        None => Vec::new(),
    };
    let scene = files::read_text(&folder.join("scene.ron"))?;
    let page = page::compose(run.as_ref(), experiment.as_ref(), &variants, &scene);

    let mut figures = Vec::new();
    for (name, svg) in &page.figures {
        let path = folder.join("figures").join(name);
        files::replace(&path, svg)?;
        figures.push(path);
    }
    let report = folder.join("report.html");
    files::replace(&report, &page.html)?;
    Ok(Written { report, figures })
}
