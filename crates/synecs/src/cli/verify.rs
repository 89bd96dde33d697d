//! `synecs verify`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Args;
use synecs_report::{Expectation, Status};
use synecs_scene::{Diagnostic, Diagnostics};

use super::Overrides;
use super::output::{count, remark, say, show_faults, table};
use super::run::{INTERRUPTED, Threads, interrupt_flag, run_with_bar};
use crate::error::Error;
use crate::load::loader::Loader;
use crate::run::RunOptions;

#[derive(Args)]
pub(super) struct Arguments {
    /// Scene files, and folders of them
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Run only what scenes mark as `quick`
    #[arg(long)]
    quick: bool,
    /// Run only the points of a selection, as in --only "fast, rate = 5 Hz"
    #[arg(long, value_name = "SELECTION")]
    only: Vec<String>,
    #[command(flatten)]
    overrides: Overrides,
    /// Keep each scene's results and report in a folder inside this one
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace results that are already there
    #[arg(long, requires = "out")]
    force: bool,
    #[command(flatten)]
    threads: Threads,
    /// Print one table, as Markdown
    #[arg(long)]
    markdown: bool,
}

/// Adds the scenes at a path, each with a name for its results. Folders of results are passed over.
fn find(path: &Path, name: &Path, scenes: &mut Vec<(PathBuf, PathBuf)>) -> Result<(), Diagnostic> {
    if !path.is_dir() {
        scenes.push((path.into(), name.join(path.file_stem().unwrap_or_default())));
        return Ok(());
    }
    let entries = path.read_dir().and_then(|entries| {
        entries
            .map(|entry| Ok(entry?.path()))
            .collect::<Result<Vec<_>, _>>()
    });
    let mut entries = entries
        .map_err(|error| Diagnostic::error(format!("cannot read {}: {error}", path.display())))?;
    entries.sort();
    for entry in entries.iter().filter(|entry| {
        !entry
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .starts_with('.')
    }) {
        if !entry.is_dir()
            && entry
                .extension()
                .is_some_and(|extension| extension.eq_ignore_ascii_case("ron"))
        {
            find(entry, name, scenes)?;
        } else if entry.is_dir() && !entry.is_symlink() && !crate::run::folder::holds_results(entry)
        {
            find(
                entry,
                &name.join(entry.file_name().unwrap_or_default()),
                scenes,
            )?;
        }
    }
    Ok(())
}

fn verdict(expectation: &Expectation) -> &'static str {
    match expectation.status {
        Status::Passed => "pass",
        Status::KnownDifference { .. } => "differs",
        _ => "FAIL",
    }
}

/// Prints a line for each expectation, and then the reasons for known differences.
pub(super) fn show(expectations: &[Expectation]) {
    let after = |words: &str, text: &str| {
        if text.is_empty() {
            String::new()
        } else {
            format!("{words} {text}")
        }
    };
    table(expectations.iter().map(|line| {
        let stated = [
            after("published", &line.published),
            after("reference", &line.reference),
            after("within", &line.tolerance),
        ];
        let stated: Vec<_> = stated.into_iter().filter(|part| !part.is_empty()).collect();
        vec![
            verdict(line).into(),
            line.name.clone(),
            line.measured.clone(),
            stated.join(", "),
        ]
    }));
    reasons(expectations)
        .iter()
        .for_each(|reason| say(format!("  differs: {reason}")));
}

fn reasons(expectations: &[Expectation]) -> indexmap::IndexSet<&str> {
    let reasons = expectations.iter().filter_map(|line| {
        if let Status::KnownDifference { reason, .. } = &line.status {
            Some(reason.as_str())
        } else {
            None
        }
    });
    reasons.collect()
}

fn show_markdown(expectations: &[Expectation]) {
    let escape = |text: &str| {
        text.chars()
            .flat_map(|c| {
                "\\|<*_`[&"
                    .contains(c)
                    .then_some('\\')
                    .into_iter()
                    .chain([if c == '\n' { ' ' } else { c }])
            })
            .collect::<String>()
    };
    let reasons = reasons(expectations);
    say(
        "| expectation | published | reference | synecs | tolerance | verdict |\n|---|---|---|---|---|---|",
    );
    for line in expectations {
        let verdict = match &line.status {
            Status::KnownDifference { reason, .. } => format!(
                "differs ({})",
                reasons.get_index_of(reason.as_str()).unwrap_or(0) + 1
            ),
            _ => verdict(line).into(),
        };
        say(format!(
            "| {} |",
            [
                &line.name,
                &line.published,
                &line.reference,
                &line.measured,
                &line.tolerance,
                &verdict
            ]
            .map(|cell| escape(cell))
            .join(" | ")
        ));
    }
    if !reasons.is_empty() {
        say("");
    }
    reasons
        .iter()
        .zip(1..)
        .for_each(|(reason, number)| say(format!("{number}. {}", escape(reason))));
}

