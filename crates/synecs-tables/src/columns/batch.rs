//! Some rows of one trial, as the simulation has them: steps, ids and numbers of either precision.

use std::ops::Range;

use super::{Clock, Kind, MISSING, Schema};

/// A batch is full when its rows take about this many bytes.
const FULL: usize = 1 << 16;

/// The cells of one column.
#[derive(Clone, Debug)]
pub(crate) enum Cells {
    Ids(Vec<u32>),
    Times(Vec<u64>),
    Singles(Vec<f32>),
    Doubles(Vec<f64>),
}

/// Rows of one trial on their way to a [`Sink`](crate::Sink). [`Table::append`](crate::Table::append)
/// turns them into the numbers of a result.
#[derive(Clone, Debug)]
pub struct Batch {
    trial: u32,
    pub(crate) clock: Clock,
    /// Each step that has rows, and the first of them.
    steps: Vec<(u64, usize)>,
    /// The columns after the trial and the time.
    pub(crate) columns: Vec<Cells>,
    rows: usize,
    most_rows: usize,
}

impl Batch {
    /// An empty batch, for a trial whose steps last `dt` ms.
    pub fn new(schema: &Schema, trial: u32, dt: f64) -> Self {
        let cells = |(_, kind): &(String, Kind)| match kind {
            Kind::Id => Cells::Ids(Vec::new()),
            Kind::Time => Cells::Times(Vec::new()),
            Kind::Single => Cells::Singles(Vec::new()),
            Kind::Double => Cells::Doubles(Vec::new()),
        };
        Self {
            trial,
            clock: Clock::new(dt),
            steps: Vec::new(),
            columns: schema.columns()[2..].iter().map(cells).collect(),
            rows: 0,
            most_rows: FULL / (8 * schema.columns().len()),
        }
    }

    /// The trial of all its rows.
    pub fn trial(&self) -> u32 {
        self.trial
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.rows
    }

    /// Whether it has no rows.
    pub fn is_empty(&self) -> bool {
        self.rows == 0
    }

    /// Whether it is time to hand it to a sink.
    #[inline]
    pub fn is_full(&self) -> bool {
        self.rows >= self.most_rows
    }

    /// Starts a row at a step. The caller gives it a cell for each further column, in their order.
    #[inline]
    pub fn row(&mut self, step: u64) -> Row<'_> {
        if self.steps.last().is_none_or(|last| last.0 != step) {
            self.steps.push((step, self.rows));
        }
        self.rows += 1;
        Row(self.columns.iter_mut())
    }

    /// Removes the rows.
    pub fn clear(&mut self) {
        self.rows = 0;
        self.steps.clear();
        for cells in &mut self.columns {
            match cells {
                Cells::Ids(cells) => cells.clear(),
                Cells::Times(cells) => cells.clear(),
                Cells::Singles(cells) => cells.clear(),
                Cells::Doubles(cells) => cells.clear(),
            }
        }
    }

    /// Each step that has rows, with those rows.
    pub(crate) fn steps(&self) -> impl Iterator<Item = (u64, Range<usize>)> {
        self.steps.iter().enumerate().map(|(at, &(step, first))| {
            let end = self.steps.get(at + 1).map_or(self.rows, |next| next.1);
            (step, first..end)
        })
    }
}

/// A row that is being filled. A cell of another kind than its column's is a bug, and panics.
pub struct Row<'a>(std::slice::IterMut<'a, Cells>);

impl Row<'_> {
    /// Adds a cell of [`Kind::Id`].
    #[inline]
    pub fn id(&mut self, id: u32) -> &mut Self {
        match self.0.next() {
            Some(Cells::Ids(cells)) => cells.push(id),
            _ => panic!("the row's next column holds no ids"),
        }
        self
    }

    /// Adds a cell of [`Kind::Time`].
    #[inline]
    pub fn time(&mut self, steps: u64) -> &mut Self {
        match self.0.next() {
            Some(Cells::Times(cells)) => cells.push(steps),
            _ => panic!("the row's next column holds no times"),
        }
        self
    }

    /// Adds a number, in its column's precision. -0 becomes 0.
    #[inline]
    pub fn number(&mut self, value: f64) -> &mut Self {
        match self.0.next() {
            Some(Cells::Singles(cells)) => cells.push(value as f32 + 0.0),
            Some(Cells::Doubles(cells)) => cells.push(value + 0.0),
            _ => panic!("the row's next column holds no numbers"),
        }
        self
    }

    /// Adds a cell of [`Kind::Double`], which may be empty.
    pub fn optional(&mut self, value: Option<f64>) -> &mut Self {
        match self.0.next() {
            Some(Cells::Doubles(cells)) => cells.push(value.map_or(MISSING, |value| value + 0.0)),
            _ => panic!("the row's next column has no empty cells"),
        }
        self
    }
}
