//! `synecs merge`.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;

use super::output::{count, remark, say};
use crate::error::Error;
use crate::experiment::merge;
use crate::load::loader::Loader;
use crate::run::RunOptions;

#[derive(Args)]
pub(super) struct Arguments {
    /// The shards' folders, in any order
    #[arg(value_name = "SHARD", required = true)]
    shards: Vec<PathBuf>,
    /// The folder for the whole sweep
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Do not draw report.html and its figures
    #[arg(long)]
    no_report: bool,
    /// Replace results that are already in the folder
    #[arg(long)]
    force: bool,
}

pub(super) fn merge(arguments: &Arguments, loader: Loader) -> Result<ExitCode, Error> {
    let options = RunOptions::new(&arguments.out)
        .force(arguments.force)
        .report(!arguments.no_report);
    let outcome = merge::merge(&arguments.shards, loader, options)?;
    say(format!(
        "Merged {}",
        count(outcome.kept_points as f64, "point")
    ));
    outcome
        .experiment
        .iter()
        .for_each(super::run::show_experiment);
    say(format!("Results are in {}", arguments.out.display()));
    for point in outcome
        .experiment
        .iter()
        .flat_map(|experiment| &experiment.failed_points)
    {
        remark(point.to_string());
    }
    outcome
        .stopped()
        .map_or(Ok(ExitCode::SUCCESS), |cause| Err(Error::failed(cause)))
}
