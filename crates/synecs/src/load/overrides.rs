//! Writing a loader's overrides into a scene, and into each of its variants.

use synecs_scene::{Diagnostic, Diagnostics, Kind, Node, Params, Span};

use crate::load::edit::{self, each_variant, entries_mut, names};

/// Replaces a field of the scene, in every variant too.
pub(crate) fn set_field(tree: &mut Node, name: &str, kind: &Kind) {
    tree.set(name, Node::synthetic(&format!("--{name}"), kind.clone()));
    each_variant(tree, &mut |variant| drop(variant.remove(name)));
}

/// Takes a param from the variants and sweeps that vary it. Gives whether an axis was taken.
fn release(tree: &mut Node, param: &str, span: &Span) -> Result<bool, Diagnostic> {
    let (mut was_swept, mut shared) = (false, None);
    let mut leave_sweep = |scene: &mut Node| {
        let Some(axes) = scene.get_mut("sweep").and_then(entries_mut) else {
            return;
        };
        let before = axes.len();
        axes.retain(|(key, axis)| key.name.trim() != param || matches!(axis.kind, Kind::Map(_)));
        was_swept |= axes.len() < before;
        let is_shared =
            |name: &&String| name.contains(',') && name.split(',').any(|own| own.trim() == param);
        shared = axes
            .iter()
            .map(|(key, _)| &key.name)
            .find(is_shared)
            .cloned()
            .or(shared.take());
    };
    leave_sweep(tree);
    each_variant(tree, &mut |variant| {
        leave_sweep(variant);
        variant.get_mut("params").map(|params| params.remove(param));
    });
    match shared {
        Some(axis) => Err(Diagnostic::error(format!(
            "`{param}` moves with others on the axis `{axis}`, so it cannot be changed alone"
        ))
        .at(span)
        .help("--only runs some of the points")),
        None => Ok(was_swept),
    }
}

fn check_param(tree: &Node, param: &str, span: &Span) -> Result<(), Diagnostic> {
    if names(tree, "params").any(|name| name == param) {
        return Ok(());
    }
    Err(
        Diagnostic::error(format!("the scene has no param named `{param}`"))
            .at(span)
            .suggest(param, names(tree, "params")),
    )
}

/// Gives a param one value everywhere. Gives whether that took away an axis.
pub(crate) fn set_param(tree: &mut Node, param: &str, value: &str) -> Result<bool, Diagnostics> {
    let span = Span::synthetic("--set", &format!("{param}={value}"));
    check_param(tree, param, &span)?;
    let node = Node::synthetic(&format!("--set {param}"), Kind::Text(value.into()));
    // The new value must have the old one's dimension. The scene's own faults are reported later.
    let (params, faults) = Params::read(tree.get("params"));
    if !faults.has_errors() {
        params.with(param, &node)?;
    }
    tree.get_mut("params")
        .into_iter()
        .for_each(|params| params.set(param, node.clone()));
    Ok(release(tree, param, &span)?)
}

/// Sweeps a param over these values, and over no others.
pub(crate) fn vary(tree: &mut Node, param: &str, values: &str) -> Result<(), Diagnostic> {
    let span = Span::synthetic("--vary", &format!("{param}={values}"));
    check_param(tree, param, &span)?;
    release(tree, param, &span)?;
    let mut sweep = tree.remove("sweep").unwrap_or(Node {
        span,
        kind: Kind::Map(Vec::new()),
    });
    sweep.set(param, super::points::axis_from_text(param, values)?);
    tree.set("sweep", sweep);
    Ok(())
}

/// Switches a system wherever it is, whatever the variants say.
pub(crate) fn switch(tree: &mut Node, system: &str, enabled: bool) -> Result<(), Diagnostic> {
    let (field, opposite) = if enabled {
        ("on", "off")
    } else {
        ("off", "on")
    };
    let name = Node::synthetic(&format!("--{field}"), Kind::Text(system.into()));
    let mut switched = edit::switch(
        tree,
        system,
        enabled,
        &Span::synthetic(&format!("--{field}"), system),
    );
    let in_scene = switched.is_ok();
    each_variant(tree, &mut |variant| {
        let listed = |variant: &Node, field| match variant.get(field) {
            Some(Node {
                kind: Kind::List(items),
                ..
            }) => items.clone(),
            other => Vec::from_iter(other.cloned()),
        };
        let is_removed = listed(variant, "remove")
            .iter()
            .filter_map(Node::as_text)
            .any(|path| path == "systems" || path.strip_prefix("systems.") == Some(system));
        if names(variant, "systems").any(|own| own == system) || (in_scene && !is_removed) {
            switched = Ok(());
            for (field, added) in [(opposite, None), (field, Some(name.clone()))] {
                let others = listed(variant, field)
                    .into_iter()
                    .filter(|item| item.as_text() != Some(system));
                variant.set(
                    field,
                    Node {
                        span: name.span.clone(),
                        kind: Kind::List(others.chain(added).collect()),
                    },
                );
            }
        }
    });
    switched
}
