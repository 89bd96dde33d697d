//! `synecs list`, `explain` and `new`.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Args;
use synecs_scene::{Diagnostic, Node};

use super::output::{say, table};
use crate::error::Error;
use crate::loader::Loader;
use crate::reference;

/// The names and texts of the files in `scenes/`.
const BUNDLED: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/bundled.rs"));

fn bundled_scenes() -> impl Iterator<Item = (&'static str, &'static str)> {
    BUNDLED
        .iter()
        .filter_map(|(name, text)| Some((name.strip_suffix(".ron")?, *text)))
}

#[derive(Args)]
pub(super) struct ListArguments {
    /// Print the whole reference, as Markdown
    #[arg(long)]
    markdown: bool,
}

pub(super) fn list(arguments: &ListArguments, loader: &Loader) -> Result<ExitCode, Error> {
    if arguments.markdown {
        say(reference::markdown(&loader.registry).trim_end());
        return Ok(ExitCode::SUCCESS);
    }
    for (title, docs) in reference::sections(&loader.registry) {
        say(title);
        table(
            docs.iter()
                .map(|doc| vec![doc.name.into(), doc.summary.into()]),
        );
        say("");
    }
    say("Bundled scenes, for `synecs new FILE --from NAME`");
    let title = |name, text| {
        Some(
            Node::parse(name, text, Path::new(""))
                .ok()?
                .get("title")?
                .as_text()?
                .to_owned(),
        )
    };
    table(
        bundled_scenes()
            .map(|(name, text)| vec![name.into(), title(name, text).unwrap_or_default()]),
    );
    Ok(ExitCode::SUCCESS)
}

pub(super) fn explain(name: &str, loader: &Loader) -> Result<ExitCode, Error> {
    let docs: Vec<_> = reference::sections(&loader.registry)
        .into_iter()
        .flat_map(|(_, docs)| docs)
        .collect();
    // A name may have several meanings: `Spikes` is a source and a recorder.
    let texts: Vec<_> = docs
        .iter()
        .filter(|doc| doc.name.eq_ignore_ascii_case(name))
        .map(|doc| doc.to_text())
        .collect();
    if texts.is_empty() {
        return Err(Diagnostic::error(format!("nothing is named `{name}`"))
            .suggest(name, docs.iter().map(|doc| doc.name))
            .into());
    }
    say(texts.join("\n").trim_end());
    Ok(ExitCode::SUCCESS)
}

#[derive(Args)]
pub(super) struct NewArguments {
    /// The file to write
    #[arg(default_value = "scene.ron")]
    file: PathBuf,
    /// The bundled scene to copy; `synecs list` shows them
    #[arg(long, value_name = "NAME", default_value = "tutorial/2-learning")]
    from: String,
}

pub(super) fn new(arguments: &NewArguments) -> Result<ExitCode, Error> {
    let name = arguments
        .from
        .trim_start_matches("scenes/")
        .trim_end_matches(".ron");
    let Some((_, text)) = bundled_scenes().find(|(known, _)| *known == name) else {
        let error = Diagnostic::error(format!("there is no bundled scene named `{name}`"));
        return Err(error
            .suggest(name, bundled_scenes().map(|(name, _)| name))
            .into());
    };
    let mut path = arguments.file.clone();
    if path.extension().is_none() {
        path.set_extension("ron");
    }
    let folder = path.parent().map_or(Ok(()), fs::create_dir_all);
    let written = folder.and_then(|()| File::create_new(&path)?.write_all(text.as_bytes()));
    written
        .map_err(|error| Diagnostic::error(format!("cannot create {}: {error}", path.display())))?;
    say(format!(
        "Wrote {}. Edit it, and give it to `synecs run`.",
        path.display()
    ));
    Ok(ExitCode::SUCCESS)
}
