//! Editing a scene's tree: `extends`, variants and overrides.

use std::collections::HashSet;
use std::path::PathBuf;

use synecs_scene::{
    Diagnostic, Diagnostics, Doc, Field, Key, Kind, Node, Params, Reader, Span, Value,
};

use crate::load::scene::SCENE_DOC;

pub(crate) const CHANGE: Field = Field::optional(
    "change",
    "map",
    "Replaces single fields, each named by its path, as in `\"systems.stdp.rule.pairing\": Reduced`.",
);
pub(crate) const REMOVE: Field = Field::optional(
    "remove",
    "path, or a list",
    "Takes out inherited entries or fields before anything is added, as in `\"record.spikes\"`.",
);
pub(crate) const ON: Field =
    Field::optional("on", "system, or a list", "Switches them on at the start.");
pub(crate) const OFF: Field = Field::optional(
    "off",
    "system, or a list",
    "Keeps them off for the whole run, whatever the timeline says.",
);
/// The most scenes that one can extend, each through the one before.
const LONGEST_CHAIN: usize = 64;
const EDITS: [&str; 5] = ["extends", "change", "remove", "on", "off"];

const fn merged(name: &'static str) -> Field {
    Field::optional(name, "map", "Merged with the scene's by name.")
}

const fn replaced(name: &'static str, unit: &'static str) -> Field {
    Field::optional(name, unit, "In place of the scene's.")
}

pub(crate) const VARIANT_DOC: Doc = Doc::new(
    "Variant",
    "An edit of the scene, run beside the others with the same seed.",
)
.fields(&[
    merged("params"),
    ON,
    OFF,
    CHANGE,
    REMOVE,
    merged("populations"),
    merged("projections"),
    merged("systems"),
    merged("record"),
    merged("measures"),
    merged("sweep"),
    replaced("timeline", "list"),
    replaced("guards", "list"),
    replaced("dt", "time"),
    replaced("duration", "time"),
    replaced("trials", "count"),
    replaced("repetitions", "`Repetitions`"),
])
.example(r#"variants: { "both": (), "STDP alone": (off: "norm", params: { "eta": 0.01 }) }"#);

/// The entries of a field, if it is there.
pub(crate) fn entries<'a>(tree: &'a Node, field: &str) -> &'a [(Key, Node)] {
    tree.get(field).map_or(&[], Node::entries)
}

pub(crate) fn names<'a>(tree: &'a Node, field: &str) -> impl Iterator<Item = &'a str> {
    entries(tree, field)
        .iter()
        .map(|(key, _)| key.name.as_str())
}

pub(crate) fn entries_mut(node: &mut Node) -> Option<&mut Vec<(Key, Node)>> {
    match &mut node.kind {
        Kind::Map(entries)
        | Kind::Struct {
            fields: entries, ..
        } => Some(entries),
        _ => None,
    }
}

/// Replaces or appends an entry. Messages about its name then point to `key`.
fn put(tree: &mut Node, key: &Key, node: Node) {
    let Some(entries) = entries_mut(tree) else {
        return;
    };
    match entries.iter_mut().find(|entry| entry.0.name == key.name) {
        Some(entry) => *entry = (key.clone(), node),
        None => entries.push((key.clone(), node)),
    }
}

/// Runs `read` with a reader that has no params, and gives its errors.
pub(crate) fn reading<T>(read: impl FnOnce(&Reader) -> Option<T>) -> Result<T, Diagnostics> {
    let reader = Reader::new(Params::default(), 1.0);
    let (result, faults) = (read(&reader), reader.take_diagnostics());
    result.filter(|_| !faults.has_errors()).ok_or(faults)
}

/// A scene with all that it extends written into it. `chain` holds the files on the way, and gains the rest.
pub(crate) fn flatten(tree: Node, chain: &mut Vec<PathBuf>) -> Result<Node, Diagnostics> {
    if EDITS.iter().all(|edit| tree.get(edit).is_none()) {
        return Ok(tree);
    }
    reading(|reader| {
        let mut flat = match tree
            .get("extends")
            .map(|node| reader.value(node, "extends"))
        {
            None => Node {
                span: tree.span.clone(),
                kind: Kind::Struct {
                    name: Some(SCENE_DOC.name.into()),
                    fields: Vec::new(),
                },
            },
            Some(extends) => {
                let path = extends.path()?;
                let is_same =
                    |other: &PathBuf| other.canonicalize().ok() == path.canonicalize().ok();
                if let Some(first) = chain.iter().position(is_same) {
                    let circle: Vec<_> = chain[first..]
                        .iter()
                        .chain([&path])
                        .map(|file| file.display().to_string())
                        .collect();
                    return extends.fail(format!(
                        "this scene extends itself: {}",
                        circle.join(" -> ")
                    ));
                }
                if chain.len() > LONGEST_CHAIN {
                    return extends.fail(format!(
                        "a chain of `extends` can have at most {LONGEST_CHAIN} links"
                    ));
                }
                chain.push(path.clone());
                let mut base = Node::load(&path)
                    .and_then(|base| flatten(base, chain))
                    .map_err(|faults| reader.report_all(faults))
                    .ok()?;
                if !matches!(base.kind, Kind::Struct { .. })
                    || base.name().is_some_and(|name| name != SCENE_DOC.name)
                {
                    return extends.fail(format!("`{}` is not a scene", path.display()));
                }
                ["expect", "quick"]
                    .iter()
                    .for_each(|field| drop(base.remove(field)));
                Node {
                    span: tree.span.clone(),
                    ..base
                }
            }
        };
        apply(&mut flat, &tree, reader);
        Some(flat)
    })
}

