//! `synecs sweep --slurm`: a job array of shards, and a job that merges them.
//!
//! Both are submitted by one shell script, so what `--print-script` shows is what would run.

use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};

use clap::Args;
use synecs_scene::Diagnostic;

use super::output::say;
use crate::error::Error;
use crate::load::scene::Scene;
use crate::run::RunOptions;
use crate::run::folder::{Folder, SCENE, holds_results};

/// Slurm's default `MaxArraySize` allows no more tasks.
const MOST_SHARDS_BY_DEFAULT: usize = 1000;

#[derive(Args)]
#[group(skip)]
#[command(next_help_heading = "Slurm")]
pub(super) struct Arguments {
    /// Submit the sweep as a job array, and a job that merges its shards
    #[arg(long, conflicts_with = "shard")]
    pub slurm: bool,
    /// The tasks of the array [default: one for each point, up to 1000]
    #[arg(long, value_name = "N", requires = "slurm", value_parser = clap::value_parser!(u32).range(1..))]
    shards: Option<u32>,
    /// Pass an option on to sbatch, as in --sbatch=--time=2:00:00
    #[arg(long, value_name = "OPTION", requires = "slurm", allow_hyphen_values = true, value_parser = sbatch_option)]
    sbatch: Vec<String>,
    /// Print the shell script that submits the jobs, and submit nothing
    #[arg(long, requires = "slurm")]
    print_script: bool,
}

fn sbatch_option(text: &str) -> Result<String, &'static str> {
    let name = text.split('=').next().unwrap_or_default();
    if !text.starts_with('-') || name.contains(' ') || text == "--" {
        Err("expected one option with its value, as in --sbatch=--time=2:00:00")
    } else if text.starts_with("-a") || (name.len() > 3 && "--array".starts_with(name)) {
        Err("synecs sets --array itself; --shards gives the number of tasks")
    } else {
        Ok(text.into())
    }
}

/// A word as the shell must see it.
fn quoted(word: impl AsRef<OsStr>) -> Result<String, Diagnostic> {
    let word = word.as_ref();
    let quoted = word.to_str().and_then(|text| shlex::try_quote(text).ok());
    quoted.map(String::from).ok_or_else(|| {
        Diagnostic::error(format!(
            "{} is not valid text, so it cannot go in a script",
            word.display()
        ))
    })
}

