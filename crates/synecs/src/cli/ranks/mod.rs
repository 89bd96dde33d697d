//! Joining the ranks that a launcher has started.

#[cfg(feature = "mpi")]
mod mpi;

#[cfg(feature = "mpi")]
pub(super) use self::mpi::join;

/// Without MPI there is nothing to join.
#[cfg(not(feature = "mpi"))]
pub(crate) fn join(
    count: usize,
    loader: crate::Loader,
    command: impl FnOnce(crate::Loader) -> std::process::ExitCode,
) -> std::process::ExitCode {
    let warning = synecs_scene::Diagnostic::warning(format!(
        "this synecs was built without MPI, so each of the {count} ranks runs the whole command alone"
    ));
    crate::cli::show_faults(
        &warning
            .help("to share one network, build it with `--features mpi`")
            .into(),
    );
    command(loader)
}
