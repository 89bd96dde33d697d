//! `synecs run`, `sweep` and `report`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use clap::Args;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};
use synecs_analysis::checkpoint;
use synecs_core::format_time;
use synecs_scene::{Diagnostic, Dim, Kind, Node, Reader};
use synecs_tables::Format;
use synecs_tables::results::Summary;

use super::output::{count, number, remark, say, show_faults, table};
use super::{SceneArguments, assignment, slurm};
use crate::error::Error;
use crate::load::loader::Loader;
use crate::load::scene::Scene;
use crate::run::checkpoints::RUN;
use crate::run::folder::{Folder, holds_results};
use crate::run::shard::Shard;
use crate::run::{Outcome, RunOptions, machine};

pub(super) const INTERRUPTED: u8 = 130;
/// The measures of more points than this are not printed.
const MOST_POINTS_SHOWN: usize = 12;

#[derive(Args)]
pub(super) struct Threads {
    /// The threads to use; results do not depend on it [default: as many as are of use]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=RunOptions::MOST_THREADS as i64))]
    threads: Option<u16>,
}

impl Threads {
    pub fn get(&self) -> Option<usize> {
        self.threads.map(usize::from)
    }
}

#[derive(Args)]
pub(super) struct SweepArguments {
    #[command(flatten)]
    run: Arguments,
    /// Sweep a param, as in --vary "rate=1 Hz,5 Hz" or --vary "rate=1 Hz..100 Hz:5:log"
    #[arg(long, value_name = "PARAM=A,B,C", value_parser = assignment)]
    vary: Vec<(String, String)>,
    /// Run only every N-th point, starting with point I, counted from 0
    #[arg(long, value_name = "I/N", value_parser = shard)]
    pub shard: Option<(usize, usize)>,
    #[command(flatten)]
    slurm: slurm::Arguments,
}

impl SweepArguments {
    fn submission<'a>(&'a self, scene: &'a Scene, options: RunOptions) -> slurm::Submission<'a> {
        let (run, every) = (&self.run, self.run.manner.checkpoint_every.iter());
        let vary = self
            .vary
            .iter()
            .map(|(param, values)| format!("--vary={param}={values}"));
        let flags = [format!("--format={}", run.format), "--no-report".into()]
            .into_iter()
            .chain(run.only.iter().map(|only| format!("--only={only}")))
            .chain(every.map(|every| format!("--checkpoint-every={every}")))
            .chain(run.manner.profile.then(|| "--profile".into()));
        slurm::Submission {
            scene,
            source: (
                &run.scene.scene,
                vary.chain(run.scene.overrides.flags()).collect(),
            ),
            flags: flags.collect(),
            options,
        }
    }
}

fn shard(text: &str) -> Result<(usize, usize), String> {
    let numbers = text
        .split_once('/')
        .and_then(|(index, count)| Some((index.trim().parse().ok()?, count.trim().parse().ok()?)));
    numbers
        .filter(|(index, count)| index < count)
        .ok_or_else(|| "expected a number from 0 and a larger one, as in 0/4".into())
}

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scene: SceneArguments,
    /// The folder for the results [default: results/<the scene's name>]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Run only the points of a selection, as in --only "fast, rate = 5 Hz"
    #[arg(long, value_name = "SELECTION")]
    only: Vec<String>,
    /// The format of the recorders' tables
    #[arg(long, default_value = "csv", value_parser = ["csv", "parquet"])]
    format: String,
    #[command(flatten)]
    manner: Manner,
}

/// The flags that `resume` has too.
#[derive(Args)]
pub(super) struct Manner {
    #[command(flatten)]
    threads: Threads,
    /// Save a checkpoint this often in simulated time, and at the end, as in --checkpoint-every 10min
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    checkpoint_every: Option<String>,
    /// Do not draw report.html and its figures
    #[arg(long)]
    no_report: bool,
    /// Print only warnings and errors
    #[arg(short, long)]
    pub quiet: bool,
    /// Replace results that are already in the folder
    #[arg(long)]
    pub force: bool,
    /// Print the time that each system took
    #[arg(long)]
    profile: bool,
}

impl Manner {
    /// The options with these flags applied.
    pub fn apply(&self, scene: &Scene, options: RunOptions) -> Result<RunOptions, Error> {
        let read = |text: &String| {
            let node = Node::synthetic("--checkpoint-every", Kind::Text(text.clone()));
            let reader = Reader::new(scene.params.clone(), scene.network.dt);
            let time = reader
                .value(&node, "--checkpoint-every")
                .positive()
                .quantity(Dim::TIME);
            time.ok_or_else(|| reader.take_diagnostics())
        };
        let every = self.checkpoint_every.as_ref().map(read).transpose()?;
        Ok(RunOptions {
            threads: self.threads.get(),
            checkpoint_every: every.or(options.checkpoint_every),
            force: self.force && !options.resumes,
            report: options.report && !self.no_report,
            profile: self.profile,
            interrupt: interrupt_flag()?,
            ..options
        })
    }
}

