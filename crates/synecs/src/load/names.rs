//! The names that an experiment's own tables and columns take.

use indexmap::IndexMap;
use synecs_scene::{Diagnostic, Diagnostics, Node};

use super::edit;
use super::experiment::Point;
use super::unit::Unit;

pub(crate) const TABLES: [&str; 3] = ["sweep", "measures", "curves"];
pub(crate) const FIXED_COLUMNS: [&str; 4] = ["point", "trial", "status", "note"];

/// Refuses names that would make two files or two columns one.
pub(super) fn check_names(tree: &Node, points: &[Point], faults: &mut Diagnostics) {
    for (key, _) in edit::entries(tree, "record")
        .iter()
        .filter(|(key, _)| TABLES.contains(&key.name.to_lowercase().as_str()))
    {
        faults.push(
            Diagnostic::error(format!(
                "`{}` cannot be the name of a recorder here",
                key.name
            ))
            .at(&key.span)
            .help("an experiment writes its own table of that name"),
        );
    }
    let (mut dims, mut columns) = (IndexMap::new(), IndexMap::new());
    for point in points {
        for (key, _) in edit::entries(&point.scene.tree, "measures") {
            let mut measures = point.scene.measures.named();
            let Some((name, formula)) = measures.find(|(name, _)| *name == key.name) else {
                continue;
            };
            let column = Unit::of_measure(formula.shape.dim).column(name);
            let fault = if *dims.entry(name).or_insert(formula.shape.dim) != formula.shape.dim {
                format!("the measure `{name}` has different units at different points")
            } else if FIXED_COLUMNS.contains(&column.as_str())
                || *columns.entry(column.clone()).or_insert(name) != name
            {
                format!(
                    "this measure needs another name: sweep.csv already has a column `{column}`"
                )
            } else {
                continue;
            };
            faults.push(Diagnostic::error(fault).at(&key.span));
        }
    }
}
