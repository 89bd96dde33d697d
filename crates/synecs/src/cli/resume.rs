//! `synecs resume`.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;
use synecs_core::format_time;

use super::assignment;
use super::output::{say, show_faults};
use super::run::{Manner, run_and_tell};
use crate::error::Error;
use crate::experiment::resume::{Changes, prepare};
use crate::load::loader::Loader;

#[derive(Args)]
pub(super) struct Arguments {
    /// The folder of the run
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The new total duration, as in --duration 2h
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    duration: Option<String>,
    /// Go on in this folder, and leave the first as it is
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Give a param another value from the checkpoint on, as in --set "rate=5 Hz"
    #[arg(long, value_name = "PARAM=VALUE", value_parser = assignment, requires = "out")]
    set: Vec<(String, String)>,
    /// Switch a system on at the checkpoint
    #[arg(long, value_name = "SYSTEM", requires = "out")]
    on: Vec<String>,
    /// Keep a system off from the checkpoint on, whatever the timeline says
    #[arg(long, value_name = "SYSTEM", requires = "out")]
    off: Vec<String>,
    #[command(flatten)]
    manner: Manner,
}

pub(super) fn resume(
    arguments: &Arguments,
    loader: Loader,
    is_verbose: bool,
) -> Result<ExitCode, Error> {
    let (folder, manner) = (&arguments.folder, &arguments.manner);
    let changes = Changes {
        duration: arguments.duration.as_deref(),
        params: &arguments.set,
        on: &arguments.on,
        off: &arguments.off,
        out: arguments.out.as_deref().map(|out| (out, manner.force)),
    };
    let tell = |text: String| (!manner.quiet).then(|| say(text));
    let Some(resumed) = prepare(folder, &changes, loader)? else {
        tell(format!("The run in {} is complete", folder.display()));
        return Ok(ExitCode::SUCCESS);
    };
    show_faults(&resumed.scene.warnings);
    let options = manner.apply(&resumed.scene, resumed.options)?;
    if let Some(reached) = resumed.reached {
        tell(format!("Going on from {}", format_time(reached)));
    }
    run_and_tell(&resumed.scene, &options, manner, is_verbose)
}