/// A bar on the terminal, if there is one.
fn progress_bar(steps: u64, is_wanted: bool) -> ProgressBar {
    if !is_wanted {
        return ProgressBar::hidden();
    }
    let style =
        ProgressStyle::with_template("{wide_bar} {percent:>3}%  {elapsed} so far, {eta} left")
            .expect("the template is valid");
    let bar = ProgressBar::new(steps)
        .with_style(style)
        .with_finish(ProgressFinish::AndClear);
    bar.tick();
    bar
}

/// A flag that Ctrl-C or SIGTERM sets. A second one ends the process at once.
pub(crate) fn interrupt_flag() -> Result<Arc<AtomicBool>, Error> {
    let flag = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register_conditional_shutdown(signal, INTERRUPTED.into(), flag.clone())
            .map_err(Error::failed)?;
        signal_hook::flag::register(signal, flag.clone()).map_err(Error::failed)?;
    }
    // Past a limit on files' size, a write then fails with an error that can be reported.
    #[cfg(unix)]
    signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default())
        .map_err(Error::failed)?;
    Ok(flag)
}

/// Runs a scene under a progress bar.
pub(super) fn run_with_bar(
    scene: &Scene,
    options: RunOptions,
    is_wanted: bool,
) -> Result<Outcome, Error> {
    let steps = match (&scene.experiment, &options.points) {
        (Some(experiment), Some(points)) => points
            .iter()
            .map(|&point| experiment.points[point].scene.steps())
            .fold(0, u64::saturating_add),
        _ => scene.steps(),
    };
    let bar = progress_bar(steps, is_wanted);
    let shown = bar.clone();
    let outcome = scene.run(&RunOptions {
        progress: Arc::new(move |steps| shown.inc(steps)),
        ..options
    });
    bar.finish_and_clear();
    outcome
}

pub(super) fn sweep(
    arguments: &SweepArguments,
    mut loader: Loader,
    is_verbose: bool,
) -> Result<ExitCode, Error> {
    (loader.axes, loader.is_sweep) = (arguments.vary.clone(), true);
    run(&arguments.run, Some(arguments), loader, is_verbose)
}

pub(super) fn report(path: &Path) -> Result<ExitCode, Error> {
    let drawn = if holds_results(path) {
        Folder::lock(path)?.draw_report()
    } else {
        synecs_report::write_report(path)
            .map(drop)
            .map_err(Error::failed)
    };
    // Nothing has run, so whatever went wrong lies in the folder.
    drawn.map_err(|error| Error::from(error.faults))?;
    say(format!("Wrote {}", path.join(crate::run::REPORT).display()));
    Ok(ExitCode::SUCCESS)
}

pub(super) fn run(
    arguments: &Arguments,
    sweep: Option<&SweepArguments>,
    loader: Loader,
    is_verbose: bool,
) -> Result<ExitCode, Error> {
    let scene = arguments.scene.load(loader)?;
    let mut points = match &scene.experiment {
        Some(experiment) => experiment.select(&arguments.only)?,
        None if arguments.only.is_empty() => Vec::new(),
        None => {
            return Err(Diagnostic::error("--only needs a scene with variants or a sweep").into());
        }
    };
    let shard = sweep
        .and_then(|sweep| sweep.shard)
        .map(|(index, count)| Shard {
            index,
            count,
            selected: points.clone(),
            is_parquet: arguments.format == "parquet",
        });
    points.retain(|&point| shard.as_ref().is_none_or(|shard| shard.holds(point)));
    let default_out =
        || Path::new("results").join(arguments.scene.scene.file_stem().unwrap_or_default());
    let options = RunOptions {
        format: if arguments.format == "parquet" {
            Format::Parquet
        } else {
            Format::Csv
        },
        points: Some(points),
        shard,
        ..RunOptions::new(arguments.out.clone().unwrap_or_else(default_out))
    };
    let options = arguments.manner.apply(&scene, options)?;
    if let Some(sweep) = sweep.filter(|sweep| sweep.slurm.slurm) {
        return slurm::submit(&sweep.slurm, &sweep.submission(&scene, options));
    }
    run_and_tell(&scene, &options, &arguments.manner, is_verbose)
}

