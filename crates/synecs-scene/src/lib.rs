//! The scene language of synecs: RON, units, expressions and diagnostics.
//!
//! A file becomes a tree of [`Node`]s that remember where they were written. A [`Reader`] turns
//! nodes into numbers, checks them against a [`Doc`], and collects every fault on the way.
//! Quantities are `f64` in the base units ms, mV and pA, hence nS, pF, GOhm and kHz.
//!
//! ```
//! use std::path::Path;
//! use synecs_scene::{Dim, Doc, Field, Node, Params, Reader};
//!
//! const CELL: Doc = Doc::new("Cell", "A membrane.")
//!     .fields(&[Field::required("tau", "time", "The time constant.")]);
//!
//! let node = Node::parse("cell.ron", r#"Cell(tau: "250 pF / 12.5 nS")"#, Path::new("."))?;
//! let reader = Reader::new(Params::default(), 0.1);
//! let cell = reader.value(&node, "cell").fields(&CELL).unwrap();
//! assert_eq!(cell.get("tau").positive().quantity(Dim::TIME), Some(20.0));
//! # Ok::<(), synecs_scene::Diagnostics>(())
//! ```

pub mod decode;
mod diagnostic;
mod doc;
mod expression;
mod params;
mod read;
mod render;
mod span;
mod tree;
mod units;

pub use diagnostic::{Diagnostic, Diagnostics, listed, shortened};
pub use doc::{Doc, Field};
pub use expression::{Binary, Expr, Shape, Term, Unary, is_name, names};
pub use params::Params;
pub use read::{DISTRIBUTIONS, Distribution, Fields, ParamUse, Reader, Slice, Value};
pub use span::Span;
pub use tree::{Key, Kind, Node};
pub use units::{Dim, Quantity, Unit, parse_unit, to_steps};
