//! The first trial of a recorder's table, with its columns in a recorder's order.

use std::path::{Path, PathBuf};

use synecs_tables::results::{DELAY, KEYS};
use synecs_tables::{RowReader, Schema};

use crate::folder::ReportError;

pub struct Table {
    path: PathBuf,
    /// The columns that are read, the keys first.
    pub columns: Vec<String>,
    /// Their places among all the file's columns.
    places: Vec<usize>,
    reader: RowReader,
}

impl Table {
    pub fn open(path: &Path) -> Result<Self, ReportError> {
        let reader = RowReader::open(path).map_err(|error| ReportError::of_table(path, error))?;
        let names = reader.names();
        let key = |place: &usize| {
            let is_it = |key: &&str| key.eq_ignore_ascii_case(&names[*place]);
            KEYS.iter().position(is_it).unwrap_or(KEYS.len())
        };
        // A spreadsheet may add columns without names, and no figure shows the saved delays.
        let is_read = |place: &usize| !["", DELAY].contains(&names[*place].as_str());
        let mut places: Vec<_> = (0..names.len()).filter(is_read).collect();
        places.sort_by_key(key);
        Ok(Self {
            path: path.into(),
            columns: places.iter().map(|&place| names[place].clone()).collect(),
            places,
            reader,
        })
    }

    /// Leaves out all but the first so many columns.
    pub fn narrowed(mut self, columns: usize) -> Self {
        self.columns.truncate(columns);
        self.places.truncate(columns);
        self
    }

    /// Whether the columns begin with `trial`, `time_ms` and then `names`.
    pub fn begins(&self, names: &[&str]) -> bool {
        let mut columns = self.columns.iter();
        [Schema::TRIAL, Schema::TIME]
            .iter()
            .chain(names)
            .all(|name| {
                columns
                    .next()
                    .is_some_and(|column| column.eq_ignore_ascii_case(name))
            })
    }

    pub fn unknown_columns(&self) -> ReportError {
        let cause = format!(
            "expected a recorder's columns, such as `trial,time_ms,id`, but found `{}`",
            self.columns.join(",")
        );
        ReportError::of_table(&self.path, self.reader.fault_in_names(cause))
    }

    /// Hands `visit` the time and the further columns of each row of trial 0. The table must
    /// [begin](Self::begins) as a recorder's does.
    pub fn first_trial(
        self,
        mut visit: impl FnMut(f64, &[f64]) -> Result<(), String>,
    ) -> Result<(), ReportError> {
        let mut latest = 0.0;
        let mut checked = |row: &[f64]| {
            let time = row[1];
            whole(row[0], Schema::TRIAL)?;
            if row[0] > 0.0 {
                return Ok(false);
            }
            if !(0.0..1e18).contains(&time) {
                return Err(format!("{time} is not a possible `time_ms`"));
            }
            if time < latest {
                return Err(format!(
                    "`time_ms` goes back from {latest} to {time}, but rows must be sorted by time"
                ));
            }
            latest = time;
            visit(time, &row[2..]).map(|()| true)
        };
        let rows = self.reader.rows(&self.places, &mut checked);
        rows.map_err(|error| ReportError::of_table(&self.path, error))
    }
}

/// The value of an id or a trial.
pub fn whole(value: f64, column: &str) -> Result<u32, String> {
    let id = value as u32;
    if f64::from(id) == value {
        Ok(id)
    } else {
        Err(format!(
            "`{column}` must be a whole number from 0, not {value}"
        ))
    }
}