/// Runs a scene, and prints how it went.
pub(super) fn run_and_tell(
    scene: &Scene,
    options: &RunOptions,
    arguments: &Manner,
    is_verbose: bool,
) -> Result<ExitCode, Error> {
    let (started, points) = (
        std::time::Instant::now(),
        options.points.as_deref().unwrap_or_default(),
    );
    if let Some(warning) = machine::check_disk(scene, options) {
        show_faults(&warning.into());
    }
    let outcome = run_with_bar(scene, options.clone(), !arguments.quiet && !is_verbose)?;

    if !arguments.quiet {
        match &outcome.summary {
            Some(summary) => show_summary(summary, scene.network.trials),
            None if outcome.is_interrupted => {
                say("The same command goes on with the points that are missing.")
            }
            None => {
                let resumed = match outcome.resumed_points {
                    0 => String::new(),
                    points => format!(" ({points} from a checkpoint)"),
                };
                let kept = if outcome.kept_points > 0 {
                    format!(", and kept {} from before", outcome.kept_points)
                } else {
                    String::new()
                };
                say(format!(
                    "Ran {}{resumed} in {:.2} s{kept}",
                    count((points.len() - outcome.kept_points) as f64, "point"),
                    started.elapsed().as_secs_f64()
                ));
            }
        }
        outcome.experiment.iter().for_each(show_experiment);
        say(format!("Results are in {}", options.out.display()));
    }
    if arguments.profile {
        show_profile(&outcome);
    }
    match (&outcome.summary, &outcome.experiment) {
        (Some(summary), _) => summary
            .notes
            .iter()
            .for_each(|note| remark(format!("note: {note}"))),
        (_, experiment) => experiment
            .iter()
            .flat_map(|experiment| &experiment.failed_points)
            .filter(|point| outcome.stopped() != Some(&point.reason))
            .for_each(|point| remark(point.to_string())),
    }
    let Some(cause) = outcome.stopped() else {
        return Ok(ExitCode::SUCCESS);
    };
    let mut help = format!("what was recorded is in {}", options.out.display());
    if outcome.is_interrupted && checkpoint::path(&options.out, RUN).exists() {
        help += "; `synecs resume` with that folder goes on from here";
    }
    show_faults(&Diagnostic::error(cause).help(help).into());
    Ok(ExitCode::from(if outcome.is_interrupted {
        INTERRUPTED
    } else {
        1
    }))
}

pub(super) fn show_experiment(experiment: &synecs_report::Experiment) {
    let points: Vec<_> = experiment
        .measures
        .chunk_by(|a, b| a.label == b.label)
        .collect();
    for measures in points.iter().filter(|_| points.len() <= MOST_POINTS_SHOWN) {
        say(if measures[0].label.is_empty() {
            "Measures"
        } else {
            &measures[0].label
        });
        table(measures.iter().map(|measure| {
            let interval = measure.low.map_or(measure.reason.clone(), |low| {
                format!(
                    "95%: {} to {}, n = {}",
                    number(Some(low)),
                    number(measure.high),
                    measure.n
                )
            });
            vec![
                measure.measure.clone(),
                format!("{} {}", number(measure.mean), measure.unit),
                interval,
            ]
        }));
    }
    if !experiment.expectations.is_empty() {
        say("Expectations");
        super::verify::show(&experiment.expectations);
    }
}

fn show_summary(summary: &Summary, trials: u32) {
    let trials = if trials > 1 {
        format!("{} of ", count(trials.into(), "trial"))
    } else {
        String::new()
    };
    let (simulated, threads) = (
        format_time(summary.simulated_ms),
        count(summary.threads.unwrap_or(1) as f64, "thread"),
    );
    say(format!(
        "Simulated {trials}{simulated} in {:.2} s, built in {:.2} s ({threads}, {})",
        summary.run_s.unwrap_or_default(),
        summary.build_s.unwrap_or_default(),
        summary.simd.as_deref().unwrap_or_default()
    ));
    let populations = summary.populations.iter().map(|(name, population)| {
        vec![
            name.clone(),
            count(population.spikes.unwrap_or_default(), "spike"),
            format!("{} Hz", number(population.rate_hz)),
        ]
    });
    let projections = summary.projections.iter().map(|(name, projection)| {
        let weights = format!(
            "{} ± {} {}",
            number(projection.mean_weight),
            number(projection.sd_weight),
            projection.unit
        );
        vec![
            name.clone(),
            count(projection.synapses.unwrap_or_default(), "synapse"),
            weights,
        ]
    });
    table(populations.chain(projections));
}

fn show_profile(outcome: &Outcome) {
    let mut lines = outcome.timings.profile.clone();
    lines.sort_by_key(|line| std::cmp::Reverse(line.1));
    let total = lines
        .iter()
        .map(|line| line.1)
        .sum::<Duration>()
        .max(Duration::from_nanos(1));
    say("Time by system, summed over threads. Timing adds some tens of ns to each call.");
    table(lines.into_iter().map(|(name, time)| {
        vec![
            name,
            format!("{:9.2} ms", time.as_secs_f64() * 1e3),
            format!("{:5.1}%", 100.0 * time.div_duration_f64(total)),
        ]
    }));
}
