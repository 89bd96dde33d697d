//! The scene language of synecs: RON, units, expressions and diagnostics.
//!
//! A file becomes a tree of [`Node`]s that remember where they were written. A [`Reader`] turns
//! nodes into numbers, checks them against a [`Doc`], and collects every fault on the way.
//! [`Declare`] makes a struct's description and its reader from the struct itself.
//! Quantities are `f64` in the base units ms, mV and pA, hence nS, pF, GOhm and kHz.
//!
//! ```
//! use std::path::Path;
//! use synecs_scene::{Declare, Doc, Node, Params, Reader};
//!
//! #[derive(Declare)]
//! struct Cell {
//!     /// The time constant.
//!     #[field(time, positive)]
//!     tau: f64,
//! }
//! const CELL: Doc = Doc::new("Cell", "A membrane.").fields(Cell::FIELDS);
//!
//! let node = Node::parse("cell.ron", r#"Cell(tau: "250 pF / 12.5 nS")"#, Path::new("."))?;
//! let reader = Reader::new(Params::default(), 0.1);
//! let fields = reader.value(&node, "cell").fields(&CELL).unwrap();
//! assert_eq!(Cell::from_fields(&fields).unwrap().tau, 20.0);
//! # Ok::<(), synecs_scene::Diagnostics>(())
//! ```

pub mod decode;
mod deserialize;
mod diagnostic;
mod doc;
mod expression;
mod read;
mod tree;
mod units;

pub use deserialize::quantity;
pub use diagnostic::{Diagnostic, Diagnostics, Span, listed, shortened};
pub use doc::{Doc, Field};
pub use expression::{Binary, Expr, Params, Shape, Term, Unary, is_name, names};
#[doc(hidden)]
pub use read::declared;
pub use read::declared::FieldType;
pub use read::{DISTRIBUTIONS, Distribution, Fields, ParamUse, Reader, Slice, Value};
pub use synecs_derive::Declare;
pub use tree::{Key, Kind, Node};
pub use units::{Dim, Quantity, Unit, parse_unit, to_steps};
