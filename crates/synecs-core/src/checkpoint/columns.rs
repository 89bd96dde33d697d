//! Rows of components, by the components' names.

use std::ops::Range;

use crate::saved::{Saved, load_new};
use crate::world::{Group, SavedColumn, Storage};

/// The columns of some entities that a checkpoint holds.
pub(super) struct Columns(pub Vec<SavedColumn>);

/// Rows as they lie in a block: each column's name, the bytes in one of its rows, and all its rows.
pub(super) struct SavedRows<'a>(Vec<(String, usize, &'a [u8])>);

/// Takes so many values of some width from the front.
pub(super) fn take<'a>(bytes: &mut &'a [u8], count: usize, width: usize) -> Option<&'a [u8]> {
    bytes.split_off(..count.checked_mul(width)?)
}

impl<'a> SavedRows<'a> {
    pub fn read(bytes: &mut &'a [u8], rows: usize) -> Option<Self> {
        let heads: Vec<(String, usize)> = load_new(bytes)?;
        let column = |(name, width)| Some((name, width, take(bytes, rows, width)?));
        heads
            .into_iter()
            .map(column)
            .collect::<Option<_>>()
            .map(Self)
    }

    pub fn columns(&self) -> usize {
        self.0.len()
    }

    /// The values of a column, if they are here and have its width.
    pub fn find(&self, column: &SavedColumn) -> Option<&'a [u8]> {
        let is_it =
            |saved: &&(String, usize, _)| (&saved.0, saved.1) == (&column.name, column.width);
        self.0.iter().find(is_it).map(|saved| saved.2)
    }
}

impl SavedColumn {
    /// Where some rows lie among its bytes.
    pub(super) fn span(&self, rows: &Range<usize>) -> Range<usize> {
        rows.start * self.width..rows.end * self.width
    }
}

impl Columns {
    pub fn of(storage: &Storage, groups: impl IntoIterator<Item = Group>) -> Self {
        let groups = groups.into_iter();
        Self(
            groups
                .flat_map(|group| storage.saved_columns(group))
                .collect(),
        )
    }

    pub fn save(&self, storage: &Storage, rows: Range<usize>) -> Vec<u8> {
        let heads = self
            .0
            .iter()
            .map(|column| (column.name.clone(), column.width));
        let mut bytes = heads.collect::<Vec<_>>().to_saved();
        for column in &self.0 {
            bytes.extend_from_slice(&storage.bytes(column.place)[column.span(&rows)]);
        }
        bytes
    }

    /// Copies the rows `from` of a block of so many to the row `to` and on, and gives their number.
    pub fn load(
        &self,
        storage: &Storage,
        mut bytes: &[u8],
        rows: usize,
        from: Range<usize>,
        to: usize,
    ) -> Option<usize> {
        let saved = SavedRows::read(&mut bytes, rows)?;
        for column in &self.0 {
            let values = saved.find(column)?.get(column.span(&from))?;
            let mut own = storage.bytes(column.place);
            own.get_mut(column.span(&(to..to + from.len())))?
                .copy_from_slice(values);
        }
        (saved.columns() == self.0.len()).then_some(from.len())
    }
}
