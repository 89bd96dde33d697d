//! `synecs list`, `explain` and `new`.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Args;
use synecs_scene::{Diagnostic, Node};

use super::output::{say, table};
use crate::error::Error;
use crate::load::loader::Loader;
use crate::load::reference;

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
    // What the scene extends or reads is copied beside it, under its own name.
    let (mut files, mut next) = (
        vec![(format!("{name}.ron"), path.clone(), text.to_owned())],
        0,
    );
    while let Some((name, _, mut text)) = files.get(next).cloned() {
        for (written, needed, content) in needs(&name, &text) {
            let copy = path.with_file_name(needed.rsplit('/').next().unwrap_or(needed));
            text = text.replace(
                &format!("\"{written}\""),
                &format!("\"{}\"", copy.file_name().unwrap_or_default().display()),
            );
            if files.iter().all(|file| file.0 != needed) {
                files.push((needed.into(), copy, content.into()));
            }
        }
        files[next].2 = text;
        next += 1;
    }
    let cannot_create = |path: &Path, cause: &dyn std::fmt::Display| {
        Diagnostic::error(format!("cannot create {}: {cause}", path.display()))
    };
    if files[1..].iter().any(|file| file.1 == path) {
        return Err(cannot_create(&path, &"the scene needs another file of that name").into());
    }
    files.retain(|(_, copy, text)| {
        *copy == path || fs::read_to_string(copy).ok().as_ref() != Some(text)
    });
    if let Some((_, taken, _)) = files.iter().find(|file| file.1.exists()) {
        return Err(cannot_create(taken, &"it already exists").into());
    }
    for (_, copy, text) in &files {
        let folder = copy.parent().map_or(Ok(()), fs::create_dir_all);
        folder
            .and_then(|()| File::create_new(copy)?.write_all(text.as_bytes()))
            .map_err(|error| cannot_create(copy, &error))?;
    }
    files[1..].iter().for_each(|file| {
        say(format!(
            "Wrote {}, which the scene needs.",
            file.1.display()
        ))
    });
    say(format!(
        "Wrote {}. Edit it, and give it to `synecs run`.",
        path.display()
    ));
    Ok(ExitCode::SUCCESS)
}

/// The bundled files that one of them names: each as it is written there, its name and its text.
fn needs(name: &str, text: &str) -> Vec<(String, &'static str, &'static str)> {
    let mut found = Vec::new();
    let Ok(mut tree) = Node::parse(name, text, Path::new("")) else {
        return found;
    };
    tree.visit_mut(&mut |node| {
        let Some(written) = node.as_text() else {
            return;
        };
        let mut parts: Vec<_> = name.split('/').collect();
        parts.pop();
        for part in written.split('/').filter(|part| *part != ".") {
            if part == ".." {
                parts.pop();
            } else {
                parts.push(part);
            }
        }
        found.extend(
            BUNDLED
                .iter()
                .find(|file| file.0 == parts.join("/"))
                .map(|file| (written.to_owned(), file.0, file.1)),
        );
    });
    found
}
