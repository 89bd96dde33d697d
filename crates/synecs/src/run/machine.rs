//! What this machine has.

use std::sync::Arc;

use synecs_analysis::{Layout, Recorder};
use synecs_core::plan::Network;
use synecs_core::simd::Width;
use synecs_core::{ErrorKind, footprint};
use synecs_scene::Diagnostic;
use synecs_tables::Format;

use crate::error::Error;
use crate::load::scene::Scene;
use crate::run::resources::{free_disk, memory};
use crate::run::{RunOptions, ranks};

/// The rate, in kHz, at which the size of a spike table is estimated.
pub(crate) const TYPICAL_RATE: f64 = 0.01;
/// About how large a Parquet table is beside the same one as CSV.
const PARQUET_SHARE: f64 = 0.45;

/// The instruction set to run on.
pub(crate) fn width() -> Result<Width, Error> {
    Width::from_environment().map_err(|cause| Diagnostic::error(cause).into())
}

/// The bytes that one trial of a network will take.
pub(crate) fn needed_bytes(network: &Arc<Network>) -> f64 {
    // The closer look takes time and some memory itself, and matters only near the limit.
    let (rough, present) = (network.expected_bytes(), memory().unwrap_or_default().0);
    if rough < 1e6 || rough > 4.0 * present {
        return rough;
    }
    footprint(network).unwrap_or(rough)
}

/// Refuses a network of which not even one trial fits in memory.
pub(crate) fn check_memory(network: &Arc<Network>) -> Result<(), Error> {
    match (needed_bytes(network) * ranks::share_here(), memory()) {
        (needed, Some((present, words))) if needed > present => {
            let (needed, present) = (format_bytes(needed), format_bytes(present));
            let cause =
                format!("the network needs about {needed} of memory, but {words} {present}");
            Err(Error::from(Diagnostic::error(cause)).of_kind(ErrorKind::TooLarge))
        }
        _ => Ok(()),
    }
}

/// The bytes of a scene's tables, as CSV.
pub(crate) fn table_bytes(scene: &Scene) -> f64 {
    let size = |recorder: &Recorder| recorder.expected_bytes(&scene.network, TYPICAL_RATE);
    scene.recorders.iter().map(size).fold(0.0, |a, b| a + b)
}

/// A warning, if the tables and checkpoints of a run are not likely to fit on its disk.
pub(crate) fn check_disk(scene: &Scene, options: &RunOptions) -> Option<Diagnostic> {
    let scenes: Vec<&Scene> = match (&scene.experiment, &options.points) {
        (Some(experiment), Some(points)) => (points.iter())
            .map(|&point| &experiment.points[point].scene)
            .collect(),
        _ => vec![scene],
    };
    let sizes = || scenes.iter().map(|scene| table_bytes(scene));
    let share = match options.format {
        Format::Csv => 1.0,
        Format::Parquet => PARQUET_SHARE,
    };
    // While a point runs, its checkpoints hold a copy of its rows.
    let journal = (options.checkpoint_every).map_or(0.0, |_| sizes().fold(0.0, f64::max));
    let (needed, free) = (
        share * sizes().sum::<f64>() + journal,
        free_disk(&options.out)?,
    );
    let warning = format!(
        "the recordings will take about {}, but the disk of {} has {} free",
        format_bytes(needed),
        options.out.display(),
        format_bytes(free)
    );
    (needed > free).then(|| {
        Diagnostic::warning(warning).help(
            "record less, with `every`, `from` or a slice, or use --format parquet; `synecs check` shows each table's size",
        )
    })
}

/// How to spread a network's trials over threads, with no more of them at once than fit in memory.
pub(crate) fn layout(network: &Arc<Network>, threads: Option<usize>) -> Layout {
    if ranks::count() > 1 {
        return Layout::on_ranks(ranks::count(), threads);
    }
    let mut layout = Layout::choose(network, threads);
    layout.workers = layout.workers.min(fitting_in_memory(network)).max(1);
    layout
}

/// How many trials of a network fit in memory at once.
pub(crate) fn fitting_in_memory(network: &Arc<Network>) -> usize {
    memory().map_or(usize::MAX, |(present, _)| {
        (0.8 * present / needed_bytes(network)) as usize
    })
}

/// The threads that were asked for, or else the cores.
pub(crate) fn cores(threads: Option<usize>) -> usize {
    threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
}

/// A size as a person would say it.
pub(crate) fn format_bytes(bytes: f64) -> String {
    let units = [(1e12, "TB"), (1e9, "GB"), (1e6, "MB")];
    let (size, unit) = units
        .into_iter()
        .find(|(size, _)| bytes >= *size)
        .unwrap_or((1e3, "kB"));
    format!(
        "{:.*} {unit}",
        usize::from(bytes < 10.0 * size),
        bytes / size
    )
}
