//! The fields that name an input table, and the rows that they choose.

use synecs_scene::{Diagnostic, Diagnostics, Field, Fields, Value};
use synecs_tables::InputTable;

/// Which trial of a table is read.
pub const TRIAL: Field = Field::optional(
    "trial",
    "count",
    "Which trial to load. Needed when the table holds several.",
);
/// The names of a table's columns.
pub const COLUMNS: Field = Field::optional(
    "columns",
    "list of names",
    "Names all the columns, in their order, for a table that has no header or other names.",
);

/// Reads the table that `path`, [`TRIAL`] and [`COLUMNS`] stand for, which must have the columns
/// `wanted`. `read` gets it with the rows of the chosen trial, or of its only one.
pub fn read_input<T>(
    fields: &Fields<'_>,
    wanted: &[&str],
    read: impl FnOnce(&InputTable, Vec<usize>) -> Result<T, Diagnostics>,
) -> Option<T> {
    let path = fields.get("path").path()?;
    let trial = fields.optional("trial");
    let trial = trial.map_or(Some(None), |trial| trial.count().map(Some))?;
    let table = match fields.optional("columns") {
        None => InputTable::load(&path, wanted),
        Some(columns) => {
            let name = |name: Value<'_>| Some((name.text()?.to_owned(), name.span()));
            let names = columns.list()?.into_iter().map(name);
            let names: Vec<_> = names.collect::<Option<_>>()?;
            if names.is_empty() {
                return columns.fail("`columns` needs a name for each column");
            }
            InputTable::load_named(&path, &names)
        }
    };
    let result = table.and_then(|table| read(&table, rows_of(&table, fields.whole(), trial)?));
    result
        .map_err(|faults| fields.whole().reader().report_all(faults))
        .ok()
}

fn rows_of(
    table: &InputTable,
    value: Value<'_>,
    trial: Option<u64>,
) -> Result<Vec<usize>, Diagnostics> {
    let mut rows: Vec<usize> = (0..table.len()).collect();
    let trials = if table.has("trial") {
        table.ids("trial")?
    } else {
        vec![0; table.len()]
    };
    if let Some(trial) = trial {
        rows.retain(|&row| u64::from(trials[row]) == trial);
        if rows.is_empty() {
            return Err(Diagnostic::error(format!("the table has no trial {trial}"))
                .at(&value.span())
                .into());
        }
    } else if trials.iter().any(|&trial| trial != trials[0]) {
        let error = Diagnostic::error("the table holds several trials").at(&value.span());
        return Err(error
            .help("choose one, as in `(path: \"…\", trial: 0)`")
            .into());
    }
    Ok(rows)
}
