//! The command line.

mod browse;
mod check;
mod merge;
mod output;
mod ranks;
mod resume;
mod run;
mod slurm;
mod stability;
mod theory;
mod verify;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, CommandFactory, Parser, Subcommand};

#[cfg(not(feature = "mpi"))]
pub(crate) use self::output::show_faults;
#[cfg(feature = "mpi")]
pub(crate) use self::run::interrupt_flag;
use crate::error::Error;
use crate::load::loader::Loader;

/// A fast, reproducible simulator of plastic spiking networks.
#[derive(Parser)]
#[command(
    name = "synecs",
    version,
    after_help = "Exit codes: 0 done, 1 the run or an expectation failed, 2 bad input, 130 interrupted."
)]
struct Cli {
    /// Log what the engine does; twice for more
    #[arg(short, long, global = true, action = clap::ArgAction::Count)]
    verbose: u8,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a scene, and write its tables and report to a folder
    Run(run::Arguments),
    /// Go on from a run's last checkpoint: to its end, for longer, or with changes in a new folder
    Resume(resume::Arguments),
    /// Run a scene at several values of its params, and write a row for each point and trial
    Sweep(run::SweepArguments),
    /// Join the shards of a sweep into one folder
    Merge(merge::Arguments),
    /// Run scenes, and set what they expect beside what is measured
    Verify(verify::Arguments),
    /// Print what a scene's theories predict, and whether its plasticity is stable, without simulating
    Theory(theory::Arguments),
    /// Draw a folder's report and figures again, without simulating
    Report {
        /// The folder of results
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
    /// Check a scene, and print its network, its schedule and what it will need
    Check(SceneArguments),
    /// List the models, rules and bundled scenes
    List(browse::ListArguments),
    /// Show a model's or rule's equations, fields, units, defaults and source
    Explain {
        /// Any name from `synecs list`, such as Stdp
        name: String,
    },
    /// Start a scene of your own from a bundled one
    New(browse::NewArguments),
    /// Print the script that completes commands and flags in a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// A scene, and what to change in it.
#[derive(Args)]
struct SceneArguments {
    /// The scene file
    scene: PathBuf,
    #[command(flatten)]
    overrides: Overrides,
}

#[derive(Args)]
struct Overrides {
    /// Give a param another value, as in --set "rate=5 Hz"
    #[arg(long, value_name = "PARAM=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
    /// Switch a system on at the start
    #[arg(long, value_name = "SYSTEM")]
    on: Vec<String>,
    /// Keep a system off for the whole run, whatever the timeline says
    #[arg(long, value_name = "SYSTEM")]
    off: Vec<String>,
    /// Replace the scene's seed
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Replace the scene's duration, as in --duration 10s
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    duration: Option<String>,
    /// Replace the scene's number of trials
    #[arg(long, value_name = "N")]
    trials: Option<u32>,
}

fn assignment(text: &str) -> Result<(String, String), String> {
    let (param, value) = text
        .split_once('=')
        .ok_or("expected a param, `=` and a value, as in \"rate=5 Hz\"")?;
    Ok((param.trim().into(), value.trim().into()))
}

impl Overrides {
    /// The flags that give these overrides.
    fn flags(&self) -> Vec<String> {
        let set = self
            .set
            .iter()
            .map(|(param, value)| format!("--set={param}={value}"));
        set.chain(self.on.iter().map(|system| format!("--on={system}")))
            .chain(self.off.iter().map(|system| format!("--off={system}")))
            .chain(self.seed.map(|seed| format!("--seed={seed}")))
            .chain(
                self.duration
                    .iter()
                    .map(|duration| format!("--duration={duration}")),
            )
            .chain(self.trials.map(|trials| format!("--trials={trials}")))
            .collect()
    }

    /// The loader with these overrides.
    fn apply(&self, mut loader: Loader) -> Loader {
        loader = self
            .set
            .iter()
            .fold(loader, |loader, (param, value)| loader.set(param, value));
        loader = self
            .on
            .iter()
            .fold(loader, |loader, system| loader.on(system));
        loader = self
            .off
            .iter()
            .fold(loader, |loader, system| loader.off(system));
        loader = self.seed.into_iter().fold(loader, Loader::seed);
        loader = self
            .duration
            .iter()
            .fold(loader, |loader, duration| loader.duration(duration));
        self.trials.into_iter().fold(loader, Loader::trials)
    }
}

impl SceneArguments {
    /// Loads the scene, and shows its warnings.
    fn load(&self, loader: Loader) -> Result<crate::Scene, Error> {
        self.overrides
            .apply(loader)
            .load(&self.scene)
            .inspect(|scene| output::show_faults(&scene.warnings))
    }
}

fn completions(shell: clap_complete::Shell) -> ExitCode {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "synecs", &mut script);
    output::say(String::from_utf8_lossy(&script).trim_end());
    ExitCode::SUCCESS
}

/// Runs the `synecs` command on this process's arguments, with the rules that `loader` knows.
pub fn command_line(loader: Loader) -> ExitCode {
    let cli = Cli::parse();
    if cli.verbose > 0 {
        let level = if cli.verbose == 1 {
            tracing::Level::DEBUG
        } else {
            tracing::Level::TRACE
        };
        // A program that has its own subscriber keeps it.
        drop(
            tracing_subscriber::fmt()
                .with_max_level(level)
                .with_writer(std::io::stderr)
                .try_init(),
        );
    }
    let is_shard = matches!(&cli.command, Command::Sweep(sweep) if sweep.shard.is_some());
    match crate::run::ranks::launched().filter(|_| !is_shard) {
        Some(count) => ranks::join(count, loader, |loader| carry_out(cli, loader)),
        None => carry_out(cli, loader),
    }
}

fn carry_out(cli: Cli, loader: Loader) -> ExitCode {
    let result = match cli.command {
        Command::Run(arguments) => run::run(&arguments, None, loader, cli.verbose > 0),
        Command::Resume(arguments) => resume::resume(&arguments, loader, cli.verbose > 0),
        Command::Sweep(arguments) => run::sweep(&arguments, loader, cli.verbose > 0),
        Command::Merge(arguments) => merge::merge(&arguments, loader),
        Command::Verify(arguments) => verify::verify(&arguments, loader),
        Command::Theory(arguments) => theory::theory(&arguments, loader),
        Command::Report { folder } => run::report(&folder),
        Command::Check(arguments) => arguments
            .load(loader)
            .and_then(|scene| check::check(&scene)),
        Command::List(arguments) => browse::list(&arguments, &loader),
        Command::Explain { name } => browse::explain(&name, &loader),
        Command::New(arguments) => browse::new(&arguments),
        Command::Completions { shell } => Ok(completions(shell)),
    };
    result.unwrap_or_else(|error| {
        output::show_faults(&error.faults);
        ExitCode::from(if error.is_bad_input() { 2 } else { 1 })
    })
}