fn words(words: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Result<String, Diagnostic> {
    let words: Result<Vec<_>, _> = words.into_iter().map(quoted).collect();
    Ok(words?.join(" "))
}

/// A command that is given a script as its input.
fn fed(command: &str, script: &str) -> String {
    let mut end = String::from("END");
    while script.contains(&end) {
        end.push('_');
    }
    format!("{command} <<'{end}'\n#!/bin/sh\n{script}{end}\n")
}

/// A sweep that is to be submitted.
pub(super) struct Submission<'a> {
    pub scene: &'a Scene,
    /// The scene's file, and the flags that change it.
    pub source: (&'a Path, Vec<String>),
    /// The other flags that each task takes.
    pub flags: Vec<String>,
    pub options: RunOptions,
}

/// Where the jobs work: it holds their logs, their shards and the scene as it was submitted.
struct Workshop {
    out: PathBuf,
    path: PathBuf,
    shards: usize,
}

impl Workshop {
    fn shard(index: impl std::fmt::Display) -> String {
        format!("shard-{index}")
    }

    /// Keeps the scene as it is now, since its file may be edited while the jobs wait.
    fn stage(&self, Submission { scene, options, .. }: &Submission<'_>) -> Result<(), Error> {
        let names = [vec![SCENE.into()], scene.input_copies()].concat();
        if !options.force && holds_results(&self.out) {
            return Err(
                Diagnostic::error(format!("{} already holds results", self.out.display()))
                    .help("choose another folder with --out, or replace them with --force")
                    .into(),
            );
        }
        if !options.force && Folder::resume(&self.path, &names, scene)?.is_some() {
            return Ok(());
        }
        let shards = (0..).map(|index| self.path.join(Self::shard(index)));
        for (_, shard) in shards
            .enumerate()
            .take_while(|(index, shard)| options.force && (*index < self.shards || shard.exists()))
        {
            if holds_results(&shard) {
                Folder::claim(&shard, &[], &scene.inputs(), true)?;
            }
        }
        let folder = Folder::claim(&self.path, &names, &scene.inputs(), options.force)?;
        scene.write_to(folder.path())
    }

    /// The script that submits both jobs. `scene` is the scene's file and the flags that change it.
    fn script(
        &self,
        scene: &str,
        submission: &Submission<'_>,
        user: &[String],
    ) -> Result<String, Error> {
        let (options, count) = (&submission.options, self.shards);
        let synecs = quoted(std::env::current_exe().map_err(Error::failed)?)?;
        let (workshop, user, flags) =
            (quoted(&self.path)?, words(user)?, words(&submission.flags)?);
        let threads = options.threads.unwrap_or(1);
        let sweep = format!(
            r#"cd {workshop} || exit
{synecs} sweep {scene} {flags} \
    --shard "$SLURM_ARRAY_TASK_ID/{count}" --out "{shard}" --threads "${{SLURM_CPUS_PER_TASK:-1}}" &
sweep=$!
trap 'echo "The time limit is near: saving, and queueing again."; is_late=yes; kill -TERM "$sweep"' USR1
# Slurm sends its own TERM to the sweep too.
trap : TERM
# A signal ends the wait, but the sweep has yet to write its checkpoint.
wait "$sweep"; status=$?
while kill -0 "$sweep" 2>/dev/null; do wait "$sweep"; status=$?; done
if [ "${{is_late-}}" ] && [ "$status" -gt 128 ]; then scontrol requeue "$SLURM_JOB_ID"; fi
exit "$status"
"#,
            shard = Self::shard("$SLURM_ARRAY_TASK_ID"),
        );
        let merge_flags = [(options.force, "--force"), (!options.report, "--no-report")];
        let merge = format!(
            "cd {workshop} || exit\nexec {synecs} merge {} --out {} {}\n",
            words((0..count).map(Self::shard))?,
            quoted(&self.out)?,
            words(merge_flags.iter().filter(|flag| flag.0).map(|flag| flag.1))?,
        );
        // Of two options the later one counts, so the user's can replace ours, apart from the last.
        let sbatch = |own: &str, last: &str| {
            format!(
                "    sbatch --parsable --chdir={workshop} --open-mode=append \\\n        {own} \\\n        {user} {last}"
            )
        };
        // Slurm reads the whole path as a pattern, its working directory included.
        let log = |name: &str| {
            quoted(format!(
                "{}/{name}",
                self.path.to_string_lossy().replace('%', "%%")
            ))
        };
        let (task_log, merge_log) = (log("task-%a.log")?, log("merge.log")?);
        let own = format!(
            "--job-name=synecs --output={task_log} --requeue --signal=B:USR1@60 --cpus-per-task={threads}"
        );
        let tasks = fed(&sbatch(&own, &format!("--array=0-{}", count - 1)), &sweep);
        let merge = fed(
            &sbatch(
                &format!("--job-name=synecs-merge --output={merge_log}"),
                "--dependency=\"afterany:$1\"",
            ),
            &merge,
        );
        Ok(format!(
            r#"#!/bin/sh
set -eu
submit_tasks() {{
{tasks}}}
submit_merge() {{
{merge}}}
mkdir -p {workshop}
tasks=$(submit_tasks)
echo "Submitted job ${{tasks%%;*}}, an array of {count}"
merge=$(submit_merge "${{tasks%%;*}}")
echo "Submitted job ${{merge%%;*}}, which merges them"
"#
        ))
    }
}

pub(super) fn submit(
    arguments: &Arguments,
    submission: &Submission<'_>,
) -> Result<ExitCode, Error> {
    let Some(experiment) = submission
        .scene
        .experiment
        .as_ref()
        .filter(|sweep| !sweep.is_single())
    else {
        return Err(Diagnostic::error(
            "--slurm shares out the points of a sweep, and this scene has only one",
        )
        .help("add --vary, or put `synecs run` in a job script of your own")
        .into());
    };
    let points = experiment.points.len();
    let out = std::path::absolute(&submission.options.out)
        .map_err(|error| Diagnostic::error(format!("cannot use --out: {error}")))?;
    if out.to_string_lossy().contains('\\') {
        return Err(Diagnostic::error(format!(
            "Slurm cannot write logs to {}, because of its backslash",
            out.display()
        ))
        .help("choose another folder with --out")
        .into());
    }
    let workshop = Workshop {
        path: out.join("slurm"),
        out,
        shards: arguments
            .shards
            .map_or(MOST_SHARDS_BY_DEFAULT, |shards| shards as usize)
            .min(points),
    };
    if arguments.print_script {
        let (file, flags) = &submission.source;
        let file = std::path::absolute(file).map_err(Error::failed)?;
        let scene = format!("{} {}", quoted(file)?, words(flags)?);
        let script = workshop.script(&scene, submission, &arguments.sbatch)?;
        drop(std::io::stdout().write_all(script.as_bytes()));
        return Ok(ExitCode::SUCCESS);
    }
    let script = workshop.script(SCENE, submission, &arguments.sbatch)?;
    let path = std::env::var_os("PATH").unwrap_or_default();
    if !std::env::split_paths(&path).any(|folder| folder.join("sbatch").is_file()) {
        return Err(Diagnostic::error("there is no `sbatch` here")
            .help("run this on a cluster's login node, or see the jobs with --print-script")
            .into());
    }
    workshop.stage(submission)?;
    let status = Command::new("sh")
        .stdin(Stdio::piped())
        .spawn()
        .and_then(|mut shell| {
            shell
                .stdin
                .take()
                .map_or(Ok(()), |mut input| input.write_all(script.as_bytes()))?;
            shell.wait()
        });
    if !status
        .map_err(|error| Error::failed(format!("cannot run `sh`: {error}")))?
        .success()
    {
        return Err(Error::failed("sbatch refused a job, for the reason above"));
    }
    say(format!(
        "Results will be in {}, and the logs in its folder slurm",
        workshop.out.display()
    ));
    Ok(ExitCode::SUCCESS)
}
