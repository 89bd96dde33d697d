//! `synecs run`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use clap::Args;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};
use synecs_core::format_time;
use synecs_scene::Diagnostic;

use super::SceneArguments;
use super::output::{count, number, remark, say, show_faults, table};
use crate::error::Error;
use crate::loader::Loader;
use crate::run::{Outcome, RunOptions};

const INTERRUPTED: u8 = 130;

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scene: SceneArguments,
    /// The folder for the results [default: results/<the scene's name>]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The threads to use; results do not depend on it [default: as many as are of use]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=RunOptions::MOST_THREADS as i64))]
    threads: Option<u16>,
    /// Do not draw report.html and its figures
    #[arg(long)]
    no_report: bool,
    /// Print only warnings and errors
    #[arg(short, long)]
    quiet: bool,
    /// Replace results that are already in the folder
    #[arg(long)]
    force: bool,
    /// Print the time that each system took
    #[arg(long)]
    profile: bool,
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
fn interrupt_flag() -> Result<Arc<AtomicBool>, Error> {
    let flag = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register_conditional_shutdown(signal, INTERRUPTED.into(), flag.clone())
            .map_err(Error::failed)?;
        signal_hook::flag::register(signal, flag.clone()).map_err(Error::failed)?;
    }
    Ok(flag)
}

pub(super) fn run(
    arguments: &Arguments,
    loader: Loader,
    is_verbose: bool,
) -> Result<ExitCode, Error> {
    let scene = arguments.scene.load(loader)?;
    let default_out =
        || Path::new("results").join(arguments.scene.scene.file_stem().unwrap_or_default());
    let bar = progress_bar(
        scene
            .network
            .steps
            .saturating_mul(scene.network.trials.into()),
        !arguments.quiet && !is_verbose,
    );
    let shown = bar.clone();
    let options = RunOptions {
        threads: arguments.threads.map(usize::from),
        force: arguments.force,
        report: !arguments.no_report,
        profile: arguments.profile,
        interrupt: interrupt_flag()?,
        progress: Arc::new(move |steps| shown.inc(steps)),
        ..RunOptions::new(arguments.out.clone().unwrap_or_else(default_out))
    };
    let outcome = scene.run(&options);
    bar.finish_and_clear();
    let outcome = outcome?;

    if !arguments.quiet {
        show_summary(&outcome, scene.network.trials, &options.out);
    }
    if arguments.profile {
        show_profile(&outcome);
    }
    outcome
        .summary
        .notes
        .iter()
        .for_each(|note| remark(format!("note: {note}")));
    let Some(cause) = outcome.stopped() else {
        return Ok(ExitCode::SUCCESS);
    };
    show_faults(
        &Diagnostic::error(cause)
            .help(format!("what was recorded is in {}", options.out.display()))
            .into(),
    );
    Ok(ExitCode::from(if outcome.is_interrupted {
        INTERRUPTED
    } else {
        1
    }))
}

fn show_summary(outcome: &Outcome, trials: u32, out: &Path) {
    let summary = &outcome.summary;
    let trials = if trials > 1 {
        format!("{} of ", count(trials.into(), "trial"))
    } else {
        String::new()
    };
    let (simulated, threads) = (
        format_time(summary.simulated_ms),
        count(summary.threads as f64, "thread"),
    );
    say(format!(
        "Simulated {trials}{simulated} in {:.2} s, built in {:.2} s ({threads}, {})",
        summary.run_s, summary.build_s, summary.simd
    ));
    let populations = summary.populations.iter().map(|(name, population)| {
        vec![
            name.clone(),
            count(population.spikes, "spike"),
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
        vec![name.clone(), count(projection.synapses, "synapse"), weights]
    });
    table(populations.chain(projections));
    say(format!("Results are in {}", out.display()));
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
