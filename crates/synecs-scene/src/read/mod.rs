//! Turns nodes into checked values, and collects every fault on the way.

pub mod declared;
mod distribution;
mod equation;
mod fields;
mod number;
mod slice;
mod value;

use std::cell::{Cell, RefCell};
use std::path::PathBuf;

pub use distribution::{DISTRIBUTIONS, Distribution};
pub use fields::Fields;
pub(crate) use number::LARGEST_WHOLE;
pub use slice::Slice;
pub use value::Value;

use crate::{Diagnostic, Diagnostics, Node, Params, Span};

/// One place where a param shapes a value, directly or through other params.
#[derive(Clone, Debug, PartialEq)]
pub struct ParamUse {
    /// The param's name.
    pub param: String,
    /// Whether the timeline's `Set` may change the value.
    pub tunable: bool,
    /// Where it is used.
    pub span: Span,
}

/// What reading a scene needs and finds: params, the time step, faults, and uses of params and files.
///
/// Every reading method gives an `Option`, and `None` means that an error has been recorded.
#[derive(Debug)]
pub struct Reader {
    params: Params,
    dt_ms: f64,
    period: Cell<Option<u64>>,
    diagnostics: RefCell<Diagnostics>,
    uses: RefCell<Vec<ParamUse>>,
    files: RefCell<Vec<(Span, PathBuf)>>,
}

impl Reader {
    /// A reader that has found nothing yet.
    pub fn new(params: Params, dt_ms: f64) -> Self {
        Self {
            params,
            dt_ms,
            period: Cell::default(),
            diagnostics: RefCell::default(),
            uses: RefCell::default(),
            files: RefCell::default(),
        }
    }

    /// Starts reading `node`. Messages call it `label`.
    pub fn value<'a>(&'a self, node: &'a Node, label: &'a str) -> Value<'a> {
        Value::new(self, node, label)
    }

    /// Records an error or a warning.
    pub fn report(&self, diagnostic: Diagnostic) {
        self.diagnostics.borrow_mut().push(diagnostic);
    }

    /// Records several.
    pub fn report_all(&self, diagnostics: Diagnostics) {
        self.diagnostics.borrow_mut().extend(diagnostics);
    }

    /// The time step in ms.
    pub fn dt(&self) -> f64 {
        self.dt_ms
    }

    /// The steps in one presentation, if the scene has repetitions.
    pub fn period(&self) -> Option<u64> {
        self.period.get()
    }

    /// Sets [`Self::period`] for all that is read from here on.
    pub fn set_period(&self, period: Option<u64>) {
        self.period.set(period);
    }

    /// The params that expressions are evaluated under.
    pub fn params(&self) -> &Params {
        &self.params
    }

    /// Hands over what has been recorded.
    pub fn take_diagnostics(&self) -> Diagnostics {
        self.diagnostics.take()
    }

    /// Hands over the uses of params. Using a param also uses those it is defined from.
    pub fn take_uses(&self) -> Vec<ParamUse> {
        self.uses.take()
    }

    /// Hands over every path read through [`Value::path`], with the place that names it.
    pub fn take_files(&self) -> Vec<(Span, PathBuf)> {
        self.files.take()
    }
}

/// Reads every item, so that the faults of all are reported, and gives them if none had one.
fn all<T>(items: impl IntoIterator<Item = Option<T>>) -> Option<Vec<T>> {
    let items: Vec<_> = items.into_iter().collect();
    items.into_iter().collect()
}
