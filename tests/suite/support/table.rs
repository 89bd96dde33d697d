//! A CSV table of numbers.

use std::path::Path;

/// An empty cell reads as NaN.
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    pub columns: Vec<String>,
    pub rows: Vec<Vec<f64>>,
}

impl Table {
    #[track_caller]
    pub fn read(path: &Path) -> Self {
        let text = std::fs::read_to_string(path)
            .unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        let mut lines = text.lines();
        let header = lines.next().expect("a table has a header");
        let number = |cell: &str| match cell {
            "" => f64::NAN,
            _ => cell
                .parse()
                .unwrap_or_else(|_| panic!("`{cell}` in {}", path.display())),
        };
        Self {
            columns: header.split(',').map(String::from).collect(),
            rows: lines
                .map(|line| line.split(',').map(number).collect())
                .collect(),
        }
    }

    #[track_caller]
    fn index(&self, column: &str) -> usize {
        let index = self.columns.iter().position(|name| name == column);
        index.unwrap_or_else(|| panic!("no `{column}` among {:?}", self.columns))
    }

    #[track_caller]
    pub fn column(&self, name: &str) -> Vec<f64> {
        let index = self.index(name);
        self.rows.iter().map(|row| row[index]).collect()
    }

    /// The rows that have this value in a column.
    #[track_caller]
    pub fn with(&self, column: &str, value: f64) -> Self {
        let index = self.index(column);
        Self {
            columns: self.columns.clone(),
            rows: self
                .rows
                .iter()
                .filter(|row| row[index] == value)
                .cloned()
                .collect(),
        }
    }

    /// The last column, which in a `Values` table is the variable.
    pub fn values(&self) -> Vec<f64> {
        self.rows.iter().map(|row| row[row.len() - 1]).collect()
    }
}
