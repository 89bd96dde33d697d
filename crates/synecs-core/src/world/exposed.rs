//! Where the values of a variable are in one world.

use std::cell::{Ref, RefMut};
use std::collections::BTreeMap;
use std::sync::Arc;

use super::context::Context;
use super::storage::{Column, Group};

type Getter = Arc<dyn Fn(&Context, usize) -> f64 + Send + Sync>;
type Setter = Arc<dyn Fn(&Context, usize, f64) + Send + Sync>;

/// The values of a variable, by row. A column of `f32` or `f64` turns into it.
#[derive(Clone)]
pub struct Values(pub(crate) Holder);

#[derive(Clone)]
pub(crate) enum Holder {
    Single(Column<f32>),
    Double(Column<f64>),
    Computed(Getter, Option<Setter>),
}

impl From<Column<f32>> for Values {
    fn from(column: Column<f32>) -> Self {
        Self(Holder::Single(column))
    }
}

impl From<Column<f64>> for Values {
    fn from(column: Column<f64>) -> Self {
        Self(Holder::Double(column))
    }
}

impl Values {
    /// A variable that is worked out from others. `get` gives a row's value, and changes nothing.
    /// Its [`Variable`](crate::Variable) allows [`Access::Value`](crate::Access::Value).
    pub fn computed(get: impl Fn(&Context, usize) -> f64 + Send + Sync + 'static) -> Self {
        Self(Holder::Computed(Arc::new(get), None))
    }

    /// A variable that is stored in another form, such as a trace that is stored as of
    /// an earlier time. `set` stores a row's present value in that form.
    pub fn encoded(
        get: impl Fn(&Context, usize) -> f64 + Send + Sync + 'static,
        set: impl Fn(&Context, usize, f64) + Send + Sync + 'static,
    ) -> Self {
        Self(Holder::Computed(Arc::new(get), Some(Arc::new(set))))
    }

    /// A row's present value.
    #[inline]
    pub fn get(&self, context: &Context, row: usize) -> f64 {
        self.borrow(context).get(row)
    }

    /// Its column, if that holds `f32`.
    pub fn single(&self) -> Option<Column<f32>> {
        match self.0 {
            Holder::Single(column) => Some(column),
            _ => None,
        }
    }

    /// Its column, if that holds `f64`.
    pub fn double(&self) -> Option<Column<f64>> {
        match self.0 {
            Holder::Double(column) => Some(column),
            _ => None,
        }
    }

    /// Borrows the values, to read many.
    #[inline]
    pub(crate) fn borrow<'a>(&'a self, context: &'a Context) -> Reading<'a> {
        match &self.0 {
            Holder::Single(column) => Reading::Single(context.read(*column)),
            Holder::Double(column) => Reading::Double(context.read(*column)),
            Holder::Computed(get, _) => Reading::Computed(get, context),
        }
    }

    /// Borrows the values to write many, unless they are worked out from others.
    pub(crate) fn borrow_mut<'a>(&'a self, context: &'a Context) -> Option<Writing<'a>> {
        Some(match &self.0 {
            Holder::Single(column) => Writing::Single(context.write(*column)),
            Holder::Double(column) => Writing::Double(context.write(*column)),
            Holder::Computed(_, set) => Writing::Computed(set.as_ref()?, context),
        })
    }
}

pub(crate) enum Reading<'a> {
    Single(Ref<'a, [f32]>),
    Double(Ref<'a, [f64]>),
    Computed(&'a Getter, &'a Context),
}

impl Reading<'_> {
    #[inline]
    pub fn get(&self, row: usize) -> f64 {
        match self {
            Self::Single(values) => values[row].into(),
            Self::Double(values) => values[row],
            Self::Computed(get, context) => get(context, row),
        }
    }
}

pub(crate) enum Writing<'a> {
    Single(RefMut<'a, [f32]>),
    Double(RefMut<'a, [f64]>),
    Computed(&'a Setter, &'a Context),
}

impl Writing<'_> {
    #[inline]
    pub fn set(&mut self, row: usize, value: f64) {
        match self {
            Self::Single(values) => values[row] = value as f32,
            Self::Double(values) => values[row] = value,
            Self::Computed(set, context) => set(context, row, value),
        }
    }
}

/// The values of every variable in a world, by its owner and its name.
#[derive(Default)]
pub(crate) struct Exposed(BTreeMap<Group, BTreeMap<String, Values>>);

impl Exposed {
    pub fn insert(&mut self, group: Group, name: String, values: Values) {
        self.0.entry(group).or_default().insert(name, values);
    }

    pub fn find(&self, group: Group, name: &str) -> Option<&Values> {
        self.0.get(&group)?.get(name)
    }

    /// The values of a variable that the network lists.
    pub fn listed(&self, group: Group, name: &str) -> &Values {
        self.find(group, name)
            .expect("building has checked that every listed variable is exposed")
    }
}