pub(super) fn verify(arguments: &Arguments, loader: Loader) -> Result<ExitCode, Error> {
    let mut paths = Vec::new();
    arguments
        .paths
        .iter()
        .try_for_each(|path| find(path, Path::new(""), &mut paths))?;
    if paths.is_empty() {
        return Err(
            Diagnostic::error("there is no scene there: none of the files ends in .ron").into(),
        );
    }
    // Every scene is checked before any is run.
    let (mut faults, mut runs, overridden) = (
        Diagnostics::default(),
        Vec::<(_, PathBuf, _, _)>::new(),
        arguments.overrides.apply(loader.clone()),
    );
    for (path, name) in &paths {
        let mut check = || {
            let mut scene = loader.load(path)?;
            let stated = scene
                .experiment
                .as_ref()
                .filter(|experiment| experiment.expectations() > 0);
            if stated.is_none_or(|experiment| arguments.quick && experiment.quick.is_empty()) {
                return Ok(());
            }
            scene = overridden.load(path)?;
            show_faults(&scene.warnings);
            let Some(experiment) = scene
                .experiment
                .as_ref()
                .filter(|experiment| experiment.expectations() > 0)
            else {
                return Err(Diagnostic::error(format!(
                    "{} cannot be verified without an axis of its sweep",
                    path.display()
                ))
                .help("--only runs some of the points")
                .into());
            };
            let mut points = experiment.select(&arguments.only)?;
            points.retain(|point| !arguments.quick || experiment.quick.contains(point));
            let is_taken = runs.iter().any(|(_, other, ..)| other == name);
            runs.push((
                path,
                if is_taken {
                    PathBuf::from(format!("{}-{}", name.display(), runs.len()))
                } else {
                    name.clone()
                },
                points,
                scene,
            ));
            Ok(())
        };
        check().unwrap_or_else(|error: Error| faults.extend(error.faults));
    }
    if !faults.is_empty() {
        return Err(faults.into());
    }

    let (interrupt, mut all) = (interrupt_flag()?, Vec::new());
    let tell = |text: String| {
        if arguments.markdown {
            remark(text)
        } else {
            say(text)
        }
    };
    for (path, name, points, scene) in &runs {
        tell(
            format!("{}: {}", path.display(), scene.title)
                .trim_end_matches(": ")
                .into(),
        );
        let scratch = tempfile::tempdir().map_err(Error::failed)?;
        let options = RunOptions {
            threads: arguments.threads.get(),
            force: arguments.force,
            report: arguments.out.is_some(),
            points: Some(points.clone()),
            interrupt: interrupt.clone(),
            ..RunOptions::new(
                arguments
                    .out
                    .as_deref()
                    .unwrap_or(scratch.path())
                    .join(name),
            )
        };
        let outcome = run_with_bar(scene, options, true)?;
        if outcome.is_interrupted {
            show_faults(&Diagnostic::error("the run was interrupted").into());
            return Ok(ExitCode::from(INTERRUPTED));
        }
        let report = outcome.experiment.unwrap_or_default();
        if !arguments.markdown {
            show(&report.expectations);
        }
        report
            .failed_points
            .iter()
            .for_each(|point| tell(format!("  stopped: {point}")));
        all.extend(report.expectations);
    }
    if arguments.markdown {
        show_markdown(&all);
    }
    let with = |name| all.iter().filter(|line| verdict(line) == name).count();
    tell(format!(
        "{} passed, {}, {} failed; {} run, {} only checked",
        with("pass"),
        count(with("differs") as f64, "known difference"),
        with("FAIL"),
        count(runs.len() as f64, "scene"),
        paths.len() - runs.len()
    ));
    Ok(ExitCode::from(u8::from(with("FAIL") > 0)))
}