/// Writes a variant, or a scene that extends this one, into the tree.
pub(crate) fn apply(tree: &mut Node, overlay: &Node, reader: &Reader) {
    let field = |name| overlay.get(name).map(|node| reader.value(node, name));
    for path in field("remove").into_iter().flat_map(Value::one_or_many) {
        if let Some(Err(fault)) = path
            .text()
            .map(|text| edit_path(tree, text, &path.span(), None))
        {
            reader.report(fault);
        }
    }
    let mut seen = HashSet::new();
    for (key, node) in overlay.entries() {
        if !seen.insert(&key.name) {
            reader.report(
                Diagnostic::error(format!("the field `{}` is given twice", key.name)).at(&key.span),
            );
        }
        match tree.get_mut(&key.name) {
            _ if EDITS.contains(&key.name.as_str()) => {}
            Some(old) if matches!(old.kind, Kind::Map(_)) => {
                for (key, value) in reader.value(node, &key.name).map().unwrap_or_default() {
                    value
                        .node()
                        .into_iter()
                        .for_each(|node| put(old, key, node.clone()));
                }
            }
            _ => put(tree, key, node.clone()),
        }
    }
    for (key, value) in field("change").and_then(Value::map).unwrap_or_default() {
        edit_path(tree, &key.name, &key.span, value.node())
            .unwrap_or_else(|fault| reader.report(fault));
    }
    for (name, enabled) in [("on", true), ("off", false)] {
        for system in field(name).into_iter().flat_map(Value::one_or_many) {
            if let Some(Err(fault)) = system
                .text()
                .map(|text| switch(tree, text, enabled, &system.span()))
            {
                reader.report(fault);
            }
        }
    }
}

/// Sets what a path of names leads to, or removes it. A name may itself hold dots.
fn edit_path(
    tree: &mut Node,
    path: &str,
    span: &Span,
    to: Option<&Node>,
) -> Result<(), Diagnostic> {
    let name = |text: &str| Key {
        name: text.into(),
        span: span.clone(),
    };
    let inner = path
        .match_indices('.')
        .map(|(at, _)| (&path[..at], &path[at + 1..]))
        .find(|(first, _)| tree.get(first).is_some());
    let is_struct = matches!(tree.kind, Kind::Struct { .. });
    match (tree.get(path).is_some(), inner, to) {
        (true, _, None) => drop(tree.remove(path)),
        (true, _, Some(node)) => put(tree, &name(path), node.clone()),
        (false, Some((first, rest)), _) => {
            return tree
                .get_mut(first)
                .map_or(Ok(()), |inner| edit_path(inner, rest, span, to));
        }
        // A field that was left at its default. If there is no such field, reading it will say so.
        (false, None, Some(node)) if is_struct && !path.contains('.') => {
            put(tree, &name(path), node.clone())
        }
        _ => {
            let first = path.split('.').next().unwrap_or(path);
            let error =
                Diagnostic::error(format!("this path leads to nothing named `{first}`")).at(span);
            let known = tree.entries().iter().map(|(key, _)| key.name.as_str());
            return Err(error.help("a path passes only through maps, and through fields that are written with their names").suggest(first, known));
        }
    }
    Ok(())
}

/// Switches a system on at the start, or off for the whole run.
pub(crate) fn switch(
    tree: &mut Node,
    system: &str,
    enabled: bool,
    span: &Span,
) -> Result<(), Diagnostic> {
    let Some(entry) = tree
        .get_mut("systems")
        .and_then(|systems| systems.get_mut(system))
    else {
        let error = Diagnostic::error(format!("the scene has no system named `{system}`"));
        return Err(error.at(span).suggest(system, names(tree, "systems")));
    };
    if !matches!(entry.kind, Kind::Struct { .. }) {
        return Err(Diagnostic::error(format!(
            "to be switched, the system `{system}` must be written with its fields' names"
        ))
        .at(&entry.span));
    }
    entry.set(
        "enabled",
        Node {
            span: span.clone(),
            kind: Kind::Bool(enabled),
        },
    );
    if let Some(Node {
        kind: Kind::List(actions),
        ..
    }) = tree.get_mut("timeline").filter(|_| !enabled)
    {
        actions.retain(|action| {
            let named = action
                .get("system")
                .or(action.items().get(1))
                .and_then(Node::as_text);
            action.name() != Some("Enable") || named != Some(system)
        });
    }
    Ok(())
}

/// Visits every variant, on whichever axis. `visit` sees a variant before those of its own sweep.
pub(crate) fn each_variant(tree: &mut Node, visit: &mut dyn FnMut(&mut Node)) {
    let mut of_axis = |axis: &mut Node| {
        if let Kind::Map(variants) = &mut axis.kind {
            for (_, variant) in variants {
                visit(variant);
                each_variant(variant, visit);
            }
        }
    };
    tree.get_mut("variants").into_iter().for_each(&mut of_axis);
    tree.get_mut("sweep")
        .and_then(entries_mut)
        .into_iter()
        .flatten()
        .for_each(|(_, axis)| of_axis(axis));
}

/// Warns of the params that an extending scene adds and never names, which are likely misspelt.
pub(crate) fn warn_of_idle_params(tree: &Node, warnings: &mut Diagnostics) {
    let text = tree.to_ron();
    let mentions = |name: &str| {
        text.split(|c: char| !(c.is_alphanumeric() || c == '_'))
            .filter(|word| *word == name)
            .count()
    };
    for (key, _) in entries(tree, "params") {
        if key.span.origin() == tree.span.origin() && mentions(&key.name) == 1 {
            let others = names(tree, "params").filter(|name| *name != key.name);
            warnings.push(
                Diagnostic::warning(format!("nothing uses the param `{}`", key.name))
                    .at(&key.span)
                    .suggest(&key.name, others),
            );
        }
    }
}
