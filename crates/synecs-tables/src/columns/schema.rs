//! The names and kinds of a recorded table's columns.

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// Whole numbers from 0 on.
    Id,
    /// Whole steps, which a result shows in ms.
    Time,
    /// Numbers of single precision. A result holds the shortest decimal of each.
    Single,
    /// Numbers of double precision, some of which may be missing.
    Double,
}

/// The columns of a recorded table. The first two are the trial and the time.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Schema(Vec<(String, Kind)>);

impl Schema {
    /// The name of the first column.
    pub const TRIAL: &str = "trial";
    /// The name of the second column.
    pub const TIME: &str = "time_ms";

    /// A table with these columns after the trial and the time.
    pub fn new(own: &[(&str, Kind)]) -> Self {
        let first = [(Self::TRIAL, Kind::Id), (Self::TIME, Kind::Time)];
        let all = first.iter().chain(own);
        Self(all.map(|&(name, kind)| (name.into(), kind)).collect())
    }

    /// The columns' names.
    pub fn names(&self) -> Vec<&str> {
        self.0.iter().map(|(name, _)| name.as_str()).collect()
    }

    /// Each column's name and kind.
    pub fn columns(&self) -> &[(String, Kind)] {
        &self.0
    }
}
